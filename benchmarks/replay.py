"""A whole Rebalancer run, against a bare algorithm that only places the same orders again.

That replay is the limit: all of its time is zipline's own. Both sides run a year, with zipline's
default costs and metrics. BDS-Direct holds about a sixth of the assets, and IVP all of them.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from numpy.testing import assert_allclose
from zipline import run_algorithm
from zipline.finance.execution import MarketOrder

from zipline_bds.bundles import BlockSimulation, ingest, register_bundle
from zipline_bds.strategies import Rebalancer

from .timing import Row, duration, race

ASSETS, WINDOW, BARS = 500, 504, 252


def orders_by_time(results: pd.DataFrame) -> dict[pd.Timestamp, list[tuple[int, int]]]:
    return {
        close: [(order["sid"].sid, order["amount"]) for order in day if order["created"] == close]
        for close, day in results.orders.items()
    }


def load_assets(context: Any) -> None:
    """All at once, as a Rebalancer does. One at a time would slow the replay by a quarter."""
    assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
    context.by_sid = {asset.sid: asset for asset in assets}


def replay_bar(placed: dict[pd.Timestamp, list[tuple[int, int]]], context: Any, data: Any) -> None:
    style, orders = MarketOrder(), placed[context.datetime]
    context.blotter.batch_order([(context.by_sid[sid], amount, style) for sid, amount in orders])


def run() -> Iterator[Row]:
    register_bundle("benchmark", BlockSimulation(n=ASSETS, length=WINDOW + BARS - 1))
    dates = ingest("benchmark").prices.index
    backtest = partial(
        run_algorithm, dates[WINDOW], dates[-1], capital_base=1e13, bundle="benchmark"
    )
    for allocator in ("bds-direct", "ivp"):
        ours = partial(backtest, Rebalancer(allocator, WINDOW, rebalance="monthly").attach)
        on_bar = partial(replay_bar, orders_by_time(ours()))
        replay = partial(backtest, load_assets, handle_data=on_bar)
        seconds, results = race(5, ours=ours, replay=replay)
        assert_allclose(results["ours"].returns, results["replay"].returns, atol=1e-8)
        yield (
            f"a year in zipline, monthly, {allocator}, n={ASSETS}",
            duration(seconds["ours"]),
            f"replay of its orders, {duration(seconds['replay'])}",
            f"{seconds['ours'] / seconds['replay']:.2f} times as long",
        )
