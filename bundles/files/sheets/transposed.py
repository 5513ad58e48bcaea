"""Sheets with the dates across the top and a row for each asset."""

import numpy as np
import pandas as pd

from ...errors import DataError
from .. import options as limits
from ..cells import headings
from ..cells.containers import Sheet
from ..cells.dates import looks_like_date
from ..cells.numbers import is_missing
from ..options import ReadOptions, check_size
from .date_columns import is_date_or_serial
from .table import Row, Table, cell_grid, has_numbers, padded

_HEADER_ROWS, _LABEL_COLUMNS = 30, 12


def find_date_row(rows: list[Row]) -> tuple[int, range] | None:
    """The row that is a run of dates after a few labels, and the columns of those dates."""
    for top, row in enumerate(rows[:_HEADER_ROWS]):
        start = next((i for i, cell in enumerate(row[:_LABEL_COLUMNS]) if _is_date(cell)), 0)
        if start:
            stop = next((i for i in range(start, len(row)) if not _is_date(row[i])), len(row))
            filled = sum(bool(cell.strip()) for cell in row[start:])
            if stop - start >= max(3, 0.8 * filled) and _is_calendar(row[start:stop]):
                return None if _rows_are_dated(rows[top:], start) else (top, range(start, stop))
    return None


def _is_date(text: str) -> bool:
    return is_date_or_serial(text) and (looks_like_date(text) or text.isdigit())


def _is_calendar(cells: Row) -> bool:
    """Five-digit prices and codes look like day numbers, but do not rise by at most a month."""
    if len(set(cells)) < len(cells) / 2:
        return False
    if all(map(looks_like_date, cells)):
        return True
    steps = np.diff([int(cell) for cell in cells if cell.isdigit()])
    return len(steps) >= 10 and any(((s > 0) & (s <= 35)).all() for s in (steps, -steps))


def _rows_are_dated(rows: list[Row], start: int) -> bool:
    """Headings such as Mar-24 and Jun-24 are contracts, if each row below has a date."""
    header, below = rows[0], [row for row in rows[1:20] if len(row) > start]
    for column in range(start + 1):
        cells = [row[column] for row in below]
        if headings.is_plain_date_heading(header[column]):
            dates = sum(map(is_date_or_serial, cells))
        elif column == start or not (any(header[:column]) or headings.is_known(header[column])):
            dates = sum(map(looks_like_date, cells))
        else:
            continue
        if dates > max(1, len(cells) / 2):
            return True
    return False


def transposed_table(
    sheet: Sheet, rows: list[Row], top: int, dated: range, options: ReadOptions
) -> Table:
    """The table turned, so that it has a row for each date."""
    width = len(rows[top])
    lines = [i for i in range(top + 1, len(rows)) if has_numbers(rows[i][dated.start :], -1)]
    if not lines:
        raise DataError(f"{sheet.name} has dates but no numbers below them.")
    check_size(sheet.name, len(lines) // 8, limits.MOST_ASSETS, "assets")
    for i in lines:
        if "".join(rows[i][width:]).strip():
            raise DataError(f"{sheet.name}, row {i + 1} has more cells than there are columns.")
    grid = cell_grid(sheet.name, [rows[i] for i in (top, *lines)], width)
    labels = [padded(list(grid[:, i]), len(grid)) for i in range(dated.start)]
    header = [["", *label[1:]] for label in _names(sheet, labels, options)]
    header[-1][0] = "Date"
    cells = pd.DataFrame(grid[:, dated.start : dated.stop].T, np.array(dated) + 1)
    rest = [cell for cell in rows[top][dated.stop :] if cell.strip()]
    notes = (
        (f"{sheet.name}: the columns from {rest[0]!r} on are not dates, left out.",) if rest else ()
    )
    return Table(sheet, "", header, cells, 0, notes=notes, origins=[top, *lines], transposed=True)


def _names(sheet: Sheet, labels: list[Row], options: ReadOptions) -> list[Row]:
    """The column of assets, and after it that of fields if each asset has several rows."""
    by_heading = {headings.key(label[0]): label for label in reversed(labels)}
    if options.symbol_column is not None and headings.key(options.symbol_column) not in by_heading:
        raise DataError(f"{sheet.name} has no --symbol-column {options.symbol_column!r}.")
    wanted = headings.key(options.value_column or "")

    def lists_fields(label: Row) -> bool:
        is_chosen = bool(wanted) and wanted in map(headings.key, label[1:])
        return is_chosen or headings.are_fields(list(dict.fromkeys(label[1:])))

    fields = next(filter(lists_fields, reversed(labels)), None)
    named = [options.symbol_column] if options.symbol_column else headings.symbol_fields(by_heading)
    candidates = [by_heading[headings.key(name)] for name in named]
    candidates += sorted(
        labels, key=lambda label: (all(map(str.isdigit, label[1:])), -len(set(label)))
    )
    assets = next(
        (c for c in candidates if c is not fields and not all(map(is_missing, c[1:]))), None
    )
    return [label for label in (assets, fields) if label is not None] or labels[:1]
