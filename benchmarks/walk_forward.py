"""250 steps at n=100, from returns to the portfolio's returns, against skfolio."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk

from zipline_bds.analysis import compare
from zipline_bds.bundles import MarketData

from .fits import skfolio_hrp
from .timing import Row, against_fastest, block_returns, race


def run() -> Iterator[Row]:
    yield _walk("lom", MeanRisk(), tolerance=5e-5)
    yield _walk("hrp-ward", skfolio_hrp(), tolerance=1e-10)


def _walk(name: str, peer: Any, tolerance: float) -> Row:
    returns = block_returns(100, 450)

    def ours() -> np.ndarray:
        result = compare(MarketData.from_returns(returns), name, engine="vector")
        return result.returns[name].to_numpy()

    folds = WalkForward(test_size=1, train_size=200)
    seconds, earned = race(
        2, ours=ours, skfolio=lambda: cross_val_predict(peer, returns, cv=folds).returns
    )
    assert_allclose(earned["ours"], earned["skfolio"], atol=tolerance)
    return against_fastest(f"walk-forward, 250 steps, n=100, {name}", seconds)
