"""DataFrames and Parquet files, whose cells are typed already."""

import pandas as pd

from ...errors import DataError
from ..cells.containers import Sheet, cell_text
from ..options import ReadOptions
from .date_columns import SAMPLE_ROWS, date_column
from .table import Row, Table


def frame_cells(sheet: Sheet, frame: pd.DataFrame) -> tuple[list[Row], pd.DataFrame]:
    """The header's rows and the cells, with the index as their first columns."""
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
    return header, cells


def as_rows(cells: pd.DataFrame) -> list[Row]:
    return [list(map(cell_text, row)) for row in cells.to_numpy(object)]


def sample_rows(cells: pd.DataFrame) -> list[Row]:
    """Enough to tell the layout by, and quick to make however large the frame is."""
    late = range(SAMPLE_ROWS, len(cells), len(cells) // 20 + 1)
    return as_rows(cells.iloc[[*range(min(len(cells), SAMPLE_ROWS)), *late], :100])


def frame_table(
    sheet: Sheet, header: list[Row], cells: pd.DataFrame, sample: list[Row], options: ReadOptions
) -> Table:
    column, _ = date_column(sheet.name, header + sample, options.date_column)
    if column > 0 and not header[-1][0] and pd.api.types.is_integer_dtype(cells[0]):
        cells[0] = ""  # a row counter
    return Table(sheet, "", header, cells.dropna(how="all"), column)
