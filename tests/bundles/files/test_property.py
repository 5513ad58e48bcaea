"""One market, written in random layouts, dialects and clutter, always gives the same returns."""

import csv
import io
import re

import numpy as np
import pandas as pd
import pytest

from tests.bundles.exports import assert_reads, bars, save
from tests.samples import random_prices
from zipline_bds.bundles import DataError

FIELD_NAMES = [
    "Open High Low Close Volume",
    "PX_OPEN PX_HIGH PX_LOW PX_LAST PX_VOLUME",
    "Apertura Máximo Mínimo Último Vol.",
    "Öppen Högst Lägst Senaste Volym",
    "Nyitó Legmagasabb Legalacsonyabb Záró Forgalom",  # which the reader does not know
]
DATE_FORMATS = [
    "%Y-%m-%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%m/%d/%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y/%m/%d 16:00",
]
ASSETS = ["AAA", "LOW", "NAV", "BRK.B", "000001", "7203", "Nestlé", "T", "OPEN", "US 10y"]


class Writer:
    """A dialect, drawn at random, and the layouts to write in it."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        names = [str(name) for name in self.rng.choice(ASSETS, self.pick(2, 3, 5), replace=False)]
        self.prices = (random_prices(50, names, seed) * self.pick(1, 30)).round(2)
        self.prices.iloc[: self.pick(0, 0, 6), -1] = np.nan
        self.fields = self.pick(*FIELD_NAMES).split()
        self.date_heading = self.pick("Date", "Datum", "Fecha", "Kelt")
        self.date_format, self.missing = self.pick(*DATE_FORMATS), self.pick("", "NA", "#N/A N/A")
        self.delimiter, self.marks = self.pick(*",;\t"), self.pick(",.", ".,")
        self.pattern, self.order = self.pick("{:.2f}", "{:,.2f}"), self.pick(1, -1)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def cell(self, value):
        if isinstance(value, str):
            return value
        if isinstance(value, pd.Timestamp):
            return value.strftime(self.date_format)
        swap = str.maketrans(",.", self.marks)
        return self.missing if pd.isna(value) else self.pattern.format(value).translate(swap)

    def text(self, header, rows):
        above = self.pick(
            [], [["Exported prices"], []], [["As of", pd.Timestamp("2016-03-31")], []]
        )
        below = self.pick([], [[], ["Source: a vendor. All rights reserved."]])
        rows = [[self.cell(cell) for cell in row] for row in (*above, *header, *rows, *below)]
        stream, quoting = io.StringIO(), self.pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
        csv.writer(stream, delimiter=self.delimiter, quoting=quoting).writerows(rows)
        return stream.getvalue()

    def rows(self, frame):
        return [[date, *values] for date, *values in frame[:: self.order].itertuples()]

    def bars(self, asset):
        return bars(self.prices[asset].dropna(), self.fields)

    def wide(self):
        units = self.pick([], [["Currency", *["USD"] * self.prices.shape[1]]])
        return self.text([[self.date_heading, *self.prices], *units], self.rows(self.prices))

    def across(self):
        frame = self.prices[:: self.order].T
        return self.text([["Ticker", *frame]], frame.itertuples())

    def long(self):
        rows = [[asset, *row] for asset in self.prices for row in self.rows(self.bars(asset))]
        return self.text([[self.pick("Symbol", "Papír"), self.date_heading, *self.fields]], rows)

    def folder(self):
        header = [[self.date_heading, *self.fields]]
        return {asset: self.text(header, self.rows(self.bars(asset))) for asset in self.prices}

    def two_rows(self):
        frame = pd.concat({asset: self.bars(asset) for asset in self.prices}, axis=1, sort=True)
        assets, fields = zip(*frame, strict=True)
        return self.text([["", *assets], [self.date_heading, *fields]], self.rows(frame))

    def joined(self):
        frame = pd.concat({asset: self.bars(asset) for asset in self.prices}, axis=1, sort=True)
        return self.text([[self.date_heading, *map(" ".join, frame)]], self.rows(frame))

    def side_by_side(self):
        blocks = [self.rows(self.prices[[asset]].dropna()) for asset in self.prices]
        padded = [block + [["", ""]] * (len(self.prices) - len(block)) for block in blocks]
        rows = [[cell for pair in pairs for cell in pair] for pairs in zip(*padded, strict=True)]
        names = [cell for asset in self.prices for cell in (asset, "")]
        return self.text([names, [self.date_heading, self.fields[3]] * len(blocks)], rows)


LAYOUTS = ["wide", "across", "long", "folder", "two_rows", "joined", "side_by_side"]


def read_as_told(seed, folder):
    """Read with no option, and then with each one that a refusal names."""
    writer = Writer(seed)
    content = getattr(writer, LAYOUTS[seed % len(LAYOUTS)])()
    path = save(folder, content, encoding=writer.pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    answers = {"value_column": writer.fields[3], "decimal": writer.marks[1]}
    expected, options = writer.prices.pct_change(fill_method=None).iloc[1:], {}
    while True:
        try:
            assert_reads(path, expected, **options)
            return options
        except DataError as error:
            named = [flag.replace("-", "_") for flag in re.findall(r"--([a-z-]+)", error.message)]
            assert named and named[0] in answers and named[0] not in options, error.message
            options[named[0]] = answers[named[0]]


@pytest.mark.parametrize("seed", range(84))
def test_any_layout_gives_the_clean_returns_or_names_an_option_that_does(seed, tmp_path):
    options = read_as_told(seed, tmp_path)
    assert not options or Writer(seed).fields[3] == "Záró"
