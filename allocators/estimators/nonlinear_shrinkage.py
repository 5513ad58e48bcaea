"""Ledoit and Wolf's quadratic-inverse shrinkage (Bernoulli, 2022)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..covariance.moments import sample_covariance
from .base import CovarianceEstimator


@dataclass(frozen=True)
class QuadraticInverseShrinkage(CovarianceEstimator):
    """Ledoit and Wolf's nonlinear shrinkage (2022): each eigenvalue has its own intensity."""

    family = "qis"

    def estimate(self, returns: Floats) -> Floats:
        return quadratic_inverse_shrinkage(returns)


def quadratic_inverse_shrinkage(returns: Floats) -> Floats:
    """Keep the sample's eigenvectors and trace, and smooth its inverse eigenvalues.

    With twins or other exact dependence the method applies to the space that the returns span.
    """
    freedom, matrix = len(returns) - 1, sample_covariance(returns)
    values, vectors = np.linalg.eigh(matrix)
    rank = min(int((values > 1e-14 * values[-1]).sum()), freedom)
    dimension = rank if rank < freedom else len(matrix)
    ratio = dimension / freedom
    bandwidth = min(ratio, 1 / ratio) ** 0.7 / dimension**0.35

    inverse = 1 / values[-rank:]
    distance = inverse - inverse[:, None]
    kernel = inverse / (distance**2 + (bandwidth * inverse) ** 2)
    stein = (kernel * distance).mean(axis=1)
    amplitude = stein**2 + (kernel * bandwidth * inverse).mean(axis=1) ** 2

    shrunk = np.zeros(len(matrix))
    if ratio <= 1:
        mix = (1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * stein + ratio**2 * amplitude
        shrunk[-rank:] = 1 / (inverse * mix)
    else:
        shrunk[:-rank] = 1 / ((ratio - 1) * inverse.mean())
        shrunk[-rank:] = 1 / (inverse * amplitude)
    root = vectors * np.sqrt(shrunk * matrix.trace() / shrunk.sum())
    return root @ root.T
