"""Plugging an allocator into a zipline algorithm."""

import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from zipline.utils.events import Always, EventRule

from ..allocators import Allocator, Limits
from ..allocators.errors import list_names
from ..allocators.estimators import Estimator
from ..allocators.registry import as_allocator, describe_options
from ..bundles.errors import log
from ..bundles.storage import pack
from .errors import StrategyError
from .execution.broker import Broker
from .execution.feed import Feed, open_bundle
from .execution.fills import PaperTrading
from .execution.universe import Universe, UniverseSpec
from .policy.decisions import NOTHING_TO_HOLD, Policy, as_strategy_error, never_rebalanced
from .policy.notes import Notes
from .policy.schedule import check_schedule, is_due
from .provenance import package_versions

__all__ = ["RECORD_VERSION", "check_cost"]

RECORD_VERSION = 1
_FILLS = ("zipline", "paper")


@dataclass(frozen=True)
class Rebalancer:
    """Trades an algorithm's portfolio to an allocator's weights. Call `attach` in `initialize`.

    window: returns to estimate from; by default twice the number of assets.
    rebalance: "every" bar, the last bar of each period ("weekly", "monthly", "quarterly"), or
        one of zipline's `date_rules`.
    universe: symbols or assets, a function of (context, data) that gives them, or a Pipeline
        filter. By default, every equity in the bundle.
    fills: "zipline" leaves the algorithm's slippage and commission as they are. "paper" trades
        at the deciding close, free but for `cost_bps` of the value traded.
    max_turnover: the most to buy plus sell at one rebalance, as a fraction of the portfolio.
    band: an asset this close to its target weight is not traded.
    max_gap: how many bars an asset stays in without a price.

    The results gain the columns `target_weights`, `rebalanced`, `session` and `zipline_bds`.
    """

    allocator: Allocator | str
    window: int | None = None
    _: KW_ONLY
    estimator: Estimator = "sample"
    rebalance: str | EventRule = "every"
    universe: UniverseSpec = None
    fills: str = "zipline"
    cost_bps: float = 0.0
    limits: Limits | None = None
    max_turnover: float | None = None
    band: float = 0.0
    max_gap: int = 0

    def __post_init__(self) -> None:
        with as_strategy_error():
            as_allocator(self.allocator)
        self._policy(default_window=2)
        if not isinstance(self.rebalance, EventRule):
            check_schedule(self.rebalance)
        if self.fills not in _FILLS:
            raise StrategyError(f"Unknown fills {self.fills!r}. Choose from: {', '.join(_FILLS)}.")
        check_cost(self.cost_bps)
        if self.cost_bps and self.fills != "paper":
            raise StrategyError('cost_bps goes with fills="paper". Else use set_commission.')

    def attach(self, context: Any) -> None:
        """Rebalance this algorithm on schedule, from the first bar that has a full window."""
        if context.initialized:
            raise StrategyError("Attach a Rebalancer in initialize.")
        if "zipline_bds" in context.recorded_vars:
            raise StrategyError("An algorithm has one portfolio, and so takes one Rebalancer.")
        run = _Run(self, context)
        # `schedule_function` would skip a half day that closes within 24 hours of the last bar.
        context.add_event(Always(), run.on_bar)
        if context.benchmark_returns is None:  # or zipline fails; set_benchmark still prevails
            context.benchmark_returns = pd.Series(0.0, context.sim_params.sessions)

    def _policy(self, default_window: int) -> Policy:
        window = default_window if self.window is None else self.window
        return Policy(
            window, self.estimator, self.limits, self.max_turnover, self.band, self.max_gap
        )


def check_cost(cost_bps: float) -> None:
    if not 0 <= cost_bps <= 1000:
        raise StrategyError(f"The cost must be from 0 to 1000 basis points, not {cost_bps}.")


class _Run:
    """A Rebalancer's state in one backtest."""

    def __init__(self, settings: Rebalancer, context: Any) -> None:
        bundle = open_bundle(context)
        self._allocator = as_allocator(settings.allocator)
        self._universe = Universe(settings.universe, context, bundle)
        if self._universe.changes and settings.window is None:
            raise StrategyError("A universe that changes has no default window. Give one.")
        self._policy = settings._policy(2 * len(self._universe.candidates))
        self._feed = Feed(context, bundle, self._universe.candidates, self._policy.window)
        history = self._feed.history
        self._policy.check(history.assets, len(history.dates) - 1)
        paper = PaperTrading(context, settings.cost_bps) if settings.fills == "paper" else None
        self._broker = Broker(context, self._feed, paper)
        self._notes = Notes()
        self._has_started = False

        calendar = context.trading_calendar
        self._rows = {close: row for row, close in enumerate(calendar.closes[history.dates])}
        if isinstance(settings.rebalance, EventRule):
            rule = copy.deepcopy(settings.rebalance)
            rule.cal = calendar
            self._is_due, schedule = rule.should_trigger, type(rule).__name__
        else:
            schedule = settings.rebalance
            closes = calendar.closes[is_due(calendar.sessions, schedule)]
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
        self._record = {
            "format_version": RECORD_VERSION,
            "allocator": self._allocator.name,
            "options": describe_options(self._allocator),
            "simulation": pack(stored) if stored and stored.true_covariance is not None else None,
            "data": stored.name if stored else "zipline bundle",
            "data_notes": list(stored.notes) if stored else [],
            "periods_per_year": self._feed.periods_per_year,
            "rebalance": schedule,
            "fills": settings.fills,
            "cost_bps": settings.cost_bps,
            "assets": dict(zip(self._feed.columns, history.assets, strict=True)),
            "notes": list(self._warnings),
            **self._policy.settings(),
            "versions": package_versions(),
        }
        context.record(zipline_bds=self._record, target_weights={})

    def on_bar(self, context: Any, data: Any) -> None:
        context.record(session=context.trading_calendar.minute_to_session(context.datetime))
        row = self._rows.get(context.datetime, -1)
        is_time = self._is_due(context.datetime) and row >= self._policy.window
        context.record(rebalanced=is_time and self._rebalance(context, data, row))
        if row == len(self._rows) - 1 and not self._has_started:
            raise never_rebalanced(self._policy.window, self._notes.lines())

    def _rebalance(self, context: Any, data: Any, row: int) -> bool:
        history, notes = self._feed.history, self._notes
        universe = np.full(len(history.assets), not self._universe.changes)
        if self._universe.changes:
            universe[[self._feed.columns[asset.sid] for asset in self._universe.today(data)]] = True
        self._broker.managed |= universe
        outlook = self._policy.look(history, row, notes, universe)
        if outlook is not None:
            shares, holdings, value = self._broker.holdings(row)
            weights = self._policy.decide(self._allocator, outlook, holdings, notes)
            self._broker.trade(row, weights, shares, value)
            targets = zip(outlook.covariance.assets, weights[outlook.columns].tolist(), strict=True)
            context.record(target_weights=dict(targets))
            self._has_started = True
        elif self._has_started:
            notes.add(NOTHING_TO_HOLD, history.dates[row])
        for line in notes.take_news():
            log.warning(line)
        self._record["notes"] = self._warnings + notes.lines()
        return outlook is not None
