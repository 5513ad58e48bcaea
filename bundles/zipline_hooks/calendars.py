"""Trading calendars for data that no exchange's calendar fits."""

import hashlib
from datetime import time
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from exchange_calendars import ExchangeCalendar, get_calendar_names, register_calendar_type

from ..exchange_days import NEW_YORK, new_york_sessions

MONTHLY = "BDS_MONTHLY"


class DataCalendar(ExchangeCalendar):
    """A calendar whose sessions are observations. Its hours mean nothing."""

    periods_per_year: int
    tz = ZoneInfo("UTC")
    # zipline runs before_trading_start at 8:45 in New York; a short day keeps `minutes` small.
    open_times = ((None, time(20, 0)),)
    close_times = ((None, time(21, 0)),)


class MonthEndCalendar(DataCalendar):
    name = MONTHLY
    periods_per_year = 12
    day = pd.offsets.MonthEnd()

    @classmethod
    def default_start(cls) -> pd.Timestamp:
        return pd.Timestamp("1800-01-31")

    @classmethod
    def default_end(cls) -> pd.Timestamp:
        return pd.Timestamp("2199-12-31")


def calendar_name(sessions: pd.DatetimeIndex, periods_per_year: int) -> str:
    """Register a calendar that has these sessions and none between them, and give its name."""
    first, last = sessions[0], sessions[-1]
    if periods_per_year == 12 and sessions.equals(pd.date_range(first, last, freq="ME")):
        return MONTHLY
    if periods_per_year == 252 and sessions.equals(new_york_sessions(first, last)):
        return NEW_YORK
    days = sessions.to_numpy().astype("datetime64[D]").astype("<i8")
    digest = hashlib.sha256(days.tobytes() + str(periods_per_year).encode()).hexdigest()
    name = f"BDS_DATES_{digest[:12].upper()}"
    register_dates(name, sessions, periods_per_year)
    return name


def register_dates(name: str, observed: pd.DatetimeIndex, periods: int) -> None:
    """Register a calendar of the observed dates; it is built on first use."""
    if name in get_calendar_names():
        return

    class Dates(DataCalendar):
        periods_per_year = periods

        def __init__(self, start: Any = None, end: Any = None, side: Any = "left") -> None:
            # zipline looks a session past either end of the data.
            step = pd.Timedelta(days=max(365 // periods, 1))
            self._dates = observed.union([observed[0] - step, observed[-1] + step])
            super().__init__(start or self._dates[0], end or self._dates[-1], side)

        @property
        def name(self) -> str:
            return name

        @cached_property
        def day(self) -> pd.offsets.CustomBusinessDay:
            closed = pd.date_range(self._dates[0], self._dates[-1]).difference(self._dates)
            holidays = closed.to_numpy().astype("datetime64[D]")
            calendar = np.busdaycalendar("1111111", holidays)
            return pd.offsets.CustomBusinessDay(weekmask="1111111", calendar=calendar)

    register_calendar_type(name, Dates)


register_calendar_type(MONTHLY, MonthEndCalendar, force=True)
