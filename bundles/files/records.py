"""Small files with a row for each asset: holdings, limits and partitions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError, log
from . import headings
from .containers import Opener
from .numbers import parse_numbers
from .options import ReadOptions

# What a spreadsheet would run as a formula. Our own CSV files put an apostrophe before these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_ASSET = ("asset", "symbol", "ticker", "name", "security", "instrument")


@dataclass(frozen=True, eq=False)
class Records:
    """The wanted columns that a file has, as text, indexed by row number."""

    name: str
    cells: pd.DataFrame
    delimiter: str

    def numbers(self, column: str) -> pd.Series:
        """NaN where a cell is empty. A percent sign divides by 100."""
        if column not in self.cells:
            return pd.Series(np.nan, self.cells.index)
        cells = self.cells[column].to_numpy(object)
        try:
            values, percent = parse_numbers(
                cells, None, self.delimiter, lambda i: self.place(self.cells.index[i], column)
            )
        except DataError as error:
            cause, option, _ = error.message.partition("Pass --decimal")  # it is for the prices
            advice = "Write the numbers without thousands marks." if option else ""
            raise DataError(cause + advice) from error
        return pd.Series(np.where(percent, values / 100, values), self.cells.index)

    def texts(self, column: str) -> pd.Series:
        if (empty := self.cells[column] == "").any():
            raise DataError(f"{self.place(empty.idxmax(), column)} is empty.")
        return self.cells[column]

    def place(self, row: int, column: str) -> str:
        return f"{self.name}, row {row}, column {column}"


def read_records(path: Path, columns: Mapping[str, Sequence[str]], example: str) -> Records:
    """Read the first of `columns` and any of the others, each under one of its headings."""
    notes: list[str] = []
    sheet = next(Opener(ReadOptions(), notes).sheets(path))
    for note in notes:
        log.warning(note)
    rows = sheet.content
    if isinstance(rows, pd.DataFrame):
        frame = rows.reset_index()
        rows = [list(map(str, frame.columns)), *frame.fillna("").astype(str).to_numpy().tolist()]
    for start, header in enumerate(rows):
        keys = list(map(headings.key, header))
        found = {
            column: next(keys.index(name) for name in names if name in keys)
            for column, names in columns.items()
            if set(names) & set(keys)
        }
        if len(found) > 1 and next(iter(columns)) in found:
            body = {
                n: row for n, row in enumerate(rows[start + 1 :], start + 2) if "".join(row).strip()
            }
            break
    else:
        raise DataError(f"{sheet.name} needs a row of column names such as: {example}")
    width = max(i for i, name in enumerate(header) if name.strip()) + 1
    for number, row in body.items():
        if "".join(row[width:]).strip():
            raise DataError(f"{sheet.name}, row {number} has more cells than there are columns.")
    cells = {
        column: [_plain(row[i]) if i < len(row) else "" for row in body.values()]
        for column, i in found.items()
    }
    return Records(sheet.name, pd.DataFrame(cells, list(body), dtype=object), sheet.delimiter)


def read_holdings(path: Path) -> tuple[str, pd.Series]:
    """The unit ("shares", "value" or "weight") and the amount of each asset."""
    units = {
        "shares": ("shares", "quantity", "qty", "units"),
        "value": ("value", "marketvalue"),
        "weight": ("weight",),
    }
    records = read_records(path, {"asset": _ASSET, **units}, "asset,shares (or value, or weight)")
    unit = next(unit for unit in units if unit in records.cells)
    assets, amounts = records.texts("asset"), records.numbers(unit)
    if unit == "shares":  # brokers give cash a value and no quantity
        amounts = amounts.fillna(records.numbers("value").where(assets.str.lower() == "cash"))
    if amounts.isna().any():
        raise DataError(f"{records.place(amounts.isna().idxmax(), unit)} is empty.")
    return unit, amounts.set_axis(assets)[(assets != "Total").to_numpy()]


def read_partition(path: Path) -> dict[str, str]:
    blocks = ("block", "sector", "group", "industry", "cluster")
    records = read_records(path, {"asset": _ASSET, "block": blocks}, "asset,block")
    partition: dict[str, str] = {}
    names = records.texts("block").map(str.casefold)
    for row, asset in records.texts("asset").items():
        if partition.setdefault(asset, names[row]) != names[row]:
            raise DataError(f"{records.place(row, 'block')}: {asset} is in two blocks.")
    return partition


def read_limit_rows(path: Path) -> list[tuple[str, float | None, float | None, list[str]]]:
    """(name, minimum, maximum, members). A row with members is a group's."""
    columns = {
        "name": _ASSET,
        "min": ("min", "minweight", "minimum", "lower"),
        "max": ("max", "maxweight", "maximum", "upper"),
        "members": ("members", "assets"),
    }
    records = read_records(path, columns, "name,min,max,members")
    names = records.texts("name")
    if names.duplicated().any():
        row = names.duplicated().idxmax()
        raise DataError(f"{records.place(row, 'name')}: {names[row]} has limits already.")
    lows, highs = (records.numbers(side).replace(np.nan, None) for side in ("min", "max"))
    lists = records.cells.get("members", [""] * len(names))
    members = [[name.strip() for name in text.split("|") if name.strip()] for text in lists]
    return list(zip(names, lows, highs, members, strict=True))


def _plain(cell: str) -> str:
    text = " ".join(cell.split())
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text
