"""Results as plain data, with the tables that follow from them."""

from .comparison_results import require_label

__all__ = ["require_label"]
