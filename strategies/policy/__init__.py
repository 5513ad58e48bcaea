"""How a rebalance is decided. Nothing here needs zipline."""

from .contenders import (
    DEFAULT_ALLOCATORS,
    Contender,
    Contenders,
    ContenderSpec,
    one_contender,
    parse_contenders,
    with_files_read,
)
from .decisions import NOTHING_TO_HOLD, Decider, check_policy, with_window
from .notes import Notes
from .return_history import ReturnHistory
from .schedule import is_due

__all__ = [
    "DEFAULT_ALLOCATORS",
    "NOTHING_TO_HOLD",
    "Contender",
    "ContenderSpec",
    "Contenders",
    "Decider",
    "Notes",
    "ReturnHistory",
    "check_policy",
    "is_due",
    "one_contender",
    "parse_contenders",
    "with_files_read",
    "with_window",
]
