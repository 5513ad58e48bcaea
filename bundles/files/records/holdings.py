"""A file of what a portfolio holds, as a user, a broker or a fund provider wrote it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import DataError, some
from ..cells import headings
from ..cells.dates import parse_dates
from ..options import ReadOptions
from . import cash, repeats
from .columns import Records
from .identifiers import matched_assets
from .lines import CASH, LOT, POSITION, read_lines, sort_lines
from .position_tables import UNITS, position_tables

_ROW = ["asset", "amount", "value"]


@dataclass(frozen=True, eq=False)
class Positions:
    """`amounts` are in the `unit`, by the data's names; one that the data lacks keeps its own.

    `cash` is money, and 0 among weights. `values` are those that the file gives beside its shares.
    """

    unit: str
    amounts: pd.Series
    cash: float
    values: pd.Series
    understood: str
    notes: list[str]


@dataclass
class _Account:
    """What has been read so far."""

    rows: list[tuple[str, float, float]] = field(default_factory=list)
    cash: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def read_holdings(path: Path, assets: Iterable[str], has_prices: bool = True) -> Positions:
    """Shares are preferred to values, unless the data has no prices to put on them."""
    tables, trades = position_tables(path)
    known, account = list(assets), _Account()
    account.skipped["table of transactions"] = len(trades)
    matches = {table: matched_assets(table, known) for table in tables}
    # A summary of the account may come before the table that has the assets.
    main = next(
        (table for table in tables if matches[table].notna().any()), next(iter(tables), None)
    )
    unit = _unit(main, has_prices) if main else "shares"
    for table in sorted(tables, key=lambda table: table is not main):
        if (
            main is None
            or table is main
            or _adds_positions(table, main, matches[table], unit, account)
        ):
            _read_table(table, matches[table], unit, account)
        else:
            account.skipped["other table"] += 1

    rows = pd.DataFrame(account.rows, columns=_ROW)
    sums = (
        rows.astype({"amount": float, "value": float}).groupby("asset", sort=False).sum(min_count=1)
    )
    amounts, money = sums["amount"], sum(account.cash.values())
    if main and unit == "weight":
        amounts, money = amounts / _weight_scale(main, amounts.sum() + money), 0.0
    understood = _in_words(path.name, unit, rows["asset"], account)
    return Positions(unit, amounts, money, sums["value"], understood, account.notes)


def _unit(table: Records, has_prices: bool) -> str:
    order = UNITS if has_prices else (*UNITS[1:], UNITS[0])
    listed = [unit for unit in order if unit in table.found]
    is_asset = ~table.cells["asset"].map(cash.is_called_cash).astype(bool)
    return next((u for u in listed if table.rough_numbers(u)[is_asset].notna().any()), listed[0])


def _adds_positions(
    table: Records, first: Records, assets: pd.Series, unit: str, account: _Account
) -> bool:
    """A later table is another account or kind of asset, unless it gives details of the first."""
    is_of_lots = re.search(r"(?i)\blots?\b", table.title)
    own, main = (list(map(headings.key, t.header)) for t in (table, first))
    if own == main and not is_of_lots:
        return True
    if assets.isna().all() and unit not in table.found:  # balances, which may be the only cash
        names = table.cells["asset"][table.rough_numbers("value").notna()]
        return (
            not account.cash
            and unit != "weight"
            and len(names) > 0
            and names.map(cash.is_called_cash).all()
        )
    held = pd.DataFrame(account.rows, columns=_ROW).groupby("asset")["amount"].sum()
    listed = table.rough_numbers(unit).groupby(assets).sum()
    if unit in table.found and not listed.index.isin(held.index).any():
        return True
    if len(listed) and not np.allclose(listed, held.reindex(listed.index)):
        where = f"{table.name}, from row {min(table.rows)}"
        if unit in table.found and not is_of_lots:
            raise DataError(
                f"{where}: a second table, with other columns, has other amounts of "
                f"{some(listed.index)}. Delete it, or give it the first one's columns to add it."
            )
        account.notes.append(f"{where}: skipped a table that lists {some(listed.index)}.")
    return False


def _read_table(table: Records, assets: pd.Series, unit: str, account: _Account) -> None:
    lines = read_lines(table, assets, unit)
    kinds = pd.Series(sort_lines(lines, len(table.header)), dtype=object).sort_index()
    names = pd.Series({line.number: line.name for line in lines}, dtype=object)
    kinds[_earlier_rows(table.only(kinds.index[kinds.isin((POSITION, CASH))]))] = "earlier row"
    positions = table.only(kinds.index[kinds == POSITION])
    amounts = _amounts(positions, names, unit)
    lots, doubts = repeats.repeated_lots(positions, names[amounts.index], amounts)
    kinds[lots] = LOT
    if doubts:
        account.notes.append(
            f"{table.name}: the rows of {some(doubts)} were added up, though one equals the sum of "
            "the others. If it is a summary, delete it."
        )
    values = positions.rough_numbers("value")
    account.rows += [(names[row], amounts[row], values[row]) for row in amounts.index.drop(lots)]
    for row, money in _cash_amounts(table.only(kinds.index[kinds == CASH]), unit).items():
        account.cash[names[row]] += money
    account.skipped.update(kinds[~kinds.isin((POSITION, CASH))])


def _earlier_rows(table: Records) -> list[int]:
    """A file of month-end statements holds only what its last one says."""
    if "as of" not in table.cells or (stamps := table.cells["as of"]).nunique() < 2:
        return []
    if not table.cells["asset"].duplicated().any():
        return []
    stamps = stamps[stamps != ""]
    dates = parse_dates(stamps, ReadOptions(), lambda i: table.place(stamps.index[i], "as of"))
    return list(stamps.index[dates < dates.max()])


def _amounts(positions: Records, names: pd.Series, unit: str) -> pd.Series:
    amounts = positions.numbers(unit)
    for column, is_empty in (("asset", names[amounts.index] == ""), (unit, amounts.isna())):
        if is_empty.any():
            raise DataError(f"{positions.place(is_empty.idxmax(), column)} is empty.")
    if "side" in positions.cells:
        return amounts.mask(positions.cells["side"].str.lower() == "short", -amounts.abs())
    return amounts


def _cash_amounts(table: Records, unit: str) -> pd.Series:
    """Brokers give cash a value and no quantity, and users the reverse."""
    if unit == "weight":
        return table.numbers(unit).fillna(0.0)
    amounts = table.numbers("value")
    amounts = amounts.fillna(table.only(amounts.index[amounts.isna()]).numbers("shares"))
    if amounts.isna().any():  # Fidelity puts its pending activity a column to the left
        left = replace(table, found={"value": table.found.get("value", 1) - 1})
        amounts = amounts.fillna(left.rough_numbers("value"))
    if amounts.isna().any():
        raise DataError(f"{table.place(amounts.isna().idxmax(), unit)} is empty.")
    return amounts


def _weight_scale(table: Records, total: float) -> float:
    """Fund providers write 4.2 for 4.2%."""
    is_headed = re.search(r"(?i)%|percent|pct", table.header[table.found["weight"]])
    return 100 if total > 1.5 and (is_headed or 95 <= total <= 101) else 1


def _in_words(name: str, unit: str, assets: pd.Series, account: _Account) -> str:
    words = f"{name}: {_counted(assets.nunique(), 'position')} by {unit}"
    if assets.duplicated().any():
        words += f", added up from {len(assets)} rows"
    if account.cash:
        amount = "" if unit == "weight" else f"{sum(account.cash.values()):,.2f} of "
        words += f", and {amount}cash ({some(account.cash, 4)})"
    skipped = [_counted(count, kind) for kind, count in account.skipped.items() if count]
    return words + (f"; skipped {', '.join(skipped)}." if skipped else ".")


def _counted(count: int, thing: str) -> str:
    plural = re.sub(r"(?= of| without)|$", "s", thing, count=1)
    return f"{count} {thing if count == 1 else plural}"
