"""A Rebalancer from the `-x key=value` options of the `zipline` command."""

from collections.abc import Callable
from typing import Any, TypeVar

import zipline

from ..allocators import Limits, get_allocator
from .errors import StrategyError
from .policy.decisions import as_strategy_error
from .rebalancer import Rebalancer

T = TypeVar("T")


class Arguments:
    """The `-x` options. Read your own with `get`, then call `rebalancer`."""

    def __init__(self) -> None:
        # Dotted keys arrive as namespaces, and belong to other extensions.
        given = vars(zipline.extension_args).items()
        self._given = {key: value for key, value in given if isinstance(value, str)}
        self._asked: list[str] = []

    def get(self, key: str, kind: Callable[[str], T], default: Any = None) -> T:
        self._asked.append(key)
        if key not in self._given:
            return default
        try:
            return kind(self._given[key])
        except ValueError as error:
            wanted = {"int": "a whole number", "float": "a number"}.get(kind.__name__, "valid")
            raise StrategyError(f"-x {key}={self._given[key]} is not {wanted}.") from error

    def rebalancer(self, **defaults: Any) -> Rebalancer:
        """A Rebalancer with `defaults` for what `-x` leaves out. A key that nothing read fails."""
        name = self.get("allocator", str, "bds-direct")
        options = self._read(linkage=str, epsilon=float, partition=str, solver=str, damping=float)
        limits = self._read(min_weight=float, max_weight=float)
        settings = defaults | self._read(
            window=int, estimator=str, rebalance=str, max_turnover=float, band=float, max_gap=int
        )
        if symbols := self.get("symbols", str):
            settings["universe"] = [symbol.strip() for symbol in symbols.split(",")]
        if unknown := [key for key in self._given if key not in self._asked]:
            raise StrategyError(
                f"Unknown option -x {unknown[0]}. Choose from: {', '.join(self._asked)}."
            )
        with as_strategy_error():
            if limits:
                settings["limits"] = Limits(**limits)
            return Rebalancer(get_allocator(name, **options), **settings)

    def _read(self, **kinds: Callable[[str], Any]) -> dict[str, Any]:
        values = {key: self.get(key, kind) for key, kind in kinds.items()}
        return {key: value for key, value in values.items() if value is not None}
