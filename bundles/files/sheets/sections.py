"""Tables with a row for each date, among titles, footers and empty rows."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from ...errors import DataError
from .. import options as limits
from ..cells.containers import Sheet
from ..cells.distinct import distinct_cells
from ..cells.numbers import is_error
from ..options import check_size
from .date_columns import DateTest
from .headers import header_of_bars, take_header
from .table import NoTableError, Row, Table, cell_grid, has_numbers, is_empty, others


def tables_by_row(sheet: Sheet, rows: list[Row], column: int, is_date: DateTest) -> list[Table]:
    codes, stamps = distinct_cells(
        np.fromiter((row[column] if len(row) > column else "" for row in rows), object, len(rows))
    )
    is_data = np.fromiter(map(is_date, stamps), bool, len(stamps))[codes]
    start = next((i for i, row in enumerate(rows) if is_data[i] and has_numbers(row, column)), None)
    if start is None:
        raise NoTableError(f"{sheet.name} has dates but no numbers beside them.")
    while start and (is_data[start - 1] or is_empty(rows[start - 1])):
        start -= 1

    section = _Section(sheet, column, list(range(start)))
    sections = [section]
    turns = (np.diff(is_data[start:]).nonzero()[0] + start + 1).tolist()
    for first, end in pairwise([start, *turns, len(rows)]):
        if is_data[first]:
            if section.aside and section.data:
                section = section.resume()
                if section is not sections[-1]:
                    sections.append(section)
            section.data += range(first, end)
        else:
            section.aside += (i for i in range(first, end) if not is_empty(rows[i]))
    return [section.table(sections[0].title) for section in sections]


class _Section:
    """A header and the rows of data under it, by their positions in the sheet."""

    def __init__(self, sheet: Sheet, column: int, above: list[int]) -> None:
        assert isinstance(sheet.content, list)
        self.sheet, self.rows, self.column = sheet, sheet.content, column
        self.data: list[int] = []
        self.aside: list[int] = []
        lines = [i for i in above if not is_empty(self.rows[i])]
        self.header = self._take_header(lines, len(above))
        self.titles = [" ".join(filter(None, map(str.strip, self.rows[i]))) for i in lines]
        self.title = " ".join(self.titles)

    def _take_header(self, lines: list[int], start: int) -> list[Row]:
        """Takes the header's lines off the end of `lines`, and leaves the titles."""
        header, titles = take_header([self.rows[i] for i in lines], self.column)
        for line in lines[titles:] if header else ():
            if self._is_broken_data(self.rows[line]):
                raise DataError(self._not_a_date(line))
        header = header or header_of_bars(self.rows[start : start + 30], self.column)
        if not header:
            raise DataError(f"{self.sheet.name} has no row of column names above its data.")
        del lines[titles:]
        return header

    def resume(self) -> "_Section":
        """Data follows other rows: under a new header it is a new table, else this one goes on."""
        above, self.aside = self.aside, []
        header_lines = [i for i in above if self._is_header(self.rows[i])]
        if not header_lines:
            for i in above:
                if others(self.rows[i], self.column) or self._is_broken_data(self.rows[i]):
                    raise DataError(self._not_a_date(i))
            return self
        # The rows of a table without dates, such as French's annual ones, belong to neither.
        numeric = [
            i for i in above if i not in header_lines and has_numbers(self.rows[i], self.column)
        ]
        following = _Section(self.sheet, self.column, [i for i in above if i > max(numeric or [0])])
        self.aside = [i for i in above if i < header_lines[0]]
        if following.header == self.header and following.title in ("", self.title):
            self._footer_notes()
            self.aside = []
            return self
        return following

    def table(self, preamble: str) -> Table:
        width = max(map(len, self.header))
        check_size(self.sheet.name, width // 8, limits.MOST_ASSETS, "assets")
        header = [row + [""] * (width - len(row)) for row in self.header]
        named = max(i for i in range(width) if header[-1][i] or i == self.column) + 1
        rows = [self.rows[i] for i in self.data]
        is_even = named == width and set(map(len, rows)) == {width}
        for position, row in enumerate(() if is_even else rows):
            if len(row) != width or named < width:
                self._check_length(position, named)
        cells = cell_grid(self.sheet.name, rows, width)
        frame = pd.DataFrame(cells[:, :named], np.array(self.data) + 1, copy=False)
        title = self.titles[-1] if self.titles else ""
        header = [row[:named] for row in header]
        return Table(self.sheet, title, header, frame, self.column, preamble, self._footer_notes())

    def _check_length(self, position: int, named: int) -> None:
        """A cell too many or too few would put numbers under the wrong names."""
        line = self.data[position]
        row = self.rows[line]
        neighbours = [self.rows[i] for i in self.data[max(position - 1, 0) : position + 2]]
        alone = sum(len(other) < named for other in neighbours) == 1
        extra = [cell for cell in row[named:] if not is_error(cell)]
        if not is_empty(extra) or (len(row) < named and alone):
            raise DataError(
                f"{self.sheet.name}, row {line + 1} has {len(row)} cells for {named} named "
                "columns. Is the row cut short, a name missing, or a comma in a number unquoted?"
            )

    def _footer_notes(self) -> tuple[str, ...]:
        notes = []
        for i in self.aside:
            row = self.rows[i]
            if self._is_header(row):
                break
            if self._is_broken_data(row):
                raise DataError(self._not_a_date(i))
            if has_numbers(row, self.column):
                notes.append(f"{self.sheet.name}, row {i + 1} has no date and was passed over.")
        return tuple(notes)

    def _is_header(self, row: Row) -> bool:
        names = others(row, self.column)
        if [cell.strip() for cell in row] in self.header:
            return True
        enough = len(names) >= max(len(others(self.header[-1], self.column)), 1)
        return enough and not re.search(r"\d", row[self.column]) and not has_numbers(row, -1)

    def _is_broken_data(self, row: Row) -> bool:
        stamp = row[self.column] if len(row) > self.column else ""
        if not others(row, self.column):
            return bool(re.fullmatch(r"[\d\s/.-]{4,}", stamp))
        return sum(map(str.isdigit, stamp)) >= 4 and has_numbers(row, self.column)

    def _not_a_date(self, line: int) -> str:
        row = self.rows[line]
        stamp = row[self.column].strip() if len(row) > self.column else ""
        return (
            f"{self.sheet.name}, row {line + 1}, column {self.column + 1}: {stamp!r} is not a date."
        )
