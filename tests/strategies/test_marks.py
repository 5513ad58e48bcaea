"""Positions are valued exactly as zipline's own lookups would value them."""

import numpy as np
import pytest

from tests.strategies.vendors import DAYS, ingest_vendor, market, never_closed, ratios, run
from zipline_bds.strategies.execution import run as running

pytestmark = pytest.mark.usefixtures("zipline_root")


@pytest.mark.parametrize("fills", ["paper", "zipline"])
@pytest.mark.parametrize("edit", [None, never_closed])
def test_gaps_splits_delistings_and_other_positions(fills, edit, monkeypatch):
    prices = market(4)
    prices.iloc[19:22, 0] = prices.iloc[24:, 1] = np.nan
    prices.iloc[20:, 0] /= 2
    bundle = ingest_vendor(prices, edit=edit, splits=ratios(DAYS[20], 0.5))

    def values():
        seen = []

        def setup(context):
            seen.append(context.portfolio.portfolio_value)

        def on_bar(context, data):
            seen.append(context.portfolio.portfolio_value)
            if fills == "zipline" and context.datetime.date() == DAYS[2].date():
                context.order(context.symbol("D"), 100)

        hooks = {"handle_data": on_bar, "before_trading_start": lambda context, _: setup(context)}
        options = {"rebalance": "weekly", "universe": ["A", "B", "C"], "fills": fills}
        results = run(bundle, setup, running=hooks, **options)
        return seen + list(results["portfolio_value"])

    preloaded = values()
    monkeypatch.setattr(running, "mark_from", lambda feed, context: None)
    assert len(set(preloaded)) > 15
    assert preloaded == values()
