"""The allocator that needs no choice between BDS-Direct and LOM."""

import warnings
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..covariance.block_shrinkage import BlockShrinkage, shrink_to_blocks
from ..covariance.matrix import Covariance, as_covariance
from ..errors import AllocationError
from ..solvers.limits import LimitArrays
from ..solvers.variance_problem import VarianceProblem
from .bds import BlockAllocator
from .minimum_variance import check_damping, damped_name


@dataclass(frozen=True, kw_only=True)
class BDSAdaptive(BlockAllocator):
    """Exact minimum variance, after shrinking correlations toward the fitted block model.

    The intensity depends on the number of periods behind the covariance. Backtests, and
    DataFrames from `estimate_covariance`, supply it; for any other matrix give `observations`.
    `damping` is as for `LongOnlyMinimumVariance`.
    """

    damping: float = 0.0
    observations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_damping(self.damping)
        if self.observations is not None and not self.observations >= 2:
            raise AllocationError(f"observations must be at least 2, not {self.observations}.")

    @property
    def name(self) -> str:
        return damped_name("bds-adaptive", self.damping)

    def intensity(self, covariance: Any) -> float:
        """How far this covariance is shrunk: 0 gives LOM, and 1 gives BDS-Direct."""
        return self._shrink(as_covariance(covariance)).intensity

    def compute_weights(self, covariance: Covariance) -> Floats:
        return self._allocate(covariance, None, None)

    def _allocate(
        self, covariance: Covariance, bounds: LimitArrays | None, holdings: Floats | None
    ) -> Floats:
        shrunk = self._shrink(covariance)
        problem = VarianceProblem(shrunk.correlation, covariance.theta).damped(
            self.damping, holdings
        )
        return problem.solve(bounds, guess=shrunk.guess)

    def _shrink(self, covariance: Covariance) -> BlockShrinkage:
        periods = self.observations or covariance.observations
        if periods is None:
            periods = 2 * len(covariance)
            warnings.warn(
                "bds-adaptive does not know how many periods this covariance came from, and "
                f"assumes 2n = {periods}. Pass observations=T to it, or returns= to allocate.",
                stacklevel=4,
            )
        return shrink_to_blocks(covariance, self.block_model(covariance), periods)
