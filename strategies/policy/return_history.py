"""Prices as returns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...bundles import MarketData


class ReturnHistory:
    """Row t depends on rows up to t alone.

    `returns[t]` is earned from row t - 1 to row t. Without a trade an asset keeps its last
    price, so its return is 0 and the next one makes up for it. `trading` gives the "closes" of
    real shares or the "volumes", in the shape of the prices, or None if there are none.
    """

    def __init__(
        self,
        prices: pd.DataFrame,
        periods_per_year: int,
        trading: Callable[[str], Any] = lambda name: None,
    ) -> None:
        self.prices, self.periods_per_year, self.trading = prices, periods_per_year, trading
        self.dates: pd.DatetimeIndex = prices.index
        self.days: list[pd.Timestamp] = list(self.dates)  # quicker to index
        self.assets: pd.Index = prices.columns
        self.traded: np.ndarray = prices.notna().to_numpy()
        carried = np.ascontiguousarray(prices.ffill().to_numpy(float))
        self.returns = np.zeros(carried.shape)
        self.returns[1:] = np.nan_to_num(carried[1:] / carried[:-1] - 1)
        self.returns.flags.writeable = False

    @classmethod
    def of(cls, data: MarketData) -> "ReturnHistory":
        return cls(data.prices, data.periods_per_year, partial(getattr, data))
