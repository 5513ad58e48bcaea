"""Allocators that spread risk rather than minimise it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from ..allocator import Allocator
from ..arrays import Floats
from ..covariance.matrix import Covariance
from ..errors import AllocationError, SolverError
from ..solvers.long_only import RISKLESS, minimum_variance

_NEWTON_STEPS = 200


@dataclass(frozen=True)
class EqualRiskContribution(Allocator):
    """Every asset adds the same variance (Maillard, Roncalli and Teïletche, 2010).

    Newton's method minimises z' Omega z / 2 - sum(log z), where z is weight times volatility.
    """

    name = "erc"

    def compute_weights(self, covariance: Covariance) -> Floats:
        correlation, n = covariance.correlation, len(covariance)
        safest = minimum_variance(correlation, np.ones(n))
        if safest @ correlation @ safest < RISKLESS:
            raise AllocationError(
                "Equal risk contributions do not exist: some long-only portfolio has no risk. "
                "Use a longer window or a shrinkage estimator."
            )
        z = np.full(n, np.sqrt(n / correlation.sum()))
        for _ in range(_NEWTON_STEPS):
            # In relative steps the system is at least the identity, and so well conditioned.
            imbalance = z * (correlation @ z) - 1
            step = solve(correlation * np.outer(z, z) + np.eye(n), imbalance, assume_a="pos")
            decrement = np.sqrt(step @ imbalance)
            z *= 1 - step / (1 + decrement if decrement > 0.25 else 1)
            if decrement < 1e-7:
                return z * covariance.theta
        raise SolverError("Equal risk contributions did not converge.")


@dataclass(frozen=True)
class MaximumDiversification(Allocator):
    """The highest ratio of mean volatility to portfolio volatility (Choueifaty and Coignard, 2008).

    That is the minimum-variance portfolio of the correlation matrix, divided by volatility.
    """

    name = "max-diversification"

    def compute_weights(self, covariance: Covariance) -> Floats:
        return minimum_variance(covariance.correlation, np.ones(len(covariance))) * covariance.theta
