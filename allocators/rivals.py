"""Risk-based allocators that the paper does not include."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve

from .arrays import Floats
from .base import Allocator
from .covariance import Covariance
from .errors import AllocationError, SolverError, require_choice
from .linkage import LINKAGES
from .minimum_variance import minimum_variance

_NEWTON_STEPS = 200
_RISKLESS = 1e-10


@dataclass(frozen=True)
class EqualRiskContribution(Allocator):
    """Every asset adds the same variance (Maillard, Roncalli and Teïletche, 2010).

    Newton's method minimises z' Omega z / 2 - sum(log z), where z is weight times volatility.
    """

    name = "erc"

    def compute_weights(self, covariance: Covariance) -> Floats:
        correlation, n = covariance.correlation, len(covariance)
        safest = minimum_variance(correlation, np.ones(n))
        if safest @ correlation @ safest < _RISKLESS:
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


@dataclass(frozen=True)
class NestedClusters(Allocator):
    """Minimum variance inside each cluster, then across them (López de Prado, 2019).

    The original finds clusters by k-means and allows short sales. Here they are the largest-gap
    cut of the `linkage` tree, and both levels are long-only.
    """

    name = "nco"
    linkage: str = "ward"

    def __post_init__(self) -> None:
        require_choice("linkage", self.linkage, LINKAGES)

    def compute_weights(self, covariance: Covariance) -> Floats:
        covariance.check_semidefinite()
        clustering = covariance.clustering(self.linkage)
        inner = np.zeros((clustering.n_blocks, len(covariance)))
        for cluster, row in enumerate(inner):
            members = np.flatnonzero(clustering.labels == cluster)
            block = covariance.correlation[np.ix_(members, members)]
            row[members] = minimum_variance(block, covariance.theta[members])
        between = inner @ covariance.matrix @ inner.T
        variance = between.diagonal()
        if (riskless := variance < _RISKLESS * (inner**2 @ covariance.volatility**2)).any():
            return inner[riskless].sum(axis=0)
        theta = variance**-0.5
        return minimum_variance(between * np.outer(theta, theta), theta) @ inner
