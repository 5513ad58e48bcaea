"""The allocators, a file for each family."""

from .bds import NAMED_PARTITIONS, BlockAllocator, Partition

__all__ = ["NAMED_PARTITIONS", "BlockAllocator", "Partition"]
