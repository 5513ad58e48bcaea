"""Daily rebalancing inside zipline, against a strategy written the plain way.

Both sides use the same allocator, zipline's default metrics and no costs. BDS-Direct holds about
a sixth of the assets; IVP holds them all, the worst case for order handling.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from numpy.testing import assert_allclose
from zipline import run_algorithm
from zipline.finance.commission import NoCommission
from zipline.finance.slippage import NoSlippage

from zipline_bds.allocators import estimate_covariance, get_allocator
from zipline_bds.bundles import BlockSimulation, ingest, register_bundle
from zipline_bds.strategies import Rebalancer

from .timing import Row, against_fastest, race

WINDOW, BARS = 60, 100


def without_costs(context: Any) -> None:
    context.set_slippage(NoSlippage())
    context.set_commission(NoCommission())


def plain_bar(allocator: str, context: Any, data: Any) -> None:
    assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
    returns = data.history(assets, "price", WINDOW + 1, "1d").pct_change().to_numpy()[1:]
    weights = get_allocator(allocator).allocate(estimate_covariance(returns))
    for asset, weight in zip(assets, weights, strict=True):
        context.order_target_percent(asset, weight)


def with_rebalancer(allocator: str, context: Any) -> None:
    without_costs(context)
    Rebalancer(allocator, WINDOW).attach(context)


def run() -> Iterator[Row]:
    for n, allocator in itertools.product((100, 500), ("bds-direct", "ivp")):
        register_bundle("benchmark", BlockSimulation(n=n, length=WINDOW + BARS - 1))
        dates = ingest("benchmark").prices.index
        seconds, returns = race(
            5 if n == 100 else 2,
            next_close=partial(_run, dates, partial(with_rebalancer, allocator)),
            paper=partial(_run, dates, Rebalancer(allocator, WINDOW, fills="paper").attach),
            plain=partial(_run, dates, without_costs, partial(plain_bar, allocator)),
        )
        assert_allclose(returns["next_close"], returns["plain"], atol=1e-8)
        plain = {"plain strategy": seconds["plain"] / BARS}
        for name, fills in (("paper", "paper"), ("next_close", "zipline's")):
            work = f"a bar in zipline, {allocator}, n={n}, {fills} fills"
            yield against_fastest(work, {"ours": seconds[name] / BARS, **plain})


def _run(dates: pd.DatetimeIndex, initialize: Any, on_bar: Any = None) -> pd.Series:
    return run_algorithm(
        dates[WINDOW], dates[-1], initialize, 1e15, on_bar, bundle="benchmark"
    ).returns
