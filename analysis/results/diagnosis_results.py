"""The findings of a diagnosis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...allocators import BlockModel
from ...allocators.blocks import Clustering


@dataclass(frozen=True, eq=False, repr=False)
class DiagnosisResults:
    """An optimiser's portfolio at one date.

    `table` has a row for each asset, the most fragile first. Inverse volatilities and thresholds
    are yearly, and `margin` is their difference as a share of the inverse volatility.
    `volatility_move` is the relative change in an asset's volatility that takes it in or out.
    """

    table: pd.DataFrame
    correlation: pd.DataFrame
    model: BlockModel
    clustering: Clustering
    settings: Mapping[str, Any]
    notes: tuple[str, ...]

    @property
    def fitted_correlation(self) -> pd.DataFrame:
        """The block model's correlation matrix."""
        return pd.DataFrame(self.model.correlation(), *self.correlation.axes)

    @property
    def fit_error(self) -> float:
        """The root mean square of the fit's errors, over pairs of assets."""
        errors = (self.correlation - self.fitted_correlation).to_numpy()
        return float(np.sqrt((errors**2).sum() / max(len(errors) * (len(errors) - 1), 1)))

    def describe_blocks(self) -> str:
        """The blocks and their fit, in one line."""
        gap = self.clustering.gap
        if self.settings["residual"]:
            origin = "found beneath the market factor"
        elif self.settings["own_partition"]:
            origin = "as given"
        elif gap is None:
            origin = "as the tree has no gap"
        else:
            origin = f"cut at {self.clustering.cut:.3f} in the gap {gap[0]:.3f} to {gap[1]:.3f}"
        return (
            f"{len(self.model.sizes)} {'block' if len(self.model.sizes) == 1 else 'blocks'}, "
            f"{origin}; correlation across blocks {self.model.rho:.3f}; fit error "
            f"{self.fit_error:.3f} (RMS)"
        )

    def __repr__(self) -> str:
        return f"{self.describe_blocks()}\n{self.table.to_string()}"
