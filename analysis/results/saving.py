"""A comparison in one file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...bundles import MarketData
from ...bundles.storage import (
    Format,
    pack,
    pack_dates,
    read_archive,
    unpack,
    unpack_dates,
    write_archive,
)
from .backtest import Backtest

FILE_NAME = "comparison.npz"
COMPARISON_FORMAT = Format("comparison")

Parts = tuple[Mapping[str, Backtest], Mapping[str, Any], MarketData | None, float]


def save(
    path: Path,
    backtests: Mapping[str, Backtest],
    settings: Mapping[str, Any],
    data: MarketData | None,
    ivp_turnover: float,
) -> None:
    data_header, arrays = (None, {}) if data is None else pack(data)
    for i, backtest in enumerate(backtests.values()):
        arrays[f"earned_on_{i}"] = pack_dates(backtest.returns.index)
        arrays[f"decided_on_{i}"] = pack_dates(backtest.weights.index)
        for part in ("returns", "weights", "traded"):
            arrays[f"{part}_{i}"] = getattr(backtest, part).to_numpy(float)
    header = {
        "settings": settings,
        "data": data_header,
        "ivp_turnover": None if math.isnan(ivp_turnover) else ivp_turnover,
        "backtests": [
            {"label": label, "assets": list(backtest.weights.columns), "notes": backtest.notes}
            for label, backtest in backtests.items()
        ],
    }
    write_archive(path, COMPARISON_FORMAT, header, arrays)


def load(path: Path) -> Parts:
    header, arrays = read_archive(path, COMPARISON_FORMAT)
    backtests = {}
    for i, entry in enumerate(header["backtests"]):
        decided_on = unpack_dates(arrays[f"decided_on_{i}"])
        backtests[entry["label"]] = Backtest(
            pd.Series(arrays[f"returns_{i}"], unpack_dates(arrays[f"earned_on_{i}"])),
            pd.DataFrame(arrays[f"weights_{i}"], decided_on, entry["assets"]),
            pd.Series(arrays[f"traded_{i}"], decided_on),
            tuple(entry["notes"]),
        )
    data = header["data"] and unpack(header["data"], arrays)
    ivp_turnover = math.nan if header["ivp_turnover"] is None else header["ivp_turnover"]
    return backtests, header["settings"], data, ivp_turnover
