"""Long-only minimum variance on the covariance as given."""

import math
from dataclasses import dataclass

from ..allocator import Allocator
from ..arrays import Floats
from ..covariance.matrix import Covariance
from ..errors import AllocationError
from ..situation import Situation
from ..solvers.variance_problem import VarianceProblem

USUAL_DAMPING = 0.4


@dataclass(frozen=True)
class LongOnlyMinimumVariance(Allocator):
    """Markowitz's long-only minimum-variance portfolio: LOM in the paper.

    Parameters
    ----------
    solver : str, optional
        A Pyomo solver to use instead of the exact active-set method. "highs" is installed with
        this package. Both back ends check optimality themselves.
    damping : float
        Adds this multiple of sum(variance_i * (weight_i - holding_i)^2) to the variance, to
        trade less. It has no effect without holdings.
    """

    solver: str | None = None
    damping: float = 0.0

    def __post_init__(self) -> None:
        check_damping(self.damping)

    @property
    def name(self) -> str:
        return damped_name("lom" if self.solver is None else f"lom-{self.solver}", self.damping)

    def compute_weights(self, covariance: Covariance) -> Floats:
        return self._solve(Situation.of(covariance))

    def compute_target(self, situation: Situation) -> Floats:
        return self._solve(situation)

    def _solve(self, situation: Situation) -> Floats:
        covariance, bounds = situation.covariance, situation.limits
        holdings = situation.holdings if situation.invested else None
        plain = VarianceProblem(covariance.correlation, covariance.theta)
        problem = plain.damped(self.damping, holdings)
        if self.solver is not None:
            return problem.solve_with_pyomo(bounds, self.solver)
        if problem is plain:
            return problem.limited(covariance.minimum_variance(holdings).copy(), bounds)
        covariance.check_semidefinite()  # the penalty could hide that it is not
        return problem.solve(bounds, guess=holdings)


def check_damping(damping: float) -> None:
    if not 0 <= damping < math.inf:
        raise AllocationError(f"Damping must be 0 or a positive number, not {damping}.")


def damped_name(name: str, damping: float) -> str:
    return f"{name}-damped" if damping else name
