"""The paper's nine covariance estimators. Each maps T x n returns to an n x n matrix."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import dsyrk

from ..arrays import Floats
from ..compiled import compiled

_IN_CACHE, _ROWS_AT_ONCE = 2**17, 128


def sample(returns: Floats) -> Floats:
    """The unbiased sample covariance."""
    periods, n = returns.shape
    if returns.size <= _IN_CACHE:
        return _scatter(_centred(returns), periods - 1)
    # A few rows at a time: a centred copy of a large window costs more in page faults than in sums.
    mean, upper = _mean(returns), np.zeros((n, n), order="F")
    for start in range(0, periods, _ROWS_AT_ONCE):
        part = returns[start : start + _ROWS_AT_ONCE] - mean
        part, turned = (part, 1) if part.flags.f_contiguous else (part.T, 0)
        upper = dsyrk(1 / (periods - 1), part, 1.0, upper, trans=turned, overwrite_c=True)
    return _mirrored(upper.T)


def fixed_shrinkage(returns: Floats, intensity: float) -> Floats:
    return _toward_identity(sample(returns), intensity)


def ledoit_wolf(returns: Floats) -> Floats:
    """Ledoit and Wolf (2004), toward the mean variance times the identity, as in scikit-learn."""
    periods, n = returns.shape
    centred = _centred(returns)
    matrix = _scatter(centred, periods)
    squared_norm = np.vdot(matrix, matrix)
    distance = squared_norm - matrix.trace() ** 2 / n
    noise = (np.mean(np.einsum("ti,ti->t", centred, centred) ** 2) - squared_norm) / periods
    return _toward_identity(matrix, capped_ratio(noise, distance))


def oracle_approximating(returns: Floats) -> Floats:
    """Chen, Wiesel, Eldar and Hero (2010), in scikit-learn's form."""
    periods, n = returns.shape
    matrix = _scatter(_centred(returns), periods)
    squared_norm, squared_trace = np.vdot(matrix, matrix), matrix.trace() ** 2
    distance = (periods + 1) * (squared_norm - squared_trace / n)
    return _toward_identity(matrix, capped_ratio(squared_norm + squared_trace, distance))


def constant_correlation_ledoit_wolf(returns: Floats) -> Floats:
    """Ledoit and Wolf (2004), toward the sample variances with one common correlation."""
    periods, n = returns.shape
    centred = _centred(returns)
    matrix = _scatter(centred, periods)
    variance = matrix.diagonal()
    volatility = np.sqrt(variance)
    scale = np.outer(volatility, volatility)
    mean_correlation = ((matrix / scale).sum() - n) / max(n * (n - 1), 1)
    target = mean_correlation * scale
    np.fill_diagonal(target, variance)

    squares = centred**2
    entry_noise = _scatter(squares, periods) - matrix**2
    with_variance = (squares * centred).T @ centred / periods - variance[:, None] * matrix
    np.fill_diagonal(with_variance, 0.0)
    target_noise = entry_noise.trace() + mean_correlation * (
        (1 / volatility) @ with_variance @ volatility
    )
    noise = (entry_noise.sum() - target_noise) / periods
    return matrix + capped_ratio(noise, ((target - matrix) ** 2).sum()) * (target - matrix)


def principal_components(returns: Floats, share: float = 0.9) -> Floats:
    """The fewest components that explain `share` of the variance, with the diagonal restored."""
    full = sample(returns)
    values, vectors = np.linalg.eigh(full)
    kept = int(np.searchsorted(values[::-1].cumsum(), share * values.sum())) + 1
    loadings = vectors[:, -kept:] * np.sqrt(values[-kept:])
    matrix = loadings @ loadings.T
    np.fill_diagonal(matrix, full.diagonal())
    return matrix


def exponentially_weighted(returns: Floats, decay: float) -> Floats:
    """Weights decay ** age that sum to 1, around the mean under the same weights."""
    weights = decay ** np.arange(len(returns) - 1.0, -1, -1)
    weights /= weights.sum()
    return _scatter((returns - weights @ returns) * np.sqrt(weights)[:, None], 1)


def capped_ratio(noise: float, distance: float) -> float:
    """A shrinkage intensity: noise / distance, kept between 0 and 1."""
    return float(min(max(noise / distance, 0.0), 1.0)) if distance > 0 else 1.0


def _mean(returns: Floats) -> Floats:
    return np.ones(len(returns)) @ returns / len(returns)  # quicker than `mean`


def _centred(returns: Floats) -> Floats:
    return returns - _mean(returns)


@compiled
def _mirrored(lower: Floats) -> Floats:
    for top in range(0, len(lower), 8):
        for j in range(top, len(lower)):
            for i in range(top, min(top + 8, j)):
                lower[i, j] = lower[j, i]
    return lower


def _scatter(centred: Floats, divisor: int) -> Floats:
    matrix = centred.T @ centred
    matrix *= 1 / divisor
    return matrix


def _toward_identity(matrix: Floats, intensity: float) -> Floats:
    shrunk = (1 - intensity) * matrix
    shrunk.flat[:: len(matrix) + 1] += intensity * matrix.trace() / len(matrix)
    return shrunk


PAPER_ESTIMATORS: dict[str, Callable[[Floats], Floats]] = {
    "sample": sample,
    "cc-ledoit-wolf": constant_correlation_ledoit_wolf,
    "pca": principal_components,
    "shrink-5": partial(fixed_shrinkage, intensity=0.05),
    "shrink-10": partial(fixed_shrinkage, intensity=0.10),
    "ledoit-wolf": ledoit_wolf,
    "oas": oracle_approximating,
    "ewma-95": partial(exponentially_weighted, decay=0.95),
    "ewma-90": partial(exponentially_weighted, decay=0.90),
}
