"""Fitting prices into zipline's bars, which hold whole thousandths in 32 bits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import DataError

TICKS_PER_UNIT = 1000
_MOST_TICKS = 2**32 - 2
# Between these prices, half a tick is at most 1.25e-9 of the price.
_LOWEST, _START, _HIGHEST = 4e5, 1.25e6, 4e6
_LOSSLESS = 2e-9


@dataclass(frozen=True, eq=False)
class Bars:
    """One asset's closes in ticks (0 where it did not trade), and its splits by row."""

    ticks: np.ndarray
    splits: dict[int, float]


def fit_without_loss(prices: pd.DataFrame | pd.Series) -> bool:
    """Whether zipline can store these prices as they are."""
    ticks = prices.to_numpy() * TICKS_PER_UNIT
    error = np.abs(ticks.round() / ticks - 1)
    return bool(np.nanmax(ticks) <= _MOST_TICKS and np.nanmax(error) <= _LOSSLESS)


def rounded_bars(prices: pd.Series) -> Bars:
    """The prices themselves, rounded to a tick."""
    ticks = (prices * TICKS_PER_UNIT).round()
    if ticks.max() > _MOST_TICKS or (ticks.min() < 100 and not fit_without_loss(prices)):
        raise DataError(
            f"The prices of {prices.name} run from {prices.min():g} to {prices.max():g}, but "
            "zipline keeps three decimals and overflows above 4,294,967. Leave out --keep-prices "
            "to store an index with the same returns."
        )
    return Bars(ticks.fillna(0).to_numpy(np.uint32), {})


def indexed_bars(prices: pd.Series) -> Bars:
    """An index with the same returns, kept near a million by splits.

    Each split depends on earlier prices alone, so a price level says nothing of the future.
    Ratios are powers of two, which floats apply exactly.
    """
    index = prices.to_numpy() * (_START / prices.dropna().iloc[0])
    splits = {}
    row = 0
    while (outside := (index[row:] < _LOWEST) | (index[row:] > _HIGHEST)).any():
        row += int(outside.argmax())
        splits[row] = 2.0 ** round(np.log2(_START / index[row]))
        index[row:] *= splits[row]
    return Bars(np.nan_to_num(index * TICKS_PER_UNIT).round().astype(np.uint32), splits)
