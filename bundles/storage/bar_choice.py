"""What zipline's bars hold: real trading, rounded prices or an index."""

from dataclasses import dataclass

import pandas as pd

from ..bar_details import BarDetails
from ..errors import some
from ..market_data import MarketData
from .adjustments import implied_adjustments
from .bars import Bars, fit_without_loss, indexed_bars, rounded_bars, traded_bars


@dataclass(frozen=True, eq=False)
class ChosenBars:
    """`volumes` is None where real ones would mean nothing. `notes` are for whoever ingests."""

    bars: list[Bars]
    indexed: bool
    volumes: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()


def choose_bars(data: MarketData, details: BarDetails, keep_prices: bool | None) -> ChosenBars:
    """`keep_prices` stores the prices themselves (True) or an index with their returns (False).

    By default, data with volumes, ranges or events is stored as it traded. Bare prices are kept if
    zipline can hold them without loss.
    """
    prices, closes = data.prices, data.closes
    has_bars = data.volumes is not None or any(t is not None for t in vars(details).values())
    if keep_prices is not False and has_bars and closes is not None and closes.count().all():
        closes = closes.fillna(prices * (closes / prices).ffill().bfill()).where(prices.notna())
        bars = []
        for asset in prices:
            listed = (column(table, asset) for table in (details.splits, details.dividends))
            events = implied_adjustments(prices[asset], closes[asset], *listed)
            bars.append((rounded_bars if keep_prices else traded_bars)(closes[asset], events))
        return ChosenBars(bars, False, data.volumes, _notes(data, bars))
    if keep_prices is None:
        keep_prices = data.quotes is not None and fit_without_loss(prices)
    make = rounded_bars if keep_prices else indexed_bars
    return ChosenBars([make(prices[asset]) for asset in prices], not keep_prices)


def column(table: pd.DataFrame | None, asset: str) -> pd.Series | None:
    return None if table is None else table[asset]


def _notes(data: MarketData, bars: list[Bars]) -> tuple[str, ...]:
    notes = []
    pairs = zip(data.assets, bars, strict=True)
    if in_lots := [asset for asset, stored in pairs if not isinstance(stored.lots, float)]:
        notes.append(
            f"zipline's bars have three decimals, so a share of {some(in_lots)} there is at times "
            "a lot of 10, 100 or more real ones. Returns and traded value are unchanged."
        )
    if data.volumes is not None and len(unknown := data.assets[~(data.volumes > 0).any()]):
        notes.append(f"{some(unknown)}: no volume, so zipline is given an ample one.")
    return tuple(notes)
