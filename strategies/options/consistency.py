"""Checks on options that only make sense together."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import StrategyError
from .spec import flag

RELAXABLE = (
    "turnover_budget",
    "max_tracking_error",
    "sector_band",
    "max_active_weight",
    "max_benchmark_multiple",
    "max_assets",
    "min_position",
    "max_weight",
    "min_weight",
    "limits",
)
_NEEDS = {
    "max_tracking_error": ["benchmark_weights"],
    "max_active_weight": ["benchmark_weights"],
    "max_benchmark_multiple": ["benchmark_weights"],
    "sector_band": ["sectors", "benchmark_weights"],
}


def check_together(options: Mapping[str, Any]) -> None:
    for name, needs in _NEEDS.items():
        for needed in needs:
            if options[name] is not None and options[needed] is None:
                raise StrategyError(f"{flag(name)} needs {flag(needed)}.")
    relax_order(options["relax"])
    first, last = first_day(options["start"]), last_day(options["end"])
    if first is not None and last is not None and first >= last:
        raise StrategyError(f"--start {options['start']} is not before --end {options['end']}.")


def relax_order(given: str | Sequence[str] | None) -> list[str]:
    """The rules' option names, however they were spelled."""
    texts = given.split(",") if isinstance(given, str) else given or []
    names = [str(text).strip().lstrip("-").replace("-", "_") for text in texts]
    for name in filter(None, names):
        if name not in RELAXABLE:
            choices = ", ".join(flag(rule)[2:] for rule in RELAXABLE)
            raise StrategyError(
                f"--relax knows no rule {flag(name)[2:]!r}. Choose from: {choices}."
            )
    return list(dict.fromkeys(filter(None, names)))


def first_day(date: Any) -> Any:
    """A Timestamp, or None for None. A month or a year stands for its first day."""
    return _day(date, "start_time")


def last_day(date: Any) -> Any:
    """A month or a year stands for its last day."""
    return _day(date, "end_time")


def _day(date: Any, side: str) -> Any:
    if date is None:
        return None
    import pandas as pd  # here, to keep the command's help quick

    try:
        date = str(date) if isinstance(date, int) else date
        if isinstance(date, str) and not re.match(r"\d{4}(-|$)", date):
            raise ValueError(date)
        day = getattr(pd.Period(date), side) if isinstance(date, str) else pd.Timestamp(date)
        return day.tz_localize(None).normalize()
    except (ValueError, TypeError) as error:
        raise StrategyError(f"Write the date as YYYY-MM-DD, not {date!r}.") from error
