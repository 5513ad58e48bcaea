"""Estimators that pull the sample covariance toward a simple target."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..covariance.block_shrinkage import BlockShrinkage, shrink_to_blocks
from ..covariance.matrix import Covariance
from ..covariance.moments import capped_ratio, demeaned, sample_covariance, scatter
from ..errors import AllocationError
from .base import CovarianceEstimator


@dataclass(frozen=True)
class FixedShrinkage(CovarianceEstimator):
    """The sample covariance, pulled toward the mean variance times the identity.

    Parameters
    ----------
    intensity : float
        From 0, the sample covariance, to 1, the target alone.
    """

    family = "shrink"
    intensity: float = 0.1

    def __post_init__(self) -> None:
        if not 0 <= self.intensity <= 1:
            raise AllocationError(f"The intensity must be from 0 to 1, not {self.intensity}.")

    def estimate(self, returns: Floats) -> Floats:
        return _toward_identity(sample_covariance(returns), self.intensity)


@dataclass(frozen=True)
class LedoitWolf(CovarianceEstimator):
    """Ledoit and Wolf (2004), toward the mean variance times the identity, as in scikit-learn."""

    family = "ledoit-wolf"

    def estimate(self, returns: Floats) -> Floats:
        periods, n = returns.shape
        centred = demeaned(returns)
        matrix = scatter(centred, periods)
        squared_norm = np.vdot(matrix, matrix)
        distance = squared_norm - matrix.trace() ** 2 / n
        noise = (np.mean(np.einsum("ti,ti->t", centred, centred) ** 2) - squared_norm) / periods
        return _toward_identity(matrix, capped_ratio(noise, distance))


@dataclass(frozen=True)
class OracleApproximating(CovarianceEstimator):
    """Chen, Wiesel, Eldar and Hero's oracle approximating shrinkage (2010), as in scikit-learn."""

    family = "oas"

    def estimate(self, returns: Floats) -> Floats:
        periods, n = returns.shape
        matrix = scatter(demeaned(returns), periods)
        squared_norm, squared_trace = np.vdot(matrix, matrix), matrix.trace() ** 2
        distance = (periods + 1) * (squared_norm - squared_trace / n)
        return _toward_identity(matrix, capped_ratio(squared_norm + squared_trace, distance))


@dataclass(frozen=True)
class ConstantCorrelationLedoitWolf(CovarianceEstimator):
    """Ledoit and Wolf (2004), toward the sample variances with one common correlation."""

    family = "cc-ledoit-wolf"

    def estimate(self, returns: Floats) -> Floats:
        return self._shrink(returns)[0]

    def _factors(self, returns: Floats) -> Floats:
        _, intensity, mean_correlation = self._shrink(returns)
        common = returns.std(axis=0) * np.sqrt(intensity * max(mean_correlation, 0.0))
        return np.vstack([common, demeaned(returns) * np.sqrt((1 - intensity) / len(returns))])

    def _shrink(self, returns: Floats) -> tuple[Floats, float, float]:
        """The estimate, the intensity, and the target's correlation."""
        periods, n = returns.shape
        centred = demeaned(returns)
        matrix = scatter(centred, periods)
        variance = matrix.diagonal()
        volatility = np.sqrt(variance)
        scale = np.outer(volatility, volatility)
        mean_correlation = ((matrix / scale).sum() - n) / max(n * (n - 1), 1)
        target = mean_correlation * scale
        np.fill_diagonal(target, variance)

        squares = centred**2
        entry_noise = scatter(squares, periods) - matrix**2
        with_variance = (squares * centred).T @ centred / periods - variance[:, None] * matrix
        np.fill_diagonal(with_variance, 0.0)
        target_noise = entry_noise.trace() + mean_correlation * (
            (1 / volatility) @ with_variance @ volatility
        )
        noise = (entry_noise.sum() - target_noise) / periods
        intensity = capped_ratio(noise, ((target - matrix) ** 2).sum())
        return matrix + intensity * (target - matrix), intensity, mean_correlation


@dataclass(frozen=True)
class BlockModelShrinkage(CovarianceEstimator):
    """The sample volatilities, with correlations pulled toward the fitted block model.

    This is the matrix that `BDSAdaptive` solves.
    """

    family = "block-shrinkage"

    def estimate(self, returns: Floats) -> Floats:
        shrunk, volatility = self._shrink(returns)
        return shrunk.correlation * np.outer(volatility, volatility)

    def _factors(self, returns: Floats) -> Floats | None:
        shrunk, volatility = self._shrink(returns)
        return None if shrunk.factors.root is None else shrunk.factors.root * volatility

    def _shrink(self, returns: Floats) -> tuple[BlockShrinkage, Floats]:
        covariance = Covariance(sample_covariance(returns), returns=returns, semidefinite=True)
        shrunk = shrink_to_blocks(covariance, covariance.block_model(), len(returns))
        return shrunk, covariance.volatility


def _toward_identity(matrix: Floats, intensity: float) -> Floats:
    shrunk = (1 - intensity) * matrix
    shrunk.flat[:: len(matrix) + 1] += intensity * matrix.trace() / len(matrix)
    return shrunk
