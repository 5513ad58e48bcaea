"""From a window of returns to a covariance matrix."""

from .checked import RollingEstimate
from .presets import PAPER_ESTIMATORS, Estimator, as_estimator, estimator_name

__all__ = ["PAPER_ESTIMATORS", "Estimator", "RollingEstimate", "as_estimator", "estimator_name"]
