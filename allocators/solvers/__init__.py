"""Exact minimum-variance solvers."""

from .optimum import project_weights

__all__ = ["project_weights"]
