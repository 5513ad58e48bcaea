"""Listed splits and dividends are applied once, and never twice."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.bundles.exports import PRICES, RETURNS, assert_reads, long, save
from zipline_bds.bundles import DataError, read_data

TOTAL, EXPECTED = PRICES.AAA, RETURNS[["AAA"]].set_axis(["asset"], axis=1)


def unadjusted(total=TOTAL, splits=(), yields=()):
    """Closes and events, such that (close + dividend) * split earns the returns of `total`."""
    frame = pd.DataFrame({"close": total, "dividend": 0.0, "split": 1.0})
    for row, ratio in splits:
        frame.iloc[row:, 0] /= ratio
        frame.iloc[row, 2] = ratio
    for row, share in yields:
        frame.iloc[row:, 0] /= 1 + share
        frame.iloc[row, 1] = share * frame.iloc[row, 0]
    return frame


RAW = unadjusted(splits=[(30, 2), (60, 0.1)], yields=[(20, 0.01), (30, 0.02), (70, 0.005)])
SPELLINGS = {
    "new for old": RAW,
    "old for new": RAW.assign(split=1 / RAW.split),
    "zero for none": RAW.replace({"split": {1: 0}}),
    "blank for none": RAW.replace({"split": {1: np.nan}, "dividend": {0: np.nan}}),
    "words": RAW.replace({"split": {1: "", 2: "2:1", 0.1: "1-for-10"}}),
    "rising factor": RAW.assign(split=RAW.split.cumprod()).rename(columns={"split": "adj_factor"}),
    "falling factor": RAW.assign(split=0.2 / RAW.split.cumprod()),
    "factor with dividends": RAW.assign(adj_factor=TOTAL / RAW.close).drop(columns="split"),
    "a day early": RAW.assign(split=RAW.split.shift(-1)),
    "yfinance's headings": RAW.set_axis(["Close", "Dividends", "Stock Splits"], axis=1),
    "newest first": RAW.iloc[::-1],
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_events_are_applied(name):
    data = assert_reads(SPELLINGS[name], EXPECTED)
    assert_allclose(data.closes["asset"], RAW.close)
    assert data.quotes["asset"] == RAW.close.iloc[-1]
    assert len(data.notes) == 1 and "Applied" in data.notes[0]


def test_a_hand_calculation():
    frame = pd.DataFrame(
        {
            "close": [100, 101, 50, 49, 49.5],
            "dividend": [0, 0, 0, 1.5, 0],
            "split": [1, 1, 2, 1, 1],
        },
        PRICES.index[:5],
    )
    assert_allclose(read_data(frame).returns["asset"], [0.01, 100 / 101 - 1, 0.01, 0.5 / 49])


@pytest.mark.parametrize("split", [0.0, 4.0])
def test_yfinances_close_is_adjusted_already(split):
    frame = pd.DataFrame({"Close": TOTAL, "Dividends": 0.0, "Stock Splits": 0.0})
    frame.iloc[[20, 80], 1], frame.iloc[40, 2] = 0.005 * TOTAL.iloc[20], split
    assert "include" in assert_reads(frame, EXPECTED).notes[0]


def test_an_adjusted_close_is_left_alone():
    assert not assert_reads(RAW.assign(adj_close=TOTAL), EXPECTED).notes


def test_the_prices_overrule_the_headings():
    large = unadjusted(splits=[(30, 2)], yields=[(row, 0.05) for row in (10, 40, 70)])
    assert_reads(large.assign(close=TOTAL, dividend=large.dividend * TOTAL / large.close), EXPECTED)
    split_only = unadjusted(yields=[(row, 0.05) for row in (10, 40, 70)]).assign(split=large.split)
    assert_reads(split_only, EXPECTED)
    assert_reads(split_only.set_axis(["Close", "Dividends", "Stock Splits"], axis=1), EXPECTED)


def test_large_splits_settle_the_way_round_of_small_ones():
    frame = unadjusted(splits=[(30, 2), (50, 1.01)])
    assert_reads(frame.assign(split=1 / frame.split), EXPECTED)


def test_each_file_of_a_folder_has_its_own_vendor(tmp_path):
    adjusted = pd.DataFrame(
        {"Close": PRICES.BBB, "Dividends": RAW.dividend / 9, "Stock Splits": RAW.split}
    )
    files = {"AAA": RAW, "BBB": adjusted, "CCC": PRICES[["CCC"]].set_axis(["close"], axis=1)}
    assert_reads(save(tmp_path, {a: f.to_csv() for a, f in files.items()}), RETURNS[list(files)])


def test_an_event_without_a_price_falls_on_the_next_one_and_two_dividends_add_up():
    frame = unadjusted(splits=[(30, 2)], yields=[(50, 0.03)])
    frame.iloc[30, 0] = np.nan
    twice = pd.concat([frame, frame.iloc[[50]]])
    twice.iloc[[50, -1], 1] *= [0.25, 0.75]
    assert_reads(twice, TOTAL.drop(TOTAL.index[30]).pct_change().iloc[1:].to_frame("asset"))


def test_a_close_beside_an_unadjusted_one_may_lack_the_dividends_or_have_them():
    frame = unadjusted(yields=[(20, 0.01), (70, 0.01)])
    assert_reads(frame.assign(close_unadj=frame.close * np.repeat([2, 1], 45)), EXPECTED)
    assert_reads(frame.assign(close=TOTAL, close_unadj=frame.close), EXPECTED)


def test_an_unknown_column_of_events_is_noted():
    frame = long().assign(dividend_gross=0.0, dividend_yield=2.0)
    assert assert_reads(frame).notes[0].startswith("dividend_gross: not applied")


def test_a_stable_nav_earns_its_dividends():
    frame = pd.DataFrame({"NAV": 1.0, "Dividend": 0.0}, PRICES.index)
    frame.iloc[[20, 41], 1] = 0.004
    assert_allclose(read_data(frame).returns["asset"], frame.Dividend.iloc[1:], atol=1e-12)


def test_a_yearly_rate_is_not_a_payment():
    data = assert_reads(long().assign(dividend=2.0))
    assert "yearly rate" in data.notes[0]


@pytest.mark.parametrize(
    "frame",
    [
        unadjusted(splits=[(30, 1.4)]).replace({"split": {1.4: 2}}),
        RAW.assign(dividend=RAW.dividend * 100),
    ],
    ids=["half a split", "pence"],
)
def test_an_event_that_the_prices_do_not_bear_out_stops_the_read(frame):
    with pytest.raises(DataError, match="--adjusted all"):
        read_data(frame)
    assert_reads(frame, frame.close.pct_change().iloc[1:].to_frame("asset"), adjusted="all")


def test_the_option_overrides_the_guess():
    frame = unadjusted(yields=[(20, 0.002)]).assign(split=RAW.split)
    assert_reads(
        frame.set_axis(["Close", "Dividends", "Stock Splits"], axis=1), EXPECTED, adjusted="splits"
    )
    assert_reads(RAW, EXPECTED, adjusted="none")
