"""One asset's fields are never a portfolio, and assets that look alike are never fields."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.bundles.exports import PRICES, RETURNS, assert_reads, bars, long, long_bars, save
from tests.samples import random_prices
from zipline_bds.bundles import DataError, read_data

KNOWN = [
    "Data Otwarcie Najwyzszy Najnizszy Zamkniecie Wolumen",
    "Datum Eröffn. Hoch Tief Zuletzt Vol.",
    "Datum Erster Hoch Tief Schlusskurs Stücke",
    "Date Ouv. Plus_Haut Plus_Bas Dernier Vol.",
    "Data Apertura Massimo Minimo Ultimo Vol.",
    "Tarih Açılış Yüksek Düşük Şimdi Hac.",  # noqa: RUF001
    "Дата Откр. Макс. Мин. Цена Объём",
    "日付 始値 高値 安値 終値 出来高",
    "날짜 시가 고가 저가 종가 거래량",
    "Dates PX_OPEN PX_HIGH PX_LOW PX_LAST PX_VOLUME",
    "Timestamp OPEN_PRC HIGH_1 LOW_1 TRDPRC_1 ACVOL_UNS",
    "<DATE> <OPEN> <HIGH> <LOW> <CLOSE> <VOL>",
    "date 1._open 2._high 3._low 4._close 5._volume",
    "timestamp open_(USD) high_(USD) low_(USD) close_(USD) volume",
    "t o h l c v",
    "Date OPEN HIGH LOW LAST VOL",
]


@pytest.mark.parametrize("header", KNOWN)
def test_known_field_names(header, tmp_path):
    date, *names = (name.replace("_", " ") if "." in name else name for name in header.split())
    files = {a: bars(PRICES[a], names).to_csv(index_label=date) for a in PRICES}
    data = assert_reads(save(tmp_path, files))
    assert_allclose(data.volumes["BBB"], bars(PRICES.BBB).volume)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [("gbk", "日期 开盘 最高 最低 收盘 成交量"), ("cp932", KNOWN[7]), ("cp1251", KNOWN[6])],
)
def test_headings_tell_the_code_page(encoding, header, tmp_path):
    date, *names = header.split()
    text = bars(PRICES.AAA, names).to_csv(index_label=date)
    assert_reads(save(tmp_path, text, "AAA.csv", encoding), RETURNS[["AAA"]])


CLOSE, BARS = PRICES.AAA, bars(PRICES.AAA, ["f1", "f2", "f3", "x", "f4"])
SPREAD = np.random.default_rng(0).integers(1, 6, (2, len(CLOSE))) / 100
UNKNOWN = {
    "bars": BARS,
    "range": BARS[["f2", "f3", "x"]],
    "fixed range": {"f1": CLOSE * 1.01, "f2": CLOSE * 0.99, "x": CLOSE},
    "open": {"f1": CLOSE.shift().bfill(), "x": CLOSE},
    "volume": BARS[["x", "f4"]],
    "volume in millions": {"x": CLOSE, "f1": BARS.f4 / 1e5},
    "quotes": {"f1": CLOSE - SPREAD[0], "f2": CLOSE + SPREAD[1], "x": CLOSE},
    "bid and ask": {"x": CLOSE, "f1": CLOSE + 0.02},
    "capitalisation": {"x": CLOSE, "f1": CLOSE * np.linspace(1.9e7, 1.91e7, 90)},
    "shares": {"x": CLOSE, "f1": 155_000_000},
    "unadjusted": {"f1": CLOSE * np.repeat([1.01, 1], 45), "x": CLOSE},
    "change": {"x": CLOSE, "f1": CLOSE.shift().bfill() * 1.3, "f2": CLOSE.diff()},
    "change in percent": {"x": CLOSE, "f1": CLOSE.pct_change().map("{:.2%}".format, "ignore")},
    "abbreviated volume": {"x": CLOSE, "f1": "68.24M"},
    "named volume": {"x": CLOSE, "Volume": CLOSE * 7},
}


@pytest.mark.parametrize("name", UNKNOWN)
def test_unknown_fields_stop_and_the_named_option_works(name, tmp_path):
    path = save(tmp_path, pd.DataFrame(UNKNOWN[name]).round(4).to_csv(), "AAA.csv")
    with pytest.raises(DataError, match="--value-column"):
        read_data(path)
    assert_reads(path, RETURNS[["AAA"]], value_column="x")


def test_wide_reads_them_as_assets():
    with pytest.raises(DataError, match="look like fields.*--wide"):
        read_data(BARS.iloc[:, :4])
    assert_reads(BARS.iloc[:, :4], BARS.iloc[:, :4].pct_change().iloc[1:], wide=True)
    named = PRICES.set_axis(["Close", "Open", "High", "Low"], axis=1)
    assert_reads(named, named.pct_change().iloc[1:], wide=True)


NAMES = ["f1", "f2", "f3", "x", "f4"]
TWO_LEVELS = pd.concat({asset: bars(PRICES[asset], NAMES) for asset in PRICES}, axis=1)


def workbook(folder):
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for asset in PRICES:
            TWO_LEVELS[asset].to_excel(book, sheet_name=asset)
    return folder / "book.xlsx"


LAYOUTS = {
    "folder": lambda f: save(f, {asset: TWO_LEVELS[asset].to_csv() for asset in PRICES}),
    "folder of one column": lambda f: save(f, {a: TWO_LEVELS[a].x.to_csv() for a in PRICES}),
    "workbook": workbook,
    "long": lambda f: long_bars(names=NAMES),
    "two rows": lambda f: save(f, TWO_LEVELS.to_csv()),
    "two rows, field first": lambda f: save(f, TWO_LEVELS.swaplevel(axis=1).to_csv()),
    "joined": lambda f: TWO_LEVELS.set_axis([f"{a}_{n}" for a, n in TWO_LEVELS], axis=1),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_value_column_works_on_any_layout(layout, tmp_path):
    source = LAYOUTS[layout](tmp_path)
    with pytest.raises(DataError, match="--value-column"):
        read_data(source)
    assert_reads(source, value_column="x")


def lookalike_assets(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.choice([40, 90, 400]))
    index = random_prices(rows, 1, seed).S0
    drift = np.exp(rng.normal(0, 1e-4, (rows, 5)).cumsum(axis=0))
    noise = np.exp(rng.normal(0, 2e-4, (rows, 5)))
    fees = np.exp(np.outer(np.arange(rows), [0, -2e-6, -1e-5, -3e-5, -6e-5]))
    yield "tracking", index.to_numpy()[:, None] * drift * [1, 1.004, 0.996, 0.92, 1.01]
    yield "rebased", index.to_numpy()[:, None] * drift * noise
    yield "premiums", index.to_numpy()[:, None] * noise * [1, 1.005, 0.995, 0.92, 1.01]
    yield "fees", index.to_numpy()[:, None] * fees
    yield "classes", index.to_numpy()[:, None] * (drift * noise)[:, :2] * [1, 1500]
    yield "pair", index.to_numpy()[:, None] * (drift * noise)[:, :2] * [1, 1.003]
    yield "won", (random_prices(rows, 5, seed) * 3000).round(-2).to_numpy()
    yield "coin", random_prices(rows, 3, seed).to_numpy() ** [1, 1, 4] / [1, 1, 1000]


@pytest.mark.parametrize("seed", range(6))
def test_assets_that_move_as_one_stay_assets(seed):
    for name, numbers in lookalike_assets(seed):
        prices = pd.DataFrame(numbers.round(4), random_prices(len(numbers), 1).index)
        prices = prices.add_prefix(name)
        assert_reads(prices, prices.pct_change().iloc[1:])


@pytest.mark.parametrize(
    "names",
    [
        "LOW OPEN NAV",
        "BID ASK LAST MID",
        "Low Mid High",
        "NAV DIV",
        "O H L C",
        "MAX MIN VOL RET",
        "US_Mid US_Low EU_Mid EU_Low",
        "Oil_Price Oil_Services Gold_Price",
        "Fund(P) Fund(I) Other",
        "Mar-24 Jun-24 Sep-24 Dec-24",
        "200002 200011 200012",
        "TIME DAY DATA T",
        "Ultimo Barclays HSBC",
        "US_Mid EU_Mid",
        "Market_Cap Equal_Weight",
    ],
)
def test_assets_named_like_something_else_are_assets(names, tmp_path):
    prices = PRICES.iloc[:, : len(names.split())].set_axis(names.split(), axis=1)
    assert_reads(save(tmp_path, prices.to_csv()), prices.pct_change().iloc[1:])


def test_parts_of_the_date_are_not_assets():
    assert_reads(PRICES.assign(Year=PRICES.index.year, Month=PRICES.index.month))


def test_unused_columns_may_hold_anything(tmp_path):
    rows = long_bars().astype({"open": object, "volume": object}).assign(note="1,2,x")
    rows.loc[3, ["open", "volume"]] = "#REF!", "lots"
    rows.loc[4, "volume"] = "1.5M"
    volumes = assert_reads(save(tmp_path, rows.to_csv(index=False))).volumes["AAA"]
    assert_allclose(volumes.iloc[2:5], [rows.volume[2], np.nan, 1.5e6])


def test_an_asset_without_the_chosen_field_uses_its_own():
    frame = PRICES.set_axis(["AAA Adj Close", "BBB Close", "CCC NAV", "DDD Close"], axis=1)
    assert "BBB, DDD, CCC: no Adj Close" in assert_reads(frame).notes[0]


def test_a_row_for_each_field():
    melted = long_bars().melt(["date", "symbol"], var_name="field")
    assert_reads(melted)
    one = (
        melted[melted.symbol == "AAA"].drop(columns="symbol").rename(columns={"field": "variable"})
    )
    assert_reads(one, RETURNS[["AAA"]].set_axis(["asset"], axis=1))


def test_hourly_bars_are_refused_as_such():
    hours = pd.concat([bars(CLOSE + i).assign(Time=f"1{i}:00") for i in range(3)]).reset_index()
    with pytest.raises(DataError, match="several bars a day"):
        read_data(hours)


def test_date_and_symbol_columns_settle_any_long_file(tmp_path):
    rows = long(PRICES, "asof", "who", "level").assign(name="x", bought="2001-01-01")
    rows["asof"] = (rows["asof"] - pd.Timestamp("1899-12-30")).dt.days
    path = save(tmp_path, rows[["bought", "name", "who", "asof", "level"]].to_csv(index=False))
    with pytest.raises(DataError, match="--symbol-column and --date-column|--value-column"):
        read_data(path)
    assert_reads(path, date_column="asof", symbol_column="who")
    with pytest.raises(DataError, match="--symbol-column must name one of: .*who"):
        read_data(path, date_column="asof", symbol_column="ticker")
    with pytest.raises(DataError, match="no dates under --date-column 'day'"):
        read_data(path, date_column="day")
