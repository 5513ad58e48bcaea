"""One asset's moves, and how well an event explains one of them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

# Student's t, so that one wild day cannot outvote many quiet ones.
_DEGREES_OF_FREEDOM = 5
_LEAST_SCALE = 1e-4


@dataclass(frozen=True, eq=False)
class History:
    """The days on which an asset has a price. Arrays about events have a place for each."""

    asset: str
    dates: pd.DatetimeIndex
    closes: np.ndarray
    seems_adjusted: bool

    @cached_property
    def moves(self) -> np.ndarray:
        """The change in the log price into each day."""
        return np.diff(np.log(self.closes), prepend=np.log(self.closes[0]))

    @cached_property
    def scale(self) -> float:
        middle, upper = np.quantile(np.abs(self.moves[1:]), [0.5, 0.75])
        return max(middle / 0.67, upper / 1.2, _LEAST_SCALE)

    def likelihood(self, moves: np.ndarray) -> np.ndarray:
        """The log likelihood, but for a constant, that these are ordinary moves."""
        surprise = (moves / self.scale) ** 2 / _DEGREES_OF_FREEDOM
        return -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(surprise)

    def total(self, events: pd.Series) -> np.ndarray:
        """Events by day. One without a price falls on the next day that has one."""
        events = events[events.notna() & (events != 0)]
        days = self.dates.searchsorted(events.index)
        inside = (days > 0) & (days < len(self.dates))
        return np.bincount(days[inside], events.to_numpy()[inside], len(self.dates)).astype(float)
