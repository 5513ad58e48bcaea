"""The allocators, a file for each family."""

from .bds import NAMED_PARTITIONS, BlockAllocator, Partition
from .dynamic import USUAL_TRADE_AVERSION
from .optimiser import Optimiser

__all__ = ["NAMED_PARTITIONS", "USUAL_TRADE_AVERSION", "BlockAllocator", "Optimiser", "Partition"]
