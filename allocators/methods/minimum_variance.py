"""Long-only minimum variance on the covariance as given."""

from dataclasses import dataclass

from ..arrays import Floats
from ..covariance.matrix import Covariance, factors_of
from ..solvers.variance_problem import VarianceProblem
from ..weights import free_weights
from .optimiser import Optimiser, damped_name


@dataclass(frozen=True)
class LongOnlyMinimumVariance(Optimiser):
    """Markowitz's long-only minimum-variance portfolio: LOM in the paper.

    Parameters
    ----------
    solver : str, optional
        A Pyomo solver to use instead of the exact active-set method. "highs" is installed with
        this package. Both back ends check optimality themselves.
    damping : float
        Adds this multiple of sum(variance_i * (weight_i - holding_i)^2) to the variance, to
        trade less. It has no effect without holdings.
    trade_aversion : float
        K in ``w'Vw / v + K |w - holdings|``, where v is the least variance without the penalty.
        Trading 10% of the portfolio must then lower the variance by K tenths of v.
    """

    solver: str | None = None
    damping: float = 0.0

    @property
    def name(self) -> str:
        return damped_name("lom" if self.solver is None else f"lom-{self.solver}", self.damping)

    def problem(self, covariance: Covariance) -> VarianceProblem:
        if self.solver is not None or self.damping:  # either could hide that it is indefinite
            covariance.check_semidefinite()
        return VarianceProblem(
            covariance.correlation,
            covariance.theta,
            covariance.minimum_variance,
            factors_of(covariance),
        )

    def _fitted_weights(self, covariance: Covariance, weights: Floats) -> float:
        return free_weights(weights)
