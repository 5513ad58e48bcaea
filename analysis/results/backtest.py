"""The result of one allocator's backtest, whichever engine ran it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Backtest:
    """One allocator's backtest.

    Attributes
    ----------
    returns : Series
        Net of costs, and dated when they are earned.
    weights : DataFrame
        The targets, dated at the close on which they were decided.
    traded : Series
        Buys plus sales after drift, as a fraction of the portfolio, on the same dates.
    notes : tuple of str
    """

    returns: pd.Series
    weights: pd.DataFrame
    traded: pd.Series
    notes: tuple[str, ...] = ()

    def held_weights(self, asset_returns: pd.DataFrame) -> pd.DataFrame:
        """The weights at the start of each period: the last target, as it has drifted since."""
        dates, targets = self.returns.index, self.weights.to_numpy()
        if len(targets) == len(dates):
            return pd.DataFrame(targets, dates, self.weights.columns)
        growth = 1 + asset_returns.loc[dates, self.weights.columns].fillna(0).to_numpy()
        starts = dates.searchsorted(self.weights.index, side="right")
        held = np.zeros(growth.shape)
        for target, start, stop in zip(targets, starts, [*starts[1:], len(dates)], strict=True):
            values = np.vstack([target, growth[start : stop - 1]]).cumprod(axis=0)
            held[start:stop] = values / values.sum(axis=1, keepdims=True)
        return pd.DataFrame(held, dates, self.weights.columns)
