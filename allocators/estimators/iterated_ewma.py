"""Iterated EWMAs, combined by their recent likelihood.

From Johansson, Ogut, Pelger, Schmelzer and Boyd, A Simple Method for Predicting Covariance Matrices
of Financial Returns (2023).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from ..arrays import Floats
from ..errors import AllocationError
from .base import CovarianceEstimator

_HALFLIVES = ((10, 21), (21, 63), (63, 125), (125, 250), (250, 500))  # volatility, correlation
_CLIP = 4.2


@dataclass(frozen=True)
class CombinedIteratedEWMA(CovarianceEstimator):
    """Five iterated EWMAs, from fast to slow, weighted by how well each has lately predicted.

    An iterated EWMA estimates volatilities first, and then correlations of the returns divided by
    them. As in the paper, returns are not demeaned, and the predictors' Cholesky factors of the
    precision are what is combined.

    Parameters
    ----------
    lookback : int
        The latest periods, on which the weights maximise the likelihood.
    scale : float
        Multiplies the half-lives, which are 10 to 500 periods and meant for daily data.
    loading : float
        The share by which the fastest predictor's diagonal is raised. With more assets than its
        memory has periods, the others get as much too.
    """

    family = "cm-iewma"
    lookback: int = 10
    scale: float = 1.0
    loading: float = 0.05

    def __post_init__(self) -> None:
        if not (isinstance(self.lookback, Integral) and self.lookback >= 1):
            raise AllocationError(
                f"The lookback must be a whole number above 0, not {self.lookback}."
            )
        if not (self.scale > 0 and 0 < self.loading <= 1):
            raise AllocationError(
                "cm-iewma needs a positive scale, and a loading above 0 and at most 1."
            )

    def estimate(self, returns: Floats) -> Floats:
        size = np.sqrt((returns**2).mean(axis=0))
        returns = returns / size
        count = min(self.lookback, len(returns) // 2)
        diagonals, whitened, latest = [], [], []
        for k, (fast, slow) in enumerate(_HALFLIVES):
            memory = min(3 * slow * self.scale, len(returns) - count)
            loading = self.loading if k == 0 or returns.shape[1] >= memory else 1e-6
            predictions = iterated_ewma(returns, fast * self.scale, slow * self.scale, count)
            *past, newest = (_precision_factor(matrix, loading) for matrix in predictions)
            diagonals.append(np.concatenate([factor.diagonal() for factor in past]))
            whitened.append(
                np.concatenate([r @ f for r, f in zip(returns[-count:], past, strict=True)])
            )
            latest.append(newest)
        weights = likeliest_mixture(np.array(diagonals), np.array(whitened))
        root = lapack.dtrtri(np.tensordot(weights, latest, 1), lower=True)[0] * size
        return root.T @ root


def iterated_ewma(returns: Floats, fast: float, slow: float, count: int) -> Iterator[Floats]:
    """The covariance predicted for each of the last `count` periods, and then for the next."""
    variances = pd.DataFrame(returns**2).ewm(halflife=fast).mean().to_numpy()
    # An asset that has not moved yet takes the whole window's level.
    volatilities = np.sqrt(np.where(variances > 0, variances, (returns**2).mean(axis=0)))
    scores = np.clip(returns / volatilities, -_CLIP, _CLIP)
    known, decay = len(returns) - count, 0.5 ** (1 / slow)
    weighted = scores[:known] * np.sqrt(decay ** np.arange(known - 1.0, -1, -1))[:, None]
    products = weighted.T @ weighted + 1e-12 * np.eye(returns.shape[1])
    for row in range(known, len(returns) + 1):
        factors = volatilities[row - 1] / np.sqrt(products.diagonal())
        yield products * np.outer(factors, factors)
        if row < len(returns):
            products = decay * products + np.outer(scores[row], scores[row])


def likeliest_mixture(diagonals: Floats, whitened: Floats) -> Floats:
    """The weights on the simplex that maximise sum(log(w @ diagonals)) - |w @ whitened|^2 / 2."""
    from scipy.optimize import minimize  # slow to import

    gram, count = whitened @ whitened.T, len(diagonals)

    def loss(roots: Floats) -> tuple[float, Floats]:
        weights = roots**2 / (roots @ roots)
        mixed = weights @ diagonals
        slopes = gram @ weights - diagonals @ (1 / mixed)
        value = weights @ gram @ weights / 2 - np.log(mixed).sum()
        return value, 2 * roots / (roots @ roots) * (slopes - weights @ slopes)

    start = np.ones(count)
    best = minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-8}).x
    return best**2 / (best @ best)


def _precision_factor(matrix: Floats, loading: float) -> Floats:
    """Lower triangular L with L L' the inverse of the matrix, once its diagonal is raised."""
    turned = np.array(matrix[::-1, ::-1], order="F")
    turned[np.diag_indices(len(matrix))] *= 1 + loading
    upper = lapack.dpotrf(turned, overwrite_a=True)[0]
    return lapack.dtrtri(upper, overwrite_c=True)[0][::-1, ::-1]
