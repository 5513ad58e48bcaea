"""How a rebalance is decided. Nothing here needs zipline."""

from .contenders import DEFAULT_ALLOCATORS, Contender, Contenders, ContenderSpec, parse_contenders
from .decisions import NOTHING_TO_HOLD, Policy, RiskEstimate, as_strategy_error, never_rebalanced
from .notes import Notes
from .return_history import ReturnHistory
from .schedule import check_schedule, is_due

__all__ = [
    "DEFAULT_ALLOCATORS",
    "NOTHING_TO_HOLD",
    "Contender",
    "ContenderSpec",
    "Contenders",
    "Notes",
    "Policy",
    "ReturnHistory",
    "RiskEstimate",
    "as_strategy_error",
    "check_schedule",
    "is_due",
    "never_rebalanced",
    "parse_contenders",
]
