"""Trees, their cuts, the block model and the paper's closed forms."""

from .clustering import Clustering, leaf_order

__all__ = ["Clustering", "leaf_order"]
