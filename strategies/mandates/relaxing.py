"""When no portfolio meets the rules: naming those that conflict, and loosening them the least."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from ...allocators.arrays import Floats
from ..options.spec import flag
from .rules import COUNTING_RULES, Values

_PRECISION, _COUNTING_PRECISION = 1e-9, 1e-5

# Gives weights that meet rules of these values, or None if there are none.
Finder: TypeAlias = Callable[[Values], Floats | None]


def conflicting(values: Values, find: Finder) -> list[str]:
    """Rules that cannot hold together, of which none can be spared."""
    kept = dict(values)
    for name in reversed(list(values)):
        if find(fewer := _without(kept, name)) is None:
            kept = fewer
    return list(kept)


def describe_conflict(names: Sequence[str], values: Values) -> str:
    listed = [flag(name) + ("" if name == "limits" else f" {values[name]:g}") for name in names]
    if len(listed) == 1:
        return f"No portfolio meets {listed[0]}"
    return f"No portfolio meets {', '.join(listed[:-1])} and {listed[-1]} together"


def loosened(
    values: Values, order: Sequence[str], loosest: Callable[[str], float], find: Finder
) -> tuple[dict[str, float], Floats] | None:
    """Values that some portfolio meets, and that portfolio; None if `order` does not suffice.

    A rule gives way only as far as it must once all of those before it are gone. The earlier ones
    are then put back, as tightly as they will go.
    """
    current, dropped, weights = dict(values), [], None
    for name in order:
        if name in current and weights is None:
            dropped.append(name)
            current = _without(current, name)
            weights = find(current)
    if weights is None:
        return None
    for name in reversed(dropped):
        if (found := _tightest(name, values[name], loosest(name), current, find)) is not None:
            current[name], weights = found
    return current, weights


def _tightest(
    name: str, wanted: float, loosest: float, others: Values, find: Finder
) -> tuple[float, Floats] | None:
    if (weights := find({**others, name: wanted})) is not None:
        return wanted, weights
    failed, precision = wanted, 1.0 if name == "max_assets" else _PRECISION
    if others.keys() & set(COUNTING_RULES) and name not in COUNTING_RULES:
        # Searching for positions is slow, so it starts where the rules hold without them.
        convex = _tightest(name, wanted, loosest, _without(others, *COUNTING_RULES), find)
        failed, precision = wanted if convex is None else convex[0], _COUNTING_PRECISION
    elif name == "min_position":
        precision = _COUNTING_PRECISION

    way, step = math.copysign(1, loosest - wanted), max(precision, _COUNTING_PRECISION)
    while True:
        met = failed + way * min(step, abs(loosest - failed))
        if (weights := find({**others, name: met})) is not None:
            break
        if step >= abs(loosest - failed):
            return None
        failed, step = met, 8 * step
    while abs(met - failed) > 1.001 * precision:
        middle = (met + failed) // 2 if name == "max_assets" else (met + failed) / 2
        if (nearer := find({**others, name: middle})) is None:
            failed = middle
        else:
            met, weights = middle, nearer
    # On the very edge, a solver with another objective could miss the one portfolio there is.
    return (met if name == "max_assets" else max(met + way * _PRECISION, 0.0)), weights


def _without(values: Values, *names: str) -> dict[str, float]:
    return {name: value for name, value in values.items() if name not in names}
