"""The allocator that needs no choice between BDS-Direct and LOM."""

import warnings
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..covariance.block_shrinkage import BlockShrinkage, shrink_to_blocks
from ..covariance.matrix import Covariance, as_covariance
from ..errors import AllocationError
from ..situation import Situation
from ..solvers.variance_problem import VarianceProblem
from .bds import BlockAllocator
from .minimum_variance import check_damping, damped_name


@dataclass(frozen=True, kw_only=True)
class BDSAdaptive(BlockAllocator):
    """Exact minimum variance, after shrinking correlations toward the fitted block model.

    Parameters
    ----------
    linkage : str
        The tree whose largest gap gives the blocks: one of `LINKAGES`.
    partition : mapping, sequence or str, optional
        The blocks instead: a mapping from asset to block (such as its sector), a block for each
        column, or "one-block" for the paper's constant-correlation methods.
    damping : float
        As for `LongOnlyMinimumVariance`.
    observations : int, optional
        The number of periods behind the covariance, on which the intensity depends. Backtests,
        and DataFrames from `estimate_covariance`, supply it.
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
        return self._solve(Situation.of(covariance))

    def compute_target(self, situation: Situation) -> Floats:
        return self._solve(situation)

    def _solve(self, situation: Situation) -> Floats:
        covariance, bounds = situation.covariance, situation.limits
        holdings = situation.holdings if situation.invested else None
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
