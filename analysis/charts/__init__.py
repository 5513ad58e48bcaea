"""Every chart of the reports, as a function that returns a matplotlib figure."""

from .differences import turnover_differences, volatility_ratios
from .frontier import pareto
from .holdings import entries_and_exits, weights
from .over_time import (
    active_set,
    cumulative_returns,
    drawdowns,
    effective_bets,
    excess_variance,
    rolling_volatility,
    turnover,
)
from .structure import correlation, dendrogram, flip_probabilities, thresholds

__all__ = [
    "active_set",
    "correlation",
    "cumulative_returns",
    "dendrogram",
    "drawdowns",
    "effective_bets",
    "entries_and_exits",
    "excess_variance",
    "flip_probabilities",
    "pareto",
    "rolling_volatility",
    "thresholds",
    "turnover",
    "turnover_differences",
    "volatility_ratios",
    "weights",
]
