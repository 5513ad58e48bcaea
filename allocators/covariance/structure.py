"""Finding the factors behind a large covariance matrix."""

from typing import Any

from scipy.linalg import lapack

from ..arrays import Floats
from ..solvers.wide.factors import fitted_root, low_rank_factor
from .moments import demeaned


def find_root(
    correlation: Floats, theta: Floats, returns: Floats | None, periods: int | None, estimator: Any
) -> Floats | None:
    """From the window or the estimator's own factors, or else from the matrix, if its rank is low.

    Nothing is taken on trust: factors that do not give the matrix back are passed over.
    """
    if returns is not None and len(returns) < len(theta):
        rows = getattr(estimator, "_factors", demeaned)(returns)
        if rows is not None and (root := fitted_root(correlation, rows * theta)) is not None:
            return root
    size = min(periods or len(theta), len(theta) // 2) + 1
    is_singular = lapack.dpstrf(correlation[:size, :size], 1e-10)[2] < size
    return low_rank_factor(correlation) if is_singular else None
