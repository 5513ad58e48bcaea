"""Finding the wanted columns of a small file under their many headings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import DataError, log
from ..cells import headings
from ..cells.containers import Opener
from ..cells.numbers import parse_numbers
from ..options import ReadOptions

# What a spreadsheet would run as a formula. Our own CSV files put an apostrophe before these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

ASSET_HEADINGS = ("asset", "symbol", "ticker", "name", "security", "instrument")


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


def _plain(cell: str) -> str:
    text = " ".join(cell.split())
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text
