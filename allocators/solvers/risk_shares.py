"""The portfolio in which each asset adds a given share of the variance."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats
from ..errors import AllocationError, SolverError
from .long_only import RISKLESS, minimum_variance
from .pivoting import MOST_TO_FACTORISE

_NEWTON_STEPS = 200
_NEAR = 0.25  # the Newton decrement below which whole steps are safe


def with_risk_shares(correlation: Floats, shares: Floats) -> Floats:
    """Newton's method on z' Omega z / 2 - shares' log z, where z is weight times volatility.

    The matrix must be semidefinite, and the least share 1: the steps are then sure to converge.
    """
    n = len(shares)
    if not correlation.sum(axis=1).min() > 1e-4 * n:  # else all assets move with their mean
        safest = minimum_variance(correlation, np.ones(n), np.zeros(n))
        if safest @ correlation @ safest < RISKLESS:
            raise AllocationError(
                "Equal risk contributions do not exist, nor do any others: some long-only "
                "portfolio "
                "has no risk. Use a longer window or a shrinkage estimator."
            )
    z = np.sqrt(shares)
    z *= np.sqrt(shares.sum() / (z @ correlation @ z))
    for _ in range(_NEWTON_STEPS + int(20 * np.sqrt(shares.sum()))):
        imbalance = z * (correlation @ z) - shares
        step = _relative_step(correlation, z, shares, imbalance)
        decrement = max(float(step @ imbalance), 0.0) ** 0.5
        z *= 1 - step * (1.0 if decrement <= _NEAR else _length(step, shares, decrement))
        if decrement < 1e-7:
            return z
    raise SolverError("The risk contributions did not converge.")


def _relative_step(correlation: Floats, z: Floats, shares: Floats, imbalance: Floats) -> Floats:
    """In relative steps the system is at least the identity, and so well conditioned."""
    n = len(z)
    if n <= MOST_TO_FACTORISE:
        system = correlation * z * z[:, None]
        system.flat[:: n + 1] += shares
        return lapack.dposv(system.T, imbalance, lower=True, overwrite_a=True)[1]
    from scipy.sparse.linalg import LinearOperator, cg  # slow to import

    root = np.sqrt(shares)
    scale = z / root
    system = LinearOperator((n, n), lambda v: v + scale * (correlation @ (scale * v)), dtype=float)
    accuracy = min(0.1, float(np.linalg.norm(imbalance / root)))  # keeps convergence quadratic
    return cg(system, imbalance / root, rtol=max(accuracy, 1e-8))[0] / root


def _length(step: Floats, shares: Floats, decrement: float) -> float:
    """The longest of 1, 1/2, 1/4 and so on that gains enough, or else one that is known to."""
    length, safe = min(1.0, 0.9 / max(step.max(), 0.9)), 1 / (1 + decrement)
    while length > safe:
        moves = length * step
        # The change in the objective, given that step' (Hessian) step is the decrement squared.
        beyond_square = -shares @ (np.log1p(-moves) + moves + moves**2 / 2)
        if beyond_square - (length - length**2 / 2) * decrement**2 <= -length * decrement**2 / 4:
            return length
        length /= 2
    return safe
