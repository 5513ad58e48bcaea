"""The one-letter fields of Polygon's, Alpaca's and Finnhub's bars. In capitals they are tickers."""

from dataclasses import replace

from ..options import ReadOptions
from ..sheets.table import Table

_FIELDS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "T": "ticker"}


def rewrite(table: Table, options: ReadOptions) -> Table:
    names = table.header[-1]
    if len(table.header) > 1 or not set("ohlc") <= set(names):
        return table
    kept = (options.value_column, options.symbol_column)
    return replace(table, header=[[n if n in kept else _FIELDS.get(n, n) for n in names]])
