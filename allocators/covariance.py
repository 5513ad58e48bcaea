"""A checked covariance matrix, with the work that allocators share done once."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.linalg import issymmetric

from .arrays import Floats, labelled_table
from .block_model import BlockModel, fit_block_model, project_feasible
from .clustering import correlation_distance, cut_at_largest_gap, linkage_tree
from .errors import AllocationError, list_names
from .minimum_variance import factorise, minimum_variance

T = TypeVar("T")
OBSERVATIONS = "observations"  # the key in a covariance DataFrame's attrs

# In units of correlation; wide enough for a matrix that was once in single precision.
_ROUNDING = 1e-6


class Covariance:
    """What an allocator works from. Treat its arrays as read-only: other allocators share them.

    `matrix` and `correlation` are n x n, `volatility` and `assets` of length n. `returns` is
    the window behind the estimate and `observations` its length, where they are known. `notes`
    collects what the user should hear of.
    """

    def __init__(
        self, matrix: Any, assets: pd.Index | None = None, returns: Floats | None = None
    ) -> None:
        values, labels = labelled_table(_rows_in_column_order(matrix), "covariance matrix")
        self.assets = labels if assets is None else assets
        self.matrix = _checked(values, self.assets).view()
        self.volatility: Floats = np.sqrt(self.matrix.diagonal())
        self.correlation = _correlation(self.matrix, self.volatility, self.assets)
        self.returns = returns
        known = getattr(matrix, "attrs", {}).get(OBSERVATIONS)
        self.observations: int | None = known if returns is None else len(returns)
        self.notes: set[str] = set()
        self._shared: dict[Hashable, Any] = {}
        for array in (self.matrix, self.volatility, self.correlation):
            array.flags.writeable = False

    def __len__(self) -> int:
        return len(self.matrix)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.matrix, dtype=dtype)

    @cached_property
    def theta(self) -> Floats:
        """Inverse volatilities."""
        return 1 / self.volatility

    def tree(self, linkage: str = "single") -> Floats:
        """The linkage tree of the correlation distance, in SciPy's format."""
        distance = self._once("distance", lambda: correlation_distance(self.correlation))
        return self._once(("tree", linkage), lambda: linkage_tree(distance, linkage))

    def block_model(self, linkage: str = "single") -> BlockModel:
        """The feasible block model fitted to the tree's largest-gap cut."""
        return self._once(
            ("model", linkage), lambda: self.fit(cut_at_largest_gap(self.tree(linkage)).labels)
        )

    def fit(self, partition: Any) -> BlockModel:
        """The feasible block model fitted to a block name for each asset."""
        model = project_feasible(fit_block_model(self.correlation, partition))
        if model.projected:
            self.notes.add("The block fit was singular and was projected onto the feasible set")
        return model

    def minimum_variance(self) -> Floats:
        """The exact long-only minimum-variance weights."""
        return self._once("lom", lambda: minimum_variance(self.correlation, self.theta))

    def check_semidefinite(self) -> None:
        factorise(self.correlation)

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = compute()
        return self._shared[key]


def as_covariance(matrix: Any, returns: Any = None) -> Covariance:
    """Check a user's matrix, and the returns behind it if they are given."""
    covariance = matrix if isinstance(matrix, Covariance) else Covariance(matrix)
    if returns is None:
        return covariance
    if isinstance(returns, pd.DataFrame) and isinstance(matrix, pd.DataFrame):
        returns = returns.reindex(columns=covariance.assets)
    values, _ = labelled_table(returns, "returns")
    if values.shape[1] != len(covariance) or len(values) < 2 or not np.isfinite(values).all():
        raise AllocationError("The returns need a full column for each asset of the covariance.")
    return Covariance(covariance.matrix, covariance.assets, values)


def _rows_in_column_order(matrix: Any) -> Any:
    if not isinstance(matrix, pd.DataFrame) or matrix.shape[0] != matrix.shape[1]:
        return matrix
    rows, columns = matrix.index, matrix.columns
    if rows.equals(columns) or not columns.is_unique:
        return matrix
    if set(rows) == set(columns):
        return matrix.loc[columns]
    if isinstance(rows, pd.RangeIndex):
        return matrix
    raise AllocationError(
        f"The covariance matrix has no row for asset {list_names(set(columns) - set(rows))}."
    )


def _checked(matrix: Floats, assets: pd.Index) -> Floats:
    if matrix.shape[0] != matrix.shape[1]:
        raise AllocationError(
            f"A covariance matrix is square, but this is {matrix.shape[0]} x {matrix.shape[1]}. "
            "To get one from returns, call estimate_covariance."
        )
    variance = matrix.diagonal()
    if not np.isfinite(matrix.sum()):
        # One bad asset spoils an entry in every row, so the diagonal is the better witness.
        witness = matrix if np.isfinite(variance).all() else variance[None]
        bad = ~np.isfinite(witness).all(axis=0)
        raise AllocationError(
            f"The covariance of asset {list_names(assets[bad])} is NaN or infinite."
        )
    if variance.min() <= 0:
        raise AllocationError(
            f"Asset {list_names(assets[variance <= 0])} has zero or negative variance and would "
            "take the whole portfolio. Leave it out."
        )
    if issymmetric(matrix):
        return matrix
    skew = np.abs(matrix - matrix.T) / np.sqrt(variance) / np.sqrt(variance)[:, None]
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise AllocationError(
            f"The covariance matrix is not symmetric: ({assets[i]}, {assets[j]}) is "
            f"{matrix[i, j]:.6g} but ({assets[j]}, {assets[i]}) is {matrix[j, i]:.6g}."
        )
    return (matrix + matrix.T) / 2


def _correlation(matrix: Floats, volatility: Floats, assets: pd.Index) -> Floats:
    theta = 1 / volatility
    correlation = theta[:, None] * theta
    correlation *= matrix
    np.fill_diagonal(correlation, 1.0)
    if max(correlation.max(), -correlation.min()) > 1 + _ROUNDING:
        i, j = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
        raise AllocationError(
            f"This is not a covariance matrix: assets {assets[i]} and {assets[j]} would have a "
            f"correlation of {correlation[i, j]:.6g}."
        )
    return correlation
