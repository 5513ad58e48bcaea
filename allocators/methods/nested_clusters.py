"""Nested clustered optimisation."""

from dataclasses import dataclass

import numpy as np

from ..allocator import Allocator
from ..arrays import Floats
from ..blocks.linkage import LINKAGES
from ..covariance.matrix import Covariance
from ..errors import require_choice
from ..solvers.long_only import RISKLESS, minimum_variance
from ..weights import free_weights


@dataclass(frozen=True)
class NestedClusters(Allocator):
    """Minimum variance inside each cluster, then across them (López de Prado, 2019).

    The original finds clusters by k-means and allows short sales. Here they are the largest-gap
    cut of the `linkage` tree, and both levels are long-only.

    Parameters
    ----------
    linkage : str
        One of `LINKAGES`.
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
            row[members] = minimum_variance(
                block, covariance.theta[members], np.zeros(len(members))
            )
        between = inner @ covariance.matrix @ inner.T
        variance = between.diagonal()
        if (riskless := variance < RISKLESS * (inner**2 @ covariance.volatility**2)).any():
            return inner[riskless].sum(axis=0)
        theta = variance**-0.5
        return minimum_variance(between * np.outer(theta, theta), theta) @ inner

    def _fitted_weights(self, covariance: Covariance, weights: Floats) -> float:
        return free_weights(weights)
