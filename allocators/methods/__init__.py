"""The allocators, a file for each family."""

from .bds import BlockAllocator, Partition

__all__ = ["BlockAllocator", "Partition"]
