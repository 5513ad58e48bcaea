"""From a window of returns to a covariance matrix."""

from .base import is_built_in
from .checked import RollingEstimate
from .presets import PAPER_ESTIMATORS, Estimator, as_estimator, estimator_name

__all__ = [
    "PAPER_ESTIMATORS",
    "Estimator",
    "RollingEstimate",
    "as_estimator",
    "estimator_name",
    "is_built_in",
]
