"""India's National Stock Exchange, which lists block deals and bonds under a share's symbol."""

from dataclasses import replace

from ..options import ReadOptions
from ..sheets.table import Table

# A share moves between these series, and is in one of them on any day.
_SHARES = ("EQ", "BE", "BZ", "SM", "ST")


def rewrite(table: Table, options: ReadOptions) -> Table:
    column = table.find("series", "sctysrs")
    if column is None or table.find("open", "open price", "opnpric") is None:
        return table
    is_share = table.cells[column].astype(str).str.strip().isin(_SHARES)
    if not is_share.any():
        return table
    symbol = table.find("symbol", "tckrsymb", "ticker")
    symbols = table.cells[column if symbol is None else symbol]
    is_other = ~is_share & (symbol is None or symbols.isin(symbols[is_share]))
    note = "Rows of a share's other series, such as block deals, were left out."
    notes = (*table.notes, note) if is_other.any() else table.notes
    return replace(table, cells=table.cells[~is_other], notes=notes)
