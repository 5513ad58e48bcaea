"""The algorithm's restricted lists and leverage limit, which orders are made to fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from zipline.finance.controls import MaxLeverage, RestrictedListOrder


def is_restricted(context: Any, assets: Sequence[Any]) -> np.ndarray:
    """Which of these the algorithm may neither buy nor sell now."""
    restricted = np.zeros(len(assets), dtype=bool)
    for control in context.trading_controls:
        if isinstance(control, RestrictedListOrder):
            bars = control.restrictions.is_restricted
            restricted |= [bool(bars(asset, context.datetime)) for asset in assets]
    return restricted


def leverage_limit(context: Any) -> float | None:
    controls = context.account_controls
    return min((c.max_leverage for c in controls if isinstance(c, MaxLeverage)), default=None)


def most_in_shares(limit: float, value: float, hedges: float, move: float) -> float:
    """The most to hold long, for leverage to stay within `limit` through a move of that size.

    `hedges` is the gross exposure of shorts and futures, which are taken to move against it.
    Without them, a limit of 1 needs no margin: leverage passes it only if cash is negative.
    """
    return (limit * value - hedges * (1 + move + limit * move)) / (1 + move * abs(1 - limit))
