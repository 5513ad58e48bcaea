"""A policy's files and rules, turned into the limits and the mandate of each rebalance."""

from .by_asset import cost_rates, is_path
from .inputs import PolicyInputs
from .rules import WEIGHT_RULES, rule_values
from .targets import Target

__all__ = ["WEIGHT_RULES", "PolicyInputs", "Target", "cost_rates", "is_path", "rule_values"]
