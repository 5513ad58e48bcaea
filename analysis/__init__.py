"""Comparing allocators, and turning their weights into trades."""

from . import metrics
from .backtest import Backtest
from .comparison import Comparison
from .entrants import DEFAULT_ALLOCATORS
from .running import compare
from .targets import latest_weights, trade_list

__all__ = [
    "DEFAULT_ALLOCATORS",
    "Backtest",
    "Comparison",
    "compare",
    "latest_weights",
    "metrics",
    "trade_list",
]
