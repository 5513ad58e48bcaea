"""What the numbers are: prices or returns, in percent or as decimals."""

import warnings

import numpy as np
import pandas as pd

from ...errors import DataError
from ..cells import headings

# French's codes for a missing return.
MISSING_CODES = (-99.99, -999.0)

# Typical yearly volatility if the numbers are decimals: up to 100% is plausible, 500% is not.
_SURELY_DECIMAL, _SURELY_PERCENT = 1.0, 5.0


def infer_kind(values: pd.DataFrame, field_name: str | None, name: str) -> str:
    heading = headings.key(field_name or "")
    if heading in headings.LOG_RETURNS:
        return "log-returns"
    if heading in headings.RETURNS:
        return "returns"
    if heading in (*headings.ADJUSTED, *headings.CLOSES):
        return "prices"
    numbers = values.mask(values.isin(MISSING_CODES))
    negative = (numbers < 0).sum() / numbers.count().clip(lower=1)
    if negative.median() > 0.1:
        return "returns"

    # Prices move by small steps and wander; returns jump about a fixed level.
    logs = np.log(numbers.where(numbers > 0))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        steps = logs.diff()
        step, range_ = steps.abs().median(), (logs - logs.median()).abs().median()
        reverting = (steps.var() / logs.var()).median() > 1.2 and (step / range_).median() > 0.9
    if step.median() > 0.35 or (reverting and len(logs) >= 20):
        raise DataError(
            f"The numbers in {name} are positive, but do not move as prices do. Pass --kind "
            "prices or --kind returns. (Write a gain of 1% as 0.01 or 1%, not as 1.01.)"
        )
    return "prices"


def infer_units(values: pd.DataFrame, periods_per_year: int, name: str) -> str:
    size = float(np.sqrt((values**2).mean() * periods_per_year).median())
    impossible_as_decimals = bool((values < -1).any(axis=None))
    if size <= _SURELY_DECIMAL and not impossible_as_decimals:
        return "decimal"
    if size >= _SURELY_PERCENT or (size > 2 * _SURELY_DECIMAL and impossible_as_decimals):
        return "percent"
    raise DataError(
        f"The returns in {name} could be decimals (a typical yearly volatility of {size:.0%}) or "
        f"percent ({size / 100:.2%}). Pass --units decimal or --units percent."
    )


def check_returns(returns: pd.DataFrame) -> None:
    """Refuse a column of prices or of gross returns among returns."""
    levels = returns.columns[(returns.min() > 0) & (returns.median() > 0.5)]
    if len(levels):
        raise DataError(
            f"Column {levels[0]} would gain {returns[levels[0]].median():.0%} in a typical period "
            "and never lose: it does not hold returns. Check --kind and --units, or --exclude it."
        )


def jump_notes(returns: pd.DataFrame, periods_per_year: int) -> list[str]:
    """Point to moves that look like an unadjusted split or a slip of the decimal mark."""
    limit = 1.8 if periods_per_year > 12 else 3.5
    size = np.abs(np.log1p(returns))
    count = int((size > np.log(limit)).sum().sum())
    if not count:
        return []
    asset = size.max().idxmax()
    date = size[asset].idxmax()
    return [
        f"{asset} moves by {returns.at[date, asset]:+.0%} on {date:%Y-%m-%d}"
        + (f", the largest of {count} such jumps" if count > 1 else "")
        + ". Check for a split that was not adjusted."
    ]
