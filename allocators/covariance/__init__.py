"""The checked covariance matrix that allocators work from."""

from .matrix import as_covariance

__all__ = ["as_covariance"]
