"""Fits of 500 assets under a mandate."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from skfolio.optimization import MeanRisk

from zipline_bds.allocators import Group, Limits, Mandate, estimate_covariance, get_allocator
from zipline_bds.bundles import FactorSimulation

from .timing import Row, against_fastest, block_returns, duration, race

_N, _SECTORS, _CAP, _BAND, _BUDGET = 500, 10, 0.015, 0.03, 0.2


def fit(name: str, returns: pd.DataFrame, **rules: object) -> pd.Series:
    return get_allocator(name).allocate(estimate_covariance(returns), **rules)


def run() -> Iterator[Row]:
    returns = block_returns(_N, 2 * _N)
    sectors = {asset: f"s{i % _SECTORS}" for i, asset in enumerate(returns)}
    low, high, held = 1 / _SECTORS - _BAND, 1 / _SECTORS + _BAND, np.full(_N, 1 / _N)
    groups = {
        s: Group([a for a in sectors if sectors[a] == s], low, high) for s in set(sectors.values())
    }
    limits = Limits(max_weight=_CAP, groups=groups)
    # skfolio's own max_turnover limits each asset's trade, and not their sum.
    peer = MeanRisk(
        max_weights=_CAP,
        groups={asset: [sector] for asset, sector in sectors.items()},
        linear_constraints=[rule for s in groups for rule in (f"{s} >= {low}", f"{s} <= {high}")],
        add_constraints=_turnover_budget(held),
    )
    seconds, weights = race(
        3,
        ours=partial(
            fit,
            "lom",
            returns,
            limits=limits,
            holdings=held,
            mandate=Mandate(turnover_budget=_BUDGET),
        ),
        skfolio=lambda: peer.fit(returns).weights_,
    )
    own, theirs = ((returns @ np.asarray(each)).std() for each in weights.values())
    assert abs(own / theirs - 1) < 1e-4
    yield against_fastest("lom with caps, sector bands and a turnover budget, n=500", seconds)

    # Without the count, this optimum holds about 300 assets.
    returns = FactorSimulation(u=335, c=165, length=2 * _N).generate().returns.copy()
    for name in ("lom", "min-tracking-error"):
        mandate = Mandate(max_assets=50, benchmark=held)
        seconds, weights = race(3, ours=partial(fit, name, returns, mandate=mandate))
        assert (weights["ours"] > 0).sum() == 50
        yield f"{name}, 50 positions of 500", duration(seconds["ours"]), "", ""


def _turnover_budget(held: np.ndarray) -> object:
    import cvxpy

    return lambda weights: cvxpy.norm1(weights - held) <= _BUDGET
