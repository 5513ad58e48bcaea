"""From a covariance matrix to its correlations, checking it on the way."""

import numpy as np
import pandas as pd

from ..arrays import Floats, read_only
from ..compiled import compiled
from ..errors import AllocationError, list_names

# In units of correlation; wide enough for a matrix that was once in single precision.
_ROUNDING = 1e-6
_TILE = 64


def standardised(matrix: Floats, assets: pd.Index) -> tuple[Floats, Floats, Floats]:
    """The matrix, exactly symmetric; its correlation matrix; and the volatilities."""
    if matrix.shape != (len(assets), len(assets)):
        raise AllocationError(
            f"A covariance matrix is square, but this is {matrix.shape[0]} x {matrix.shape[1]}. "
            "To get one from returns, call estimate_covariance."
        )
    rows = read_only(np.ascontiguousarray(matrix.T if matrix.flags.f_contiguous else matrix, float))
    correlation, volatility = np.empty(matrix.shape), np.empty(len(matrix))
    if not _fill_correlation(rows, correlation, volatility):
        _name_the_fault(matrix, assets)
    if _is_symmetric(rows):
        return rows, correlation, volatility
    skew = np.abs(correlation - correlation.T)
    if skew.max() > _ROUNDING:
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise AllocationError(
            f"The covariance matrix is not symmetric: ({assets[i]}, {assets[j]}) is "
            f"{matrix[i, j]:.6g} but ({assets[j]}, {assets[i]}) is {matrix[j, i]:.6g}."
        )
    return read_only((rows + rows.T) / 2), (correlation + correlation.T) / 2, volatility


@compiled
def scale_in_place(correlation: Floats, volatility: Floats) -> Floats:
    """The covariance, written over the correlation: a large new matrix costs page faults."""
    for i, scale in enumerate(volatility):
        row = correlation[i]
        for j in range(len(volatility)):
            row[j] *= scale * volatility[j]
    return correlation


@compiled
def _fill_correlation(matrix: Floats, correlation: Floats, volatility: Floats) -> bool:
    """False if any correlation is NaN or out of range, as a bad variance makes its own."""
    n = len(matrix)
    theta, faults = np.empty(n), 0
    for i in range(n):
        volatility[i] = np.sqrt(matrix[i, i])
        theta[i] = 1 / volatility[i]
    for i in range(n):
        given, row, scale = matrix[i], correlation[i], theta[i]
        for j in range(n):
            row[j] = given[j] * (scale * theta[j])
            faults += not abs(row[j]) <= 1 + _ROUNDING
        row[i] = 1.0
    return faults == 0


@compiled
def _is_symmetric(matrix: Floats) -> bool:
    """In tiles, so that the transposed reads stay in the processor's cache."""
    n, faults = len(matrix), 0
    for top in range(0, n, _TILE):
        for left in range(top, n, _TILE):
            for i in range(top, min(top + _TILE, n)):
                for j in range(max(left, i + 1), min(left + _TILE, n)):
                    faults += matrix[np.uintp(i), np.uintp(j)] != matrix[np.uintp(j), np.uintp(i)]
    return faults == 0


def _name_the_fault(matrix: Floats, assets: pd.Index) -> None:
    variance = matrix.diagonal()
    # One bad asset spoils an entry in every row, so the diagonal is the better witness.
    witness = matrix if np.isfinite(variance).all() else variance[None]
    if (bad := ~np.isfinite(witness).all(axis=0)).any():
        raise AllocationError(
            f"The covariance of asset {list_names(assets[bad])} is NaN or infinite."
        )
    if variance.min() <= 0:
        raise AllocationError(
            f"Asset {list_names(assets[variance <= 0])} has zero or negative variance and would "
            "take the whole portfolio. Leave it out."
        )
    correlation = matrix / np.sqrt(variance) / np.sqrt(variance)[:, None]
    i, j = np.unravel_index(np.abs(correlation).argmax(), correlation.shape)
    raise AllocationError(
        f"This is not a covariance matrix: assets {assets[i]} and {assets[j]} would have a "
        f"correlation of {correlation[i, j]:.6g}."
    )
