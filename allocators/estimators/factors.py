"""Estimators that explain returns by a few statistical factors."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ..arrays import Floats
from ..blocks.residual import count_above_noise
from ..covariance.moments import spectrum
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
        return _with_own_risk(self._factors(returns), returns)

    def _factors(self, returns: Floats) -> Floats:
        values, vectors = spectrum(returns)
        kept = int(np.searchsorted(values[::-1].cumsum(), self.share * values.sum())) + 1
        return (vectors[:, -kept:] * np.sqrt(values[-kept:])).T


@dataclass(frozen=True)
class StatisticalFactors(CovarianceEstimator):
    """A few principal components of the correlations, and each asset's own risk beside them.

    Parameters
    ----------
    factors : int, optional
        By default, as many as there are eigenvalues above noise, and at least one.
    """

    family = "factor"
    factors: int | None = None

    def __post_init__(self) -> None:
        if self.factors is not None and not (
            isinstance(self.factors, Integral) and self.factors >= 1
        ):
            raise AllocationError(
                f"The factors must be a whole number above 0, not {self.factors}."
            )

    def estimate(self, returns: Floats) -> Floats:
        return _with_own_risk(self._factors(returns), returns)

    def _factors(self, returns: Floats) -> Floats:
        (periods, n), volatility = returns.shape, returns.std(axis=0, ddof=1)
        scores = (returns - returns.mean(axis=0)) / (volatility * np.sqrt(periods - 1))
        _, roots, directions = np.linalg.svd(scores, full_matrices=False)
        count = self.factors or max(count_above_noise(roots**2, n, periods - 1), 1)
        return directions[:count] * roots[:count, None] * volatility


def _with_own_risk(loadings: Floats, returns: Floats) -> Floats:
    matrix = loadings.T @ loadings
    np.fill_diagonal(matrix, returns.var(axis=0, ddof=1))
    return matrix
