"""Which assets have a history that is fit to estimate from."""

import numpy as np

from ...allocators.arrays import Integers
from .notes import Notes
from .return_history import ReturnHistory

MOST_MISSING = 0.1
MOST_UNCHANGED = 0.5
_FLAT_RUN_DAILY, _FLAT_RUN_SLOWER = 10, 4


class HistoryScreen:
    """Keeps running counts, so that any window is judged at once. No count looks ahead."""

    def __init__(self, history: ReturnHistory) -> None:
        self._days, self._assets = history.days, history.assets
        traded, returns = history.traded, history.returns
        self._listed = np.where(traded.any(axis=0), traded.argmax(axis=0), len(traded))
        self._silence = _run_lengths(~traded)
        self._missing = _running_count(~traded)
        self._unchanged = _running_count(traded & (returns == 0))

        repeats = traded.copy()
        repeats[1:] &= np.abs(np.diff(returns, axis=0)) <= 1e-9 * np.abs(returns[1:])
        repeats[:2] = False
        self._flat_for = _run_lengths(repeats) + 1
        run = _FLAT_RUN_DAILY if history.periods_per_year > 52 else _FLAT_RUN_SLOWER
        self._flat_run = run
        self._flat = _running_count((self._flat_for > run) + run * (self._flat_for == run))
        self._irregular = _running_count((~traded | repeats | (returns == 0)).any(axis=1))

    def eligible(
        self, row: int, length: int, max_gap: int, universe: np.ndarray, notes: Notes
    ) -> Integers:
        """The columns of the universe that have a full window, still trade, and move."""
        if row < length:
            return np.empty(0, dtype=np.intp)
        start = row - length
        if self._irregular[row] > self._irregular[max(start - 1, 0)] or self._listed.max() > start:
            universe = self._screen(row, length, max_gap, universe, notes)
        return universe.nonzero()[0]

    def is_unpriced(self, row: int, max_gap: int) -> np.ndarray:
        return self._silence[row] > max_gap

    def _screen(
        self, row: int, length: int, max_gap: int, universe: np.ndarray, notes: Notes
    ) -> np.ndarray:
        start, date = row - length, self._days[row]
        missing = self._missing[row] - self._missing[start]
        stale = (
            (self._flat_for[row] >= min(self._flat_run, length))
            | (self._flat[row] - self._flat[start] + missing > MOST_MISSING * length)
            | (self._unchanged[row] - self._unchanged[start] > MOST_UNCHANGED * length)
        )
        fit = universe.copy()
        for unfit, why in (
            (self._listed > row, None),
            (self.is_unpriced(row, max_gap), "without a price (delisted, or see --max-gap)"),
            (self._listed > start, "until they have a full window of history"),
            (missing > MOST_MISSING * length, "with over a tenth of the window missing"),
            (stale, "as constant or stale"),
        ):
            if (left_out := fit & unfit).any():
                fit &= ~unfit
                if why:
                    notes.add(f"Left out {why}", date, self._assets[left_out])
        if (filled := fit & (missing > 0)).any():
            message = "Missing prices were carried forward, as returns of zero"
            notes.add(message, date, self._assets[filled])
        return fit


def _running_count(events: np.ndarray) -> np.ndarray:
    return events.cumsum(axis=0, dtype=np.int32)


def _run_lengths(flags: np.ndarray) -> np.ndarray:
    """For each row, how many rows in a row up to it are flagged."""
    rows = np.arange(len(flags), dtype=np.int32)[:, None]
    return rows - np.maximum.accumulate(np.where(flags, -1, rows), axis=0)
