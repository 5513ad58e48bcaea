"""The fields that go with an asset's series: share prices, volumes, the day's range and events."""

import re
from functools import partial

import numpy as np
import pandas as pd

from ...errors import DataError
from ..cells import headings
from ..cells.dates import parse_dates
from ..cells.numbers import Notation, is_missing, parse_leniently
from ..cells.vocabulary import Role
from ..options import ReadOptions
from ..sheets.table import Table
from .grids import Grid
from .layouts import Layout

RANGE = (Role.OPEN, Role.HIGH, Role.LOW)
EVENTS = (Role.SPLIT, Role.FACTOR, Role.EX_PRICE, Role.DIVIDEND, Role.CAPITAL_GAIN)

_RATIO = re.compile(r"(\d+(?:\.\d+)?)[\s-]*(?:[:/]|for|to)[\s-]*(\d+(?:\.\d+)?)", re.IGNORECASE)


def read_companions(
    table: Table, layout: Layout, grid: Grid, chosen: str, options: ReadOptions, with_details: bool
) -> tuple[dict[Role, pd.DataFrame], bool | None]:
    """The fields by role, and whether the vendor adjusts its close, if events are to be applied.

    UNADJUSTED is the price of a share, if that is not the series itself. OPEN, HIGH and LOW are
    multiples of the close. Only a field that changes returns or trades can stop the read.
    """
    named = {
        role: name
        for role in set(map(headings.role, layout.columns)) - {None}
        if role and (name := headings.best_field(layout.columns, role))
    }
    if len(layout.columns) == 1:
        return {}, None
    notation = table.notation(options)
    lenient = partial(parse_leniently, notation=notation)
    kind, found = headings.role(chosen), {}

    def rough(role: Role) -> pd.DataFrame:
        return grid.rough(layout.columns[named[role]], lenient)

    is_adjusted = kind in (Role.ADJUSTED, *headings.RETURN_ROLES)
    if Role.UNADJUSTED in named and kind is not Role.UNADJUSTED:
        found[Role.UNADJUSTED] = grid.exact(layout.columns[named[Role.UNADJUSTED]])[0]
    elif Role.CLOSE in named and kind is Role.ADJUSTED:
        found[Role.UNADJUSTED] = grid.exact(layout.columns[named[Role.CLOSE]])[0]
    elif Role.CLOSE in named and is_adjusted:
        found[Role.UNADJUSTED] = rough(Role.CLOSE)
    if Role.VOLUME in named:
        found[Role.VOLUME] = rough(Role.VOLUME)
        if Role.UNADJUSTED in named and Role.CLOSE in named:  # then the volume is adjusted too
            found[Role.VOLUME] *= rough(Role.CLOSE) / rough(Role.UNADJUSTED)
    if with_details and set(RANGE) & set(named):
        close = grid.rough(layout.columns[named.get(Role.CLOSE, chosen)], lenient)
        found |= {role: rough(role) / close for role in RANGE if role in named}

    has_adjusted = Role.ADJUSTED in named and not table.is_blank(
        layout.columns[named[Role.ADJUSTED]][0][1]
    )
    applies = not (is_adjusted or has_adjusted or Role.UNADJUSTED in found)
    for role in EVENTS:
        if role in named and (applies or with_details):
            name = named[role]
            parse = partial(
                _events,
                notation=notation,
                where=f"{table.sheet.name}, column {name}"
                if applies and options.adjusted != "all"
                else None,
            )
            found[role] = grid.rough(layout.columns[name], parse, add=role is Role.DIVIDEND)
    if with_details and Role.PAY_DATE in named:
        found[Role.PAY_DATE] = grid.rough(
            layout.columns[named[Role.PAY_DATE]], partial(_days, options=options)
        )
    if not (applies and set(EVENTS) & set(found)):
        return found, None
    # yfinance adjusts its Close, and still lists the events.
    listed = set(map(headings.key, layout.columns))
    return found, "stocksplits" in listed or {"dividends", "capitalgains"} <= listed


def _events(cells: np.ndarray, notation: Notation, where: str | None) -> np.ndarray:
    """Amounts, and ratios such as 2:1. With `where`, a figure that cannot be read is an error."""
    values = parse_leniently(cells, notation)
    unread = np.flatnonzero(np.isnan(values))
    codes, texts = pd.factorize(cells[unread].astype(str))
    ratios = np.full(len(texts), np.nan)
    for i, text in enumerate(texts):
        if (match := _RATIO.search(text)) and float(match[2]):
            ratios[i] = float(match[1]) / float(match[2])
        elif where and re.search(r"\d", text) and not is_missing(text):
            raise DataError(
                f"{where}: {text.strip()!r} is neither an amount nor a ratio. Mend it, or pass "
                "--adjusted all if the prices include the splits and dividends."
            )
    values[unread] = ratios[codes]
    return values


def _days(cells: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Dates as days since 1970, or none at all if one of them cannot be read."""
    days, texts = np.full(len(cells), np.nan), pd.Series(cells.astype(str))
    given = ~texts.map({text: is_missing(text) for text in texts.unique()}).to_numpy(bool)
    try:
        if given.any():
            dates = parse_dates(texts[given], options, str)
            days[given] = dates.to_numpy().astype("datetime64[D]").astype(float)
    except DataError:
        pass
    return days
