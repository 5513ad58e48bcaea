"""Fitting prices into zipline's bars, which hold whole thousandths in 32 bits."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..errors import DataError
from .adjustments import Adjustments

TICKS_PER_UNIT = 1000
_MOST_TICKS = 2**32 - 2
# Between these prices, half a tick is at most 1.25e-9 of the price.
_LOWEST, _START, _HIGHEST = 4e5, 1.25e6, 4e6
_LOSSLESS = 2e-9
# Rounding that is this small, or this small beside the asset's own moves, does no harm.
_HARMLESS, _HARMLESS_SHARE = 5e-5, 0.03
_LOWEST_LOT, _HIGHEST_LOT = 10, 1000

# Near the largest volume that fits, so that volume limits rarely bind where it is unknown.
AMPLE_VOLUME = 4_000_000_000


@dataclass(frozen=True, eq=False)
class Bars:
    """One asset's closes in ticks (0 where it did not trade), and its events by row.

    `lots` is the number of real shares in one of zipline's, in each row.
    """

    ticks: np.ndarray
    events: Adjustments = field(default_factory=Adjustments)
    lots: np.ndarray | float = 1.0

    def scaled(self, multiples: pd.Series | None) -> np.ndarray:
        """The ticks of an open, a high or a low. Where that is unknown, the close's."""
        if multiples is None:
            return self.ticks
        ticks = (self.ticks * multiples.fillna(1).to_numpy()).round()
        return ticks.clip(self.ticks > 0, _MOST_TICKS).astype(np.uint32)

    def volumes(self, shares: pd.Series | None) -> np.ndarray:
        """zipline fills nothing on a volume of 0, so an unknown one is the last that was known."""
        if shares is None or not (shares > 0).any():
            volumes = np.full(len(self.ticks), AMPLE_VOLUME)
        else:
            volumes = shares.ffill().fillna(0).to_numpy() / self.lots
            volumes = volumes.round().clip(volumes > 0, _MOST_TICKS)
        return np.where(self.ticks > 0, volumes, 0).astype(np.uint32)


def fit_without_loss(prices: pd.DataFrame | pd.Series) -> bool:
    """Whether zipline can store these prices as they are."""
    ticks = prices.to_numpy() * TICKS_PER_UNIT
    error = np.abs(ticks.round() / ticks - 1)
    return bool(np.nanmax(ticks) <= _MOST_TICKS and np.nanmax(error) <= _LOSSLESS)


def rounded_bars(prices: pd.Series, events: Adjustments | None = None) -> Bars:
    """The prices themselves, rounded to a tick."""
    ticks = (prices * TICKS_PER_UNIT).round()
    if ticks.max() > _MOST_TICKS or (ticks.min() < 100 and not fit_without_loss(prices)):
        raise DataError(
            f"The prices of {prices.name} run from {prices.min():g} to {prices.max():g}, but "
            "zipline keeps three decimals and overflows above 4,294,967. Leave out --keep-prices "
            "to store an index with the same returns."
        )
    return Bars(ticks.fillna(0).to_numpy(np.uint32), events or Adjustments())


def traded_bars(closes: pd.Series, events: Adjustments) -> Bars:
    """The share prices, or those of lots of ten or more shares where three decimals are too few."""
    prices = closes.dropna().to_numpy()
    errors = (prices * TICKS_PER_UNIT).round() / (prices * TICKS_PER_UNIT) - 1
    moves = np.diff(np.log(prices), prepend=np.log(prices[0]))
    harmless = max(_HARMLESS, _HARMLESS_SHARE * np.abs(moves).mean())
    is_fine = prices.min() >= 0.1 and np.sqrt(np.mean(errors**2)) <= harmless
    if fit_without_loss(closes) or (is_fine and prices.max() <= _HIGHEST):
        return rounded_bars(closes, events)
    lots, splits = _lots(closes.to_numpy()), dict(events.splits)
    for row in (np.flatnonzero(np.diff(lots)) + 1).tolist():
        splits[row] = splits.get(row, 1.0) * lots[row] / lots[row - 1]
    dividends = {row: cash * lots[row - 1] for row, cash in events.dividends.items()}
    ticks = (closes * lots * TICKS_PER_UNIT).round().fillna(0).to_numpy(np.uint32)
    return Bars(ticks, Adjustments(splits, dividends), lots)


def _lots(closes: np.ndarray) -> np.ndarray:
    """Powers of ten that depend on earlier prices alone, change seldom, and are 1 if possible."""
    lots, row = np.ones(len(closes)), 0
    while True:
        lot, prices = lots[row], closes[row:] * lots[row]
        outside = (prices < _LOWEST_LOT) | (prices > (_HIGHEST_LOT if lot > 1 else _HIGHEST))
        if not outside.any():
            return lots
        row += int(outside.argmax())
        up, down = np.log10(2 * _LOWEST_LOT / closes[row]), np.log10(_HIGHEST / 2 / closes[row])
        start = 0 if np.isnan(closes[:row]).all() else row
        lots[start:] = 10.0 ** np.clip(0, np.ceil(up), np.floor(down))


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
    return Bars(
        np.nan_to_num(index * TICKS_PER_UNIT).round().astype(np.uint32), Adjustments(splits)
    )
