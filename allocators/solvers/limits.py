"""Minimum and maximum weights, by asset and by group."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from ..arrays import Floats
from ..errors import AllocationError, list_names

TOLERANCE = 1e-11


class LimitsError(AllocationError):
    """No portfolio meets the limits. The message names the conflict."""


@dataclass(frozen=True)
class Group:
    """Limits on the total weight of some assets. Groups may overlap."""

    members: Collection[Hashable]
    min_weight: float = 0.0
    max_weight: float = 1.0


@dataclass(frozen=True)
class Limits:
    """Limits as fractions of the portfolio.

    `min_weight` and `max_weight` hold for every asset. `assets` replaces them for the assets it
    names with a (minimum, maximum) pair, in which None keeps the general limit.
    """

    min_weight: float = 0.0
    max_weight: float = 1.0
    assets: Mapping[Hashable, tuple[float | None, float | None]] = field(default_factory=dict)
    groups: Mapping[str, Group] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_range("every asset", self.min_weight, self.max_weight)
        for asset in self.assets:
            _check_range(f"asset {asset}", *self._range_of(asset))
        for name, group in self.groups.items():
            if isinstance(group.members, str):
                raise LimitsError(f"The members of group {name} must be a list, not a string.")
            _check_range(f"group {name}", group.min_weight, group.max_weight)

    def check_names(self, assets: Collection[Hashable]) -> None:
        """Refuse a limit on an unknown asset: a misspelt name would silently limit nothing."""
        named = [*self.assets, *(m for group in self.groups.values() for m in group.members)]
        if unknown := dict.fromkeys(name for name in named if name not in assets):
            raise LimitsError(
                f"The limits name {list_names(unknown)}, not among the assets "
                f"({list_names(assets)})."
            )

    def describe(self) -> str:
        parts = [f"each asset {_span(self.min_weight, self.max_weight)}"]
        parts += [f"{asset} {_span(*self._range_of(asset))}" for asset in self.assets]
        parts += [f"group {n} {_span(g.min_weight, g.max_weight)}" for n, g in self.groups.items()]
        return list_names(parts)

    def bounds(self, assets: pd.Index) -> "LimitArrays":
        """The limits on these assets. Limits on any others are passed over."""
        lower = np.full(len(assets), float(self.min_weight))
        upper = np.full(len(assets), float(self.max_weight))
        for asset in self.assets:
            if asset in assets:
                position = assets.get_loc(asset)
                lower[position], upper[position] = self._range_of(asset)
        groups = self.groups.values()
        bounds = LimitArrays(
            lower,
            upper,
            np.array([assets.isin(list(g.members)) for g in groups], float).reshape(
                -1, len(assets)
            ),
            np.array([g.min_weight for g in groups], float),
            np.array([g.max_weight for g in groups], float),
            tuple(self.groups),
        )
        bounds.check_sums()
        return bounds

    def _range_of(self, asset: Hashable) -> tuple[float, float]:
        low, high = self.assets[asset]
        return self.min_weight if low is None else low, self.max_weight if high is None else high


@dataclass(frozen=True, eq=False)
class LimitArrays:
    """lower <= x <= upper and group_lower <= membership @ x <= group_upper, with sum(x) = 1."""

    lower: Floats
    upper: Floats
    membership: Floats
    group_lower: Floats
    group_upper: Floats
    group_names: tuple[str, ...]

    def violation(self, weights: Floats) -> float:
        totals = self.membership @ weights
        return max(
            abs(weights.sum() - 1),
            np.maximum(self.lower - weights, weights - self.upper).max(),
            np.maximum(self.group_lower - totals, totals - self.group_upper).max(initial=0.0),
        )

    def check_sums(self) -> None:
        n = len(self.lower)
        if self.upper.sum() < 1 - TOLERANCE:
            raise LimitsError(
                f"The maximum weights of the {n} assets add up to {_percent(self.upper.sum())}, "
                "less than 100%. Raise the maximum or add assets."
            )
        if self.lower.sum() > 1 + TOLERANCE:
            raise LimitsError(
                f"The minimum weights of the {n} assets add up to {_percent(self.lower.sum())}, "
                "more than 100%. Lower the minimum."
            )
        least, most = self.membership @ self.lower, self.membership @ self.upper
        floors = np.maximum(least, 1 - (self.upper.sum() - most))
        ceilings = np.minimum(most, 1 - (self.lower.sum() - least))
        for i, name in enumerate(self.group_names):
            if self.group_upper[i] < floors[i] - TOLERANCE:
                raise LimitsError(
                    f"Group {name} may hold at most {_percent(self.group_upper[i])}, but the "
                    f"assets and their limits put at least {_percent(floors[i])} in it."
                )
            if self.group_lower[i] > ceilings[i] + TOLERANCE:
                raise LimitsError(
                    f"Group {name} must hold at least {_percent(self.group_lower[i])}, but the "
                    f"assets and their limits allow at most {_percent(ceilings[i])} in it."
                )

    def check_groups(self) -> None:
        """If the groups conflict, name a set of them from which none can be spared."""
        if self._is_feasible():
            return
        conflict = self
        for name in self.group_names:
            if not (fewer := conflict._without(name))._is_feasible():
                conflict = fewer
        ranges = zip(conflict.group_names, conflict.group_lower, conflict.group_upper, strict=True)
        described = (f"{name} ({_span(low, high)})" for name, low, high in ranges)
        raise LimitsError(
            f"The limits of groups {', '.join(described)} cannot hold together with the assets' "
            "limits and weights that add up to 100%."
        )

    def _without(self, name: str) -> "LimitArrays":
        keep = [i for i, other in enumerate(self.group_names) if other != name]
        return replace(
            self,
            membership=self.membership[keep],
            group_lower=self.group_lower[keep],
            group_upper=self.group_upper[keep],
            group_names=tuple(self.group_names[i] for i in keep),
        )

    def _is_feasible(self) -> bool:
        n = len(self.lower)
        result = linprog(
            np.zeros(n),
            np.vstack([self.membership, -self.membership]),
            np.concatenate([self.group_upper, -self.group_lower]),
            np.ones((1, n)),
            [1.0],
            np.column_stack([self.lower, self.upper]),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        return bool(result.success)


def _check_range(subject: str, low: float, high: float) -> None:
    for value in (low, high):
        if not 0 <= value <= 1:
            raise LimitsError(
                f"A limit is a fraction between 0 and 1 (0.1 for 10%), but {subject} has {value}."
            )
    if low > high:
        raise LimitsError(
            f"The minimum weight of {subject}, {_percent(low)}, is above its maximum, "
            f"{_percent(high)}."
        )


def _span(low: float, high: float) -> str:
    return f"{_percent(low)} to {_percent(high)}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.10g}%"
