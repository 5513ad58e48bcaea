"""From a window of returns to a covariance matrix."""

from .formulas import PAPER_ESTIMATORS
from .presets import Estimator, check_estimator, estimator_name
from .sample import RollingCovariance

__all__ = [
    "PAPER_ESTIMATORS",
    "Estimator",
    "RollingCovariance",
    "check_estimator",
    "estimator_name",
]
