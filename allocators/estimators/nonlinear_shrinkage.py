"""Ledoit and Wolf's quadratic-inverse shrinkage (Bernoulli, 2022)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..covariance.moments import spectrum
from .base import CovarianceEstimator


@dataclass(frozen=True)
class QuadraticInverseShrinkage(CovarianceEstimator):
    """Ledoit and Wolf's nonlinear shrinkage (2022): each eigenvalue has its own intensity."""

    family = "qis"

    def estimate(self, returns: Floats) -> Floats:
        return quadratic_inverse_shrinkage(returns)

    def _factors(self, returns: Floats) -> Floats:
        values, vectors, rest = _shrunk_spectrum(returns)
        return (vectors * np.sqrt(np.maximum(values - rest, 0))).T


def quadratic_inverse_shrinkage(returns: Floats) -> Floats:
    """Keep the sample's eigenvectors and trace, and smooth its inverse eigenvalues.

    With twins or other exact dependence the method applies to the space that the returns span.
    """
    values, vectors, rest = _shrunk_spectrum(returns)
    above, below = (
        vectors[:, each > 0] * np.sqrt(each[each > 0]) for each in (values - rest, rest - values)
    )
    matrix = above @ above.T
    if below.size:
        matrix -= below @ below.T
    matrix.flat[:: len(matrix) + 1] += rest
    return matrix


def _shrunk_spectrum(returns: Floats) -> tuple[Floats, Floats, float]:
    """The eigenvalues and vectors in the span of the returns, and the one value of all others."""
    freedom, n = len(returns) - 1, returns.shape[1]
    values, vectors = spectrum(returns)
    rank = min(int((values > 1e-14 * values[-1]).sum()), freedom)
    dimension = rank if rank < freedom else n
    ratio = dimension / freedom
    bandwidth = min(ratio, 1 / ratio) ** 0.7 / dimension**0.35

    inverse = 1 / values[-rank:]
    distance = inverse - inverse[:, None]
    kernel = inverse / (distance**2 + (bandwidth * inverse) ** 2)
    stein = (kernel * distance).mean(axis=1)
    amplitude = stein**2 + (kernel * bandwidth * inverse).mean(axis=1) ** 2

    if ratio <= 1:
        mix = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * stein + ratio**2 * amplitude
        shrunk, rest = 1 / (inverse * mix), 0.0
    else:
        shrunk, rest = 1 / (inverse * amplitude), 1 / ((ratio - 1) * inverse.mean())
    scale = values.sum() / (shrunk.sum() + (n - rank) * rest)
    return scale * shrunk, vectors[:, -rank:], scale * rest
