"""Comparing and diagnosing allocators. Charts are in `zipline_bds.analysis.charts`."""

from . import metrics
from .backtest import Backtest
from .comparison import Comparison
from .diagnosis import Diagnosis, diagnose
from .entrants import DEFAULT_ALLOCATORS
from .grids import Grid, read_cells
from .pyfolio_data import pyfolio_inputs
from .running import compare
from .targets import latest_weights, trade_list
from .tear_sheets import pyfolio_tear_sheet

__all__ = [
    "DEFAULT_ALLOCATORS",
    "Backtest",
    "Comparison",
    "Diagnosis",
    "Grid",
    "compare",
    "diagnose",
    "latest_weights",
    "metrics",
    "pyfolio_inputs",
    "pyfolio_tear_sheet",
    "read_cells",
    "trade_list",
]
