"""A Rebalancer's state in one backtest."""

import copy
from typing import Any

import numpy as np
import pandas as pd
from zipline.utils.events import Always

from ...allocators.errors import list_names
from ...allocators.registry import describe_options
from ...bundles.errors import log
from ...bundles.storage import pack
from ..errors import StrategyError, never_rebalanced
from ..options.policy import Policy
from ..policy.contenders import Contender
from ..policy.decisions import NOTHING_TO_HOLD, Decider, window_of
from ..policy.schedule import is_due
from ..record import RECORD_FORMAT, run_settings
from .broker import Broker
from .feed import Feed, open_bundle
from .fills import PaperTrading
from .universe import Universe, UniverseSpec


def start_run(
    context: Any, contender: Contender, policy: Policy, universe: UniverseSpec, fills: str
) -> None:
    if context.initialized:
        raise StrategyError("Attach a Rebalancer in initialize.")
    if "zipline_bds" in context.recorded_vars:
        raise StrategyError("An algorithm has one portfolio, and so takes one Rebalancer.")
    run = _Run(context, contender, policy, universe, fills)
    # `schedule_function` would skip a half day that closes within 24 hours of the last bar.
    context.add_event(Always(), run.on_bar)
    if context.benchmark_returns is None:  # or zipline fails; set_benchmark still prevails
        context.benchmark_returns = pd.Series(0.0, context.sim_params.sessions)


class _Run:
    def __init__(
        self, context: Any, contender: Contender, policy: Policy, universe: UniverseSpec, fills: str
    ) -> None:
        bundle = open_bundle(context)
        self._contender = contender
        self._universe = Universe(universe, context, bundle)
        if self._universe.changes and policy.window is None:
            raise StrategyError("A universe that changes has no default window. Give one.")
        window = window_of(policy, len(self._universe.candidates))
        self._feed = Feed(context, bundle, self._universe.candidates, window)
        history = self._feed.history
        self._decider = Decider(policy, history)
        paper = PaperTrading(context, policy.cost_bps) if fills == "paper" else None
        self._broker = Broker(context, self._feed, paper)
        self._has_started = False

        calendar = context.trading_calendar
        self._rows = {close: row for row, close in enumerate(calendar.closes[history.dates])}
        if policy.has_date_rule:
            rule = copy.deepcopy(policy.rebalance)
            rule.cal = calendar
            self._is_due = rule.should_trigger
        else:
            closes = calendar.closes[is_due(calendar.sessions, policy.rebalance)]
            self._is_due = set(closes[history.dates[0] : history.dates[-1]]).__contains__

        self._warnings = []
        if unpaid := sorted(bundle.unpaid_dividends() & self._feed.columns.keys()):
            self._warnings.append(
                f"The dividends of {list_names(bundle.labels[sid] for sid in unpaid)} have no pay "
                "date, so zipline never credits them and this run's returns are too low. "
                "`zipline-bds compare` reinvests them."
            )
            log.warning(self._warnings[0])
        stored = bundle.stored
        # One object serves every row of the results, so all of them show the final notes.
        self._record = RECORD_FORMAT.stamped(
            run_settings(
                self._decider.policy,
                stored.name if stored else "zipline bundle",
                history.periods_per_year,
                fills=fills,
                allocator=contender.label,
                options=describe_options(contender.allocator),
                simulation=pack(stored) if stored and stored.true_covariance is not None else None,
                data_notes=list(stored.notes) if stored else [],
                assets=dict(zip(self._feed.columns, history.assets, strict=True)),
                notes=list(self._warnings),
            )
        )
        context.record(zipline_bds=self._record, target_weights={})

    def on_bar(self, context: Any, data: Any) -> None:
        context.record(session=context.trading_calendar.minute_to_session(context.datetime))
        row = self._rows.get(context.datetime, -1)
        is_time = self._is_due(context.datetime) and row >= self._decider.window
        context.record(rebalanced=is_time and self._rebalance(context, data, row))
        if row == len(self._rows) - 1 and not self._has_started:
            raise never_rebalanced(self._decider.window, self._decider.notes.lines())

    def _rebalance(self, context: Any, data: Any, row: int) -> bool:
        history, notes = self._feed.history, self._decider.notes
        universe = np.full(len(history.assets), not self._universe.changes)
        if self._universe.changes:
            universe[[self._feed.columns[asset.sid] for asset in self._universe.today(data)]] = True
        self._broker.managed |= universe
        candidates = self._decider.candidates(row, universe)
        if candidates is not None:
            shares, holdings, value = self._broker.holdings(row)
            weights = self._decider.decide(self._contender, candidates, holdings, notes)
            self._broker.trade(row, weights, shares, value)
            targets = zip(candidates.assets, weights[candidates.columns].tolist(), strict=True)
            context.record(target_weights=dict(targets))
            self._has_started = True
        elif self._has_started:
            notes.add(NOTHING_TO_HOLD, history.dates[row])
        for line in notes.take_news():
            log.warning(line)
        self._record["notes"] = self._warnings + notes.lines()
        return candidates is not None
