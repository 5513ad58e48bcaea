"""The one reader for users' files: bytes, rows, tables, series, market data."""

from .options import ReadOptions
from .reader import Reading, read_file

__all__ = ["ReadOptions", "Reading", "read_file"]
