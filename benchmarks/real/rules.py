"""Fits on `us_wide` whose optimum holds most of the market, and so is solved from factors."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from zipline_bds.allocators import Limits, Mandate, estimate_covariance, get_allocator

from ..timing import Row, duration, race
from .fits import WINDOW, wide_market


def run() -> Iterator[Row]:
    returns = wide_market().iloc[-WINDOW:].clip(-0.5, 1)
    sizes = np.random.default_rng(0).lognormal(0, 1.5, returns.shape[1])
    index = pd.Series(sizes / sizes.sum(), returns.columns)
    near = Mandate(benchmark=index, max_tracking_error=0.02 / np.sqrt(252))
    for work, name, estimator, cap, mandate in (
        ("lom:ledoit-wolf", "lom", "ledoit-wolf", 1.0, None),
        ("lom:ledoit-wolf within 2% of an index", "lom", "ledoit-wolf", 0.02, near),
        ("bds-dynamic within 2% of an index", "bds-dynamic", "ledoit-wolf", 0.02, near),
        (
            "min-tracking-error, caps of 0.5%",
            "min-tracking-error",
            "sample",
            0.005,
            Mandate(benchmark=index),
        ),
    ):
        fit = partial(_fit, name, estimator, returns, Limits(max_weight=cap), mandate)
        seconds, weights = race(3, ours=fit)
        held = f"{np.count_nonzero(weights['ours']):,} held"
        yield f"returns to weights, {work}, `us_wide`", duration(seconds["ours"]), "", held


def _fit(
    name: str, estimator: str, returns: pd.DataFrame, limits: Limits, mandate: Mandate | None
) -> pd.Series:
    covariance = estimate_covariance(returns, estimator)
    return get_allocator(name).allocate(covariance, limits=limits, returns=returns, mandate=mandate)
