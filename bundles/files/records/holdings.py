"""A file of what a portfolio holds."""

from pathlib import Path

import pandas as pd

from ...errors import DataError
from .columns import ASSET_HEADINGS, read_records


def read_holdings(path: Path) -> tuple[str, pd.Series]:
    """The unit ("shares", "value" or "weight") and the amount of each asset."""
    units = {
        "shares": ("shares", "quantity", "qty", "units"),
        "value": ("value", "marketvalue"),
        "weight": ("weight",),
    }
    records = read_records(
        path, {"asset": ASSET_HEADINGS, **units}, "asset,shares (or value, or weight)"
    )
    unit = next(unit for unit in units if unit in records.cells)
    assets, amounts = records.texts("asset"), records.numbers(unit)
    if unit == "shares":  # brokers give cash a value and no quantity
        amounts = amounts.fillna(records.numbers("value").where(assets.str.lower() == "cash"))
    if amounts.isna().any():
        raise DataError(f"{records.place(amounts.isna().idxmax(), unit)} is empty.")
    return unit, amounts.set_axis(assets)[(assets != "Total").to_numpy()]
