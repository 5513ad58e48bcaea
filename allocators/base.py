"""The interface that every allocator implements."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Floats
from .bounded_qp import project_weights
from .covariance import Covariance
from .errors import AllocationError, list_names
from .limits import Bounds, Limits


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

    def allocate(self, covariance: Any, *, limits: Limits | None = None) -> Any:
        """Weights that sum to 1: a Series for a DataFrame, otherwise an array."""
        checked = covariance if isinstance(covariance, Covariance) else Covariance(covariance)
        bounds = None
        if limits is not None:
            limits.check_names(checked.assets)
            bounds = limits.bounds(checked.assets)
        weights = self._allocate(checked, bounds, None)
        if isinstance(covariance, pd.DataFrame):
            return pd.Series(weights, checked.assets, name="weight", copy=False)
        return weights

    def _allocate(
        self, covariance: Covariance, bounds: Bounds | None, holdings: Floats | None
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
        if not (np.isfinite(total) and weights.min() >= 0):
            bad = assets[~(np.isfinite(weights) & (weights >= 0))]
            raise AllocationError(
                f"{self.name} gave asset {list_names(bad)} a negative, NaN or infinite weight."
            )
        if total == 0:
            raise AllocationError(f"{self.name} gave every asset a weight of zero.")
        return weights / total
