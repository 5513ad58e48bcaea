"""Telling the rows of column names from the titles above them and the units below."""

import numpy as np
import pandas as pd

from ..cells import headings
from ..cells.numbers import Notation, is_missing, parse_leniently
from .table import Row, others, padded

# Labels of rows that describe each column and do not name it.
_DESCRIPTIONS = headings.keys(
    "currency curr ccy unit units multiplier frequency exchange country sector source start end "
    "start_date end_date base_date währung devise moneda valuta"
)
_MOST_HEADER_ROWS = 8


def take_header(lines: list[Row], column: int) -> tuple[list[Row], int]:
    """The header at the end of `lines`, if there is one, and the number of titles before it."""
    lines, index_name = list(lines), ""
    if lines and not others(lines[-1], column):
        index_name = lines.pop()[column].strip()  # pandas gives it a row of its own
    if not lines or not others(lines[-1], column):
        return [], len(lines)
    width = max(len(lines[-1]), column + 1)
    stack = []  # from the data upward
    for line in reversed(lines[-_MOST_HEADER_ROWS:]):
        if not others(line, column):
            break
        stack.append(padded(line, max(width, len(line))))
    header, used = _choose(stack, column, bool(index_name))
    if index_name:
        header[-1][column] = index_name
    return header, len(lines) - used


def _choose(stack: list[Row], column: int, has_index_name: bool) -> tuple[list[Row], int]:
    def is_full(row: Row) -> bool:
        return len(others(row, column)) >= 0.6 * len(others(stack[0], column))

    def describes(row: Row) -> bool:
        is_blank = all(map(is_missing, others(row, column)))
        return is_blank or headings.key(row[column]) in _DESCRIPTIONS

    low = next((i for i, row in enumerate(stack) if is_full(row) and not describes(row)), 0)
    names = stack[low]
    high = low + 1
    while high < len(stack) and (
        _says_the_same(stack[high], names, column) or describes(stack[high])
    ):
        high += 1
    if high < len(stack) and _are_two_levels(stack[high], names, column, has_index_name):
        return [stack[high], names], high + 1

    above = {i: stack[i] for i in range(low, len(stack)) if is_full(stack[i])}
    dated = [i for i, row in above.items() if headings.is_date_heading(row[column])]
    dated = [i for i in dated if i == low or not (describes(stack[i]) or _has_digits(stack[i]))]
    best = max(dated, key=lambda i: sum(map(headings.is_known, stack[i])), default=low)
    if _repeats(stack[best], column):  # units, such as USD in every column
        best = next((i for i, row in above.items() if _could_be_names(row, column)), best)
    return [stack[best]], best + 1


def _has_digits(row: Row) -> bool:
    """A title such as "Date: 2024-01-31", which has one cell after its label."""
    cells = [cell for cell in row if cell]
    return len(cells) == 2 and sum(map(str.isdigit, cells[1])) >= 6


def _repeats(row: Row, column: int) -> bool:
    names = [name for name in others(row, column) if not is_missing(name)]
    return len(set(names)) < len(names)


def _could_be_names(row: Row, column: int) -> bool:
    return not _repeats(row, column) and headings.key(row[column]) not in _DESCRIPTIONS


def _all_fields(row: Row, column: int) -> bool:
    return all(map(headings.is_field, others(row, column)))


def _says_the_same(upper: Row, lower: Row, column: int) -> bool:
    """Bloomberg writes "Last Price" over PX_LAST."""
    first, second = (pd.factorize(np.array(others(r, column)))[0].tolist() for r in (upper, lower))
    if first != second or headings.symbol_fields([upper[column], lower[column]]):
        return False
    return _repeats(lower, column) or (_all_fields(upper, column) and _all_fields(lower, column))


def _are_two_levels(upper: Row, lower: Row, column: int, has_index_name: bool) -> bool:
    """Whether one row names the assets and the other their fields."""
    if len(others(upper, column)) == 1 and not has_index_name:
        return False
    if not _repeats(lower, column) and not has_index_name and _all_fields(lower, column):
        filled = [i for i, name in enumerate(lower) if name and i != column]
        return all(upper[i] for i in filled) and len(others(upper, column)) == len(filled)
    if _all_fields(upper, column) or _all_fields(lower, column):
        return True
    merged = pd.Series([name or None for name in upper[: len(lower)]]).ffill().fillna("")
    pairs = [(merged[i], name) for i, name in enumerate(lower) if name and i != column]
    firsts, seconds = ({pair[level] for pair in pairs} for level in (0, 1))
    is_grid = len(set(pairs)) == len(pairs) == len(firsts) * len(seconds)
    return is_grid and len(firsts) > 1 and len(seconds) > 1


def header_of_bars(rows: list[Row], column: int) -> list[Row]:
    """Names for MetaTrader's and Binance's files, which have none: a date and then a bar."""
    rows = [row for row in rows if row]
    width = min(map(len, rows), default=0)
    first = column + 1 + (width > column + 1 and ":" in rows[0][column + 1])
    if column or width < first + 5 or len(rows) < 5:
        return []
    cells = np.array([row[first : first + 4] for row in rows], object)
    open_, high, low, close = parse_leniently(cells.ravel(), Notation()).reshape(-1, 4).T
    encloses = (high >= np.maximum(open_, close)) & (low <= np.minimum(open_, close))
    if not (encloses.all() and (open_ > close).any() and (open_ < close).any()):
        return []
    names = [*["Date", "Clock"][:first], "Open", "High", "Low", "Close", "Volume"]
    return [names + [f"column {i + 1}" for i in range(len(names), width)]]
