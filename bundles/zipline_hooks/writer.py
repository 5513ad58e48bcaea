"""Writing MarketData as a zipline ingestion, all at once or not at all."""

import re
import shutil
import tempfile
import time
import warnings
from contextlib import suppress
from pathlib import Path

import bcolz
import numpy as np
import pandas as pd
from zipline.assets import AssetDBWriter
from zipline.data.adjustments import SQLiteAdjustmentWriter
from zipline.data.bcolz_daily_bars import BcolzDailyBarReader, BcolzDailyBarWriter
from zipline.data.bcolz_minute_bars import BcolzMinuteBarWriter
from zipline.utils.calendar_utils import get_calendar

from ..market_data import MarketData
from ..storage.archives import pack, write_archive
from ..storage.bars import Bars, fit_without_loss, indexed_bars, rounded_bars
from .calendars import calendar_name
from .ingestions import ADJUSTMENTS, ASSETS, BUNDLE_FORMAT, DAILY_BARS, EXACT_FILE

_VOLUME = 4_000_000_000  # near the largest that fits, so that volume limits rarely bind
_STAGING_PREFIX = ".staging-"
_ABANDONED_AFTER_SECONDS = 24 * 3600


def write_ingestion(
    data: MarketData, folder: Path, *, keep_prices: bool | None = None, recipe: str | None = None
) -> None:
    """Build the ingestion in a hidden folder, which zipline passes over, then rename it.

    `keep_prices` stores the prices themselves (True) or an index with their returns (False).
    By default real prices are kept if zipline can hold them without loss.
    """
    if keep_prices is None:
        keep_prices = data.quotes is not None and fit_without_loss(data.prices)
    folder.parent.mkdir(parents=True, exist_ok=True)
    for old in folder.parent.glob(f"{_STAGING_PREFIX}*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(old)
    with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder.parent) as scratch:
        staging = Path(scratch, "ingestion")
        staging.mkdir()
        calendar = calendar_name(data.prices.index, data.periods_per_year)
        _write_zipline_files(data.prices, calendar, keep_prices, staging)
        header, arrays = pack(data)
        header |= {"calendar": calendar, "indexed": not keep_prices, "recipe": recipe}
        write_archive(staging / EXACT_FILE, BUNDLE_FORMAT, header, arrays)
        staging.rename(folder)


def _write_zipline_files(
    prices: pd.DataFrame, calendar_id: str, keep_prices: bool, folder: Path
) -> None:
    sessions, calendar = prices.index.as_unit("ns"), get_calendar(calendar_id)
    bars = [(rounded_bars if keep_prices else indexed_bars)(prices[asset]) for asset in prices]
    lives = [np.flatnonzero(asset.ticks)[[0, -1]] for asset in bars]

    daily, minute = folder / DAILY_BARS, folder / "minute_equities.bcolz"
    daily.mkdir()
    minute.mkdir()
    BcolzDailyBarWriter(str(daily), calendar, sessions[0], sessions[-1]).write(
        (sid, _table(bars[sid], sessions, slice(first, last + 1)))
        for sid, (first, last) in enumerate(lives)
    )
    # zipline takes the bundle's first day from this writer's metadata, even with no minute bars.
    BcolzMinuteBarWriter(str(minute), calendar, sessions[0], sessions[-1], minutes_per_day=1)

    first, last = np.transpose(lives)
    equities = pd.DataFrame(
        {
            "symbol": _symbols(prices.columns),
            "asset_name": prices.columns,
            "start_date": sessions[first],
            "end_date": sessions[last],
            "auto_close_date": sessions[last] + pd.Timedelta(days=1),
            "exchange": "BDS",
        }
    )
    exchanges = pd.DataFrame({"exchange": ["BDS"], "canonical_name": "BDS", "country_code": "US"})
    assets = AssetDBWriter(str(folder / ASSETS))
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # zipline's pandas use
        assets.write(equities=equities, exchanges=exchanges)
    assets.engine.dispose()

    splits = pd.DataFrame(
        [
            (sid, sessions[row], ratio)
            for sid, asset in enumerate(bars)
            for row, ratio in asset.splits.items()
        ],
        columns=["sid", "effective_date", "ratio"],
    )
    reader = BcolzDailyBarReader(str(daily))
    with SQLiteAdjustmentWriter(str(folder / ADJUSTMENTS), reader) as adjustments:
        adjustments.write(splits=splits)


def _table(bars: Bars, sessions: pd.DatetimeIndex, life: slice) -> bcolz.ctable:
    """A ready table skips zipline's own conversion, which wraps dates before 1970."""
    ticks = bars.ticks[life]
    volume = np.where(ticks > 0, _VOLUME, 0).astype(np.uint32)
    seconds = sessions[life].asi8 // 10**9
    names = ["open", "high", "low", "close", "volume", "day"]
    return bcolz.ctable([ticks, ticks, ticks, ticks, volume, seconds], names=names)


def _symbols(names: pd.Index) -> list[str]:
    """Upper case, as zipline's `symbol` looks them up, and distinct as its database wants them."""
    symbols: dict[tuple[str, ...], str] = {}
    for sid, name in enumerate(names):
        symbol = name.upper()
        while (key := tuple(re.split(r"[./\-_]", symbol, maxsplit=1))) in symbols:
            symbol += f"~{sid}"
        symbols[key] = symbol
    return list(symbols.values())
