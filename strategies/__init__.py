"""Allocators inside zipline algorithms. The `run_*.py` files here are ready for `zipline run`."""

from .arguments import Arguments
from .errors import StrategyError
from .rebalancer import Rebalancer

__all__ = ["Arguments", "Rebalancer", "StrategyError"]
