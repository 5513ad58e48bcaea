"""Which of the data's assets each row of a table is about."""

from collections.abc import Iterable

import pandas as pd

from ..names import match_names
from .columns import ASSET_HEADINGS, Records, find_columns

DESCRIPTION_HEADINGS = (
    *("(security|instrument)?description", "(investment|security|fund|holding)name"),
    *("produ[ck]t", "bezeichnung", "wertpapier", "holding", "investment", "libelle"),
)


def identifiers(records: Records) -> list[pd.Series]:
    """Every column that could name an asset, the likeliest first."""
    patterns = (*ASSET_HEADINGS, *DESCRIPTION_HEADINGS)
    found = find_columns(records.header, {pattern: (pattern,) for pattern in patterns})
    columns = [records.column(i) for i in dict.fromkeys(found.values())]
    return [column.mask(column.isin(("-", "--", "\u2014")), "") for column in columns]


def matched_assets(records: Records, assets: Iterable[str]) -> pd.Series:
    """The data's name for each row, by its ticker or else its name or ISIN; NaN if it has none."""
    known, matches = list(assets), pd.Series(None, list(records.rows), dtype=object)
    for column in identifiers(records):
        found = column.map(match_names(column[column != ""], known)).astype(object)
        # If an earlier column has placed that asset, this row is about another one.
        is_new = matches.isna() & ~found.isin(matches.dropna())
        matches[is_new] = found[is_new]
    return matches
