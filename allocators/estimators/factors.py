"""Estimators that explain returns by a few statistical factors."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..covariance.moments import sample_covariance
from ..errors import AllocationError
from .base import CovarianceEstimator


@dataclass(frozen=True)
class PrincipalComponents(CovarianceEstimator):
    """The leading principal components of the sample covariance, with its diagonal restored.

    Parameters
    ----------
    share : float
        It keeps the fewest components that explain this share of the variance.
    """

    family = "pca"
    share: float = 0.9

    def __post_init__(self) -> None:
        if not 0 < self.share < 1:
            raise AllocationError(f"The share must lie between 0 and 1, not {self.share}.")

    def estimate(self, returns: Floats) -> Floats:
        full = sample_covariance(returns)
        values, vectors = np.linalg.eigh(full)
        kept = int(np.searchsorted(values[::-1].cumsum(), self.share * values.sum())) + 1
        loadings = vectors[:, -kept:] * np.sqrt(values[-kept:])
        matrix = loadings @ loadings.T
        np.fill_diagonal(matrix, full.diagonal())
        return matrix
