"""Sample moments, as quickly as BLAS gives them."""

import numpy as np
from scipy.linalg.blas import dsyrk

from ..arrays import Floats
from ..compiled import compiled

_SMALL = 2**14
_HARMLESS = 0.5  # a squared mean of this share of the second moment costs one bit of precision


def sample_covariance(returns: Floats) -> Floats:
    """The unbiased sample covariance."""
    periods = len(returns)
    if returns.size <= _SMALL:
        return scatter(demeaned(returns), periods - 1)
    # A centred copy of a large window costs nearly as much as the product, so the means come off
    # afterwards. That would cancel digits for steady earners, such as cash funds.
    rows, turned = (returns, 1) if returns.flags.f_contiguous else (returns.T, 0)
    lower, mean = dsyrk(1 / (periods - 1), rows, trans=turned).T, _mean(returns)
    steady = (mean**2 > _HARMLESS * lower.diagonal()).nonzero()[0]
    matrix = _centred_and_mirrored(lower, mean * np.sqrt(periods / (periods - 1)))
    if len(steady):
        centred = demeaned(returns[:, steady])
        exact = centred.T @ returns / (periods - 1)
        exact[:, steady] = scatter(centred, periods - 1)
        matrix[steady], matrix[:, steady] = exact, exact.T
    return matrix


def capped_ratio(noise: float, distance: float) -> float:
    """A shrinkage intensity: noise / distance, kept between 0 and 1."""
    return float(min(max(noise / distance, 0.0), 1.0)) if distance > 0 else 1.0


def _mean(returns: Floats) -> Floats:
    return np.ones(len(returns)) @ returns / len(returns)  # quicker than `mean`


def demeaned(returns: Floats) -> Floats:
    return returns - _mean(returns)


@compiled
def _centred_and_mirrored(lower: Floats, mean: Floats) -> Floats:
    for i in range(len(lower)):
        row = lower[i]
        for j in range(i + 1):
            row[j] -= mean[i] * mean[j]
    for top in range(0, len(lower), 8):
        for j in range(top, len(lower)):
            for i in range(top, min(top + 8, j)):
                lower[i, j] = lower[j, i]
    return lower


def scatter(centred: Floats, divisor: int) -> Floats:
    matrix = centred.T @ centred
    matrix *= 1 / divisor
    return matrix
