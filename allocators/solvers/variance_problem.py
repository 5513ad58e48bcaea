"""A minimum-variance problem with its options: damping, limits and the solver."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .active_set import factorise, minimum_variance, polish
from .bounded_qp import bounded_minimum, project_weights
from .limit_arrays import TOLERANCE, LimitArrays


@dataclass(frozen=True, eq=False)
class VarianceProblem:
    """Minimise x'Vx over long-only weights, with V given as its correlation and theta."""

    correlation: Floats
    theta: Floats

    def damped(self, damping: float, holdings: Floats | None) -> "VarianceProblem":
        """Add damping * sum(variance_i (x_i - holding_i)^2) to the objective.

        As weights sum to 1, x - h = (I - h1')x: the penalty is one more covariance matrix.
        """
        if not damping or holdings is None:
            return self
        theta = self.theta / self.theta.max()
        held = holdings / theta
        cross = np.outer(held - (held @ held) / 2 * theta, theta)
        matrix = self.correlation + damping * (np.eye(len(theta)) - cross - cross.T)
        scale = np.sqrt(matrix.diagonal())
        return VarianceProblem(matrix / np.outer(scale, scale), theta / scale)

    def solve(self, bounds: LimitArrays, guess: Floats | None = None) -> Floats:
        return self.limited(minimum_variance(self.correlation, self.theta, guess), bounds)

    def limited(self, optimum: Floats, bounds: LimitArrays) -> Floats:
        """The optimum within the limits, given the one without them."""
        if not bounds.restrict or bounds.violation(optimum) <= TOLERANCE:
            return optimum
        _, singular = factorise(self.correlation)
        theta = self.theta / self.theta.max()
        return bounded_minimum(self.correlation, theta, bounds, singular=singular)

    def solve_with_pyomo(self, bounds: LimitArrays, solver: str) -> Floats:
        from .pyomo_model import solve_with_pyomo  # Pyomo is slow to import

        factorise(self.correlation)  # refuses an indefinite matrix
        theta = self.theta / self.theta.max()
        z = solve_with_pyomo(self.correlation, theta, bounds, solver)
        if not bounds.restrict:
            return theta * polish(self.correlation, theta, z)
        return project_weights(theta * z, bounds)
