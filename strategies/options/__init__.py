"""The options of a rebalancing policy. Quick to import, as the command's help is built from it."""

from .for_allocators import ALLOCATOR_OPTIONS
from .policy import POLICY_OPTIONS, Policy, policy_for
from .spec import Option, Stage

__all__ = ["ALLOCATOR_OPTIONS", "POLICY_OPTIONS", "Option", "Policy", "Stage", "policy_for"]
