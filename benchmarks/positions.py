"""The fast search for positions against the exact mixed-integer model, on the tests' problems."""

import time
from collections.abc import Iterator

import joblib
import numpy as np

from tests.allocators.problems import position_problem
from zipline_bds.allocators import Covariance, LongOnlyMinimumVariance, Mandate

from .timing import Row, duration

_PROBLEMS = 200


def solve_both_ways(seed: int) -> list[tuple[float, float]]:
    """The volatility and the wall seconds of the search, and then of the exact model."""
    matrix, given, rules = position_problem(seed)
    outcomes = []
    for exact in (False, True):
        covariance, mandate = Covariance(matrix), Mandate(exact=exact, **rules)
        start = time.perf_counter()
        weights = LongOnlyMinimumVariance().allocate(covariance, mandate=mandate, **given)
        assert not covariance.notes, "The exact model must prove its optimum."
        outcomes.append((np.sqrt(weights @ matrix @ weights), time.perf_counter() - start))
    return outcomes


def run() -> Iterator[Row]:
    outcomes = np.array(joblib.Parallel(-1)(map(joblib.delayed(solve_both_ways), range(_PROBLEMS))))
    gaps = outcomes[:, 0, 0] / outcomes[:, 1, 0] - 1
    fast, exact = np.median(outcomes[:, :, 1], axis=0)
    result = f"the optimum in {(gaps < 1e-6).sum()}; at worst {gaps.max():.2%} more volatility"
    yield (
        f"positions, {_PROBLEMS} problems of 8 to 30 assets",
        duration(fast),
        f"SCIP, {duration(exact)}",
        result,
    )
