"""Long-only minimum variance on the covariance as given."""

import math
from dataclasses import dataclass

from ..allocator import Allocator
from ..arrays import Floats
from ..covariance.matrix import Covariance
from ..errors import AllocationError
from ..solvers.limits import LimitArrays
from ..solvers.variance_problem import VarianceProblem

USUAL_DAMPING = 0.4


@dataclass(frozen=True)
class LongOnlyMinimumVariance(Allocator):
    """Markowitz's long-only minimum-variance portfolio: LOM in the paper.

    By default an exact active-set method solves it. `solver` names a Pyomo solver to use
    instead: "highs" is installed with this package. Both check optimality themselves.

    `damping` adds that multiple of sum(variance_i * (weight_i - holding_i)^2) to the variance,
    to trade less. It has no effect without holdings.
    """

    solver: str | None = None
    damping: float = 0.0

    def __post_init__(self) -> None:
        check_damping(self.damping)

    @property
    def name(self) -> str:
        return damped_name("lom" if self.solver is None else f"lom-{self.solver}", self.damping)

    def compute_weights(self, covariance: Covariance) -> Floats:
        return self._allocate(covariance, None, None)

    def _allocate(
        self, covariance: Covariance, bounds: LimitArrays | None, holdings: Floats | None
    ) -> Floats:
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
