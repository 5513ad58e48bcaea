"""Comparing and diagnosing allocators. Charts are in `zipline_bds.analysis.charts`."""

from ..strategies.policy import DEFAULT_ALLOCATORS
from . import metrics
from .comparison import Comparison, compare
from .diagnosis import Diagnosis, diagnose
from .grids.cells import read_cells
from .grids.grid import Grid
from .results.backtest import Backtest
from .risk import RiskReport, risk_report
from .tear_sheets import pyfolio_inputs, pyfolio_tear_sheet
from .trading.target_weights import latest_weights
from .trading.trade_lists import trade_list

__all__ = [
    "DEFAULT_ALLOCATORS",
    "Backtest",
    "Comparison",
    "Diagnosis",
    "Grid",
    "RiskReport",
    "compare",
    "diagnose",
    "latest_weights",
    "metrics",
    "pyfolio_inputs",
    "pyfolio_tear_sheet",
    "read_cells",
    "risk_report",
    "trade_list",
]
