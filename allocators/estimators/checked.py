"""Running an estimator, with its input and its output checked."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, labelled_table
from ..compiled import compiled
from ..covariance.matrix import OBSERVATIONS, ORIGIN, Covariance, checksum
from ..errors import AllocationError, list_names
from .adapters import FunctionAdapter
from .base import CovarianceEstimator, Window, is_built_in
from .presets import Estimator, as_estimator


def estimate_covariance(returns: Any, estimator: Estimator = "sample") -> Any:
    """Estimate the covariance of one period's returns.

    Parameters
    ----------
    returns : DataFrame or array
        A row for each period, with the latest last, and a column for each asset.
    estimator : str, CovarianceEstimator, callable or scikit-learn estimator
        A name from `ESTIMATORS`, which may carry parameters, as ``"ewma(halflife=60)"`` does.
        A callable gets the returns and gives the matrix.

    Returns
    -------
    DataFrame or ndarray
        The same kind as `returns`.

    Examples
    --------
    >>> estimate_covariance([[0.01, 0.02], [-0.01, 0.0], [0.0, -0.02]]) * 1e4
    array([[1., 1.],
           [1., 4.]])
    """
    values, assets = labelled_table(returns, "returns")
    _check_returns(values, assets)
    _warn_of_prices(values)
    chosen, labelled = as_estimator(estimator), isinstance(returns, pd.DataFrame)
    given = returns if labelled and isinstance(chosen, FunctionAdapter) else _read_only(values)
    matrix = _square(chosen, chosen.estimate(given), assets)
    if not labelled:
        return matrix
    table = pd.DataFrame(matrix, assets, assets, copy=False)
    table.attrs[OBSERVATIONS] = len(values)
    if is_built_in(chosen):
        table.attrs[ORIGIN] = chosen.name, checksum(np.ascontiguousarray(matrix))
    return table


class RollingEstimate:
    """An estimator through one backtest. It owns whatever state the estimator rolls forward."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = as_estimator(estimator)
        self._update = self._estimator.start()
        self._row, self._assets = 0, pd.Index([])

    def __call__(
        self, returns: Floats, assets: pd.Index, dates: pd.DatetimeIndex, row: int
    ) -> Covariance:
        """The covariance of the window that ends at `row` of the backtest's data."""
        _check_returns(returns, assets)
        follows = row > self._row and (assets is self._assets or assets.equals(self._assets))
        new_rows = min(row - self._row, len(returns)) if follows else len(returns)
        self._row, self._assets = row, assets
        returns = _read_only(returns)
        matrix = self._update(Window(returns, assets, dates, new_rows))
        matrix = _square(self._estimator, matrix, assets)
        covariance = Covariance(matrix, assets, returns, semidefinite=is_built_in(self._estimator))
        covariance.estimator = self._estimator
        return covariance


def _read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view


def _square(estimator: CovarianceEstimator, result: Any, assets: pd.Index) -> Floats:
    if isinstance(result, pd.DataFrame) and set(result.columns) == set(result.index) == set(assets):
        result = result.loc[assets, assets]
    matrix = np.atleast_2d(np.asarray(result, dtype=float))
    if matrix.shape != assets.shape * 2:
        raise AllocationError(
            f"The estimator {estimator.name} returned shape {matrix.shape} for "
            f"{len(assets)} assets. Its input has a row a period and a column an asset."
        )
    return matrix


def _warn_of_prices(values: Floats) -> None:
    """Returns have both signs, and forget their past. Prices are positive, and wander."""
    sample = values[:: max(len(values) // 16, 1)]
    if len(values) < 3 or 2 * np.count_nonzero(sample.min(axis=0) > 0) < values.shape[1]:
        return
    positive = values[:, (values > 0).all(axis=0)]
    wanders = np.diff(positive, axis=0).var(axis=0) < 0.5 * positive.var(axis=0)
    is_level = positive.mean(axis=0) > 5
    if 2 * (wanders | is_level).sum() >= values.shape[1]:
        warnings.warn(
            "These look like prices, not returns: a covariance of price levels means nothing. "
            "Pass prices.pct_change().dropna().",
            stacklevel=3,
        )


def _check_returns(returns: Floats, assets: pd.Index) -> None:
    if len(returns) < 2:
        raise AllocationError(f"A covariance needs at least 2 periods, not {len(returns)}.")
    if not math.isfinite(returns.dot(np.ones(len(assets))).sum()):  # quicker than one `sum`
        bad = assets[~np.isfinite(returns).all(axis=0)]
        raise AllocationError(f"The returns of asset {list_names(bad)} hold NaN or infinity.")
    # Shrinkage would lend a constant series a small variance, and so a large weight.
    if np.count_nonzero(constant := _constant_columns(returns)):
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
