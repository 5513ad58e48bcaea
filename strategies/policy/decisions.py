"""One rebalance, from past prices to target weights. Every engine decides through this."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...allocators import Covariance, Mandate, Situation
from ...allocators.arrays import Floats, Integers
from ...allocators.estimators import Estimator, RollingEstimate
from ...allocators.situation import nearest_allowed
from ...bundles.errors import some
from ..errors import StrategyError, as_strategy_error
from ..mandates.inputs import PolicyInputs
from ..mandates.rules import Rules, rule_values
from ..mandates.targets import Target, TargetFinder
from ..options.consistency import first_day, last_day
from ..options.policy import Policy
from ..options.spec import flag
from .contenders import Contender
from .market_screens import MarketScreen
from .notes import Notes
from .return_history import ReturnHistory
from .screens import HistoryScreen
from .trade_rules import apply_band, cap_turnover
from .windows import with_window

NOTHING_TO_HOLD = "No asset could be held, so the rebalance was skipped"
_OVER_THE_CAP = "Exits, cash or limits forced turnover over the cap"


@dataclass(eq=False)
class Candidates:
    """The assets that may be held at one rebalance, and the work that allocators share there."""

    row: int
    date: pd.Timestamp
    columns: Integers
    returns: Floats
    rules: Rules
    covariances: dict[Hashable, Covariance] = field(default_factory=dict)

    @property
    def assets(self) -> pd.Index:
        return self.rules.assets


class Decision(NamedTuple):
    """`weights` cover all of the data's assets, and any rest of 1 is cash."""

    weights: Floats
    target: Target
    columns: Integers

    def details(self, kept: np.ndarray) -> dict[str, Any]:
        """What results keep of it beside the weights, with blocks for the `kept` assets alone."""
        target, blocks = self.target, None
        if target.blocks is not None:
            blocks = np.full(len(self.weights), -1, np.int16)
            blocks[self.columns] = target.blocks
            blocks = blocks[kept]
        relaxations = tuple(map(tuple, target.relaxations))
        return {"forecast": target.forecast, "relaxations": relaxations, "blocks": blocks}


class Decider:
    """A policy at work on one history. `notes` gathers what concerns every allocator."""

    def __init__(self, policy: Policy, history: ReturnHistory, remarks: Iterable[str] = ()) -> None:
        periods, frequency = len(history.dates) - 1, history.periods_per_year
        self.policy, own = with_window(policy, history.assets, periods, frequency)
        self.window: int = self.policy.window or 0
        self.history, self.notes = history, Notes([*remarks, *own])
        self.inputs = PolicyInputs(policy, history.prices, frequency)
        self.values = rule_values(policy)
        if policy.weight_limits is not None:
            with as_strategy_error():
                policy.weight_limits.check_names(history.assets)
        if lacking := self.inputs.members_without_data:
            self.notes.remark(
                f"The data lacks the members {some(lacking)}. Without those that failed, results "
                "are biased toward survivors."
            )
        self._screen, self._market = HistoryScreen(history), MarketScreen(policy, history)
        self._estimates: dict[Hashable, RollingEstimate] = {}
        self._sold_in_gap: np.ndarray | None = None
        self._plain = Mandate(exact=policy.position_search == "exact", time_limit=policy.time_limit)
        self._first, self._last = first_day(policy.start), last_day(policy.end)

    def may_decide(self, row: int, date: pd.Timestamp) -> bool:
        """Whether the window that ends at `row` is full, and the date within the policy's span."""
        is_early = self._first is not None and date < self._first
        return row >= self.window and not is_early and (self._last is None or date < self._last)

    def candidates(self, row: int, universe: np.ndarray | None = None) -> Candidates | None:
        """Screen the universe on the window that ends at `row`; None if no asset can be held."""
        history, inputs, date = self.history, self.inputs, self.history.days[row]
        universe = inputs.investable if universe is None else universe & inputs.investable
        if inputs.is_member is not None:
            universe = universe & inputs.is_member[row]
        if (
            self._sold_in_gap is not None
            and (returned := self._sold_in_gap & history.traded[row]).any()
        ):
            message = (
                "Sold for a gap in their prices, which then came back (--max-gap keeps them in)"
            )
            self.notes.add(message, date, history.assets[returned])
            self._sold_in_gap &= ~returned
        columns = self._screen.eligible(row, self.window, self.policy.max_gap, universe, self.notes)
        if len(columns):
            columns = self._market.passing(row, self.window, columns, self.notes)
        if not len(columns):
            return None
        rows, assets = slice(row - self.window + 1, row + 1), history.assets
        returns = self._market.returns[rows]
        if len(columns) < returns.shape[1]:
            returns, assets = returns.take(columns, axis=1), assets[columns]
        facts = self._facts(rows, assets, date)
        rules = Rules(assets, self.policy.weight_limits, facts, history.periods_per_year)
        return Candidates(row, date, columns, returns, rules)

    def latest_candidates(self) -> Candidates:
        candidates = self.candidates(len(self.history.dates) - 1)
        if candidates is None:
            raise StrategyError(" ".join(["No asset can be held.", *self.notes.lines()]))
        return candidates

    def covariance(self, candidates: Candidates, estimator: Estimator | None = None) -> Covariance:
        """By the policy's estimator or another. Each is worked out once for a rebalance."""
        estimator = self.policy.estimator if estimator is None else estimator
        key = estimator if isinstance(estimator, str) else id(estimator)
        if key not in candidates.covariances:
            if key not in self._estimates:
                self._estimates[key] = RollingEstimate(estimator, self.history.dates)
            with as_strategy_error(candidates.date):
                candidates.covariances[key] = self._estimates[key](
                    candidates.returns, candidates.assets, candidates.row
                )
        return candidates.covariances[key]

    def decide(
        self, contender: Contender, candidates: Candidates, holdings: Floats, notes: Notes
    ) -> Decision:
        """What to trade to, given the weights held in all of the assets."""
        finder, date = self.finder(contender, candidates, holdings), candidates.date
        if finder.exits:
            sold = (holdings > 0) & self._screen.is_unpriced(candidates.row, self.policy.max_gap)
            self._sold_in_gap = sold if self._sold_in_gap is None else sold | self._sold_in_gap
        with as_strategy_error(date, contender.label):
            target = finder.target(self.values)
        weights = target.invested if target.exposure == 1 else target.exposure * target.invested
        if len(weights) < len(holdings):
            chosen, weights = weights, np.zeros(len(holdings))
            weights[candidates.columns] = chosen
        cap = self.policy.max_turnover
        if cap and finder.held is not None and np.abs(weights - holdings).sum() > cap + 1e-9:
            notes.add(_OVER_THE_CAP, date)
        for relaxed in target.relaxations:
            notes.add(f"The rules conflicted, so {flag(relaxed.rule)} was relaxed", date)
        while finder.covariance.notes:
            notes.add(finder.covariance.notes.pop(), date)
        return Decision(weights, target, candidates.columns)

    def finder(
        self, contender: Contender, candidates: Candidates, holdings: Floats
    ) -> TargetFinder:
        covariance = self.covariance(candidates, contender.estimator)
        policy, columns = self.policy, candidates.columns
        held, exits = holdings if np.count_nonzero(holdings) else None, 0.0
        if held is not None and len(columns) < len(holdings):
            held, exits = holdings[columns], float(np.delete(holdings, columns).sum())
        stops_short = policy.band or policy.max_turnover is not None
        trade_less = partial(self._trade_less, exits) if stops_short else None
        rules, date = candidates.rules, candidates.date
        return TargetFinder(
            contender.allocator, policy, rules, covariance, date, held, exits, trade_less
        )

    def _facts(self, rows: slice, assets: pd.Index, date: pd.Timestamp) -> Mandate:
        inputs = self.inputs
        facts: dict[str, Any] = {}
        if inputs.benchmark_weights is not None:
            facts["benchmark"], remarks = inputs.benchmark_weights.on(date, assets)
            for message, names in remarks.items():
                self.notes.add(message, date, names)
        if inputs.benchmark is not None:
            facts["benchmark_returns"] = inputs.benchmark[rows]
        if inputs.sectors is not None:
            sectors = inputs.sectors[assets]
            if sectors.isna().any():
                raise StrategyError(f"The sectors lack {some(assets[sectors.isna()])}.")
            facts["sectors"] = sectors.to_numpy()
        return replace(self._plain, **facts) if facts else self._plain

    def _trade_less(
        self, exits: float, target: Floats, situation: Situation, exposure: float
    ) -> Floats:
        policy, held, limits, weights = self.policy, situation.holdings, situation.limits, target
        if policy.band:
            weights = apply_band(weights, held, policy.band / exposure, limits)
        if policy.max_turnover is not None:
            weights = cap_turnover(weights, held, (policy.max_turnover - exits) / exposure, limits)
        if weights is target or not situation.mandate.restricts:
            return weights
        # Stopping short of the target may break the mandate, which comes first.
        mandate = replace(situation.mandate, feasible=target)
        return nearest_allowed(weights, replace(situation, mandate=mandate))
