"""Daily rebalancing inside zipline, against a strategy written the plain way.

Both sides hold inverse-variance weights in every asset, the worst case for order handling,
and use zipline's default metrics, no costs and next-close fills.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from numpy.testing import assert_allclose
from zipline import run_algorithm
from zipline.finance.commission import NoCommission
from zipline.finance.slippage import NoSlippage

from zipline_bds.bundles import BlockSimulation, ingest, register_bundle
from zipline_bds.strategies import Rebalancer

from .timing import Row, against_fastest, race

WINDOW, BARS = 60, 120


def without_costs(context: Any) -> None:
    context.set_slippage(NoSlippage())
    context.set_commission(NoCommission())


def plain_bar(context: Any, data: Any) -> None:
    assets = context.asset_finder.retrieve_all(context.asset_finder.sids)
    inverse = 1 / data.history(assets, "price", WINDOW + 1, "1d").pct_change().var()
    for asset, weight in (inverse / inverse.sum()).items():
        context.order_target_percent(asset, weight)


def with_rebalancer(context: Any) -> None:
    without_costs(context)
    Rebalancer("ivp", WINDOW).attach(context)


def run() -> Iterator[Row]:
    for n in (100, 500):
        register_bundle("benchmark", BlockSimulation(n=n, length=WINDOW + BARS - 1))
        dates = ingest("benchmark").prices.index
        seconds, returns = race(
            2,
            **{
                "ours": partial(_run, dates, with_rebalancer),
                "paper": partial(_run, dates, Rebalancer("ivp", WINDOW, fills="paper").attach),
                "plain strategy": partial(_run, dates, without_costs, plain_bar),
            },
        )
        assert_allclose(returns["ours"], returns["plain strategy"], atol=1e-8)
        plain = {"plain strategy": seconds["plain strategy"] / BARS}
        for name, fills in (("ours", "zipline's"), ("paper", "paper")):
            work = f"a bar in zipline, n={n}, {fills} fills"
            yield against_fastest(work, {"ours": seconds[name] / BARS, **plain})


def _run(dates: pd.DatetimeIndex, initialize: Any, on_bar: Any = None) -> pd.Series:
    return run_algorithm(
        dates[WINDOW], dates[-1], initialize, 1e15, on_bar, bundle="benchmark"
    ).returns
