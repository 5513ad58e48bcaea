"""Windows of past returns, and which assets are fit to be in them."""

import numpy as np
import pandas as pd

from ...allocators.arrays import Floats, Integers
from ...allocators.estimators import RollingCovariance
from .notes import Notes

MOST_MISSING = 0.1
MOST_UNCHANGED = 0.5
CASH_LIKE = 0.1
_FLAT_RUN_DAILY, _FLAT_RUN_SLOWER = 10, 4


class ReturnHistory:
    """Prices turned into returns and running counts. Row t depends on rows up to t alone.

    `returns[t]` is earned from row t - 1 to row t. Without a trade an asset keeps its last
    price, so its return is 0 and the next one makes up for it.
    """

    def __init__(self, prices: pd.DataFrame, periods_per_year: int) -> None:
        self.dates: pd.DatetimeIndex = prices.index
        self.days: list[pd.Timestamp] = list(self.dates)  # quicker to index
        self.assets: pd.Index = prices.columns
        traded = prices.notna().to_numpy()
        carried = np.ascontiguousarray(prices.ffill().to_numpy(float))
        self.returns = np.zeros(carried.shape)
        self.returns[1:] = np.nan_to_num(carried[1:] / carried[:-1] - 1)
        self.returns.flags.writeable = False

        self._listed = np.where(traded.any(axis=0), traded.argmax(axis=0), len(traded))
        self._silence = _run_lengths(~traded)
        self._missing = _running_count(~traded)
        self._unchanged = _running_count(traded & (self.returns == 0))

        repeats = traded.copy()
        repeats[1:] &= np.abs(np.diff(self.returns, axis=0)) <= 1e-9 * np.abs(self.returns[1:])
        repeats[:2] = False
        self._flat_for = _run_lengths(repeats) + 1
        self._flat_run = run = _FLAT_RUN_DAILY if periods_per_year > 52 else _FLAT_RUN_SLOWER
        self._flat = _running_count((self._flat_for > run) + run * (self._flat_for == run))
        self._irregular = _running_count((~traded | repeats | (self.returns == 0)).any(axis=1))
        self.rolling = RollingCovariance(self.returns)
        self._sums = self.returns.cumsum(axis=0)
        self._squares = (self.returns**2).cumsum(axis=0)

    def window(self, row: int, length: int, columns: Integers) -> Floats:
        window = self.returns[row - length + 1 : row + 1]
        return window if len(columns) == len(self.assets) else window[:, columns]

    def eligible(
        self, row: int, length: int, max_gap: int, universe: np.ndarray, notes: Notes
    ) -> Integers:
        """The columns of the universe that have a full window, still trade, and move."""
        if row < length:
            return np.empty(0, dtype=np.intp)
        start = row - length
        if self._irregular[row] > self._irregular[max(start - 1, 0)] or self._listed.max() > start:
            universe = self._screen(row, length, max_gap, universe, notes)
        columns = universe.nonzero()[0]
        if len(cash_like := self._cash_like(row, length, columns)):
            message = "Cash-like, with under a tenth of the median volatility, and may dominate"
            notes.add(message, self.days[row], self.assets[cash_like])
        return columns

    def _screen(
        self, row: int, length: int, max_gap: int, universe: np.ndarray, notes: Notes
    ) -> np.ndarray:
        start, date = row - length, self.days[row]
        missing = self._missing[row] - self._missing[start]
        stale = (
            (self._flat_for[row] >= min(self._flat_run, length))
            | (self._flat[row] - self._flat[start] + missing > MOST_MISSING * length)
            | (self._unchanged[row] - self._unchanged[start] > MOST_UNCHANGED * length)
        )
        fit = universe.copy()
        for unfit, why in (
            (self._listed > row, None),
            (self._silence[row] > max_gap, "without a price (delisted, or see --max-gap)"),
            (self._listed > start, "until they have a full window of history"),
            (missing > MOST_MISSING * length, "with over a tenth of the window missing"),
            (stale, "as constant or stale"),
        ):
            if (left_out := fit & unfit).any():
                fit &= ~unfit
                if why:
                    notes.add(f"Left out {why}", date, self.assets[left_out])
        if (filled := fit & (missing > 0)).any():
            message = "Missing prices were carried forward, as returns of zero"
            notes.add(message, date, self.assets[filled])
        return fit

    def _cash_like(self, row: int, length: int, columns: Integers) -> Integers:
        sums = (self._sums[row] - self._sums[row - length])[columns]
        spread = (self._squares[row] - self._squares[row - length])[columns] - sums**2 / length
        if not len(columns) or spread.min() >= CASH_LIKE**2 * spread.max():
            return columns[:0]
        return columns[spread < CASH_LIKE**2 * np.median(spread)]


def _running_count(events: np.ndarray) -> np.ndarray:
    return events.cumsum(axis=0, dtype=np.int32)


def _run_lengths(flags: np.ndarray) -> np.ndarray:
    """For each row, how many rows in a row up to it are flagged."""
    rows = np.arange(len(flags), dtype=np.int32)[:, None]
    return rows - np.maximum.accumulate(np.where(flags, -1, rows), axis=0)
