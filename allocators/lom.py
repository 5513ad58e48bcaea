"""Long-only minimum variance on the covariance as given."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Floats
from .base import Allocator
from .bounded_qp import bounded_minimum, project_weights
from .covariance import Covariance
from .limits import TOLERANCE, Bounds, Limits
from .minimum_variance import factorise, minimum_variance, polish


@dataclass(frozen=True)
class LongOnlyMinimumVariance(Allocator):
    """Markowitz's long-only minimum-variance portfolio: LOM in the paper.

    By default an exact active-set method solves it. `solver` names a Pyomo solver to use
    instead: "highs" is installed with this package. Both check optimality themselves.
    """

    solver: str | None = None

    @property
    def name(self) -> str:
        return "lom" if self.solver is None else f"lom-{self.solver}"

    def compute_weights(self, covariance: Covariance) -> Floats:
        return self._allocate(covariance, None, None)

    def _allocate(
        self, covariance: Covariance, bounds: Bounds | None, holdings: Floats | None
    ) -> Floats:
        return optimise(covariance.correlation, covariance.theta, bounds, self.solver)


def optimise(
    correlation: Floats, theta: Floats, bounds: Bounds | None, solver: str | None = None
) -> Floats:
    """The minimum-variance weights within the limits, if there are any."""
    if solver is None:
        weights = minimum_variance(correlation, theta)
        if bounds is None or bounds.violation(weights) <= TOLERANCE:
            return weights
    theta = theta / theta.max()
    linear = np.zeros(len(theta))
    _, singular = factorise(correlation)
    if solver is None:
        assert bounds is not None
        return bounded_minimum(correlation, linear, theta, bounds, singular=singular)

    from .pyomo_model import solve_with_pyomo  # Pyomo is slow to import

    unlimited = Limits().bounds(pd.RangeIndex(len(theta)))
    z = solve_with_pyomo(correlation, linear, theta, bounds or unlimited, solver)
    if bounds is None:
        return theta * polish(correlation, theta, z)
    return project_weights(theta * z, bounds)
