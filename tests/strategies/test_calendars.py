"""Sessions, weeks, symbols and the end of the data, on other people's bundles."""

import numpy as np
import pandas as pd
import pytest
import zipline
from zipline.pipeline.data import EquityPricing, USEquityPricing

from tests.samples import ingest_csvdir, recorded_targets
from tests.strategies.vendors import DAYS, free, ingest_vendor, market, run
from zipline_bds.analysis import compare
from zipline_bds.strategies import StrategyError
from zipline_bds.strategies.policy import is_due

pytestmark = pytest.mark.usefixtures("zipline_root")


# Bars an hour before the close; closes at midnight; a week from Sunday to Thursday.
@pytest.mark.parametrize(
    ("name", "last_day"), [("us_futures", 4), ("24/5", 4), ("24/7", 6), ("XTAE", 3)]
)
def test_a_weekly_pipeline_on_an_unusual_calendar(name, last_day):
    calendar = zipline.get_calendar(name)
    days = calendar.sessions_in_range("2022-06-01", "2022-07-20")
    closes = market(dates=days)
    closes["A"] += np.where(np.arange(len(days)) % 2, 1000, 0)  # in the screen every other day
    bundle, running = ingest_vendor(closes, calendar=name), {"trading_calendar": calendar}
    screen = EquityPricing.close.latest < 900
    results = run(bundle, dates=days, running=running, rebalance="weekly", universe=screen)
    assert list(results.session) == list(days)
    targets = recorded_targets(results)
    ends = (
        days[10:-1]
        .to_series()
        .groupby(days[10:-1].to_period(f"W-{'SAT' if last_day == 3 else 'SUN'}"))
        .last()
    )
    assert list(targets.index[targets.index < ends.iloc[-1]]) == list(ends[:-1])
    assert pd.Series(targets.index.dayofweek).mode()[0] == last_day
    in_screen = (closes.A.shift() < 900)[targets.index]
    assert list(targets.reindex(columns=["A"]).A > 0) == list(in_screen)
    assert results.gross_leverage.iloc[-2] > 0.5


@pytest.mark.parametrize(
    ("week", "last_day"),
    [
        ("Mon Tue Wed Thu Fri", "Friday"),
        ("Sun Mon Tue Wed Thu", "Thursday"),
        ("Sat Sun Mon Tue Wed", "Wednesday"),
        ("Sun Mon Tue Wed Thu Fri", "Friday"),
        ("Mon Tue Wed Thu Fri Sat", "Saturday"),
        ("Mon Tue Wed Thu Fri Sat Sun", "Sunday"),
    ],
)
def test_a_week_ends_where_the_datas_does(week, last_day):
    days = pd.bdate_range("2021-03-01", "2021-04-28", freq="C", weekmask=week)
    days = days[days != "2021-03-30"]
    due = days[is_due(days, "weekly")][:-1]
    assert list(due) == list(days[days.day_name() == last_day][: len(due)]) and len(due) == 8


def test_both_engines_follow_an_exchange_that_moves_its_weekend():
    days = pd.bdate_range("2025-11-02", "2026-01-04", freq="C", weekmask="Sun Mon Tue Wed Thu")
    prices = market(dates=days.append(pd.bdate_range("2026-01-05", "2026-01-20"))[30:])
    vector, inside = (
        compare(prices, "ew", window=5, rebalance="weekly", engine=engine, jobs=1)["ew"].weights
        for engine in ("vector", "zipline")
    )
    assert list(vector.index.strftime("%m-%d")) == ["12-25", "01-01", "01-09", "01-16"]
    assert inside.index.equals(vector.index)


def test_half_years_and_years():
    days = pd.bdate_range("2021-02-01", "2022-07-10")
    ends = list(days[is_due(days, "semiannual")][:-1].strftime("%Y-%m-%d"))
    assert ends == ["2021-06-30", "2021-12-31", "2022-06-30"]
    assert list(days[is_due(days, "annual")][:-1]) == [pd.Timestamp("2021-12-31")]


def test_csvdir_has_no_sessions_past_its_bars_and_no_country(tmp_path):
    days = ingest_csvdir("theirs", tmp_path / "csv").index
    with pytest.raises(StrategyError, match="data ends on 2016-02-09"):
        run("theirs", dates=days.shift(7, "D"))
    with pytest.raises(StrategyError, match="Build it from EquityPricing"):
        run("theirs", dates=days, universe=USEquityPricing.close.latest > 0)


def test_a_symbol_means_its_owner_on_the_date():
    def rename(equities):  # A becomes Z, and then the third company takes its symbol
        later = equities.loc[[0]].assign(symbol="Z", start_date=DAYS[20])
        equities.loc[0, "end_date"] = DAYS[19]
        first = equities.loc[[2]].assign(end_date=DAYS[20])
        equities.loc[2, ["symbol", "start_date"]] = "A", DAYS[21]
        return pd.concat([equities, later, first])

    def held(results, row=-1):
        return [position["sid"].sid for position in results.positions.iloc[row]]

    bundle = ingest_vendor(market(), edit=rename)
    early = run(bundle, dates=DAYS[:18], universe=["A"])
    assert held(early) == [0] and early.target_weights.iloc[-1] == {"A": 1}
    assert held(run(bundle, universe=["A"])) == [2]
    options = {"universe": lambda context, data: ["A"], "rebalance": "weekly"}
    changing = run(bundle, **options)
    assert (held(changing, 19), held(changing)) == ([0], [2])
    pinned = run(bundle, lambda c: [free(c), c.set_symbol_lookup_date(DAYS[0])], **options)
    assert held(pinned) == [0]
