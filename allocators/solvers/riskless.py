"""Portfolios without any variance, which a window far shorter than the universe allows.

There are then many optima, and an active-set method wanders among them. The most even one, of
least sum((weight x volatility)^2), solves a small dual problem with a variable for each period.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.linalg.blas import dsyrk

from ..arrays import Floats
from ..rules.limit_arrays import TOLERANCE, LimitArrays

_EXPLAINED = 1e-10  # of an asset's variance, when the factor accounts for it
_PIVOTS_AT_ONCE = 128
_MOST_STEPS = 60
_RIDGE = 1e-11


def riskless_portfolio(correlation: Floats, theta: Floats, limits: LimitArrays) -> Floats | None:
    """The most even weights of zero variance within the limits; None if there are none."""
    factor = low_rank_factor(correlation)
    if factor is None:
        return None
    theta, groups = theta / theta.max(), len(limits.membership)
    totals = np.vstack([theta, limits.membership * theta])
    lengths = np.maximum(np.linalg.norm(totals, axis=1), 1e-300)[:, None]
    # The variables are z = weight / theta, and each group's total over its row's length.
    columns = np.block(
        [
            [factor, np.zeros((len(factor), groups))],
            [totals / lengths, np.vstack([np.zeros(groups), -np.eye(groups)])],
        ]
    ).T.copy()
    wanted = np.zeros(columns.shape[1])
    wanted[len(factor)] = 1 / lengths[0, 0]
    lower = np.append(limits.lower / theta, limits.group_lower / lengths[1:, 0])
    upper = np.append(limits.upper / theta, limits.group_upper / lengths[1:, 0])
    z = _least_norm(columns, wanted, lower, upper)
    if z is None:
        return None
    weights = np.clip(theta * z[: len(theta)], limits.lower, limits.upper)
    return weights if limits.violation(weights) <= TOLERANCE else None


def low_rank_factor(correlation: Floats) -> Floats | None:
    """B with B'B = correlation, from some of its rows; None if its rank is over n / 2."""
    n = len(correlation)
    factor, rank, unexplained = np.empty((n // 2 + _PIVOTS_AT_ONCE, n)), 0, np.ones(n)
    while unexplained.max() > _EXPLAINED:
        if rank > n // 2:
            return None
        chosen = np.argsort(-unexplained, kind="stable")[:_PIVOTS_AT_ONCE]
        rows = correlation[chosen] - factor[:rank, chosen].T @ factor[:rank]
        # Small pivots wait for a later round, as dividing by them would cost digits.
        block, order, count, _ = lapack.dpstrf(
            rows[:, chosen], 1e-3 * unexplained.max(), lower=True
        )
        if not count:
            return None
        new = solve_triangular(
            block[:count, :count], rows[order[:count] - 1], lower=True, check_finite=False
        )
        factor[rank : rank + count] = new
        rank += count
        unexplained -= np.einsum("ij,ij->j", new, new)
    return factor[:rank]


def _least_norm(columns: Floats, wanted: Floats, lower: Floats, upper: Floats) -> Floats | None:
    """The shortest z within its bounds with z @ columns = wanted, by Newton steps on the dual."""
    from scipy.optimize import brentq  # slow to import

    levels, free = np.zeros(len(columns)), np.ones(len(columns), dtype=bool)
    gram = dsyrk(1.0, columns.T, lower=True)
    for _ in range(_MOST_STEPS):
        z = np.clip(levels, lower, upper)
        missing = wanted - z @ columns
        if np.abs(missing).max() <= 1e-13 * max(z.sum(), wanted.max()):
            return z
        ridged = gram + _RIDGE * np.eye(len(gram))
        _, step, failed = lapack.dposv(ridged, missing, lower=True, overwrite_a=True)
        change, aim = columns @ step, wanted @ step

        def slope(
            length: float, levels: Floats = levels, change: Floats = change, aim: float = aim
        ) -> float:
            return float(np.clip(levels + length * change, lower, upper) @ change - aim)

        if failed or not slope(0.0) < 0 <= slope(1e6):
            return None  # the dual rises without end, so no z exists
        levels = levels + brentq(slope, 0, 2 if slope(2) >= 0 else 1e6, disp=False) * change
        now_free = (lower < levels) & (levels < upper)
        for sign, changed in ((1.0, now_free & ~free), (-1.0, free & ~now_free)):
            if changed.any():
                gram = dsyrk(sign, columns[changed].T, 1.0, gram, lower=True, overwrite_c=True)
        free = now_free
    return None
