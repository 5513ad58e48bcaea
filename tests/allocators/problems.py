"""Random mandates, and their optima by CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np

from tests.allocators.oracles import factor_returns
from zipline_bds import allocators as al

RULES = ("cap", "groups", "budget", "tracking", "aversion")


def random_problem(seed, rules, n=None, periods=None, estimate=lambda returns: returns.cov()):
    """A problem that a mix of its holdings and its benchmark makes feasible."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(4, 40))
    covariance = estimate(factor_returns(seed, n, periods)).to_numpy() * 10.0 ** rng.integers(-3, 4)
    benchmark, holdings = rng.dirichlet(np.full(n, 2.0)), rng.dirichlet(np.full(n, 0.4))
    holdings = np.where(holdings < 0.3 / n, 0, holdings)
    holdings *= rng.choice([1, 1, 0.96, 1 + 1e-9, 1.001]) / holdings.sum()
    inside = (holdings / holdings.sum() + 2 * benchmark) / 3
    limits, mandate = {}, {}
    if "cap" in rules:
        limits["max_weight"] = min(inside.max() * 1.1, 1)
        limits["assets"] = {0: (inside[0] / 2, None)}
    if "groups" in rules:
        sectors, band = rng.integers(3, size=n), rng.choice([0, 0.02, 0.1])
        totals = np.bincount(sectors, inside, 3)
        limits["groups"] = {
            f"g{k}": al.Group(np.flatnonzero(sectors == k), *np.clip([t - band, t + band], 0, 1))
            for k, t in enumerate(totals)
        }
    if "budget" in rules:
        mandate["turnover_budget"] = 1.05 * np.abs(inside - holdings).sum()
    if "tracking" in rules:
        active = inside - benchmark
        most = 1.05 * np.sqrt(active @ covariance @ active)
        mandate |= {"benchmark": benchmark, "max_tracking_error": most}
    aversion = rng.choice([0.02, 0.2, 3.0]) if "aversion" in rules else 0.0
    given = {"limits": al.Limits(**limits), "mandate": al.Mandate(**mandate), "holdings": holdings}
    return covariance, given, aversion


def constraints(x, covariance, limits, mandate, holdings):
    rows = [cp.sum(x) == 1, x >= limits.min_weight, x <= limits.max_weight]
    rows += [x[asset] >= low for asset, (low, _) in limits.assets.items()]
    for group in limits.groups.values():
        total = np.isin(np.arange(x.size), group.members) @ x
        rows += [total >= group.min_weight, total <= group.max_weight]
    if mandate.turnover_budget is not None:
        rows.append(cp.norm1(x - holdings) <= mandate.turnover_budget)
    if mandate.max_tracking_error is not None:
        unit = np.sqrt(covariance.diagonal().mean())
        risk = cp.norm2(root(covariance) / unit @ (x - mandate.benchmark))
        rows.append(risk <= mandate.max_tracking_error / unit)
    return rows


def root(matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def clarabel(matrix, covariance, given, aversion=0.0, centre=0.0):
    """The least (x - centre)' matrix (x - centre) / v + aversion |x - holdings|."""
    x = cp.Variable(len(matrix))
    rows = constraints(x, covariance, **given)
    unit = matrix.diagonal().min()
    risk = cp.quad_form(x - centre, cp.psd_wrap(matrix / unit))
    tight = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
    least = cp.Problem(cp.Minimize(risk), rows).solve(cp.CLARABEL, **tight)
    if aversion:
        cost = aversion * cp.norm1(x - given["holdings"])
        cp.Problem(cp.Minimize(risk / least + cost), rows).solve(cp.CLARABEL, **tight)
    return x.value


def worst_violation(weights, covariance, given):
    x = cp.Variable(len(weights))
    x.value = weights
    return max(np.max(row.violation()) for row in constraints(x, covariance, **given))


def position_problem(seed):
    """Up to 30 assets, with a count, a least size or both, and at times other rules too."""
    rng = np.random.default_rng([seed, 1])
    n = int(rng.integers(8, 31))
    covariance = factor_returns(seed, n).cov().to_numpy()
    if seed % 2:  # alike assets, so that the optimum without the rules holds nearly all of them
        theta = rng.uniform(0.8, 1.2, n) / np.sqrt(covariance.diagonal())
        covariance = covariance * np.outer(theta, theta)
    count = int(rng.integers(3, max(n // 2, 5)))
    rules = [{"max_assets": count}, {"min_position": 1 / (count + 1)}][seed % 3 == 0]
    if seed % 3 == 1:
        rules["min_position"] = 0.6 / count
    limits, holdings = {}, None
    if seed % 5 in (1, 2):
        limits["max_weight"] = min(rng.uniform(1.1, 2) / count, 1)
    if seed % 5 in (2, 3):
        limits["groups"] = {f"g{k}": al.Group(range(k, n, 3), 0.2, 0.5) for k in range(3)}
    if seed % 7 == 0:
        holdings = np.where(np.arange(n) < count + 1, 1 / (count + 1), 0)
        rules["turnover_budget"] = 0.9
    return covariance, {"limits": al.Limits(**limits), "holdings": holdings}, rules
