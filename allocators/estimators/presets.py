"""From a window of returns to a covariance matrix, by a named estimator or the user's own."""

import copy
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..arrays import Floats, labelled_table
from ..compiled import compiled
from ..covariance.block_shrinkage import block_shrinkage
from ..covariance.matrix import OBSERVATIONS
from ..errors import AllocationError, list_names, require_choice
from .formulas import PAPER_ESTIMATORS
from .nonlinear_shrinkage import quadratic_inverse_shrinkage


class FittedEstimator(Protocol):
    """A scikit-learn covariance estimator: `fit` sets `covariance_`."""

    def fit(self, returns: Any, /) -> Any: ...


Estimator = str | Callable[[Any], Any] | FittedEstimator

_BY_NAME = {
    **PAPER_ESTIMATORS,
    "qis": quadratic_inverse_shrinkage,
    "block-shrinkage": block_shrinkage,
}
ESTIMATORS = tuple(_BY_NAME)


def estimate_covariance(returns: Any, estimator: Estimator = "sample") -> Any:
    """Estimate the covariance of returns that have a row a period and a column an asset.

    A DataFrame gives a DataFrame and an array an array. `estimator` is one of `ESTIMATORS`, a
    function of the returns, or a scikit-learn covariance estimator.
    """
    values, assets = labelled_table(returns, "returns")
    _check_returns(values, assets)
    labelled = isinstance(returns, pd.DataFrame)
    if isinstance(estimator, str):
        check_estimator(estimator)
        matrix = _BY_NAME[estimator](values)
    else:
        matrix = _users_estimate(estimator, returns.copy() if labelled else values.copy(), assets)
    if not labelled:
        return matrix
    table = pd.DataFrame(matrix, assets, assets, copy=False)
    table.attrs[OBSERVATIONS] = len(values)
    return table


def check_estimator(estimator: object) -> None:
    if isinstance(estimator, type):
        raise AllocationError(f"Pass an instance as the estimator: {estimator.__name__}().")
    if not (callable(estimator) or hasattr(estimator, "fit")):
        require_choice("estimator", estimator, ESTIMATORS)


def estimator_name(estimator: Estimator) -> str:
    if isinstance(estimator, str):
        return estimator
    return getattr(estimator, "__name__", type(estimator).__name__)


def _users_estimate(estimator: Any, returns: Any, assets: pd.Index) -> Floats:
    check_estimator(estimator)
    if hasattr(estimator, "fit"):
        # A copy keeps the user's object unfitted and carries no state between windows.
        fitted = copy.deepcopy(estimator)
        fitted.fit(np.asarray(returns))
        if not hasattr(fitted, "covariance_"):
            raise AllocationError(f"{estimator_name(estimator)}.fit did not set covariance_.")
        result = fitted.covariance_
    else:
        result = estimator(returns)
    if isinstance(result, pd.DataFrame) and set(result.columns) == set(result.index) == set(assets):
        result = result.loc[assets, assets]
    matrix = np.atleast_2d(np.asarray(result, dtype=float))
    if matrix.shape != (len(assets), len(assets)):
        raise AllocationError(
            f"The estimator {estimator_name(estimator)} returned shape {matrix.shape} for "
            f"{len(assets)} assets. Its input has a row a period and a column an asset."
        )
    return matrix


def _check_returns(returns: Floats, assets: pd.Index) -> None:
    if len(returns) < 2:
        raise AllocationError(f"A covariance needs at least 2 periods, not {len(returns)}.")
    if not np.isfinite(returns.sum()):
        bad = assets[~np.isfinite(returns).all(axis=0)]
        raise AllocationError(f"The returns of asset {list_names(bad)} hold NaN or infinity.")
    # Shrinkage would lend a constant series a small variance, and so a large weight.
    if (constant := _constant_columns(returns)).any():
        raise AllocationError(
            f"Asset {list_names(assets[constant])} has constant returns (zero variance) and "
            "would take the whole portfolio. Leave it out."
        )


@compiled
def _constant_columns(returns: Floats) -> np.ndarray:
    constant = np.ones(returns.shape[1], np.bool_)
    for column, first in enumerate(returns[0]):
        for value in returns[:, column]:
            if abs(value - first) > 1e-9 * abs(first):
                constant[column] = False
                break
    return constant
