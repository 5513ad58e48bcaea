"""Sweeps over data, allocators, estimators, windows and seeds, in parallel and resumable."""

from .cells import read_cells
from .grid import Grid

__all__ = ["Grid", "read_cells"]
