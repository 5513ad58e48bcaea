"""Headings that name both an asset and a field, in one row or in two."""

from collections import defaultdict

from ..cells import headings

Pair = tuple[str, str]  # asset, field

# Where every heading ends in one other word, it is part of the names: "US Mid" and "EU Mid".
_SUFFIXES = headings.keys(
    "adj_close adjusted_close close_adj close_adjusted adjusted adj_price adjusted_price "
    "adj_closing_price adjusted_closing_price total_return_index total_return return returns ret "
    "daily_return monthly_return dlyret log_return log_returns log_ret close close_price "
    "closing_price close_last px_last last price nav value"
)


def joined_headings(titles: list[str], value_column: str | None) -> list[Pair] | None:
    """The asset and the field in each heading, if they are all like "AAPL Close"."""
    found = list(map(headings.split_symbol_and_field, titles))
    if value_column is not None:
        return _around(headings.key(value_column), titles, found)
    known = [pair for pair in found if pair]
    fields = [field for _, field in known]
    if not headings.are_fields(fields):
        return None
    if len(known) == len(titles):
        keys = set(map(headings.key, fields))
        return known if len(keys) > 1 or keys <= set(_SUFFIXES) else None
    return None if all(map(headings.could_be_ticker, fields)) else _as_grid(titles, found)


def _around(wanted: str, titles: list[str], found: list[Pair | None]) -> list[Pair] | None:
    chosen = [
        next((pair for pair in headings.cuts(title) if headings.key(pair[1]) == wanted), None)
        for title in titles
    ]
    pairs = [a or b or ("", title) for a, b, title in zip(chosen, found, titles, strict=True)]
    return pairs if any(chosen) else None


def _as_grid(titles: list[str], found: list[Pair | None]) -> list[Pair] | None:
    """A field that is not known, such as RSI, is told by every asset's having it."""
    assets, fields, pairs = {pair[0] for pair in found if pair}, defaultdict(set), []
    for pair, title in zip(found, titles, strict=True):
        if not (pair := pair or next((p for p in headings.cuts(title) if p[0] in assets), None)):
            return None
        fields[pair[0]].add(headings.key(pair[1]))
        pairs.append(pair)
    is_grid = all(listed == fields[pairs[0][0]] for listed in fields.values())
    return pairs if is_grid and len(fields) > 1 else None


def has_fields_on_top(upper: list[str], lower: list[str], value_column: str | None) -> bool:
    first, second = _fieldness(upper, value_column), _fieldness(lower, value_column)
    return first > second or (first == second and headings.is_field(upper[0]))


def _fieldness(level: list[str], value_column: str | None) -> tuple[bool, int, int, int]:
    """The higher, the likelier that this row of the header names fields."""
    wanted = headings.key(value_column or "")
    known = list(filter(headings.is_field, level))
    short = sum(map(headings.could_be_ticker, known))
    if short == len(known) and 2 * short <= len(level):
        known = []  # a few tickers, such as NAV
    is_chosen = bool(wanted) and wanted in map(headings.key, level)
    return is_chosen, len(known), -short, 0 if known else -len(set(level))
