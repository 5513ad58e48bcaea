"""What particular vendors do differently. Each rewrites its own tables and passes on the rest."""

from ..options import ReadOptions
from ..sheets.table import Table
from . import china, compustat, crsp, datastream, melted, nse, polygon

_VENDORS = (datastream, polygon, melted, crsp, compustat, nse, china)


def in_common_terms(table: Table, options: ReadOptions) -> Table:
    for vendor in () if options.wide else _VENDORS:
        table = vendor.rewrite(table, options)
    return table
