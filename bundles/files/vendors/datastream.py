"""Datastream's headings, which join a name and a datatype: @AAPL(RI), APPLE - MARKET VALUE."""

import re
from dataclasses import replace

from ..options import ReadOptions
from ..sheets.table import Table

_DATATYPES = {
    "Total return index": ("RI", "TOT RETURN IND"),
    "Close": ("", "P", "P#T", "P#S"),
    "Price": ("PI", "PRICE INDEX"),
    "Unadjusted close": ("UP", "UNADJUSTED PRICE"),
    "Open": ("PO", "OPENING PRICE"),
    "High": ("PH", "PRICE HIGH"),
    "Low": ("PL", "PRICE LOW"),
    "Bid": ("PB", "BID PRICE"),
    "Ask": ("PA", "ASK PRICE"),
    "Market value": ("MV", "MARKET VALUE"),
    "Turnover": ("VO", "TURNOVER BY VOLUME"),
    "Shares outstanding": ("NOSH", "NUMBER OF SHARES"),
    "Dividend yield": ("DY", "DIVIDEND YIELD"),
}
_FIELDS = {code: field for field, codes in _DATATYPES.items() for code in codes}
_HEADING = re.compile(r"(.*\S)\(([A-Z#\d]+)\)(?:~\S+)?|(.*\S) +- ([A-Z /.]+)")


def rewrite(table: Table, options: ReadOptions) -> Table:
    columns = [i for i, name in enumerate(table.header[-1]) if name and i != table.date_column]
    if len(table.header) == 2:
        pairs = {i: (table.header[0][i], table.header[1][i]) for i in columns}
    else:
        pairs = {i: _name_and_datatype(table.header[0][i]) for i in columns}
    codes = {code for _, code in pairs.values()}
    # Classes P and I of one fund are two assets. So are series that each have one datatype.
    is_certain = codes <= set(_FIELDS) or codes & {"RI", "TOT RETURN IND", "MARKET VALUE"}
    if len(codes) < 2 or not is_certain or len(dict(pairs.values())) == len(pairs):
        return table
    header = [[""] * len(table.header[-1]), list(table.header[-1])]
    for i, (name, code) in pairs.items():
        is_chosen = code.casefold() == (options.value_column or "?").casefold()
        header[0][i], header[1][i] = name, code if is_chosen else _FIELDS.get(code, code)
    return replace(table, header=header)


def _name_and_datatype(heading: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(heading)
    return (match[1] or match[3], match[2] or match[4]) if match else (heading, "")
