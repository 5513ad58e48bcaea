"""The minimum-variance problem as a Pyomo model, for any solver that Pyomo drives."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from scipy.optimize import linprog

from ..arrays import Floats
from ..errors import SolverError
from .bounded_qp import constraint_rows
from .limit_arrays import LimitArrays

_TIME_LIMIT = 120
_OPTIMALITY = 1e-5
# Solvers' tolerances are absolute: a budget well above 1 makes them tighter.
_BUDGET = 100.0
_OPTIONS: dict[str, dict[str, Any]] = {
    "highs": {"qp_regularization_value": 1e-11},
    "ipopt": {"tol": 1e-12, "bound_relax_factor": 0},
}


def solve_with_pyomo(
    quadratic: Floats, theta: Floats, bounds: LimitArrays, solver_name: str
) -> Floats:
    """The z that minimises z'Qz / 2, with the weights theta z within the limits.

    The solver's word is not taken for optimality: the duality gap is measured.
    """
    with LoggingIntercept(module="pyomo"):  # Pyomo logs a traceback for an unknown name
        solver = pyo.SolverFactory(solver_name)
        if not solver.available(exception_flag=False):
            raise SolverError(
                f"Pyomo cannot find the solver {solver_name!r}. Install it, or use 'highs'."
            )
    model = _build(quadratic, theta, bounds)
    try:
        options = _OPTIONS.get(solver_name, {})
        results = solver.solve(model, options=options, timelimit=_TIME_LIMIT, load_solutions=False)
    except Exception as error:  # each solver interface raises its own types
        raise SolverError(f"The solver {solver_name!r} failed: {error}") from error
    if not pyo.check_optimal_termination(results):
        bounds.check_groups()
        raise SolverError(
            f"The solver {solver_name!r} stopped with {results.solver.termination_condition}."
        )
    model.solutions.load_from(results)
    z = np.maximum([variable.value for variable in model.z.values()], 0.0) / _BUDGET
    gap = _duality_gap(quadratic @ z, z, theta, bounds)
    if not (gap <= _OPTIMALITY and bounds.violation(theta * z) <= _OPTIMALITY):
        raise SolverError(
            f"The solver {solver_name!r} reported an optimum that is none (gap {gap:.1e}). "
            "Use the default back end."
        )
    return z / (theta @ z)


def _build(quadratic: Floats, theta: Floats, bounds: LimitArrays) -> Any:
    assets = range(len(theta))
    lower, upper = _BUDGET * bounds.lower / theta, _BUDGET * bounds.upper / theta
    model = pyo.ConcreteModel()
    model.z = pyo.Var(
        assets, bounds=lambda _, i: (lower[i], upper[i] if bounds.upper[i] < 1 else None)
    )
    z = list(model.z.values())

    def dot(coefficients: Floats, start: int = 0) -> Any:
        return pyo.quicksum(c * v for c, v in zip(coefficients.tolist(), z[start:], strict=True))

    triangle = np.triu(quadratic) - np.diag(quadratic.diagonal()) / 2
    model.risk = pyo.Objective(expr=pyo.quicksum(z[i] * dot(triangle[i, i:], i) for i in assets))
    model.totals = pyo.ConstraintList()
    for row, low, high in zip(*constraint_rows(theta, bounds), strict=True):
        if row.any():
            model.totals.add((_BUDGET * low, dot(row), _BUDGET * high))
    return model


def _duality_gap(gradient: Floats, z: Floats, theta: Floats, bounds: LimitArrays) -> float:
    """The most that the objective can still fall, by convexity, relative to its size."""
    rows, low, high = constraint_rows(theta, bounds)
    size = max(abs(gradient @ z), 1e-3 * z.sum() ** 2)
    best = linprog(
        gradient / size,
        np.vstack([rows, -rows]),
        np.concatenate([high, -low]),
        bounds=np.column_stack([bounds.lower / theta, bounds.upper / theta]),
    )
    return float(gradient @ z / size - best.fun) if best.success else np.inf
