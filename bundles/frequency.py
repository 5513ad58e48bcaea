"""How often data is observed, and so how its statistics are annualised."""

import numpy as np
import pandas as pd

from .errors import DataError

__all__ = ["PERIOD_NAMES", "frequency_name", "periods_per_year"]

PERIODS_PER_YEAR = {"daily": 252, "weekly": 52, "monthly": 12}
PERIOD_NAMES = {52: "week", 12: "month"}  # anything else is a day
SEVEN_DAY_PERIODS = 365


def infer_frequency(dates: pd.DatetimeIndex) -> str:
    if len(dates) < 2:
        raise DataError(f"The data needs at least 2 dates, not {len(dates)}.")
    spacing = float(np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D")))
    if spacing <= 4:
        return "daily"
    if 6 <= spacing <= 8:
        return "weekly"
    if 26 <= spacing <= 35:
        return "monthly"
    raise DataError(
        f"The dates are typically {spacing:g} days apart. Data must be daily, weekly or monthly; "
        "if it is, say which with --frequency, or check --date-order."
    )


def periods_per_year(dates: pd.DatetimeIndex, frequency: str | None = None) -> int:
    frequency = frequency or infer_frequency(dates)
    if frequency == "daily" and all((dates.dayofweek == day).mean() > 0.08 for day in (5, 6)):
        return SEVEN_DAY_PERIODS
    return PERIODS_PER_YEAR[frequency]


def frequency_name(periods: int) -> str:
    return {count: name for name, count in PERIODS_PER_YEAR.items()}.get(periods, "daily")
