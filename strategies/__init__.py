"""Allocators inside zipline algorithms. The `run_*.py` files here are ready for `zipline run`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import StrategyError
from .options.policy import Policy

if TYPE_CHECKING:
    from .arguments import Arguments
    from .rebalancer import Rebalancer

__all__ = ["Arguments", "Policy", "Rebalancer", "StrategyError"]


def __getattr__(name: str) -> Any:
    """These two load on first use, so that the command's help needs neither pandas nor Numba."""
    if name in ("Arguments", "Rebalancer"):
        return getattr(import_module(f".{name.lower()}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
