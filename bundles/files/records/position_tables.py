"""Which tables of a broker's export list positions, and under which headings."""

import re
from dataclasses import replace
from pathlib import Path

from ...errors import DataError
from ..cells import headings
from ..cells.vocabulary import CURRENCIES
from .columns import ASSET_HEADINGS, Records, find_columns, find_tables, read_sheets
from .identifiers import DESCRIPTION_HEADINGS
from .statements import positions_only

UNITS = ("shares", "value", "weight")

_CURRENCY = f"({'|'.join(CURRENCIES.split())})"
_COLUMNS = {
    "asset": (*ASSET_HEADINGS, *DESCRIPTION_HEADINGS),
    "shares": (
        *("shares", "quantity", "qty", "units", "(shares|units|quantity)(held|owned|parvalue)"),
        *(
            "(numberof|noof|total|current|owned)(shares|units|quantity)",
            "sharequantity",
            "sharespar",
        ),
        *("anzahl", "stuck(e|zahl)?(nominale?)?", "bestand", "aantal", "quantit[ea]", "cantidad"),
        *("quantidade", "anta?ll?", "nominale?", "持仓数量", "数量"),
    ),
    "value": (
        *(f"(value|wert|waarde|valeur|valore?)(in|en|em){_CURRENCY}", "value", "marketvalue"),
        *(f"(market|mkt|current|total|position|ending|holding|base)?val(ue)?{_CURRENCY}?", "市值"),
        *(
            "(kurs|markt|depot)?wert",
            "(markt)?waarde",
            "valeur",
            "valorisation",
            "(contro)?valore?",
        ),
    ),
    "weight": (
        *(
            "weight",
            "(portfolio|index|fund)?weight(ing)?(pct|percent)?",
            "allocation",
            "gewichtung",
        ),
        "(percent|pct)?of(portfolio|account|acct|netassets|fund|holdings|assets)",
    ),
    "price": ("(last|share|close|closing|mark|market|current)?price", "last", "closing", "kurs"),
    "class": (
        "asset(class|category|type)",
        "(security|product|instrument|holding|sec)type",
        "classofshares",
        "anlageklasse",
    ),
    "side": ("side", "longshort"),
    "as of": ("(as(of|at)|report|statement|position|holdings?|valuation)date", "asof"),
    # DEGIRO's Amount and Interactive Brokers' Position count shares; others' are money or a rank.
    "count": ("amount", "position", "pos"),
}
_TRADES = {
    "kind": ("(transaction|trans|activity|order)(type|code)?", "action", "buysell"),
    "sum": (
        "proceeds",
        "netamount",
        "(date)?sold(date)?",
        "closeddate",
        "datetime",
        "(ex|pay)date",
    ),
}
_TRADE_WORDS = r"(?i)(?:you )?(?:buy|sell|bought|sold|bot|sld|dividend|reinvest\w*)\b"


def position_tables(path: Path) -> tuple[list[Records], list[Records]]:
    """The tables of positions, and the other tables that list assets."""
    trades: list[Records] = []
    for sheet, rows in read_sheets(path):
        found = find_tables(sheet, positions_only(rows), _COLUMNS, (*UNITS, "count"))
        tables = [t for table in found if table.rows and (t := _with_counts(table))]
        trades += filter(_lists_trades, tables)
        if positions := [table for table in tables if table not in trades]:
            return positions, trades
        if not trades and found and not any(table.rows for table in found):
            return [], []
    if trades:
        raise DataError(f"{trades[0].name} lists transactions. Export the positions instead.")
    raise DataError(
        f"{path.name} needs a row of column names such as: asset,shares (or value, or weight)"
    )


def _with_counts(table: Records) -> Records | None:
    if "count" in table.found and "shares" not in table.found and _counts_shares(table):
        return replace(table, found=table.found | {"shares": table.found["count"]})
    return table if set(UNITS) & set(table.found) else None


def _counts_shares(table: Records) -> bool:
    """An Amount does so beside a value that differs from it, and a Position unless it is a rank."""
    counts, values = table.rough_numbers("count").dropna(), table.rough_numbers("value")
    if len(counts) > 2 and counts.tolist() == list(range(1, len(counts) + 1)):
        return False
    if "value" in table.found:
        return not counts.equals(values[counts.index])
    is_amount = headings.key(table.header[table.found["count"]]) == "amount"
    return not is_amount and "weight" not in table.found


def _lists_trades(table: Records) -> bool:
    found = find_columns(table.header, _TRADES)
    has_value = "value" in table.found
    if "kind" in found or "side" in table.found:
        kinds = table.column(found.get("kind", table.found.get("side", 0)))
        # A position's row may have a link that says "Buy / Sell".
        if kinds.str.match(_TRADE_WORDS).any() and (
            not has_value or kinds[kinds != ""].nunique() > 1
        ):
            return True
    title = headings.key(table.title)
    is_titled = re.search("transactions|trades|(?<!un)reali[sz]ed|activity", title)
    return not has_value and ("sum" in found or (bool(is_titled) and "position" not in title))
