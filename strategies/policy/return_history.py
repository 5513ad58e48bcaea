"""Prices as returns, and windows of them."""

import numpy as np
import pandas as pd

from ...allocators.arrays import Floats, Integers


class ReturnHistory:
    """Row t depends on rows up to t alone.

    `returns[t]` is earned from row t - 1 to row t. Without a trade an asset keeps its last
    price, so its return is 0 and the next one makes up for it.
    """

    def __init__(self, prices: pd.DataFrame, periods_per_year: int) -> None:
        self.dates: pd.DatetimeIndex = prices.index
        self.days: list[pd.Timestamp] = list(self.dates)  # quicker to index
        self.assets: pd.Index = prices.columns
        self.periods_per_year = periods_per_year
        self.traded: np.ndarray = prices.notna().to_numpy()
        carried = np.ascontiguousarray(prices.ffill().to_numpy(float))
        self.returns = np.zeros(carried.shape)
        self.returns[1:] = np.nan_to_num(carried[1:] / carried[:-1] - 1)
        self.returns.flags.writeable = False

    def window(self, row: int, length: int, columns: Integers) -> Floats:
        window = self.returns[row - length + 1 : row + 1]
        return window if len(columns) == len(self.assets) else window[:, columns]
