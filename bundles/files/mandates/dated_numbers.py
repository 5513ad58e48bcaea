"""Numbers by date that are neither prices nor returns."""

from functools import partial
from pathlib import Path

import pandas as pd

from ...errors import DataError
from ..cells.containers import Opener
from ..options import ReadOptions
from ..series.joining import join
from ..series.panels import holds_one_asset, read_panel
from ..sheets.finding import chosen_tables


def read_dated_numbers(path: Path) -> tuple[pd.DataFrame, bool, str]:
    """The numbers as written, whether they had percent signs, and the field that they came from."""
    options = ReadOptions(kind="returns")  # which refuses neither zeros nor columns that are alike
    sheets = Opener(options, []).sheets(path.expanduser())
    tables = chosen_tables(sheets, options, partial(holds_one_asset, options=options))
    panels = [read_panel(table, options, False) for table in tables]
    values = join(panels, path.name, options).values.dropna(how="all")
    if values.empty:
        raise DataError(f"{path.name} has no numbers.")
    return values, any(panel.has_percent_signs for panel in panels), panels[0].field_name or ""
