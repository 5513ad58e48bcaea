"""Quadratic programs under limits, solved exactly by DAQP's dual active-set method."""

from contextlib import suppress

import daqp
import numpy as np

from ..arrays import Floats
from ..errors import SolverError
from .limit_arrays import TOLERANCE, LimitArrays

_EQUALITY = 5  # DAQP's code for the kind of a constraint
_SOLVED = 1
_OPTIMALITY = 1e-7
# On a singular problem the method can stall; another proximal weight then gets through.
_PROXIMAL_WEIGHTS = (1e-4, 1e-2, 1e-6, 1.0)


def project_weights(weights: Floats, bounds: LimitArrays) -> Floats:
    """The portfolio within the limits that is nearest in Euclidean distance."""
    if not bounds.restrict and weights.min() >= 0 and abs(weights.sum() - 1) <= TOLERANCE:
        return weights
    if bounds.violation(weights) <= TOLERANCE:
        return np.clip(weights, bounds.lower, bounds.upper)
    n = len(weights)
    return _solve(np.eye(n), -weights, np.ones(n), bounds, 0.0)


def bounded_minimum(
    quadratic: Floats, theta: Floats, bounds: LimitArrays, *, singular: bool
) -> Floats:
    """The weights x = theta z within the limits that minimise z'Qz."""
    linear = np.zeros(len(theta))
    *earlier, last = _PROXIMAL_WEIGHTS if singular else (0.0, *_PROXIMAL_WEIGHTS)
    for proximal in earlier:
        with suppress(SolverError):
            return project_weights(_solve(quadratic, linear, theta, bounds, proximal), bounds)
    return project_weights(_solve(quadratic, linear, theta, bounds, last), bounds)


def constraint_rows(theta: Floats, bounds: LimitArrays) -> tuple[Floats, Floats, Floats]:
    """The budget and the groups as rows over z, with their lower and upper sides."""
    return (
        np.vstack([theta, bounds.membership * theta]),
        np.concatenate([[1.0], bounds.group_lower]),
        np.concatenate([[1.0], bounds.group_upper]),
    )


def _solve(
    quadratic: Floats, linear: Floats, theta: Floats, bounds: LimitArrays, proximal: float
) -> Floats:
    n = len(theta)
    rows, row_lower, row_upper = constraint_rows(theta, bounds)
    lower = np.concatenate([bounds.lower / theta, row_lower])
    upper = np.concatenate([bounds.upper / theta, row_upper])
    kinds = np.zeros(len(lower), dtype=np.intc)
    kinds[n] = _EQUALITY
    z, _, status, info = daqp.solve(
        np.array(quadratic, order="C"),
        np.array(linear),
        rows,
        upper,
        lower,
        kinds,
        primal_tol=TOLERANCE / 10,
        iter_limit=100 * n + 10_000,
        eps_prox=proximal,
        eta_prox=1e-13,
    )
    if status != _SOLVED:
        bounds.check_groups()
        raise SolverError(
            f"The solver could not apply the limits (DAQP status {status}). If the window is far "
            "shorter than the number of assets, lengthen it or use a shrinkage estimator."
        )

    multipliers = info["lam"]
    stationarity = quadratic @ z + linear + multipliers[:n] + multipliers[n:] @ rows
    values = np.concatenate([z, rows @ z])
    slackness = multipliers * np.where(multipliers > 0, upper - values, values - lower)
    size = np.abs(z).sum()
    error = max(np.abs(stationarity).max() / size, np.abs(slackness).max() / size**2)
    if error > _OPTIMALITY or bounds.violation(theta * z) > _OPTIMALITY:
        raise SolverError(f"The portfolio within the limits is not optimal (error {error:.1e}).")
    weights = np.clip(theta * z, bounds.lower, bounds.upper)
    # An asset that is out should read 0, not a rounding error.
    return np.where(weights < bounds.lower + 1e-15, bounds.lower, weights)
