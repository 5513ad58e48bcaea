"""When to rebalance."""

import numpy as np
import pandas as pd

_MONTHS = {"monthly": 1, "quarterly": 3, "semiannual": 6, "annual": 12}
_FRIDAY, _SATURDAY, _SUNDAY = 4, 5, 6
# A weekday without a session for this many days is part of the weekend, not a holiday.
_WEEKEND_AFTER = 24


def is_due(sessions: pd.DatetimeIndex, schedule: str) -> np.ndarray:
    """Marks every session, or the last one of each week, month, quarter, half year or year."""
    if schedule == "every":
        return np.ones(len(sessions), dtype=bool)
    if schedule == "weekly":
        periods = _weeks(sessions)
    else:
        periods = sessions.to_period("M").asi8 // _MONTHS[schedule]
    return np.append(periods[1:] != periods[:-1], True)


def _weeks(sessions: pd.DatetimeIndex) -> np.ndarray:
    """Numbers the weeks. A Saturday or Sunday that comes after the weekend opens the next one.

    The weekend is read from the sessions just before, as exchanges have moved theirs.
    """
    days, weekdays = sessions.to_period("D").asi8, sessions.dayofweek.to_numpy()

    def rests_on(weekday: int) -> np.ndarray:
        latest = np.maximum.accumulate(np.where(weekdays == weekday, days, -np.inf))
        return days - latest > _WEEKEND_AFTER

    opens_week = (weekdays >= _SATURDAY) & rests_on(_FRIDAY)
    opens_week |= (weekdays == _SUNDAY) & rests_on(_SATURDAY)
    return sessions.to_period("W").asi8 + opens_week
