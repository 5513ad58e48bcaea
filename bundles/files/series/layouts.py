"""From a table to a series for each asset, whether it is wide, long or of one asset."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...errors import DataError, some
from .. import options as limits
from ..cells import headings
from ..cells.dates import parse_dates
from ..cells.numbers import is_missing, looks_like_number, parse_numbers
from ..options import ReadOptions, check_size
from .tables import Table


@dataclass(frozen=True, eq=False)
class Panel:
    """Values by date and asset, as written. `field_name` is the heading they came from."""

    values: pd.DataFrame
    field_name: str | None
    has_percent_signs: bool
    names: list[str]  # before any were excluded
    closes: pd.DataFrame | None = None  # unadjusted, if the table has both kinds
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Layout:
    """`columns` maps a field to its (asset, column) pairs. A long table has a `symbol_column`."""

    columns: dict[str, list[tuple[str, int]]]
    symbol_column: int | None = None
    single: bool = False
    notes: tuple[str, ...] = ()


def holds_one_asset(table: Table) -> bool:
    return _layout(table, ReadOptions()).single


def read_panel(table: Table, options: ReadOptions) -> Panel:
    layout = _layout(table, options)
    fields = list(layout.columns)
    chosen = _value_field(table, fields, options)
    stamps = table.cells[table.date_column]
    dates = parse_dates(stamps, options, lambda row: table.place(row, table.date_column))
    values, percent, names = _values(table, layout, chosen, dates, options)

    close, closes, notes = headings.raw_close_field(fields), None, [*table.notes, *layout.notes]
    if close is not None and headings.key(chosen) in headings.ADJUSTED:
        closes = _values(table, layout, close, dates, options)[0]
    elif chosen == close and any(headings.key(name) in headings.EVENTS for name in fields):
        notes.append(
            "The data lists splits or dividends but no adjusted close. They were not applied: "
            f"{chosen} is taken to include them."
        )
    return Panel(values, chosen or None, percent, names, closes, notes)


def _layout(table: Table, options: ReadOptions) -> _Layout:
    names = table.header[-1]
    columns = [i for i in range(len(names)) if i != table.date_column and not _is_idle(table, i)]
    if not columns:
        raise DataError(f"{table.sheet.name} has dates but no other column.")
    if len(table.header) == 2:
        return _Layout(_by_field(_two_level_names(table, columns)))
    for i in columns:
        if not names[i] and not _is_text(table, i):
            raise DataError(f"{table.place(0, i)}: the column has no name.")

    titles = [names[i] for i in columns]
    chosen = headings.key(options.value_column or "") in map(headings.key, filter(None, titles))
    symbol_column = _symbol_column(table, columns, chosen)
    if symbol_column is not None:
        pairs = [("", names[i], i) for i in columns if i != symbol_column]
        return _Layout(_by_field(pairs), symbol_column)
    if headings.are_fields(titles):
        return _Layout(_by_field([(table.sheet.stem, names[i], i) for i in columns]), single=True)
    split = [headings.split_symbol_and_field(title) for title in titles]
    if all(split) and headings.are_fields([pair[1] for pair in split if pair]):
        return _Layout(_by_field([(*p, i) for p, i in zip(split, columns, strict=True) if p]))
    remarks = [i for i in columns if _is_remark(table, i) and names[i] not in options.exclude]
    if len(remarks) in (0, len(columns)):
        return _Layout({"": [(names[i], i) for i in columns]})
    note = f"{some(names[i] for i in remarks)}: text and no numbers, left out."
    return _Layout({"": [(names[i], i) for i in columns if i not in remarks]}, notes=(note,))


def _symbol_column(table: Table, columns: list[int], value_is_chosen: bool) -> int | None:
    """The column that makes a table long. A heading alone does not: SID and ID are tickers."""
    names = table.header[-1]
    titles = [names[i] for i in columns]
    has_value = value_is_chosen or headings.best_value_field(titles)
    repeats = table.cells[table.date_column].duplicated().any()
    symbol = headings.symbol_field(titles)
    if symbol and len(columns) > 1:
        column = names.index(symbol)
        fits = repeats or table.cells[column].nunique() == 1
        if fits and (has_value or _is_text(table, column)):
            return column
    if repeats and (has_value or len(columns) == 2):
        return next((i for i in columns if _is_text(table, i)), None)
    return None


def _two_level_names(table: Table, columns: list[int]) -> list[tuple[str, str, int]]:
    # Merged cells give their name to the first column alone.
    upper = pd.Series([table.header[0][i] or None for i in columns]).ffill().fillna("").tolist()
    lower = [table.header[1][i] for i in columns]
    if sum(map(headings.is_field, upper)) >= sum(map(headings.is_field, lower)):
        upper, lower = lower, upper
    return list(zip(upper, lower, columns, strict=True))


def _by_field(columns: list[tuple[str, str, int]]) -> dict[str, list[tuple[str, int]]]:
    spelling: dict[str, str] = {}
    fields: dict[str, list[tuple[str, int]]] = {}
    for asset, name, column in columns:
        name = spelling.setdefault(headings.key(name), name)
        fields.setdefault(name, []).append((asset, column))
    return fields


def _value_field(table: Table, fields: list[str], options: ReadOptions) -> str:
    if options.value_column is not None:
        wanted = headings.key(options.value_column)
        chosen = next((name for name in fields if name and headings.key(name) == wanted), None)
    else:
        returns = (*headings.RETURNS, *headings.LOG_RETURNS)
        of_kind = [
            name
            for name in fields
            if options.kind and (headings.key(name) in returns) == (options.kind != "prices")
        ]
        chosen = headings.best_value_field(of_kind) or headings.best_value_field(fields)
        if chosen is None and len(fields) == 1:
            chosen = fields[0]
    if chosen is None:
        listed = f"one of: {some(fields)}" if any(fields) else "none: it has a column an asset"
        raise DataError(f"For {table.sheet.name}, --value-column must name {listed}.")
    return chosen


def _values(
    table: Table, layout: _Layout, name: str, dates: pd.DatetimeIndex, options: ReadOptions
) -> tuple[pd.DataFrame, bool, list[str]]:
    """Every layout becomes a list of (date, asset, row, column) cells, and then one wide frame."""
    pairs = layout.columns[name]
    count = len(table.cells)
    rows = np.tile(np.arange(count), len(pairs))
    columns = np.repeat([column for _, column in pairs], count)
    if layout.symbol_column is None:
        codes, names = _number_names(pd.Series([asset for asset, _ in pairs]))
        assets = np.repeat(codes, count)
    else:
        codes, names = _number_names(table.cells[layout.symbol_column])
        assets = np.tile(codes, len(pairs))
        if "" in names:
            row = int(np.argmax(codes == names.index("")))
            raise DataError(f"{table.place(row, layout.symbol_column)}: the symbol is missing.")
    kept = np.array([_is_wanted(asset, options) for asset in names])
    check_size(table.sheet.name, int(kept.sum()), limits.MOST_ASSETS, "assets")
    cells = table.cells[[column for _, column in pairs]].to_numpy().ravel(order="F")
    if not kept.all():
        rows, columns, cells, assets = (a[kept[assets]] for a in (rows, columns, cells, assets))

    def place(i: int) -> str:
        return table.place(rows[i], columns[i])

    values, percent = parse_numbers(cells, options.decimal, table.sheet.delimiter, place)
    if percent.any() and (bare := ~percent & (np.nan_to_num(values) != 0)).any():
        raise DataError(f"{place(int(bare.argmax()))} has no percent sign, but other cells do.")
    day_codes, days = pd.factorize(dates, sort=True)
    check_size(table.sheet.name, len(days) * int(kept.sum()), limits.MOST_CELLS, "cells")
    assets = (kept.cumsum() - 1)[assets]
    wide = _pivot(values, day_codes[rows], assets, (len(days), int(kept.sum())), place)
    return pd.DataFrame(wide, days, pd.Index(names)[kept]), bool(percent.any()), names


def _pivot(
    values: np.ndarray,
    days: np.ndarray,
    assets: np.ndarray,
    shape: tuple[int, int],
    place: Callable[[int], str],
) -> np.ndarray:
    wide = np.full(shape, np.nan)
    given = np.flatnonzero(~np.isnan(values))
    wide[days[given], assets[given]] = values[given]
    overwritten = given[wide[days[given], assets[given]] != values[given]]
    if len(overwritten):
        first = overwritten[0]
        twins = given[(days[given] == days[first]) & (assets[given] == assets[first])]
        raise DataError(
            f"{place(first)} is {values[first]:.12g}, but {place(twins[-1])} is "
            f"{values[twins[-1]]:.12g} for the same asset and date. Remove or rename one."
        )
    return wide


def _number_names(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Number the assets. Names that differ in case or padding alone are one asset."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = ["" if pd.isna(name) else " ".join(str(name).split()) for name in distinct]
    merged, _ = pd.factorize(pd.Series(texts).str.casefold())
    return merged[codes], [texts[i] for i in np.unique(merged, return_index=True)[1]]


def _is_wanted(asset: str, options: ReadOptions) -> bool:
    return asset not in options.exclude and (not options.assets or asset in options.assets)


def _sample(table: Table, column: int) -> list[str]:
    return [text for text in map(str, table.cells[column].iloc[:50]) if not is_missing(text)]


def _is_text(table: Table, column: int) -> bool:
    sample = _sample(table, column)
    return sum(map(looks_like_number, sample)) < len(sample) / 2


def _is_remark(table: Table, column: int) -> bool:
    cells = map(str, table.cells[column])
    return _is_text(table, column) and not any(re.search(r"\d", cell) for cell in cells)


def _is_idle(table: Table, column: int) -> bool:
    """An unnamed column that is empty, or counts the rows to the left of the dates."""
    names = [row[column] for row in table.header]
    if any(name and headings.key(name) not in ("unnamed0", "index") for name in names):
        return False
    if column < table.date_column and all(
        text.strip().isdigit() for text in _sample(table, column)
    ):
        return True
    return not any(names) and all(is_missing(str(cell)) for cell in table.cells[column])
