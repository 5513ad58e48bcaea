"""The one reader for users' files: bytes, rows, tables, series, market data."""

from .names import match_names
from .options import ReadOptions
from .reader import Reading, read_file
from .records.columns import FORMULA_STARTS
from .records.holdings import Positions, read_holdings
from .records.limits import read_limit_rows
from .records.partitions import read_partition

__all__ = [
    "FORMULA_STARTS",
    "Positions",
    "ReadOptions",
    "Reading",
    "match_names",
    "read_file",
    "read_holdings",
    "read_limit_rows",
    "read_partition",
]
