"""What the reader refuses, or warns of."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tests.bundles.files.test_forms import (
    CLEAN,
    LINES,
    LONG,
    MONTHLY,
    MONTHLY_RETURNS,
    PRICES,
    RETURNS,
    check,
    dated,
    write_sheets,
    write_zip,
)
from tests.samples import random_prices
from zipline_bds.bundles import DataError, read_data
from zipline_bds.bundles.files import options


def with_cell(row, column, text):
    rows = [line.split(",") for line in LINES]
    rows[row - 1][column - 1] = text
    return "\n".join(map(",".join, rows))


REFUSED = {
    "row 12, column 3 \\(Nestlé\\): 'abc' is not a number": with_cell(12, 3, "abc"),
    "row 2, column 2 \\(AAPL\\): '#REF!' is not a number": with_cell(2, 2, "#REF!"),
    "row 9, column 2 .*infinite": with_cell(9, 2, "inf"),
    "row 9, column 2 .*'1,5' is not a number with '.'": with_cell(9, 2, '"1,5"'),
    "row 9 has 6 cells for 5": with_cell(9, 2, "1,234.5"),
    "row 61 has 3 cells for 5": CLEAN[: CLEAN.rindex(",", 0, -12)],
    "row 2, column 1: 'x2015-10' is not a date": with_cell(2, 1, "x2015-10"),
    "row 20, column 1: 'soon' is not a date": with_cell(20, 1, "soon"),
    "row 20, column 1: '' is not a date": with_cell(20, 1, ""),
    "row 61, column 1: '2015-12-2x' is not a date": with_cell(61, 1, "2015-12-2x"),
    "row 20, column 1 .*'2015-02-30' is not a date": with_cell(20, 1, "2015-02-30"),
    "row 2, column 2 \\(AAPL\\).*row 20, column 2.*same asset and date": with_cell(
        20, 1, "2015-10-01"
    ),
    "column 2 \\(AAPL\\).*column 3 \\(aapl\\).*same asset": with_cell(1, 3, "aapl"),
    "row 2, column 3 .*row 237, column 3": pd.concat([LONG, LONG.head(1).assign(close=1)]).to_csv(
        index=False
    ),
    "column 3: the column has no name": with_cell(1, 3, ""),
    "Asset AAPL has a price of -4 on 2015-10-12": with_cell(9, 2, "-4"),
    "no row of column names": "\n".join(LINES[1:]),
    "no column of dates": PRICES.to_csv(index=False),
    "has no column of dates": "",
    "not a text": "\0\1\2" + CLEAN,
    "day first, but .* the month": PRICES.to_csv(date_format="%d/%m/%Y").replace("22/10", "10/22"),
    "do not move as prices do": (1 + RETURNS).to_csv(),
    "Column SPY .* does not hold returns": RETURNS.assign(SPY=PRICES.AAPL).to_csv(),
    "no percent sign, but other cells do": RETURNS.assign(LOW="1%").to_csv(),
    "monthly, but has nothing for 1965-06": MONTHLY.drop("1965-06-30").to_csv(),
    "S0 has different values on 1971-08-02, 1971-08-31": MONTHLY.to_csv() + "1971-08-02,1,2,3",
    "typically 92 days apart": MONTHLY.iloc[::3].to_csv(),
    "mostly daily, but not from 1965-01-31": pd.concat(
        [MONTHLY.head(9), random_prices(60, 3)]
    ).to_csv(),
    "--value-column must name one of: bid, ask": LONG.assign(ask=1)
    .rename(columns={"close": "bid"})
    .to_csv(index=False),
    "several tables. Pick one with --table": f"Prices\n{CLEAN}\nVolumes\n{CLEAN}",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(message, tmp_path):
    (tmp_path / "bad.csv").write_text(REFUSED[message])
    with pytest.raises(DataError, match=message):
        read_data(tmp_path / "bad.csv")


WHOLE = PRICES[["Nestlé"]].round().assign(low=PRICES.AAPL.round())
AMBIGUOUS = [
    ("date_order", "dmy", dated("01/{:%m/%Y}".format, MONTHLY), MONTHLY_RETURNS),
    ("date_order", "mdy", dated("{:%m/01/%Y}".format, MONTHLY), MONTHLY_RETURNS),
    ("date_order", "ymd", PRICES.to_csv(date_format="%y-%m-%d"), RETURNS),
    ("units", "percent", (10 * RETURNS).to_csv(), RETURNS / 10),
    ("units", "decimal", (10 * RETURNS).to_csv(), RETURNS * 10),
    ("kind", "returns", RETURNS.abs().to_csv(), RETURNS.abs()),
    ("decimal", ".", WHOLE.map("{:,.0f}".format).to_csv(), WHOLE.pct_change().iloc[1:]),
    (
        "timezone",
        "Asia/Tokyo",
        PRICES.tz_localize("Asia/Tokyo").tz_convert("UTC").to_csv(),
        RETURNS,
    ),
]


@pytest.mark.parametrize(("option", "value", "text", "expected"), AMBIGUOUS, ids=range(8))
def test_an_ambiguous_file_names_the_option_that_settles_it(
    option, value, text, expected, tmp_path
):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(DataError, match="--" + option.replace("_", "-")):
        read_data(tmp_path / "a.csv")
    check(tmp_path / "a.csv", expected, **{option: value})


def test_a_workbook_of_several_tables_needs_a_choice(tmp_path):
    write_sheets(tmp_path / "a.xlsx", {"Volumes": PRICES + 50, "Prices": PRICES})
    with pytest.raises(DataError, match="(?s)--table.*1: a.xlsx, sheet Volumes.*2: "):
        read_data(tmp_path / "a.xlsx")
    check(tmp_path / "a.xlsx", table="prices")
    check(tmp_path / "a.xlsx", table="2")


def test_a_total_loss_is_refused():
    with pytest.raises(DataError, match="AAPL has a loss of 100% or more"):
        read_data(RETURNS.replace(RETURNS.iloc[5, 0], -1.0))


@pytest.mark.parametrize(
    ("prices", "note"),
    [
        (PRICES.assign(AAPL=PRICES.AAPL / np.repeat([1, 2], 30)), "AAPL moves by -.*split"),
        (PRICES.replace(PRICES.iloc[9, 0], 0), "Prices of 0.*missing, for AAPL"),
        (PRICES.assign(none=np.nan), "none: no data"),
        (PRICES.drop(PRICES.index[20:35]), "No asset has data between 2015-10-28 to 2015-11-19"),
        (LONG.assign(dividend=0.0), "dividends but no adjusted close"),
    ],
)
def test_doubts_are_noted(prices, note):
    assert pd.Series(read_data(prices).notes).str.contains(note).any()


@pytest.mark.parametrize(
    ("limit", "most", "name", "message"),
    [
        ("MOST_FILE_BYTES", 100, "a.csv", "limit of 100 bytes"),
        ("MOST_UNPACKED_BYTES", 1500, "a.gz", "Unpacked, a.gz is over"),
        ("MOST_UNPACKED_BYTES", 1500, "a.zip", "Unpacked, a.zip is over"),
        ("MOST_UNPACKED_BYTES", 1500, "a.xlsx", "Unpacked, a.xlsx is over"),
        ("MOST_UNPACKED_BYTES", 1500, "a.parquet", "Unpacked, a.parquet is over"),
        ("MOST_ASSETS", 3, "a.csv", "limit of 3 assets"),
        ("MOST_CELLS", 100, "a.csv", "limit of 100 cells"),
    ],
)
def test_size_limits(limit, most, name, message, tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text(CLEAN)
    (tmp_path / "a.gz").write_bytes(gzip.compress(CLEAN.encode()))
    write_zip(tmp_path / "a.zip", {"a.csv": CLEAN})
    PRICES.to_excel(tmp_path / "a.xlsx")
    PRICES.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(options, limit, most)
    with pytest.raises(DataError, match=message):
        read_data(tmp_path / name)


def test_short_rows_are_counted_before_they_are_filled(tmp_path, monkeypatch):
    rows = "".join(f"{day:%Y-%m-%d},1.5\n" for day in PRICES.index)
    (tmp_path / "a.csv").write_text("date," + ",".join(f"A{i}" for i in range(50)) + "\n" + rows)
    monkeypatch.setattr(options, "MOST_CELLS", 1000)
    with pytest.raises(DataError, match="limit of 1,000 cells"):
        read_data(tmp_path / "a.csv", assets="A0")


@pytest.mark.parametrize("start", [b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"])
def test_damaged_containers(start, tmp_path):
    (tmp_path / "a").write_bytes(start + b"rubbish" * 20)
    with pytest.raises(DataError, match="damaged|not a readable"):
        read_data(tmp_path / "a")


def test_missing_sources_and_misplaced_options(tmp_path, zipline_root):
    with pytest.raises(DataError, match="neither a file nor a bundle.*ff49-xsmom"):
        read_data("ff48")
    with pytest.raises(DataError, match="Cannot read .*gone.csv"):
        read_data(str(tmp_path / "gone.csv"))
    with pytest.raises(DataError, match="holds no CSV"):
        read_data(tmp_path)
    with pytest.raises(DataError, match="has no asset MSFT"):
        read_data(PRICES, exclude=["MSFT"])
    with pytest.raises(DataError, match="units is for files"):
        read_data(read_data(PRICES), units="percent")
