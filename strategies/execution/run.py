"""A Rebalancer's state in one backtest."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from zipline.utils.events import Always

from ...allocators.arrays import Floats
from ...allocators.registry import describe_options
from ...bundles.errors import log
from ...bundles.storage import pack
from ..errors import StrategyError, never_rebalanced
from ..options.policy import Policy
from ..policy.contenders import Contender
from ..policy.decisions import NOTHING_TO_HOLD, Decider, window_of
from ..policy.notes import Notes
from ..record import RECORD_FORMAT, run_settings
from .account import Account, Books
from .clock import Clock, Session
from .controls import leverage_limit
from .feed import Feed, open_bundle
from .orders.broker import Broker
from .orders.fills import PaperTrading
from .payouts import Payouts
from .settings import Execution
from .universe import Universe, UniverseSpec


def start_run(
    context: Any, contender: Contender, policy: Policy, universe: UniverseSpec, execution: Execution
) -> None:
    if context.initialized:
        raise StrategyError("Attach a Rebalancer in initialize.")
    if "zipline_bds" in context.recorded_vars:
        raise StrategyError("An algorithm has one portfolio, and so takes one Rebalancer.")
    run = _Run(context, contender, policy, universe, execution)
    # `schedule_function` would skip a half day that closes within 24 hours of the last bar.
    context.add_event(Always(), run.on_bar)
    if context.benchmark_returns is None:  # or zipline fails; set_benchmark still prevails
        context.benchmark_returns = pd.Series(0.0, context.sim_params.sessions)


class _Run:
    def __init__(
        self,
        context: Any,
        contender: Contender,
        policy: Policy,
        universe: UniverseSpec,
        execution: Execution,
    ) -> None:
        bundle = open_bundle(context)
        self._context, self._contender = context, contender
        self._universe = Universe(universe, context, bundle)
        if self._universe.changes and policy.window is None:
            raise StrategyError("A universe that changes has no default window. Give one.")
        assets = self._universe.candidates
        window = window_of(policy, len(assets))
        self._feed = feed = Feed(context, bundle, assets, self._universe.labels, window)
        self._decider = Decider(policy, feed.history)
        self._clock = Clock(context, feed, policy, execution.time_rule)
        self._paper = PaperTrading(context, policy.cost_bps) if execution.fills == "paper" else None
        self._books = Books(context, feed, execution.cash_buffer)
        self._payouts = Payouts(context, feed, execution.credit_dividends)
        for line in self._payouts.notes:
            log.warning(line)
        self._has_started = False

        stored = bundle.stored
        # One object serves every row of the results, so all of them show the final notes.
        self._record = RECORD_FORMAT.stamped(
            run_settings(
                self._decider.policy,
                stored.name if stored else "zipline bundle",
                feed.history.periods_per_year,
                fills=execution.fills,
                cash_buffer=float(execution.cash_buffer),
                credit_dividends=bool(execution.credit_dividends),
                data_frequency=context.sim_params.data_frequency,
                allocator=contender.label,
                options=describe_options(contender.allocator),
                simulation=pack(stored) if stored and stored.true_covariance is not None else None,
                data_notes=list(stored.notes) if stored else [],
                assets=dict(zip(feed.columns, feed.history.assets, strict=True)),
                notes=list(self._payouts.notes),
            )
        )
        context.record(zipline_bds=self._record, target_weights={})

    @cached_property
    def _broker(self) -> Broker:
        notes = self._decider.notes
        return Broker(self._context, self._feed, self._clock, self._payouts, self._paper, notes)

    def on_bar(self, context: Any, data: Any) -> None:
        if self._has_started and self._broker.follow_up():
            self._publish_notes()
        if self._clock.strikes():
            today = self._clock.today
            is_time = today.is_due and today.known_row >= self._decider.window
            rebalanced = is_time and self._rebalance(today, data)
            context.record(session=today.date, rebalanced=rebalanced)
            if self._has_started and not rebalanced and leverage_limit(context) is not None:
                self._keep_within_leverage(today)
        if not self._has_started and self._clock.is_final_bar:
            raise never_rebalanced(self._decider.window, self._decider.notes.lines())

    def _rebalance(self, today: Session, data: Any) -> bool:
        universe = np.full(len(self._feed.assets), not self._universe.changes)
        if self._universe.changes:
            members = self._universe.on(today.date, data)
            universe[[self._feed.columns[asset.sid] for asset in members]] = True
        account = self._books.read(today, universe, self._broker.needs_volume, self._decider.notes)
        weights = self._decide(today, universe & ~account.blocked, account)
        if weights is not None:
            self._broker.trade(weights, account)
            self._has_started = True
        self._publish_notes()
        return weights is not None

    def _decide(self, today: Session, universe: np.ndarray, account: Account) -> Floats | None:
        """The target weights, as fractions of the account's budget; None if nothing can be held."""
        notes = self._decider.notes
        candidates = self._decider.candidates(today.known_row, universe)
        if candidates is None:
            if self._has_started:
                notes.add(NOTHING_TO_HOLD, today.date)
            return None
        weights = self._decider.decide(self._contender, candidates, account.weights, notes)
        targets = zip(candidates.assets, weights[candidates.columns].tolist(), strict=True)
        self._context.record(target_weights=dict(targets))
        return weights

    def _keep_within_leverage(self, today: Session) -> None:
        """Between rebalances, prices can carry a portfolio to the limit."""
        nothing_new = np.zeros(len(self._feed.assets), dtype=bool)
        account = self._books.read(today, nothing_new, self._broker.needs_volume, Notes())
        if account.is_near_limit and account.values.sum() > account.budget:
            self._broker.trade(account.values / account.values.sum(), account)
            self._decider.notes.add("Sold in proportion, to keep within the leverage", today.date)
            self._publish_notes()

    def _publish_notes(self) -> None:
        notes = self._decider.notes
        for line in notes.take_news():
            log.warning(line)
        self._record["notes"] = self._payouts.notes + notes.lines()
