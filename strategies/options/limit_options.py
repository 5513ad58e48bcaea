"""One `Limits` from a file or an object, and the general minimum and maximum."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...allocators import Group, Limits
from ...bundles.files import read_limit_rows
from ..errors import StrategyError


def combined_limits(
    limits: Limits | str | os.PathLike[str] | None, least: float | None, most: float | None
) -> Limits | None:
    general = _given(min_weight=least, max_weight=most)
    if limits is None:
        return Limits(**general) if general else None
    if isinstance(limits, Limits):
        return replace(limits, **general) if general else limits
    if not isinstance(limits, str | os.PathLike):
        raise StrategyError(f"limits must be a Limits or a path, not {type(limits).__name__}.")
    rows = read_limit_rows(Path(limits))
    return Limits(
        **general,
        assets={name: (low, high) for name, low, high, members in rows if not members},
        groups={
            name: Group(members, **_given(min_weight=low, max_weight=high))
            for name, low, high, members in rows
            if members
        },
    )


def _given(**values: float | None) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
