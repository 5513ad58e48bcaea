"""The interface that every allocator implements."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Floats
from .covariance.matrix import Covariance, as_covariance
from .errors import AllocationError, list_names
from .solvers.bounded_qp import project_weights
from .solvers.limits import LimitArrays, Limits


class Allocator(ABC):
    """A rule that turns a covariance matrix into long-only weights.

    To write your own, subclass this and implement `compute_weights`::

        class InverseVolatility(Allocator):
            def compute_weights(self, covariance):
                return 1 / covariance.volatility
    """

    @property
    def name(self) -> str:
        """The allocator's label in results."""
        return type(self).__name__

    @abstractmethod
    def compute_weights(self, covariance: Covariance) -> Floats:
        """A non-negative weight for each asset, in order. `allocate` scales them to sum to 1."""

    def allocate(
        self,
        covariance: Any,
        *,
        limits: Limits | None = None,
        holdings: Any = None,
        returns: Any = None,
    ) -> Any:
        """Weights that sum to 1: a Series for a DataFrame, otherwise an array.

        `holdings` (the current weights) and `returns` (the window behind the covariance) serve
        the allocators that use them.
        """
        checked = as_covariance(covariance, returns)
        held = None if holdings is None else _aligned_holdings(holdings, checked.assets)
        bounds = None
        if limits is not None:
            limits.check_names(checked.assets)
            bounds = limits.bounds(checked.assets)
        weights = self._allocate(checked, bounds, held)
        if isinstance(covariance, pd.DataFrame):
            return pd.Series(weights, checked.assets, name="weight", copy=False)
        return weights

    def _allocate(
        self, covariance: Covariance, bounds: LimitArrays | None, holdings: Floats | None
    ) -> Floats:
        """The engines' way in. Optimisers override it to take limits into the problem."""
        weights = self._normalised(self.compute_weights(covariance), covariance.assets)
        return weights if bounds is None else project_weights(weights, bounds)

    def _normalised(self, weights: Any, assets: pd.Index) -> Floats:
        if isinstance(weights, pd.Series) and set(weights.index) == set(assets):
            weights = weights.loc[assets]
        weights = np.asarray(weights, dtype=float)
        if weights.shape != (len(assets),):
            raise AllocationError(
                f"{self.name} returned weights of shape {weights.shape} for {len(assets)} assets."
            )
        total = weights.sum()
        if not (total < np.inf and weights.min() >= 0):
            bad = assets[~(np.isfinite(weights) & (weights >= 0))]
            raise AllocationError(
                f"{self.name} gave asset {list_names(bad)} a negative, NaN or infinite weight."
            )
        if total == 0:
            raise AllocationError(f"{self.name} gave every asset a weight of zero.")
        return weights / total


def _aligned_holdings(holdings: Any, assets: pd.Index) -> Floats:
    if isinstance(holdings, Mapping | pd.Series):
        holdings = pd.Series(holdings, dtype=float)
        if len(unknown := holdings.index.difference(assets)):
            raise AllocationError(f"The holdings name {list_names(unknown)}, not among the assets.")
        holdings = holdings.reindex(assets, fill_value=0.0)
    weights = np.asarray(holdings, dtype=float)
    if weights.shape != (len(assets),) or not (weights.min() >= 0 and weights.sum() <= 1.01):
        raise AllocationError("Holdings are a weight for each asset, adding up to at most 1.")
    return weights
