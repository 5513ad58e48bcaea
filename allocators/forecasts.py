"""The volatility that is quoted for a target."""

import math

import numpy as np

from .allocator import Allocator, model_variance_of
from .arrays import Floats
from .situation import Situation

__all__ = ["forecast_in"]


def forecast_in(situation: Situation, allocator: Allocator, weights: Floats) -> float:
    """The allocator's forecast for a period, less the optimism that a tracking limit rules out."""
    covariance = situation.covariance
    forecast = allocator.forecast_volatility(covariance, weights)
    if situation.mandate.max_tracking_error is None:
        return forecast
    plain = model_variance_of(allocator, covariance, weights)
    return math.sqrt(plain + _fitted_share(situation, weights) * (forecast**2 - plain))


def _fitted_share(situation: Situation, weights: Floats) -> float:
    """The share of the variance that the optimiser could work on.

    Under a binding limit it minimises the variance of w - t b, for the benchmark b and some t
    between 0 and 1. That t makes the marginal variances of the free weights equal.
    """
    matrix, mandate, limits = situation.covariance.matrix, situation.mandate, situation.limits
    own, theirs = matrix @ weights, matrix @ mandate.benchmark
    tracking = (weights - mandate.benchmark) @ (own - theirs)
    free = (weights > limits.lower + 1e-9) & (weights < limits.upper - 1e-9)
    most = mandate.max_tracking_error or 0.0
    if tracking < (1 - 1e-6) * most**2 or free.sum() < 2 or not weights @ own > 0:
        return 1.0
    spread = theirs[free] - theirs[free].mean()
    pull = np.clip(own[free] @ spread / max(spread @ spread, 1e-300), 0, 1)
    fitted = (weights - pull * mandate.benchmark) @ (own - pull * theirs)
    return float(np.clip(fitted / (weights @ own), 0, 1))
