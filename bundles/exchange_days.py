"""New York's trading days, as zipline has them."""

from functools import lru_cache

import pandas as pd

NEW_YORK = "XNYS"
_FIRST_DAY = pd.Timestamp("1990-01-01")


@lru_cache(maxsize=64)
def new_york_sessions(first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    """The sessions of zipline's calendar, which runs from 1990 to a year from today."""
    from exchange_calendars.exchange_calendar_xnys import XNYSExchangeCalendar

    first, last = max(first, _FIRST_DAY), min(last, XNYSExchangeCalendar.default_end())
    if first > last:
        return pd.DatetimeIndex([])
    # Its rules alone: building the calendar would work out the holidays of 230 years.
    rules = object.__new__(XNYSExchangeCalendar)
    closed = [*rules.regular_holidays.holidays(first, last), *rules.adhoc_holidays]
    days = pd.date_range(first, last, unit="ns")
    return days[(days.dayofweek < 5) & ~days.isin(pd.DatetimeIndex(closed))]


def session_before(dates: pd.DatetimeIndex, periods_per_year: int) -> pd.Timestamp:
    """The date of the price on which the first of these dates' returns is earned."""
    first = dates[0]
    if periods_per_year == 12:
        return first - pd.offsets.MonthBegin(first.day > 1) - pd.Timedelta(days=1)
    if periods_per_year != 252:
        return first - pd.Timedelta(days=365 // periods_per_year)
    exchange = new_york_sessions(first - pd.Timedelta(days=10), first)
    return exchange[-2] if first in exchange[1:] else first - pd.offsets.BDay()
