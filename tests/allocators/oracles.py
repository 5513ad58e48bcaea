"""Random problems, and solutions from outside the project."""

import cvxpy as cp
import numpy as np
import pandas as pd


def factor_returns(seed, n=20, periods=None):
    """Returns with sectors, loadings of both signs and unequal volatilities."""
    rng = np.random.default_rng(seed)
    periods = periods or 3 * n + 10
    sectors = rng.integers(0, max(n // 4, 1), n)
    values = rng.normal(size=(periods, n))
    values += rng.normal(size=(periods, n))[:, sectors] * rng.uniform(0, 2, n)
    values += rng.normal(size=(periods, 1)) * rng.normal(0.3, 0.6, n)
    values *= rng.uniform(0.005, 0.03, n)
    return pd.DataFrame(values, columns=[f"A{i}" for i in range(n)])


def qp_solution(quadratic, constraints=lambda x: [], linear=None):
    """Clarabel's minimum of x'Qx + linear'x over the simplex."""
    quadratic = np.asarray(quadratic)
    scale = 100 / np.diag(quadratic).min()
    x = cp.Variable(len(quadratic))
    objective = cp.quad_form(x, cp.psd_wrap(quadratic * scale))
    if linear is not None:
        objective += scale * linear @ x
    problem = cp.Problem(cp.Minimize(objective), [cp.sum(x) == 1, x >= 0, *constraints(x)])
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-13, tol_gap_rel=1e-13, tol_feas=1e-13)
    return x.value


def optimality_gap(covariance, weights):
    """A bound on the variance still to be saved, relative to the least asset variance."""
    covariance, weights = np.asarray(covariance), np.asarray(weights)
    marginal = covariance @ weights
    return 2 * (weights @ marginal - marginal.min()) / np.diag(covariance).min()
