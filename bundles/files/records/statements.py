"""Interactive Brokers' activity statements, where each row starts with its section and its kind."""

from ..cells import headings
from .columns import Row

_POSITIONS = ("openpositions", "longopenpositions", "shortopenpositions")


def positions_only(rows: list[Row]) -> list[Row]:
    """The open positions and the closing cash, in their own rows. Other files pass unchanged."""
    sections = [headings.key(row[0]) if len(row) > 2 else "" for row in rows]
    pairs = list(zip(sections, rows, strict=True))
    header = next((row for name, row in pairs if name in _POSITIONS and row[1] == "Header"), None)
    if header is None or "Symbol" not in header:
        return rows
    kept = [
        row if name in _POSITIONS and row[1] in ("Header", "Data") else [] for name, row in pairs
    ]
    if (cash := _closing_cash(pairs)) is not None and "Value" in header:
        cells = {"Symbol": "Cash", "Value": cash}
        last = next(row for row in reversed(kept) if row[1:2] == ["Header"])
        kept.append([cells.get(name, "") for name in last])
    return kept


def _closing_cash(pairs: list[tuple[str, Row]]) -> str | None:
    """In the account's own currency, which the cash report gives first."""
    header: Row = []
    for name, row in pairs:
        if name and row[1] == "Header":
            header = row
        cells = dict(zip(header, row, strict=False))
        if name == "cashreport" and row[2] == "Ending Cash" and "Total" in cells:
            return cells["Total"]
        if name == "netassetvalue" and row[2] == "Cash" and "Current Total" in cells:
            return cells["Current Total"]
    return None
