"""The fast search for positions against the exact mixed-integer model, on the tests' problems."""

import time
from collections.abc import Iterator

import joblib
import numpy as np

from tests.allocators.problems import position_problem
from zipline_bds.allocators import Covariance, LongOnlyMinimumVariance, Mandate

from .timing import Row, duration

_PROBLEMS = 200


def solve_both_ways(seed: int) -> list[tuple[float, float, bool]]:
    """Volatility, wall seconds and whether time ran out: of the search, then of the exact model."""
    matrix, given, rules = position_problem(seed)
    outcomes = []
    for exact in (False, True):
        covariance, mandate = Covariance(matrix), Mandate(exact=exact, **rules)
        start = time.perf_counter()
        weights = LongOnlyMinimumVariance().allocate(covariance, mandate=mandate, **given)
        seconds, ran_out = time.perf_counter() - start, bool(covariance.notes)
        outcomes.append((np.sqrt(weights @ matrix @ weights), seconds, ran_out))
    return outcomes


def run() -> Iterator[Row]:
    outcomes = np.array(joblib.Parallel(-1)(map(joblib.delayed(solve_both_ways), range(_PROBLEMS))))
    gaps = outcomes[:, 0, 0] / outcomes[:, 1, 0] - 1
    fast, exact = np.median(outcomes[:, :, 1], axis=0)
    result = f"the optimum in {(gaps < 1e-6).sum()}; at worst {gaps.max():.2%} more volatility"
    if unproven := int(outcomes[:, 1, 2].sum()):
        result += f"; SCIP ran out of time in {unproven}"
    yield (
        f"positions, {_PROBLEMS} problems of 8 to 30 assets",
        duration(fast),
        f"SCIP, {duration(exact)}",
        result,
    )
