"""One fit, from a DataFrame of 2n returns to weights, against other libraries."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from pypfopt import EfficientFrontier, HRPOpt
from skfolio.optimization import HierarchicalRiskParity, MeanRisk
from skfolio.seriation import HierarchicalSeriation

from zipline_bds.allocators import estimate_covariance, get_allocator

from .timing import Row, against_fastest, block_returns, duration, race


def ours(name: str, returns: pd.DataFrame) -> pd.Series:
    return get_allocator(name).allocate(estimate_covariance(returns))


def pypfopt_minimum_variance(returns: pd.DataFrame) -> np.ndarray:
    # In yearly units, as its own estimators give: its solver's tolerances are absolute.
    return np.array(list(EfficientFrontier(None, 252 * returns.cov()).min_volatility().values()))


def skfolio_hrp() -> HierarchicalRiskParity:
    return HierarchicalRiskParity(seriation_estimator=HierarchicalSeriation(optimal_ordering=False))


def run() -> Iterator[Row]:
    for n in (100, 500):
        yield from _minimum_variance(block_returns(n, 2 * n))
        yield _hrp(block_returns(n, 2 * n))


def _minimum_variance(returns: pd.DataFrame) -> Iterator[Row]:
    n, names = returns.shape[1], ("bds-direct", "lom", "bds-adaptive")
    seconds, weights = race(
        PyPortfolioOpt=partial(pypfopt_minimum_variance, returns),
        skfolio=lambda: MeanRisk().fit(returns).weights_,
        **{name: partial(ours, name, returns) for name in names},
    )
    peers = {name: seconds[name] for name in ("PyPortfolioOpt", "skfolio")}
    for peer in peers:
        assert_allclose(weights[peer], weights["lom"], atol=2e-3)
    for name in names[:2]:
        yield against_fastest(
            f"returns to weights, {name}, n={n}", {"ours": seconds[name], **peers}
        )
    adaptive, lom = seconds["bds-adaptive"], seconds["lom"]
    work = f"returns to weights, bds-adaptive, n={n}"
    yield work, duration(adaptive), f"our lom, {duration(lom)}", f"{adaptive / lom:.1f}x its time"


def _hrp(returns: pd.DataFrame) -> Row:
    seconds, weights = race(
        ours=partial(ours, "hrp-ward", returns),
        PyPortfolioOpt=lambda: pd.Series(HRPOpt(returns).optimize("ward"))[returns.columns],
        skfolio=lambda: skfolio_hrp().fit(returns).weights_,
    )
    for peer in weights.values():
        assert_allclose(peer, weights["ours"], atol=1e-10)
    return against_fastest(f"returns to weights, hrp-ward, n={returns.shape[1]}", seconds)
