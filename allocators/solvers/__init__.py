"""Exact minimum-variance solvers, and the limits that they work within."""

from .bounded_qp import project_weights
from .limit_arrays import LimitArrays

__all__ = ["LimitArrays", "project_weights"]
