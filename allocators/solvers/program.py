"""A portfolio problem under all of its convex rules, solved and then checked."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from ..arrays import Floats, read_only
from ..errors import SolverError
from ..rules.limit_arrays import TOLERANCE, LimitArrays
from ..rules.mandate import NO_MANDATE, Mandate
from .kernel import working_set
from .quadratic import Quadratic
from .wide.crowded import Crowded
from .wide.factors import CROWD

_OPTIMALITY, _CONVERGED = 1e-8, 1e-10
_ON = 1e-13  # a weight this near a breakpoint is on it
_DIAGONAL = np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class Solution:
    """`excess` is how far the tracking variance is over its limit, when nothing lower exists.

    `solved` is the objective that the kernel saw, with `penalty`, and `multipliers` its rows'.
    """

    weights: Floats
    solved: Quadratic
    penalty: float
    multipliers: Floats
    excess: float = 0.0


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise objective(x) + penalty |x - holdings|_1 within the limits and the mandate.

    `tracking` gives the variance against the benchmark, if the mandate limits it. `solver` names a
    Pyomo solver to use, and `notes` collects what the user should hear of.
    """

    objective: Quadratic
    limits: LimitArrays
    holdings: Floats
    mandate: Mandate = NO_MANDATE
    tracking: Quadratic | None = None
    penalty: float = 0.0
    solver: str | None = None
    notes: set[str] = field(default_factory=set)

    def value(self, weights: Floats) -> float:
        return self.objective(weights) + self.penalty * np.abs(weights - self.holdings).sum()

    @property
    def most_tracking_variance(self) -> float:
        return np.inf if self.tracking is None else (self.mandate.max_tracking_error or 0.0) ** 2

    def allows(self, weights: Floats) -> bool:
        budget = self.mandate.turnover_budget
        return (
            self.limits.violation(weights) <= TOLERANCE
            and (budget is None or np.abs(weights - self.holdings).sum() <= budget + TOLERANCE)
            and not self.tracking_excess(weights)
            and self.mandate.allows_positions(weights)
        )

    def tracking_excess(self, weights: Floats) -> float:
        if self.tracking is None:
            return 0.0
        most = self.most_tracking_variance
        excess = self.tracking(weights) - most
        return excess if excess > 1e-10 * most + 1e-14 * self.tracking.constant else 0.0

    def convex_optimum(
        self, start: Floats, lower: Floats | None = None, upper: Floats | None = None
    ) -> Solution | None:
        """Without the rules on positions, and within any narrower bounds; None if infeasible."""
        lower = self.limits.lower if lower is None else lower
        upper = self.limits.upper if upper is None else upper
        solution = self._solve(self.objective, self.penalty, start, lower, upper)
        if solution is None or not self.tracking_excess(solution.weights):
            return solution
        return self._on_tracking_limit(solution, lower, upper)

    def slopes(self, solution: Solution) -> Floats:
        """Half the Lagrangian's gradient, but for the terms in |x - holdings|."""
        solved, rows = solution.solved, self.rows[0]
        smooth = solved.times(solution.weights) - solved.pull
        return smooth + solution.multipliers[: len(rows)] @ rows

    def trading_price(self, solution: Solution) -> float:
        """On the scale of `slopes`: the penalty, and the turnover budget's multiplier."""
        return solution.penalty / 2 + solution.multipliers[len(self.rows[0]) :].sum()

    def check_optimal(self, solution: Solution, lower: Floats, upper: Floats) -> None:
        if not (error := self._error(solution, lower, upper)) <= _OPTIMALITY:
            raise SolverError(f"The portfolio within the rules is not optimal (error {error:.1e}).")

    def _error(self, solution: Solution, lower: Floats, upper: Floats) -> float:
        """The KKT conditions, worked out afresh from the weights and the multipliers."""
        x, y, (rows, low, high) = solution.weights, solution.multipliers, self.rows
        slopes, price, away = self.slopes(solution), self.trading_price(solution), x - self.holdings
        rising = np.where(x < upper - _ON, -(slopes + np.where(away >= -_ON, price, -price)), 0)
        falling = np.where(x > lower + _ON, slopes + np.where(away > _ON, price, -price), 0)
        totals = rows @ x
        if self.mandate.turnover_budget is not None:
            totals = np.append(totals, np.abs(away).sum())
            low, high = np.append(low, -1.0), np.append(high, self.mandate.turnover_budget)
        gross, linear = solution.solved.scale @ x, 1e-2 * (np.abs(y).max() + solution.penalty)
        return max(
            (np.maximum(rising, falling) / (solution.solved.scale * gross + linear)).max(),
            np.abs(y * np.where(y > 0, high - totals, totals - low)).max() / (gross**2 + linear),
            100 * np.maximum(low - totals, totals - high).max(),
        )

    @cached_property
    def rows(self) -> tuple[Floats, Floats, Floats]:
        """The sum of all weights and of each group, with the least and the most for each."""
        limits = self.limits
        return (
            np.vstack([np.ones(len(limits.lower)), limits.membership]),
            np.concatenate([[1.0], limits.group_lower]),
            np.concatenate([[1.0], limits.group_upper]),
        )

    def _on_tracking_limit(self, free: Solution, lower: Floats, upper: Floats) -> Solution:
        """Blend tracking variance into the objective until the limit just holds."""
        from scipy.optimize import brentq  # slow to import

        tracking, most = self.tracking, self.most_tracking_variance
        assert tracking is not None
        alike = (self.objective.scale**2).sum() / (tracking.scale**2).sum()
        tried = {0.0: free}

        def overshoot(share: float) -> float:
            if share not in tried:
                start = tried[min(tried, key=lambda known: abs(known - share))].weights
                blend = self.objective.blend(1 - share, tracking, share * alike)
                solution = self._solve(blend, (1 - share) * self.penalty, start, lower, upper)
                if solution is None:
                    raise SolverError("The solver lost a portfolio that meets the limits.")
                tried[share] = solution
            variance = max(tracking(tried[share].weights), 0)
            if abs(variance - most) <= 1e-11 * most:  # any nearer, the search chases rounding error
                return 0.0
            return math.sqrt(variance) - math.sqrt(most)

        if overshoot(1.0) >= 0:
            return replace(tried[1.0], excess=self.tracking_excess(tried[1.0].weights))
        brentq(overshoot, 0, 1, xtol=1e-13, disp=False)
        return tried[min(s for s, each in tried.items() if not self.tracking_excess(each.weights))]

    def _solve(
        self, objective: Quadratic, penalty: float, start: Floats, lower: Floats, upper: Floats
    ) -> Solution | None:
        budget, n = self.mandate.turnover_budget, len(start)
        trading = penalty / 2, np.array(self.holdings), np.inf if budget is None else float(budget)
        terms: tuple[Any, ...] = *trading, np.array(lower), np.array(upper), *self.rows

        def solution(weights: Floats, multipliers: Floats) -> Solution:
            # A weight on a breakpoint should read as that, not as a rounding error beside it.
            for point in (self.holdings, upper, lower):
                weights = np.where(np.abs(weights - point) < _ON / 10, point, weights)
            return Solution(np.clip(weights, lower, upper), objective, penalty, multipliers)

        most = n if objective.correlation is None else CROWD
        status, weights, multipliers = _by_working_set(objective, *terms, np.array(start), most)
        if status == working_set.CROWDED:
            if objective.factors.root is not None:
                for found in starmap(solution, Crowded(objective, *terms).approximations(weights)):
                    if self._error(found, lower, upper) <= _CONVERGED:
                        return found
                    weights = found.weights
            status, weights, multipliers = _by_working_set(objective, *terms, weights, n)
        if status == working_set.STUCK:
            raise SolverError("The working-set solver did not converge.")
        return None if status == working_set.INFEASIBLE else solution(weights, multipliers)


def _by_working_set(objective: Quadratic, *rest: Any) -> tuple[int, Floats, Floats]:
    """Fresh or read-only arrays give every call the same types, so the kernel compiles once."""
    matrix = _DIAGONAL if objective.correlation is None else objective.correlation
    scale, pull = np.array(objective.scale), np.array(objective.pull)
    return working_set.solve(read_only(np.ascontiguousarray(matrix)), scale, pull, *rest)
