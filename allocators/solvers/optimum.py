"""The optimum of a program, by whichever solver suits it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..errors import SolverError
from ..rules.limit_arrays import TOLERANCE, LimitArrays, LimitsError
from .bounded_qp import daqp_optimum
from .pivoting import MOST_TO_FACTORISE
from .positions.search import PositionSearch
from .program import Program, Solution
from .quadratic import Quadratic

_PYOMO_GAP = 1e-6


class NoPortfolioError(LimitsError):
    """The rules conflict, and the solver cannot say which of them do."""

    def __init__(self, message: str = "No portfolio meets the limits and the mandate.") -> None:
        super().__init__(message)


def optimum(program: Program, start: Floats) -> Floats:
    """The weights, checked against the KKT conditions. A good `start` only saves time."""
    mandate = program.mandate
    if program.solver is not None and not mandate.counts_positions:
        return _by_pyomo(program, program.solver, start)
    if not (mandate.restricts or program.penalty) and len(start) <= MOST_TO_FACTORISE:
        # Among equally good portfolios its choice is the more even one, so it goes first.
        with suppress(SolverError):
            return daqp_optimum(program.objective, program.limits)
    relaxed = _relaxed(program, start)
    if not mandate.counts_positions or mandate.allows_positions(relaxed.weights):
        return relaxed.weights
    search = PositionSearch(program, relaxed)
    weights = search.best()
    if mandate.exact or program.solver is not None:
        from .pyomo_model import exact_positions  # Pyomo is slow to import

        held = exact_positions(
            program, program.value(relaxed.weights if weights is None else weights)
        )
        exact = None if held is None else search.on(held)
        if exact is not None and (weights is None or program.value(exact) < program.value(weights)):
            weights = exact
    if weights is None:
        raise NoPortfolioError
    return weights


def feasible_weights(program: Program, start: Floats) -> Floats | None:
    """Any weights that meet all of the rules; None if none are found."""
    try:
        program.limits.check_sums()
        relaxed = _relaxed(program, start)
    except LimitsError:
        return None
    if program.mandate.allows_positions(relaxed.weights):
        return relaxed.weights
    return PositionSearch(program, relaxed).feasible()


def project_weights(weights: Floats, limits: LimitArrays) -> Floats:
    """The portfolio within the limits that is nearest in Euclidean distance."""
    if limits.violation(weights) <= TOLERANCE:
        return np.clip(weights, limits.lower, limits.upper)
    distance = Quadratic.about(None, np.ones(len(weights)), weights)
    with naming_groups(limits):
        return optimum(Program(distance, limits, np.zeros(len(weights))), weights)


@contextmanager
def naming_groups(limits: LimitArrays) -> Iterator[None]:
    """If the groups alone leave no portfolio, say which of them conflict."""
    try:
        yield
    except NoPortfolioError:
        limits.check_groups()
        raise


def _by_pyomo(program: Program, solver: str, start: Floats) -> Floats:
    """The solver's word is not taken for optimality: its value is compared with the exact one."""
    from .pyomo_model import pyomo_weights  # Pyomo is slow to import

    least = program.value(_relaxed(program, start).weights)
    weights, objective = pyomo_weights(program, solver), program.objective
    size = max(least, 1e-3 * float(objective.scale @ weights) ** 2)
    gap = (program.value(weights) - least) / size
    if not (abs(gap) <= _PYOMO_GAP and program.limits.violation(weights) <= _PYOMO_GAP):
        raise SolverError(
            f"The solver {solver!r} reported an optimum that is none (gap {gap:.1e}). "
            "Use the default back end."
        )
    distance = Quadratic.about(None, np.ones(len(weights)), weights)
    return optimum(replace(program, objective=distance, penalty=0.0, solver=None), weights)


def _relaxed(program: Program, start: Floats) -> Solution:
    relaxed = program.convex_optimum(start)
    if relaxed is None or relaxed.excess:
        raise NoPortfolioError
    program.check_optimal(relaxed, program.limits.lower, program.limits.upper)
    return relaxed
