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

from ..bar_details import BarDetails
from ..errors import log
from ..market_data import MarketData
from ..storage.archives import pack, write_archive
from ..storage.bar_choice import ChosenBars, choose_bars, column
from ..storage.bars import Bars
from .calendars import calendar_name
from .ingestions import ADJUSTMENTS, ASSETS, BUNDLE_FORMAT, DAILY_BARS, EXACT_FILE

_STAGING_PREFIX = ".staging-"
_ABANDONED_AFTER_SECONDS = 24 * 3600


def write_ingestion(
    data: MarketData,
    folder: Path,
    *,
    keep_prices: bool | None = None,
    recipe: str | None = None,
    details: BarDetails | None = None,
) -> None:
    """Build the ingestion in a hidden folder, which zipline passes over, then rename it.

    `keep_prices` stores the prices themselves (True) or an index with their returns (False).
    By default, real prices are kept where they can be.
    """
    details = details or BarDetails()
    chosen = choose_bars(data, details, keep_prices)
    folder.parent.mkdir(parents=True, exist_ok=True)
    for old in folder.parent.glob(f"{_STAGING_PREFIX}*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                shutil.rmtree(old)
    with tempfile.TemporaryDirectory(prefix=_STAGING_PREFIX, dir=folder.parent) as scratch:
        staging = Path(scratch, "ingestion")
        staging.mkdir()
        calendar = calendar_name(data.prices.index, data.periods_per_year)
        _write_zipline_files(data.prices, calendar, chosen, details, staging)
        header, arrays = pack(data)
        header |= {"calendar": calendar, "indexed": chosen.indexed, "recipe": recipe}
        write_archive(staging / EXACT_FILE, BUNDLE_FORMAT, header, arrays)
        staging.rename(folder)
    for note in chosen.notes:
        log.warning(note)


def _write_zipline_files(
    prices: pd.DataFrame, calendar_id: str, chosen: ChosenBars, details: BarDetails, folder: Path
) -> None:
    sessions, calendar = prices.index.as_unit("ns"), get_calendar(calendar_id)
    bars, names = chosen.bars, prices.columns
    ranges = details.opens, details.highs, details.lows, chosen.volumes
    lives = [np.flatnonzero(asset.ticks)[[0, -1]] for asset in bars]

    daily, minute = folder / DAILY_BARS, folder / "minute_equities.bcolz"
    daily.mkdir()
    minute.mkdir()
    BcolzDailyBarWriter(str(daily), calendar, sessions[0], sessions[-1]).write(
        (
            sid,
            _table(
                bars[sid], [column(t, names[sid]) for t in ranges], sessions, slice(first, last + 1)
            ),
        )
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
            for row, ratio in asset.events.splits.items()
        ],
        columns=["sid", "effective_date", "ratio"],
    )
    reader = BcolzDailyBarReader(str(daily))
    with SQLiteAdjustmentWriter(str(folder / ADJUSTMENTS), reader) as adjustments:
        adjustments.write(splits=splits, dividends=_dividends(bars, sessions, details.pay_days))


def _table(
    bars: Bars, fields: list[pd.Series | None], sessions: pd.DatetimeIndex, life: slice
) -> bcolz.ctable:
    """A ready table skips zipline's own conversion, which wraps dates before 1970."""
    open_, high, low = map(bars.scaled, fields[:3])
    prices = [open_, high, low, bars.ticks]
    prices[1:3] = (
        np.maximum.reduce([open_, high, bars.ticks]),
        np.minimum.reduce([open_, low, bars.ticks]),
    )
    columns = [*prices, bars.volumes(fields[3]), sessions.asi8 // 10**9]
    names = ["open", "high", "low", "close", "volume", "day"]
    return bcolz.ctable([values[life] for values in columns], names=names)


def _dividends(
    bars: list[Bars], sessions: pd.DatetimeIndex, pay_days: pd.DataFrame | None
) -> pd.DataFrame | None:
    """zipline pays only on a session. Without a pay date, it pays on the ex-date."""
    payments = []
    for sid, asset in enumerate(bars):
        for row, amount in asset.events.dividends.items():
            paid = row
            if pay_days is not None and not np.isnan(day := pay_days.iat[row, sid]):
                paid = np.clip(
                    sessions.searchsorted(pd.Timestamp(day, unit="D")), row, len(sessions) - 1
                )
            payments.append((sid, amount, sessions[row], sessions[paid]))
    if not payments:
        return None
    table = pd.DataFrame(payments, columns=["sid", "amount", "ex_date", "pay_date"])
    return table.assign(record_date=table["ex_date"], declared_date=table["ex_date"])


def _symbols(names: pd.Index) -> list[str]:
    """Upper case, as zipline's `symbol` looks them up, and distinct as its database wants them."""
    symbols: dict[tuple[str, ...], str] = {}
    for sid, name in enumerate(names):
        symbol = name.upper()
        while (key := tuple(re.split(r"[./\-_]", symbol, maxsplit=1))) in symbols:
            symbol += f"~{sid}"
        symbols[key] = symbol
    return list(symbols.values())
