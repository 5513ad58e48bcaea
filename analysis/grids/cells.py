"""One backtest of a grid, and the file that keeps its result."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...allocators.estimators import Estimator
from ...bundles import DataError, MarketData
from ...bundles.datasets import Simulation
from ...bundles.errors import silenced
from ...bundles.storage import Format, write_atomically
from ...strategies.errors import StrategyError
from ...strategies.policy import Contender
from ..comparison import compare
from .fingerprint import code_version

Result = dict[str, Any]
CELL_FORMAT = Format("study cell")


@dataclass(frozen=True, eq=False)
class Cell:
    """`key` stands for everything that decides the result; `place` is its position in the grid."""

    key: str
    place: Mapping[str, Any]
    data: Simulation | MarketData
    contenders: Mapping[str, Contender]
    estimator: Estimator
    options: Mapping[str, Any]
    code: str
    error_bars: bool = False


def compute(cell: Cell) -> Result:
    if code_version() != cell.code:
        raise StrategyError("A worker runs another version of zipline-bds or of its libraries.")
    data = cell.data.generate() if isinstance(cell.data, Simulation) else cell.data
    settings = {"window": cell.place["window"], "estimator": cell.estimator, **cell.options}
    try:
        with silenced():
            comparison = compare(data, cell.contenders, engine="vector", **settings)
    except StrategyError as error:
        place = ", ".join(f"{name} {value}" for name, value in cell.place.items())
        raise StrategyError(f"In the cell of {place}: {error}") from error
    return {
        "key": cell.key,
        "place": dict(cell.place),
        "figures": (comparison.summary if cell.error_bars else comparison.point_estimates)
        .reset_index()
        .to_dict("list"),
        "notes": comparison.notes,
    }


def save(result: Result, folder: Path) -> None:
    write_atomically(folder / f"{result['key']}.json", json.dumps(CELL_FORMAT.stamped(result)))


def saved(cell: Cell, folder: Path) -> Result | None:
    """The cell's result, if a whole one is on disk."""
    try:
        result = _read(folder / f"{cell.key}.json")
    except DataError:
        return None
    return result if result["key"] == cell.key else None


def tidy(results: list[Result]) -> pd.DataFrame:
    """A row for each allocator in each cell."""
    if not results:
        return pd.DataFrame()
    return pd.concat([pd.DataFrame(r["place"] | r["figures"]) for r in results], ignore_index=True)


def read_cells(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Every cell saved in a folder, whichever settings or release made it. `cell` is its key.

    Parameters
    ----------
    folder : path

    Returns
    -------
    DataFrame
        As from `Grid.run`.
    """
    results = [_read(path) for path in sorted(Path(folder).glob("[0-9a-f]*.json"))]
    return tidy([r | {"place": {"cell": r["key"], **r["place"]}} for r in results])


def _read(path: Path) -> Result:
    try:
        result = CELL_FORMAT.upgraded(json.loads(path.read_bytes()), path)
        return {name: result[name] for name in ("key", "place", "figures", "notes")}
    except DataError:
        raise
    except (OSError, ValueError, KeyError, AttributeError) as error:
        raise DataError(f"{path} is missing or damaged.") from error
