"""Every form of a file gives the clean file's result."""

import gzip
import logging
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.samples import french_text, random_prices
from zipline_bds.bundles import read_data

PRICES = (random_prices(60, ["AAPL", "Nestlé", "LOW", "7203"]) * [1, 12, 1, 300]).round(2)
PRICES.iloc[:5, 2] = np.nan
RETURNS = PRICES.pct_change(fill_method=None).iloc[1:]
CLEAN = PRICES.to_csv()
LINES = CLEAN.splitlines()
LONG = PRICES.rename_axis(columns="symbol").stack().rename("close").reset_index()
FIELDS = pd.concat({"Adj Close": PRICES, "Close": PRICES + 3, "Volume": PRICES * 0 + 9}, axis=1)
FIELDS.columns.names = ["Price", "Ticker"]


def check(source, expected=RETURNS, **options):
    returns = read_data(source, **options).returns
    assert sorted(returns.columns) == sorted(expected.columns)
    assert returns.index.equals(expected.index)
    assert_allclose(returns[expected.columns], expected, rtol=0, atol=1e-12)


def dated(spelling, prices=PRICES):
    return prices.set_axis(prices.index.map(spelling)).rename_axis("Date").to_csv()


def spelled(pattern, marks=",.", **options):
    swap = str.maketrans(",.", marks)
    cells = PRICES.map(lambda x: pattern.format(x).translate(swap), na_action="ignore")
    return cells.to_csv(**options)


TEXTS = {
    "clean": CLEAN,
    "returns": RETURNS.to_csv(),
    "percent": (100 * RETURNS).to_csv(),
    "percent signs": RETURNS.map(lambda r: f"{r:.12%}", na_action="ignore").to_csv(),
    "european percent": RETURNS.map(
        lambda r: f"{100 * r:.12f} %".replace(".", ","), "ignore"
    ).to_csv(sep=";"),
    "brackets": RETURNS.map(lambda r: f"({-r!r})" if r < 0 else repr(r), "ignore").to_csv(),
    "unicode minus": RETURNS.map(lambda r: f"{r:.15f}".replace("-", "\u2212"), "ignore").to_csv(),
    "long": LONG.to_csv(index=False),
    "long with a row counter": LONG.to_csv(),
    "long shuffled": LONG.sample(frac=1, random_state=0)[["symbol", "close", "Date"]].to_csv(
        index=False
    ),
    "long odd headers": LONG.set_axis([" DATE ", "Ticker ", " cLOSE"], axis=1).to_csv(index=False),
    "long unknown headers": LONG.set_axis(["when", "what", "px"], axis=1).to_csv(index=False),
    "long adjusted": LONG.assign(adj_close=LONG.close, close=LONG.close + 5, volume=3).to_csv(
        index=False
    ),
    "long returns": RETURNS.stack().rename_axis(["date", "permno"]).rename("RET").to_csv(),
    "yfinance": FIELDS.to_csv(),
    "yfinance by ticker": FIELDS.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "flattened fields": FIELDS.set_axis([f"{t} {f}" for f, t in FIELDS], axis=1).to_csv(),
    "tsv": PRICES.to_csv(sep="\t"),
    "pipes": PRICES.to_csv(sep="|"),
    "spaces": PRICES.fillna(-99.99).reset_index().to_string(index=False),
    "semicolons": PRICES.to_csv(sep=";"),
    "decimal commas": PRICES.to_csv(sep=";", decimal=","),
    "quoted decimal commas": PRICES.to_csv(decimal=","),
    "sep hint": "sep=;\n" + PRICES.to_csv(sep=";", decimal=","),
    "thousands": spelled("{:,.2f}"),
    "european thousands": spelled("{:,.2f}", ".,", sep=";"),
    "french thousands": spelled("{:,.2f}", "\u202f,", sep=";"),
    "swiss thousands": spelled("{:,.2f}", "'."),
    "currency": spelled("${:,.2f}"),
    "titles and footers": f"My prices\nExported,2024-01-31\n\n{CLEAN}\nSource: a vendor, 2024\n",
    "units row": "\n".join([LINES[0], ",USD,CHF,USD,JPY", *LINES[1:]]),
    "remarks column": PRICES.assign(Remarks="checked").to_csv(),
    "total row": CLEAN + "Average,1.5,2.5,3.5,4.5\n",
    "empty rows": "\n" + "\n,,,,\n\n".join(LINES) + "\n\n",
    "empty columns": "\n".join(f",{line},,," for line in LINES),
    "trimmed rows": "\n".join(
        line.rstrip(",") for line in PRICES.iloc[:, [0, 1, 3, 2]].to_csv().split("\n")
    ),
    "padded": CLEAN.replace(",", " , ").replace("Date", " dATE"),
    "no date heading": CLEAN.removeprefix("Date"),
    "repeated header": "\n".join([*LINES[:30], LINES[0], *LINES[30:]]),
    "repeated row": "\n".join([*LINES, LINES[9]]),
    "repeated column": pd.concat([PRICES, PRICES.AAPL], axis=1).to_csv(),
    "holiday row": CLEAN + "2015-11-26,,.,NA,null\n",
    "missing marks": PRICES.to_csv(na_rep="#N/A"),
    "newest first": PRICES.iloc[::-1].to_csv(),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "excel serials": dated(lambda d: (d - pd.Timestamp("1899-12-30")).days),
    "unix seconds": dated(lambda d: int(d.timestamp())),
    "unix milliseconds": dated(lambda d: 1000 * int(d.timestamp())),
    "new york stamps": dated(lambda d: str(d.tz_localize("America/New_York"))),
    "tokyo stamps": dated(lambda d: d.tz_localize("Asia/Tokyo").isoformat()),
    "utc closes": dated(lambda d: f"{d:%Y-%m-%d}T21:00:00.000Z"),
    "unpadded": dated(lambda d: f"{d.month}/{d.day}/{d.year} 4:00 PM"),
} | {
    pattern: PRICES.to_csv(date_format=pattern)
    for pattern in (
        *("%Y%m%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m-%d-%y", "%d-%b-%y"),
        *("%b %d, %Y", "%A, %d %B %Y", "%d%b%Y", "%Y-%b-%d", "%Y-%m-%d %H:%M:%S", "%Y年%m月%d日"),
    )
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(form, tmp_path):
    (tmp_path / "prices.csv").write_bytes(TEXTS[form].encode())
    check(tmp_path / "prices.csv")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding, tmp_path):
    (tmp_path / "prices.txt").write_bytes(CLEAN.encode(encoding))
    check(tmp_path / "prices.txt")


@pytest.mark.parametrize(
    "names",
    [
        ["NAV", "SID", "DAY", "ID"],
        ["OPEN", "NAV", "AAPL", "KO"],
        ["Value", "Momentum"],
        ["Value", "Low", "High"],
        ["US Value", "US Low Vol", "EU Value"],
    ],
    ids=" ".join,
)
def test_assets_named_like_fields_are_assets(names):
    returns = RETURNS.iloc[:, : len(names)].set_axis(names, axis=1)
    check(returns, returns)


def test_thousands_of_assets(tmp_path):
    prices = random_prices(4, 8000)
    prices.to_csv(tmp_path / "wide.csv")
    check(tmp_path / "wide.csv", prices.pct_change().iloc[1:])


def test_another_code_page_by_name(tmp_path):
    (tmp_path / "prices.csv").write_bytes(CLEAN.replace("Nestlé", "Газ").encode("cp1251"))
    check(tmp_path / "prices.csv", RETURNS.rename(columns={"Nestlé": "Газ"}), encoding="cp1251")


def one_asset(name):
    close = PRICES[name].dropna()
    return pd.DataFrame({"Open": 1.0, "Close": close + 1, "Adj Close": close, "Volume": 5})


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)


def write_folder(path, members):
    path.mkdir()
    for name, text in (members | {".DS_Store": "x", "README.txt": "x", "notes.md": "x"}).items():
        (path / name).write_text(text)


def write_sheets(path, sheets):
    with pd.ExcelWriter(path) as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, startrow=2, startcol=1)


BY_SYMBOL = {f"{name}.csv": one_asset(name).to_csv() for name in PRICES}
CONTAINERS = {
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(CLEAN.encode())),
    "a.zip": lambda path: write_zip(path, {"d/a.CSV": CLEAN, "__MACOSX/d/._a.CSV": "x"}),
    "symbols.zip": lambda path: write_zip(path, BY_SYMBOL),
    "symbols": lambda path: write_folder(path, BY_SYMBOL),
    "yfinance": lambda path: write_folder(
        path,
        {
            f"{i}.csv": FIELDS.xs(n, axis=1, level=1, drop_level=False).to_csv()
            for i, n in enumerate(PRICES)
        },
    ),
    "years": lambda path: write_folder(
        path, {"a.csv": PRICES[:31].to_csv(), "b.csv": PRICES[30:].to_csv()}
    ),
    "a.xlsx": lambda path: PRICES.to_excel(path),
    "returns.xlsx": lambda path: RETURNS.to_excel(path),
    "long.xlsx": lambda path: LONG.to_excel(path, index=False),
    "yfinance.xlsx": lambda path: FIELDS.to_excel(path),
    "notes.xlsx": lambda path: write_sheets(path, {"About": pd.DataFrame(["x"]), "Data": PRICES}),
    "sheets.xlsx": lambda path: write_sheets(path, {name: one_asset(name) for name in PRICES}),
    "a.parquet": lambda path: PRICES.to_parquet(path),
    "long.parquet": lambda path: LONG.to_parquet(path),
    "yfinance.parquet": lambda path: FIELDS.to_parquet(path),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers(name, tmp_path):
    CONTAINERS[name](tmp_path / name)
    check(str(tmp_path / name))


FRAMES = {
    "wide": PRICES,
    "returns": RETURNS,
    "date column": PRICES.reset_index(),
    "text dates": PRICES.set_axis(PRICES.index.strftime("%Y-%m-%d")),
    "periods": PRICES.to_period("D"),
    "aware": PRICES.tz_localize("Asia/Tokyo"),
    "nullable": PRICES.astype("Float64"),
    "long": LONG,
    "stacked": LONG.set_index(["symbol", "Date"]),
    "yfinance": FIELDS,
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(name):
    before = FRAMES[name].copy()
    check(FRAMES[name])
    assert FRAMES[name].equals(before)


MONTHLY = random_prices(pd.date_range("1965-01-31", periods=80, freq="ME"), 3, decimals=3)
MONTHLY_RETURNS = MONTHLY.pct_change().iloc[1:]


@pytest.mark.parametrize(
    "spelling",
    [
        lambda d: d.replace(day=1),
        pd.offsets.BMonthEnd().rollback,
        *(
            f"{{:{pattern}}}".format
            for pattern in ("%Y%m", "%Y-%m", "%m/%Y", "%b %Y", "%b-%y", "%YM%m")
        ),
    ],
)
def test_months_however_stamped(spelling, tmp_path):
    (tmp_path / "months.csv").write_text(dated(spelling, MONTHLY))
    check(tmp_path / "months.csv", MONTHLY_RETURNS)
    assert read_data(tmp_path / "months.csv").periods_per_year == 12


def test_assets_that_stamp_their_months_differently():
    early = MONTHLY[["S0"]].set_axis(MONTHLY.index - pd.Timedelta(days=2))
    check(early.join(MONTHLY[["S1", "S2"]], how="outer"), MONTHLY_RETURNS)


@pytest.mark.parametrize(("step", "periods"), [("B", 252), ("D", 365), ("W-FRI", 52), ("ME", 12)])
def test_frequencies(step, periods):
    prices = random_prices(pd.date_range("2001-01-01", periods=50, freq=step), 2)
    assert read_data(prices).periods_per_year == periods
    assert read_data(prices.pct_change().dropna()).periods_per_year == periods


def test_a_slower_frequency_compounds():
    monthly = PRICES.resample("ME").last().pct_change().iloc[1:]
    check(PRICES, monthly, frequency="monthly")


def test_weekend_moves_of_one_asset_count_on_monday():
    prices = random_prices(pd.date_range("2021-01-04", periods=70), ["BTC", "SPY"])
    prices.loc[prices.index.dayofweek >= 5, "SPY"] = np.nan
    check(prices, prices.dropna().pct_change().iloc[1:])


FRENCH_NAMES = ["SMALL LoBM", "ME1 BM2", "Hi 10"]


def french_forms(dates, pattern):
    percent = pd.DataFrame(
        np.random.default_rng(0).normal(0, 2, (len(dates), 3)).round(2), dates, FRENCH_NAMES
    )
    written = percent.set_axis(dates.strftime(pattern))
    written.iloc[:4, 1] = -99.99
    percent.iloc[:4, 1] = np.nan
    text = french_text(
        {
            "Average Value Weighted Returns -- X": written,
            "Average Equal Weighted Returns -- X": written + 1,
        }
    )
    return percent / 100, {
        "as published": text,
        "trimmed": written.to_csv(),
        "trimmed and named": written.rename_axis("Date").to_csv(),
        "saved again": "\n".join(
            line.replace("  ", "") + "," * (3 - line.count(",")) for line in text.splitlines()
        ),
        "saved in europe": text.replace(",", ";").replace(".", ","),
        "text edition": "  Average Value Weighted Returns\n" + written.to_string(col_space=11),
    }


@pytest.mark.parametrize(("step", "pattern"), [("ME", "%Y%m"), ("B", "%Y%m%d")])
def test_french_files(step, pattern, tmp_path):
    expected, forms = french_forms(pd.date_range("1926-07-01", periods=40, freq=step), pattern)
    for text in forms.values():
        (tmp_path / "f.csv").write_text(text)
        check(tmp_path / "f.csv", expected)
    (tmp_path / "f.csv").write_text(forms["as published"])
    second = read_data(tmp_path / "f.csv", table="equal", exclude="ME1 BM2").returns
    assert_allclose(second, expected.drop(columns="ME1 BM2") + 0.01, atol=1e-12)


def test_the_real_french_files(french_dir):
    path = french_dir / "49_Industry_Portfolios.csv"
    expected = pd.read_csv(path, skiprows=11, nrows=1196, index_col=0, na_values=[-99.99]) / 100
    assert_allclose(read_data(path).returns, expected, atol=1e-12)
    factors = read_data(french_dir / "F-F_Research_Data_Factors.csv").returns
    assert factors.shape == (1196, 4)
    assert factors.iloc[0, 0] == pytest.approx(0.0289)


def test_one_line_says_what_was_understood(tmp_path, caplog):
    caplog.set_level(logging.INFO, "zipline_bds")
    (tmp_path / "r.csv").write_text(TEXTS["percent"])
    read_data(tmp_path / "r.csv")
    assert caplog.messages == [
        "r.csv: 4 assets, 2015-10-02 to 2015-12-24, daily (252 a year), returns (percent)"
    ]


def test_options_override_the_guesses():
    check(np.log1p(RETURNS), kind="log-returns")
    check(RETURNS, RETURNS / 100, units="percent")
    check(FIELDS, (PRICES + 3).pct_change(fill_method=None).iloc[1:], value_column="close")
    check(PRICES.assign(note="text"), RETURNS[["LOW", "AAPL"]], assets=["LOW", "AAPL"])


def test_share_prices_are_the_unadjusted_ones():
    assert_allclose(read_data(FIELDS).quotes, PRICES.iloc[-1] + 3)
    assert read_data(RETURNS).quotes is None
