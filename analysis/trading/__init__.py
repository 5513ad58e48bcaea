"""Today's weights and trades."""

from .target_weights import Today, decide_today
from .trade_lists import trades_of

__all__ = ["Today", "decide_today", "trades_of"]
