"""Research databases, terminals and exchanges, each in the shape that it exports."""

# ruff: noqa: E501 - the rows of an export are not wrapped

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.bundles.exports import PRICES, RETURNS, assert_reads, bars, long, long_bars, save
from tests.samples import random_prices
from zipline_bds.bundles import DataError, read_data

PERMNOS = dict(zip(PRICES, range(10001, 10005), strict=True))


def crsp():
    rows = long(PRICES, "date", "TICKER", "PRC")
    rows["RET"] = (
        rows.groupby("TICKER").PRC.pct_change().astype(object).where(rows.date > rows.date[0], "C")
    )
    rows.insert(0, "PERMNO", rows.TICKER.map(PERMNOS))
    rows.insert(1, "NAMEENDT", pd.Timestamp("2020-12-31"))
    return rows.assign(VOL=700, DLRET="", vwretd=0.001)


def wrds(folder, rows):
    return save(folder, rows.to_csv(index=False, date_format="%Y%m%d"))


def test_crsp_follows_the_company_and_shows_its_last_ticker(tmp_path):
    rows = crsp()
    rows.loc[(rows.TICKER == "BBB") & (rows.index % 90 < 40), "TICKER"] = "AAA"
    rows.loc[rows.index[-1], "TICKER"] = ""
    rows.loc[7, "PRC"] *= -1
    data = assert_reads(wrds(tmp_path, rows))
    assert_allclose(data.closes, PRICES)
    assert_reads(wrds(tmp_path, rows), RETURNS[["BBB", "CCC"]], assets=["BBB", "10003"])
    assert_reads(wrds(tmp_path, rows), RETURNS.drop(columns="AAA"), exclude="AAA")
    years = {"a": rows[rows.index % 90 < 30], "b": rows[rows.index % 90 >= 30]}
    assert_reads(save(tmp_path, {name: part.to_csv(index=False) for name, part in years.items()}))


def test_crsp_keeps_companies_that_share_a_ticker_apart(tmp_path):
    rows = crsp().replace({"TICKER": {"BBB": "AAA", "DDD": "CCC"}}).drop(range(80, 90))
    expected = RETURNS.set_axis(["AAA#10001", "AAA", "CCC#10003", "CCC#10004"], axis=1)
    expected.iloc[79:, 0] = np.nan
    assert_reads(wrds(tmp_path, rows), expected)


@pytest.mark.parametrize("code", ["B", ".B", "-66", "-77.0", "-88.000000", "-99"])
def test_crsp_codes_are_missing(code, tmp_path):
    rows, expected = crsp(), RETURNS.copy()
    rows.loc[20, "RET"], expected.iloc[19, 0] = code, np.nan
    assert_reads(wrds(tmp_path, rows), expected)


def test_crsp_codes_in_a_wide_table():
    expected = RETURNS.mask(RETURNS.iloc[9, 1] == RETURNS)
    assert_reads(expected.fillna(-66), expected)


@pytest.mark.parametrize(
    ("regular", "delisting", "last"),
    [
        (0.1, "-0.3", -0.23),
        ("", "-0.3", -0.3),
        (0.1, "S", 0.1),
        (0.1, "-55", 0.1),
        ("B", "-1", -0.9999),
    ],
)
def test_crsp_delisting_returns(regular, delisting, last, tmp_path):
    rows, expected = crsp(), RETURNS.copy()
    rows.loc[89, ["RET", "DLRET"]], expected.iloc[-1, 0] = (regular, delisting), last
    assert_reads(wrds(tmp_path, rows), expected)


def test_crsp_prices_without_returns(tmp_path):
    rows = crsp().drop(columns=["RET", "DLRET"]).assign(CFACPR=1.0)
    rows.loc[:30, ["PRC", "CFACPR"]] *= 3
    rows.loc[[5, 200], "PRC"] *= -1
    assert_reads(wrds(tmp_path, rows))


def test_crsp_ciz(tmp_path):
    names = {"date": "DlyCalDt", "TICKER": "Ticker", "RET": "DlyRet", "PRC": "DlyPrc"}
    rows = crsp().rename(columns=names).replace("C", "").drop(columns="DLRET")
    for i in range(14):
        rows.insert(1, f"SecInfo{i}Dt", "1990-01-02")
    assert_reads(wrds(tmp_path, rows))


@pytest.mark.parametrize("names", ["prccd ajexdi trfd", "prccm ajexm trfm"])
def test_compustat(names, tmp_path):
    close, splits, dividends = names.split()
    rows = long(PRICES, "datadate", "tic", close).assign(**{splits: 1.0, dividends: 1.0})
    rows.insert(
        0,
        "gvkey",
        rows.tic.map({"AAA": "001004", "BBB": "001004", "CCC": "180405", "DDD": "012141"}),
    )
    rows.insert(1, "iid", np.where(rows.tic == "BBB", "02", "01"))
    rows.loc[:40, [close, splits]] *= 2
    rows.loc[120:179, close] /= 1.05
    rows.loc[120:179, dividends] = 1.05
    rows.loc[[*range(90, 100), *range(180, 270)], dividends] = np.nan
    assert assert_reads(wrds(tmp_path, rows)).closes.iloc[0, 0] == 2 * PRICES.iloc[0, 0]
    codes = ["001004-01", "001004-02", "180405-01", "012141-01"]
    assert_reads(wrds(tmp_path, rows.drop(columns="tic")), RETURNS.set_axis(codes, axis=1))


def test_compustats_total_return_is_in_percent():
    rows = long(RETURNS * 10, "datadate", "tic", "trt1m").assign(prccm=5.0)
    assert_reads(rows, RETURNS / 10)


CODES = ["000001", "000002", "200011", "600519"]


@pytest.mark.parametrize("names", ["Trddt Stkcd Dretwd", "when what how"])
def test_numeric_codes_keep_their_zeros(names, tmp_path):
    date, code, value = names.split()
    expected = RETURNS.set_axis(CODES, axis=1)
    rows = long(expected, date, code, value)[[code, date, value]]
    assert_reads(save(tmp_path, rows.to_csv(index=False)), expected)


def test_csmars_three_header_rows(tmp_path):
    expected = RETURNS.set_axis(CODES, axis=1)
    rows = long(expected, "Trddt", "Stkcd", "Dretwd").assign(Clsprc=9.0)
    first, rest = rows.to_csv(index=False).split("\n", 1)
    text = f"{first}\n交易日期,证券代码,日个股回报率,日收盘价\n没有单位,没有单位,没有单位,元/股\n{rest}"
    assert_reads(save(tmp_path, text), expected)


def test_tushare_restates_the_previous_close_and_counts_lots():
    rows = long(PRICES, "trade_date", "ts_code").assign(vol=50.0)
    rows["pre_close"] = rows.groupby("ts_code").close.shift()
    rows.loc[:40, ["close", "pre_close"]] *= 1.3
    data = assert_reads(rows.assign(amount=rows.close * 5).iloc[::-1])
    assert (data.volumes == 5000).all(axis=None)


def test_nse_leaves_out_block_deals_and_joins_daily_files(tmp_path):
    rows = long_bars("TIMESTAMP", "SYMBOL", ["OPEN", "HIGH", "LOW", "CLOSE", "TOTTRDQTY"])
    rows = pd.concat([rows.assign(SERIES="EQ"), rows.head(3).assign(SERIES="BL", CLOSE=1.0)])
    one = rows[rows.SYMBOL == "AAA"].drop(columns="SYMBOL")
    assert_reads(save(tmp_path, one.to_csv(index=False), "AAA.csv"), RETURNS[["AAA"]])
    days = list(rows.groupby("TIMESTAMP"))[:8]
    files = {f"cm{d:%d%b}": day.to_csv(index=False, date_format="%d-%b-%Y") for d, day in days}
    assert_reads(save(tmp_path, files), RETURNS.head(7))


def stamped(frame, unit):
    return frame.set_axis(frame.index.as_unit(unit).asi8)


def investing(close):
    frame = bars(close, ["Abertura", "Máxima", "Mínima", "Último", "Vol."]).mul(100).round()
    frame = frame.map(lambda x: f"{x:,.0f}".replace(",", ".")).assign(
        **{"Vol.": "8,24M", "Var%": "-0,01%"}
    )
    return frame[::-1].to_csv(index_label="Data", date_format="%d.%m.%Y")


def coinmarketcap(close):
    frame = bars(close).assign(marketCap=close * 1e7)
    times = {
        f"time{end}": close.index.strftime("%Y-%m-%dT00:00:00.000Z")
        for end in ("Open", "Close", "High")
    }
    return (
        pd.DataFrame(times | {"name": 2781}, close.index).join(frame).to_csv(sep=";", index=False)
    )


ONE_ASSET = {
    "investing.com in Brazil": investing,
    "coinmarketcap": coinmarketcap,
    "binance": lambda c: stamped(bars(c).assign(end=1, quote=2.5), "us").to_csv(header=False),
    "metatrader 4": lambda c: (
        bars(c).to_csv(header=False, date_format="%Y.%m.%d,00:00").replace('"', "")
    ),
    "polygon": lambda c: (
        stamped(bars(c, list("ohlcv")), "ms")
        .rename_axis("t")
        .reset_index()
        .iloc[:, ::-1]
        .to_csv(index=False)
    ),
    "pay dates": lambda c: (
        bars(c).assign(pay_date=c.index + pd.Timedelta(days=9), dividend=0).to_csv()
    ),
    "bloomberg": lambda c: (
        "Security,X US Equity\nStart Date,1/1/2015\nPeriod,D\n\n"
        + bars(c, ["PX_BID", "PX_ASK", "A", "PX_LAST", "B"]).to_csv()
    ),
}


@pytest.mark.parametrize("vendor", ONE_ASSET)
def test_a_file_for_each_asset(vendor, tmp_path):
    data = assert_reads(save(tmp_path, {a: ONE_ASSET[vendor](PRICES[a]) for a in PRICES}))
    assert_allclose(data.quotes, PRICES.iloc[-1] * (100 if "Brazil" in vendor else 1))


def body(frame):
    return frame.to_csv(header=False)


WITH_SIZES = pd.concat(
    {a: pd.DataFrame({0: PRICES[a], 1: PRICES[a] * 9 + 5}) for a in PRICES}, axis=1
)
DEAD = PRICES.assign(E=["$$ER: E100,INVALID CODE"] + [""] * 89)
HEADERS = {
    "bloomberg": "Start Date,1/1/2015\nEnd Date,\n\n,AAA,,BBB,,CCC,,DDD\n"
    + ",Last Price,Current Market Cap" * 4
    + "\nDates"
    + ",PX_LAST,CUR_MKT_CAP" * 4
    + "\n"
    + body(WITH_SIZES),
    "bloomberg, one field": ",AAA,BBB,CCC,DDD\n"
    + ",Last Price" * 4
    + "\nDates"
    + ",PX_LAST" * 4
    + "\n"
    + body(PRICES),
    "bloomberg, an unknown field": ",AAA,BBB,CCC,DDD\nDates" + ",PX_YEST" * 4 + "\n" + body(PRICES),
    "datastream": "Start,2015-10-01\nEnd,2016-02-09\nFrequency,D\nName,A Inc,B Inc,C Inc,D Inc,#ERROR\nCode,AAA,BBB,CCC,DDD,\nCURRENCY,U$,U$,E,U$,\n"
    + body(DEAD),
    "datastream datatypes": "Code"
    + "".join(f",{a}(RI),{a}(MV)" for a in PRICES)
    + "\n"
    + body(WITH_SIZES),
    "datastream names": "Name"
    + "".join(f",{a},{a} - MARKET VALUE" for a in PRICES)
    + "\n"
    + body(WITH_SIZES),
    "index provider": 'Index Level :,Net\nCurrency :,USD\nAs of:,"Feb 09, 2016"\n\n'
    + PRICES.to_csv(date_format="%b %d, %Y")
    + "\n\nCopyright 2016. All rights reserved, and none given.\n",
    "ecb": PRICES.reset_index()
    .assign(**{"TIME PERIOD": PRICES.index.strftime("%d %b %Y")})
    .iloc[:, [0, 5, 1, 2, 3, 4]]
    .to_csv(index=False),
    "across": "My prices\n\n"
    + PRICES.T.rename_axis("Ticker")
    .set_index(pd.Index(list("wxxz"), name="Sector"), append=True)
    .swaplevel()
    .to_csv()
    + "\nSource: a vendor\n",
    "across in day numbers": PRICES.set_axis(
        (PRICES.index - pd.Timestamp("1899-12-30")).days
    ).T.to_csv(),
    "across with fields": pd.concat(
        {a: bars(PRICES[a]).T for a in PRICES}, names=["Ticker", "Field"]
    ).to_csv(),
}


@pytest.mark.parametrize("name", HEADERS)
def test_header_rows_and_dates_across_the_top(name, tmp_path):
    assert_reads(save(tmp_path, HEADERS[name]))


def test_a_frame_with_dates_across_the_top_and_a_bad_cell(tmp_path):
    assert_reads(PRICES.T)
    text = PRICES.T.to_csv().replace(f",{PRICES.BBB.iloc[2]},", ",oops,", 1)
    with pytest.raises(DataError, match=r"row 3, column 4 \(BBB\): 'oops'"):
        read_data(save(tmp_path, text))


OWN_DAYS = {a: PRICES[a].iloc[3 * i :].drop(PRICES.index[30 + i]) for i, a in enumerate(PRICES)}
ALIGNED = pd.concat(OWN_DAYS, axis=1, sort=True)
OWN_RETURNS = (ALIGNED / ALIGNED.ffill().shift() - 1).iloc[1:]


def side_by_side(top, spacer=False):
    parts = [series.reset_index() for series in OWN_DAYS.values()]
    parts = [part.assign(gap="") if spacer else part for part in parts]
    rows = [",".join(line.format(a) for a in PRICES) for line in top]
    return "\n".join([*rows, pd.concat(parts, axis=1).to_csv(index=False, header=False)])


BLOCKS = {
    "named columns": side_by_side(["Date,{}"]),
    "names above": side_by_side(["{},,", "Date,PX_LAST,"], spacer=True),
    "names above values": side_by_side([",{}", "Dates,Last Price"]),
    "names above unknown fields": side_by_side(["Security,{}", "Period,D", "Date,XYZ"]),
    "names over dates": side_by_side(["{},"]),
    "day numbers": ",,".join(PRICES)
    + ",\n"
    + pd.concat(
        [
            s.set_axis((s.index - pd.Timestamp("1899-12-30")).days).reset_index().astype(str)
            for s in OWN_DAYS.values()
        ],
        axis=1,
    ).to_csv(index=False, header=False),
    "a ticker column in each": pd.concat(
        [long(s.to_frame())[["symbol", "date", "close"]] for s in OWN_DAYS.values()], axis=1
    ).to_csv(index=False),
    "dates after values": pd.concat(
        [s.reset_index().iloc[:, ::-1] for s in OWN_DAYS.values()], axis=1
    ).to_csv(index=False),
    "joined": side_by_side(["{0} Date,{0} Close"]),
    "a failed security": side_by_side(["{},", "Date,PX_LAST"])
    .replace("DDD,\n", "DDD,,EEE,\n")
    .replace("LAST\n", "LAST,Date,PX_LAST\n"),
}


@pytest.mark.parametrize("name", BLOCKS)
def test_each_assets_own_dates_are_aligned_by_date(name, tmp_path):
    assert_reads(save(tmp_path, BLOCKS[name]), OWN_RETURNS)


def test_own_dates_in_a_frame_and_a_workbook(tmp_path):
    frame = pd.read_csv(save(tmp_path, BLOCKS["named columns"]), parse_dates=[0, 2, 4, 6])
    assert_reads(frame, OWN_RETURNS)
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    assert_reads(tmp_path / "a.xlsx", OWN_RETURNS)
    with pytest.raises(DataError, match="row 42, column 4 .*'soon' is not a date"):
        read_data(
            frame.astype({"Date.1": object}).replace({"Date.1": {frame["Date.1"][40]: "soon"}})
        )


YEAR = random_prices(pd.date_range("2021-01-31", periods=12, freq="ME"), 2)
MONTHS = {
    "{}. {} {}": "jan feb mar apr maj jun jul aug sep okt nov dec",
    "{}-{}-{}": "gen feb mar apr mag giu lug ago set ott nov dic",
    "{} {}. {}": "janv févr mars avr mai juin juil août sept oct nov déc",
    "{} de {} de {}": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "wo, {} {} {}": "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "{} {} {} r.": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
    "{}.{} {}": "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
    "{} {} {}": "ledna února března dubna května června července srpna září října listopadu prosince",
}


@pytest.mark.parametrize("pattern", MONTHS)
def test_month_names(pattern):
    names = MONTHS[pattern].split()
    dates = [pattern.format(day.day, names[day.month - 1], day.year) for day in YEAR.index]
    assert_reads(YEAR.set_axis(dates), YEAR.pct_change().iloc[1:])


@pytest.mark.parametrize(("level", "delimiter"), [(1000, ","), (1000, ";"), (119_000, ";")])
def test_a_dot_that_may_mark_thousands(level, delimiter, tmp_path):
    prices = (PRICES / PRICES.iloc[45] * level).round()
    path = save(tmp_path, prices.map(lambda x: f"{x:,.0f}".replace(",", ".")).to_csv(sep=delimiter))
    with pytest.raises(DataError, match="--decimal"):
        read_data(path)
    data = assert_reads(path, prices.pct_change().iloc[1:], decimal=",")
    assert_allclose(data.quotes, prices.iloc[-1])


@pytest.mark.parametrize("noise", [0.002, 0.015])
def test_money_market_returns_in_percent(noise):
    percent = RETURNS * 0 + np.random.default_rng(0).normal(0.018, noise, RETURNS.shape)
    for source in (percent, long(percent, value="return")):
        with pytest.raises(DataError, match="--units"):
            read_data(source)
        assert_reads(source, percent / 100, units="percent")


def test_money_market_returns_that_wander_as_prices_do():
    percent = PRICES / PRICES.mean() * 0.018
    with pytest.raises(DataError, match="--kind prices, or --kind returns --units percent"):
        read_data(percent)
    assert_reads(percent, percent / 100, kind="returns", units="percent")
    assert_reads(percent, kind="prices")


def test_refusals_name_the_real_cause(tmp_path):
    with pytest.raises(DataError, match="web page, XML or JSON"):
        read_data(save(tmp_path, "<!DOCTYPE html>\n<html>Too many requests</html>"))
    with pytest.raises(DataError, match="row 2, column 1: '2020Q1' is not a date"):
        read_data(save(tmp_path, "Date,A\n2020Q1,1\n2020Q2,2\n"))
