"""What a portfolio holds, as an amount of money in each asset."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...bundles import DataError, MarketData
from ...bundles.errors import some
from ...bundles.files import read_holdings

Holdings: TypeAlias = str | os.PathLike[str] | Mapping[str, float] | pd.Series


def held_values(
    data: MarketData, holdings: Holdings, value: float | None
) -> tuple[pd.Series, float]:
    if isinstance(holdings, str | os.PathLike):
        unit, amounts = read_holdings(Path(holdings))
    else:
        unit, amounts = "shares", pd.Series(holdings, dtype=float)
    if not (amounts >= 0).all() or np.isinf(amounts).any():
        raise DataError(
            f"Holdings must be finite and not short: {some(amounts.index[~(amounts >= 0)])}."
        )
    spellings = {name.casefold(): name for name in data.assets}
    names = [n if n in data.assets else spellings.get(str(n).casefold(), n) for n in amounts.index]
    amounts = amounts.groupby(names).sum()  # an asset may be held in several lots
    is_cash = np.array(
        [str(n).lower() == "cash" and n not in data.assets for n in amounts.index], bool
    )
    if len(unknown := amounts.index[~is_cash].difference(data.assets)):
        raise DataError(
            f"The holdings include {some(unknown)}, which {data.name} lacks. Add the prices, or "
            "leave the position out of the holdings and of the portfolio's value."
        )
    held, cash = amounts.reindex(data.assets, fill_value=0.0), amounts[is_cash].sum()
    if unit == "shares":
        if data.quotes is not None:
            held = held * data.quotes
        elif held.any():
            raise DataError(f"{data.name} has no share prices. Give holdings as values or weights.")
    elif unit == "weight":
        if value is None:
            raise DataError("Holdings that are weights need the portfolio's --value.")
        held = held * value
    value = held.sum() + cash if value is None else value
    if not 0 < value < np.inf:
        raise DataError(f"The portfolio's --value must be a positive amount, not {value:g}.")
    if held.sum() > 1.001 * value:
        raise DataError(
            f"The holdings are worth {held.sum():,.2f}, more than the portfolio's value of "
            f"{value:,.2f}. Check --value, and write weights as 0.25 or 25%."
        )
    return held, value
