"""Tushare and AkShare, which count volume in lots of 100 shares."""

import pandas as pd

from ..options import ReadOptions
from ..sheets.table import Table

_LOT = 100


def rewrite(table: Table, options: ReadOptions) -> Table:
    columns = (
        table.find("vol", "成交量"),
        table.find("amount", "成交额"),
        table.find("close", "收盘"),
    )
    volume, amount, close = columns
    if volume is None or amount is None or close is None:
        return table
    volumes, amounts, closes = (
        pd.Series(table.rough_numbers(column, options, 50)) for column in (volume, amount, close)
    )
    yuan = 1000 if table.find("ts_code") is not None else 1  # Tushare's amount is in thousands
    if (yuan * amounts / (volumes * closes)).median() < _LOT / 3:
        return table
    return table.with_column(volume, _LOT * table.rough_numbers(volume, options))
