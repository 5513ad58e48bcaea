"""Finding the tables in a sheet, among titles, footers and empty rows."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from ...errors import DataError
from .. import options as limits
from ..cells import headings
from ..cells.containers import Sheet
from ..cells.dates import looks_like_date, looks_like_serial
from ..cells.numbers import is_missing, looks_like_number
from ..options import check_size

_SAMPLE_ROWS = 200
_DATE_COLUMNS = 12

Row = list[str]


class NoTableError(DataError):
    pass


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` is indexed by row number and column position. `header` has one row or two."""

    sheet: Sheet
    title: str
    header: list[Row]
    cells: pd.DataFrame
    date_column: int
    preamble: str = ""
    notes: tuple[str, ...] = ()

    def place(self, position: int, column: int) -> str:
        heading = " ".join(filter(None, (row[column] for row in self.header)))
        named = f" ({heading})" if heading else ""
        return f"{self.sheet.name}, row {self.cells.index[position]}, column {column + 1}{named}"

    @property
    def is_french(self) -> bool:
        """Whether this has the marks of a file from Kenneth R. French's library."""
        words = f"{self.preamble} {self.title}".lower()
        if re.search(r"(crsp|bloomberg) database|(value|equal)[- ]weight(ed)? returns", words):
            return True
        first = str(self.cells.iat[0, self.date_column]).strip()
        return not self.header[-1][self.date_column] and bool(re.fullmatch(r"\d{6}(\d\d)?", first))


def find_tables(sheet: Sheet) -> list[Table]:
    if isinstance(sheet.content, pd.DataFrame):
        return [_from_frame(sheet, sheet.content)]
    rows = sheet.content
    column, is_date = _date_column(sheet.name, rows)
    is_data = [len(row) > column and is_date(row[column]) for row in rows]
    start = next(
        (i for i, row in enumerate(rows) if is_data[i] and _has_numbers(row, column)), None
    )
    if start is None:
        raise NoTableError(f"{sheet.name} has dates but no numbers beside them.")
    while start and (is_data[start - 1] or _is_empty(rows[start - 1])):
        start -= 1

    section = _Section(sheet, column, list(range(start)))
    sections = [section]
    for i in range(start, len(rows)):
        if is_data[i]:
            if section.aside and section.data:
                section = section.resume()
                if section is not sections[-1]:
                    sections.append(section)
            section.data.append(i)
        elif not _is_empty(rows[i]):
            section.aside.append(i)
    return [section.table(sections[0].title) for section in sections]


class _Section:
    """A header and the rows of data under it, by their positions in the sheet."""

    def __init__(self, sheet: Sheet, column: int, above: list[int]) -> None:
        assert isinstance(sheet.content, list)
        self.sheet, self.rows, self.column = sheet, sheet.content, column
        self.data: list[int] = []
        self.aside: list[int] = []
        lines = [i for i in above if not _is_empty(self.rows[i])]
        self.header = self._take_header(lines)
        self.titles = [" ".join(filter(None, map(str.strip, self.rows[i]))) for i in lines]
        self.title = " ".join(self.titles)

    def _take_header(self, lines: list[int]) -> list[Row]:
        index_name = ""
        if lines and not _others(self.rows[lines[-1]], self.column):
            index_name = self.rows[lines.pop()][self.column]  # pandas gives it a row of its own
        if not lines or not _others(self.rows[lines[-1]], self.column):
            raise DataError(f"{self.sheet.name} has no row of column names above its data.")
        line = lines.pop()
        names = [cell.strip() for cell in self.rows[line]]
        if self._is_broken_data(names):
            raise DataError(self._not_a_date(line))
        header = [names]
        upper = [cell.strip() for cell in self.rows[lines[-1]]] if lines else []
        if _others(upper, self.column) and len(upper) >= max(len(names), self.column + 1):
            fields = [all(map(headings.is_field, _others(r, self.column))) for r in (upper, names)]
            if any(fields) and (index_name or len(_others(upper, self.column)) > 1):
                header.insert(0, upper)
                lines.pop()
            elif headings.is_date_heading(upper[self.column]) > headings.is_date_heading(
                names[self.column]
            ):
                header = [upper]  # the lower row gives units or descriptions
                lines.pop()
        if index_name:
            names[self.column] = index_name.strip()
        return header

    def resume(self) -> "_Section":
        """Data follows other rows: under a new header it is a new table, else this one goes on."""
        above, self.aside = self.aside, []
        header_lines = [i for i in above if self._is_header(self.rows[i])]
        if not header_lines:
            for i in above:
                if _others(self.rows[i], self.column) or self._is_broken_data(self.rows[i]):
                    raise DataError(self._not_a_date(i))
            return self
        # The rows of a table without dates, such as French's annual ones, belong to neither.
        numeric = [
            i for i in above if i not in header_lines and _has_numbers(self.rows[i], self.column)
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
        for position, row in enumerate(rows):
            if len(row) != width or named < width:
                self._check_length(position, named)
                rows[position] = row[:width] + [""] * (width - len(row))
        cells = np.fromiter(chain.from_iterable(rows), object).reshape(len(rows), width)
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
        if not _is_empty(row[named:]) or (len(row) < named and alone):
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
            if _has_numbers(row, self.column):
                notes.append(f"{self.sheet.name}, row {i + 1} has no date and was passed over.")
        return tuple(notes)

    def _is_header(self, row: Row) -> bool:
        names = _others(row, self.column)
        if [cell.strip() for cell in row] in self.header:
            return True
        enough = len(names) >= max(len(_others(self.header[-1], self.column)), 1)
        return enough and not re.search(r"\d", row[self.column]) and not _has_numbers(row, -1)

    def _is_broken_data(self, row: Row) -> bool:
        stamp = row[self.column] if len(row) > self.column else ""
        if not _others(row, self.column):
            return bool(re.fullmatch(r"[\d\s/.-]{4,}", stamp))
        return sum(map(str.isdigit, stamp)) >= 4 and _has_numbers(row, self.column)

    def _not_a_date(self, line: int) -> str:
        row = self.rows[line]
        stamp = row[self.column].strip() if len(row) > self.column else ""
        return (
            f"{self.sheet.name}, row {line + 1}, column {self.column + 1}: {stamp!r} is not a date."
        )


def _date_column(name: str, rows: list[Row]) -> tuple[int, Callable[[str], bool]]:
    sample = [row[:_DATE_COLUMNS] for row in rows[:_SAMPLE_ROWS]]
    labelled = {
        i for row in sample[:30] for i, cell in enumerate(row) if headings.is_date_heading(cell)
    }
    tests: list[tuple[Callable[[str], bool], set[int] | None]] = [
        (looks_like_date, labelled),
        (looks_like_serial, labelled),
        (looks_like_date, None),
    ]
    for test, allowed in tests:
        counts = Counter(
            i
            for row in sample
            for i, cell in enumerate(row)
            if (allowed is None or i in allowed) and test(cell)
        )
        if counts and max(counts.values()) >= 2:
            return min(i for i in counts if counts[i] >= 0.8 * max(counts.values())), test
    raise NoTableError(
        f"{name} has no column of dates. Data needs a row for each date, and at least two."
    )


def _from_frame(sheet: Sheet, frame: pd.DataFrame) -> Table:
    levels = range(frame.columns.nlevels)
    header = [[str(name).strip() for name in frame.columns.get_level_values(i)] for i in levels]
    index = pd.DataFrame({i: frame.index.get_level_values(i) for i in range(frame.index.nlevels)})
    header = [[str(name or "") for name in frame.index.names] + row for row in header]
    cells = pd.concat([index, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    for i in cells.columns[[isinstance(kind, pd.PeriodDtype) for kind in cells.dtypes]]:
        cells[i] = cells[i].dt.end_time.dt.normalize()
    if len(header) > 2:
        raise DataError(f"{sheet.name} has {len(header)} levels of columns; two are the most.")
    sample = cells.iloc[:_SAMPLE_ROWS, :_DATE_COLUMNS].astype(str).to_numpy().tolist()
    column, _ = _date_column(sheet.name, header + sample)
    if column > 0 and frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index):
        cells[0] = ""  # a row counter
    return Table(sheet, "", header, cells.dropna(how="all"), column)


def _is_empty(row: Row) -> bool:
    return not any(map(str.strip, row))


def _others(row: Row, column: int) -> Row:
    return [cell for i, cell in enumerate(row) if i != column and cell.strip()]


def _has_numbers(row: Row, column: int) -> bool:
    return any(looks_like_number(c) and not is_missing(c) for c in _others(row, column))
