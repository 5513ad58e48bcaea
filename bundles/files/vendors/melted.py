"""Tables with a row for each field as well: date, symbol, field, value."""

from dataclasses import replace

import numpy as np

from ..cells import headings
from ..options import ReadOptions
from ..sheets.table import Table

_MOST_COLUMNS, _MOST_FIELDS = 8, 40


def rewrite(table: Table, options: ReadOptions) -> Table:
    """Give each field a column of its own."""
    names = table.header[-1]
    if len(table.header) > 1 or len(names) > _MOST_COLUMNS:
        return table
    columns = [i for i, name in enumerate(names) if name and i != table.date_column]
    numeric = [i for i in columns if not table.is_text(i)]
    value = numeric[0] if len(numeric) == 1 else table.find("value")
    listing = (i for i in columns if i not in numeric and _lists_fields(table, i, options))
    if value is None or (column := next(listing, None)) is None:
        return table
    fields, values = table.cells[column].astype(str).str.strip(), table.cells[value]
    if fields.nunique() > _MOST_FIELDS:
        return table
    for field in fields.unique():
        table = table.with_column(field, values.where(fields == field, np.nan))
    header = ["" if i in (column, value) else name for i, name in enumerate(table.header[-1])]
    return replace(table.with_column(column, "").with_column(value, ""), header=[header])


def _lists_fields(table: Table, column: int, options: ReadOptions) -> bool:
    if headings.key(table.header[-1][column]) == headings.key(options.symbol_column or ""):
        return False
    listed = list(dict.fromkeys(table.sample(column)))
    if options.value_column in listed and table.find(options.value_column) is None:
        return True
    known = [name for name in listed if headings.is_field(name)]
    is_telling = any(len(key := headings.key(name)) > 5 or key == "close" for name in known)
    return is_telling and 2 * len(known) > len(listed)
