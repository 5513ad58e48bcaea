"""One rebalance, from past prices to target weights. Every engine decides through this."""

from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...allocators import Covariance, LimitArrays, Situation
from ...allocators.allocator import target_of
from ...allocators.arrays import Floats, Integers
from ...allocators.estimators import Estimator, RollingEstimate
from ..errors import StrategyError, as_strategy_error
from ..options.policy import Policy, policy_for
from ..options.spec import Stage
from .contenders import Contender
from .notes import Notes
from .return_history import ReturnHistory
from .screens import HistoryScreen
from .trade_rules import apply_band, cap_turnover

NOTHING_TO_HOLD = "No asset could be held, so the rebalance was skipped"


@dataclass(frozen=True, eq=False)
class Candidates:
    """The assets that may be held at one rebalance, and the work that allocators share there."""

    row: int
    date: pd.Timestamp
    columns: Integers
    assets: pd.Index
    returns: Floats
    limits: LimitArrays
    covariances: dict[Hashable, Covariance] = field(default_factory=dict)


class Decider:
    """A policy at work on one history. `notes` gathers what concerns every allocator."""

    def __init__(self, policy: Policy, history: ReturnHistory) -> None:
        self.policy = policy = with_window(policy, len(history.assets))
        self.window = window_of(policy, len(history.assets))
        self.history, self.notes = history, Notes()
        self._screen = HistoryScreen(history)
        self._estimates: dict[Hashable, RollingEstimate] = {}
        check_policy(policy, history.assets, len(history.dates) - 1)

    def candidates(self, row: int, universe: np.ndarray | None = None) -> Candidates | None:
        """Screen the universe on the window that ends at `row`; None if no asset can be held."""
        history, limits = self.history, self.policy.weight_limits
        if universe is None:
            universe = np.ones(len(history.assets), dtype=bool)
        columns = self._screen.eligible(row, self.window, self.policy.max_gap, universe, self.notes)
        if not len(columns):
            return None
        date, returns = history.days[row], history.window(row, self.window, columns)
        assets = history.assets if len(columns) == len(universe) else history.assets[columns]
        with as_strategy_error(date):
            arrays = limits.bounds(assets) if limits else LimitArrays.none(len(assets))
        return Candidates(row, date, columns, assets, returns, arrays)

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
                self._estimates[key] = RollingEstimate(estimator)
            row = candidates.row
            dates = self.history.dates[row - self.window + 1 : row + 1]
            with as_strategy_error(candidates.date):
                candidates.covariances[key] = self._estimates[key](
                    candidates.returns, candidates.assets, dates, row
                )
        return candidates.covariances[key]

    def decide(
        self, contender: Contender, candidates: Candidates, holdings: Floats, notes: Notes
    ) -> Floats:
        """The weights to trade to, given the weights held. Both cover all of the assets."""
        covariance, date = self.covariance(candidates, contender.estimator), candidates.date
        held = holdings[candidates.columns] if np.count_nonzero(holdings) else None
        situation = Situation.of(covariance, held, candidates.limits, date)
        with as_strategy_error(date, contender.label):
            target = target_of(contender.allocator, situation)
            if held is not None:
                target = self._trade_less(target, situation, holdings.sum() - held.sum(), notes)
        while covariance.notes:
            notes.add(covariance.notes.pop(), date)
        weights = np.zeros(len(holdings))
        weights[candidates.columns] = target
        return weights

    def _trade_less(
        self, target: Floats, situation: Situation, exits: float, notes: Notes
    ) -> Floats:
        policy, held, limits = self.policy, situation.holdings, situation.limits
        if policy.band:
            target = apply_band(target, held, policy.band, limits)
        if policy.max_turnover is not None:
            left = policy.max_turnover - exits
            target = cap_turnover(target, held, left, limits)
            if np.abs(target - held).sum() > left + 1e-9:
                notes.add("Exits, cash or limits forced turnover over the cap", situation.date)
        return target


def window_of(policy: Policy, assets: int) -> int:
    return 2 * assets if policy.window is None else policy.window


def with_window(policy: Policy, assets: int) -> Policy:
    """The policy with its default window filled in."""
    if policy.window is not None:
        return policy
    return policy_for(Stage.BACKTEST, policy, {"window": window_of(policy, assets)})


def check_policy(policy: Policy, assets: pd.Index, periods: int, to_earn: int = 0) -> None:
    """Refuse a window that `periods` returns cannot fill, with `to_earn` left after it."""
    window = window_of(policy, len(assets))
    if periods < window + to_earn:
        raise StrategyError(
            f"A window of {window} needs at least {window + to_earn} returns, and the data has "
            f"{max(periods, 0)}. Choose a shorter window (the default is twice the number of "
            "assets)."
        )
    if policy.weight_limits is not None:
        with as_strategy_error():
            policy.weight_limits.check_names(assets)
