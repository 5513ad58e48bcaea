"""Sample moments, as quickly as BLAS gives them."""

import numpy as np
from scipy.linalg.blas import dsyrk

from ..arrays import Floats
from ..compiled import compiled

_IN_CACHE, _ROWS_AT_ONCE = 2**17, 128


def sample_covariance(returns: Floats) -> Floats:
    """The unbiased sample covariance."""
    periods, n = returns.shape
    if returns.size <= _IN_CACHE:
        return scatter(demeaned(returns), periods - 1)
    # A few rows at a time: a centred copy of a large window costs more in page faults than in sums.
    mean, upper = _mean(returns), np.zeros((n, n), order="F")
    for start in range(0, periods, _ROWS_AT_ONCE):
        part = returns[start : start + _ROWS_AT_ONCE] - mean
        part, turned = (part, 1) if part.flags.f_contiguous else (part.T, 0)
        upper = dsyrk(1 / (periods - 1), part, 1.0, upper, trans=turned, overwrite_c=True)
    return _mirrored(upper.T)


def capped_ratio(noise: float, distance: float) -> float:
    """A shrinkage intensity: noise / distance, kept between 0 and 1."""
    return float(min(max(noise / distance, 0.0), 1.0)) if distance > 0 else 1.0


def _mean(returns: Floats) -> Floats:
    return np.ones(len(returns)) @ returns / len(returns)  # quicker than `mean`


def demeaned(returns: Floats) -> Floats:
    return returns - _mean(returns)


@compiled
def _mirrored(lower: Floats) -> Floats:
    for top in range(0, len(lower), 8):
        for j in range(top, len(lower)):
            for i in range(top, min(top + 8, j)):
                lower[i, j] = lower[j, i]
    return lower


def scatter(centred: Floats, divisor: int) -> Floats:
    matrix = centred.T @ centred
    matrix *= 1 / divisor
    return matrix
