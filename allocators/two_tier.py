"""The paper's two-tier scheme: robust weights inside each block, then across blocks."""

import numpy as np

from .arrays import Floats
from .block_model import BlockModel
from .thresholds import constant_correlation_threshold, project_threshold, threshold_weights


def two_tier_weights(
    theta: Floats, model: BlockModel, *, aware: bool, epsilon: float | None = None
) -> Floats:
    """Weights by correlation-aware or correlation-oblivious shrinkage at both tiers.

    `epsilon` is in the units of theta. By default each problem takes max(theta) / its size.
    """
    theta = np.asarray(theta, dtype=float)
    labels, within = model.labels, model.within

    inner = theta**2
    inner /= np.bincount(labels, inner)[labels]
    if aware:
        for block in np.flatnonzero(model.sizes > 1):
            members = labels == block
            inner[members] = _aware_weights(theta[members], within[block], epsilon)

    risk = inner / theta
    variance = (1 - within) * np.bincount(labels, risk**2) + within * np.bincount(labels, risk) ** 2
    block_theta = variance**-0.5
    if aware:
        return inner * _aware_weights(block_theta, model.rho, epsilon)[labels]
    return inner * threshold_weights(block_theta, 0.0)[labels]


def _aware_weights(theta: Floats, rho: float, epsilon: float | None) -> Floats:
    threshold = constant_correlation_threshold(theta, rho)
    return threshold_weights(theta, project_threshold(theta, threshold, epsilon))
