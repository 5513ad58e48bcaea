"""The reader's steps in order, and its one-line account of what it understood."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError, some
from ..frequency import periods_per_year
from ..market_data import MarketData
from . import options as limits
from .cells.containers import Opener, Sheet
from .options import ReadOptions, check_size
from .series import meaning, sessions
from .series.layouts import Panel, holds_one_asset, read_panel
from .series.tables import NoTableError, Table, find_tables


@dataclass(frozen=True, eq=False)
class Reading:
    data: MarketData
    understood: str
    title: str


def read_file(source: Path | pd.DataFrame, options: ReadOptions) -> Reading:
    notes: list[str] = []
    if isinstance(source, pd.DataFrame):
        name = "DataFrame"
        sheets: Iterable[Sheet] = [Sheet(name, "asset", source)]
    else:
        name, sheets = (
            source.name or str(source),
            Opener(options, notes).sheets(source.expanduser()),
        )
    panels, title, french = [], "", False
    with _collector_paused():
        for table in _chosen_tables(sheets, options, notes):
            panels.append(read_panel(table, options))
            title, french = table.title, table.is_french
    values = _joined(panels, name, options, notes)
    fields = {panel.field_name: None for panel in panels if panel.field_name}
    percent = any(panel.has_percent_signs for panel in panels)
    if percent and not all(panel.has_percent_signs for panel in panels):
        raise DataError(f"Some files in {name} have percent signs and others do not.")

    if options.kind:
        kind = options.kind
    elif percent or options.units:
        kind = "returns"
    else:
        kinds = {meaning.infer_kind(values, field, name) for field in fields or [None]}
        if len(kinds) > 1:
            raise DataError(f"{name} mixes prices and returns ({some(fields)}). Pass --kind.")
        kind = kinds.pop()
    if percent and (kind == "prices" or options.units == "decimal"):
        raise DataError(f"The numbers in {name} have percent signs: they are returns in percent.")
    values = _without_blanks(values, kind, name, notes)

    observed = sessions.observed_frequency(values, options.frequency)
    frequency = options.frequency or observed
    values = sessions.one_row_a_period(values, observed)
    periods = periods_per_year(values.index, observed)
    if kind == "prices":
        prices, what = MarketData(values, periods).prices, "prices"
    else:
        units = options.units or ("percent" if percent else None)
        units = units or _units(values, periods, name, french)
        returns = values / 100 if units == "percent" else values
        returns = np.expm1(returns) if kind == "log-returns" else returns
        meaning.check_returns(returns)
        prices, what = MarketData.from_returns(returns, periods).prices, f"{kind} ({units})"
    if frequency != observed:
        prices = sessions.resample(prices, frequency)
    elif frequency == "daily":
        prices = sessions.without_lone_weekends(prices, notes)

    periods = periods_per_year(prices.index, frequency)
    notes += sessions.hole_notes(prices.index, frequency)
    if not french:
        notes += meaning.jump_notes(MarketData(prices, periods).returns, periods)
    quotes = _quotes(panels, values) if kind == "prices" else None
    data = MarketData(prices, periods, name, quotes, notes=tuple(dict.fromkeys(notes)))
    understood = (
        f"{name}: {values.shape[1]} assets, {values.index[0]:%Y-%m-%d} to "
        f"{values.index[-1]:%Y-%m-%d}, {frequency} ({periods} a year), {what}"
        + (f", from {some(fields)}" if fields else "")
        + (f", from {title!r}" if french and title else "")
    )
    return Reading(data, understood, title)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Python would search millions of rows for cycles again and again, and find none."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _chosen_tables(
    sheets: Iterable[Sheet], options: ReadOptions, notes: list[str]
) -> Iterator[Table]:
    """One table from each file; a workbook may also give a sheet for each asset."""
    for _, group in groupby(sheets, lambda s: s.name.rsplit(", sheet ")[0] if s.in_workbook else s):
        tables, failure = [], None
        for sheet in group:
            try:
                tables += find_tables(sheet)
            except NoTableError as error:
                failure = failure or error
        if not tables:
            raise failure or DataError("The workbook has no sheets.")
        if options.table is not None:
            yield _named_table(tables, str(options.table))
        elif len(tables) == 1 or (
            tables[0].sheet.in_workbook and all(map(holds_one_asset, tables))
        ):
            yield from tables
        elif tables[0].is_french:
            yield next(
                (t for t in tables if "value weighted returns" in t.title.lower()), tables[0]
            )
        else:
            raise DataError(f"There are several tables. Pick one with --table:{_menu(tables)}")


def _named_table(tables: list[Table], wanted: str) -> Table:
    words = wanted.casefold()
    matches = (
        [t for number, t in enumerate(tables, 1) if words == str(number)]
        or [t for t in tables if words == t.sheet.stem.casefold()]
        or [t for t in tables if words in f"{t.sheet.name} {t.title}".casefold()]
    )
    if len(matches) != 1:
        raise DataError(f"--table {wanted!r} must match exactly one of:{_menu(tables)}")
    return matches[0]


def _menu(tables: list[Table]) -> str:
    return "".join(
        f"\n  {number}: {table.sheet.name}, from row {table.cells.index[0]} {table.title}"
        for number, table in enumerate(tables, 1)
    )


def _joined(panels: list[Panel], name: str, options: ReadOptions, notes: list[str]) -> pd.DataFrame:
    names = dict.fromkeys(asset for panel in panels for asset in panel.names)
    if unknown := [a for a in (*options.assets, *options.exclude) if a not in names]:
        raise DataError(f"{name} has no asset {some(unknown)}. It has: {some(names, 30)}.")
    notes += [note for panel in panels for note in panel.notes]
    count = sum(panel.values.shape[1] for panel in panels)
    dates = np.unique(np.concatenate([panel.values.index for panel in panels]))
    check_size(name, len(dates) * count, limits.MOST_CELLS, "cells")
    values = pd.concat([panel.values for panel in panels], axis=1, sort=True)
    if not values.columns.is_unique:  # a file for each year, say
        groups = values.T.groupby(level=0, sort=False)
        clash = (groups.max() > groups.min()).stack()
        if clash.any():
            asset, date = clash.idxmax()
            raise DataError(f"Two files in {name} disagree on {asset} on {date:%Y-%m-%d}.")
        values = groups.max().T
    check_size(name, values.shape[1], limits.MOST_ASSETS, "assets")
    return values


def _without_blanks(values: pd.DataFrame, kind: str, name: str, notes: list[str]) -> pd.DataFrame:
    codes = values.isin(meaning.MISSING_CODES + ((0.0,) if kind == "prices" else ()))
    if kind == "prices" and codes.any(axis=None):
        assets = some(values.columns[codes.any()])
        notes.append(f"Prices of 0, -99.99 or -999 were read as missing, for {assets}.")
    values = values.mask(codes).dropna(how="all")
    empty = values.columns[values.count() < (2 if kind == "prices" else 1)]
    if len(empty) == values.shape[1]:
        raise DataError(f"{name} has no asset with data on at least two dates.")
    if len(empty):
        notes.append(f"{some(empty)}: no data, left out.")
    return values.drop(columns=empty).dropna(how="all")


def _units(values: pd.DataFrame, periods: int, name: str, french: bool) -> str:
    """French's files are in percent, unless someone has converted this one."""
    try:
        return meaning.infer_units(values, periods, name)
    except DataError:
        if french:
            return "percent"
        raise


def _quotes(panels: list[Panel], prices: pd.DataFrame) -> pd.Series:
    """The last price of a share: unadjusted where the file has both."""
    quotes = prices.ffill().iloc[-1].rename(None)
    for panel in panels:
        if panel.closes is not None and len(panel.closes):
            quotes.update(panel.closes.where(panel.closes > 0).ffill().iloc[-1])
    return quotes
