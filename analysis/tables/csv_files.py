"""CSV in which users' text stays text when a spreadsheet opens it."""

from pathlib import Path
from typing import Any

import pandas as pd

from ...bundles.files import FORMULA_STARTS
from ...bundles.storage import write_atomically


def csv_text(table: pd.DataFrame) -> str:
    table = table.reset_index(allow_duplicates=True)
    for position, kind in enumerate(table.dtypes):
        if pd.api.types.is_string_dtype(kind):
            table.isetitem(position, table.iloc[:, position].map(_inert))
    return table.rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    write_atomically(path, csv_text(table))


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running the cell as a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(FORMULA_STARTS) else value
