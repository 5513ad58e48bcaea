"""One view of risk, in which today's holdings and their target can be compared."""

import math

import numpy as np
import pandas as pd

from ...allocators import Allocator, Covariance, LongOnlyMinimumVariance
from ...allocators.allocator import own_model_of
from ...allocators.arrays import Floats
from ...allocators.estimators import estimator_name
from ...strategies.errors import StrategyError
from ..statistics.metrics import relative_statistics
from .target_weights import Today


class RiskModel:
    """The allocator's own matrix, or else the estimator's, over the assets that may be held."""

    def __init__(self, today: Today) -> None:
        self._situation = situation = today.decision.target.situation
        self.name = estimator_name(today.contender.estimator or today.decider.policy.estimator)
        self.covariance = situation.covariance
        self.minimiser: Allocator = LongOnlyMinimumVariance()
        if (own := own_model_of(today.contender.allocator, self.covariance)) is not None:
            self.name, matrix, self.minimiser = own
            self.covariance = Covariance(
                matrix, situation.assets, situation.returns, semidefinite=True
            )
        self._year = today.data.periods_per_year

    def volatility(self, weights: Floats) -> float:
        return math.sqrt(max(float(weights @ self.covariance.matrix @ weights), 0.0) * self._year)

    def shares(self, weights: Floats) -> Floats:
        """Each asset's share of the variance. They sum to 1, and a hedge's is negative."""
        parts = weights * (self.covariance.matrix @ weights)
        return parts / parts.sum() + 0.0 if parts.sum() > 0 else np.full(len(parts), np.nan)

    def relative(self, weights: Floats) -> dict[str, float]:
        """Tracking error and beta: against the benchmark's weights, or its series in the window."""
        mandate, returns = self._situation.mandate, self._situation.returns
        if mandate.benchmark is not None:
            # On the policy's estimator, as --max-tracking-error is.
            matrix, active = self._situation.covariance.matrix, weights - mandate.benchmark
            with_benchmark = matrix @ mandate.benchmark
            beta = weights @ with_benchmark / (mandate.benchmark @ with_benchmark)
            tracking = math.sqrt(max(active @ matrix @ active, 0.0) * self._year)
            return {"tracking_error": tracking, "beta": beta}
        if mandate.benchmark_returns is None or returns is None:
            return {}
        both = pd.DataFrame(
            {"own": returns @ weights, "theirs": mandate.benchmark_returns}
        ).dropna()
        if len(both) < len(returns) / 2:
            raise StrategyError("The benchmark has returns for less than half of the window.")
        figures = relative_statistics(both["own"], both["theirs"], self._year)
        return {name: figures[name] for name in ("tracking_error", "beta")}
