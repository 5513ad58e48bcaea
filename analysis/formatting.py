"""How each figure is named and printed, in the terminal and in reports."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

ABSENT = "\u2013"


def significant(value: float, digits: int = 3) -> str:
    """At least this many digits, without an exponent."""
    if value == 0 or abs(value) < 1e-12:
        return "0"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def percent(value: float, digits: int = 3) -> str:
    return f"{significant(100 * value, digits)}%"


@dataclass(frozen=True)
class Column:
    heading: str
    text: Callable[[float], str]
    best: str | None = None  # "min" or "max"


_RETURN = Column("Return", percent, "max")
_VOLATILITY = Column("Volatility", lambda value: percent(value, 4), "min")
_SHARPE = Column("Sharpe", "{:.2f}".format, "max")
COLUMNS = {
    "volatility": _VOLATILITY,
    "turnover": Column("Turnover", percent, "min"),
    "delta_turnover": Column("vs IVP", "{:+,.0%}".format),
    "active": Column("Active", "{:.1f}".format),
    "enb": Column("ENB", "{:.1f}".format),
    "area": Column("Area", significant, "min"),
    "annual_return": _RETURN,
    "sharpe": _SHARPE,
    "sortino": Column("Sortino", "{:.2f}".format, "max"),
    "calmar": Column("Calmar", "{:.2f}".format, "max"),
    "max_drawdown": Column("Max drawdown", percent, "max"),
    "cumulative_return": Column("Total return", percent, "max"),
    "traded": Column("Traded", percent, "min"),
    "gross_annual_return": Column("Gross return", _RETURN.text, "max"),
    "gross_volatility": Column("Gross volatility", _VOLATILITY.text, "min"),
    "gross_sharpe": Column("Gross Sharpe", _SHARPE.text, "max"),
}
HEADLINE = ("volatility", "area", "turnover", "delta_turnover", "active", "enb")


@dataclass(frozen=True)
class TextTable:
    """Rows of (text, is the best of its column); the first cell of a row is its label."""

    headings: list[str]
    rows: list[list[tuple[str, bool]]]


def text_table(table: pd.DataFrame, columns: dict[str, Column] = COLUMNS) -> TextTable:
    cells = [[(str(label), False) for label in table.index]]
    for name in table.columns:
        column, values = columns[name], table[name]
        best = _best(values, name, column.best)
        texts = [ABSENT if pd.isna(value) else column.text(value) for value in values]
        cells.append([(text, best is not None and text == column.text(best)) for text in texts])
    headings = [str(table.index.name or "").capitalize(), *(columns[n].heading for n in table)]
    return TextTable(headings, [list(row) for row in zip(*cells, strict=True)])


def _best(values: pd.Series, name: str, goal: str | None) -> float | None:
    if goal is None or len(values) < 2:
        return None
    # As in the paper, fixed weights do not compete on turnover.
    values = (values[values > 1e-12] if name == "turnover" else values).dropna()
    return getattr(values, goal)() if len(values) else None
