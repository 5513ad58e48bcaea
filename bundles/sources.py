"""Loading and ingesting: the way from any source to MarketData."""

import os
import threading
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from exchange_calendars.errors import InvalidCalendarName
from zipline.assets import ASSET_DB_VERSION, AssetFinder
from zipline.data import bundles as zipline_bundles
from zipline.data.adjustments import SQLiteAdjustmentReader
from zipline.data.bcolz_daily_bars import BcolzDailyBarReader
from zipline.utils.paths import default_extension
from zipline.utils.run_algo import load_extensions

from .errors import DataError, log, some
from .files import ReadOptions, read_file
from .frequency import periods_per_year
from .ingestions import ingestion_folders, latest_ingestion
from .market_data import MarketData
from .price_history import PriceHistory
from .registration import registered_ingest
from .stored_data import read_archive, unpack
from .user_bundles import check_name_is_free, store_user_bundle
from .writer import EXACT_FILE

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | MarketData
_LOADING = threading.Lock()


def read_data(source: Source, **options: Any) -> MarketData:
    """Read a bundle by name, a file, a folder or a DataFrame.

    A bundle of this package is ingested first if it has to be. `options` settle what a file
    leaves open: see `ReadOptions`.
    """
    settings = ReadOptions(**options)
    if isinstance(source, str) and _means_a_bundle(source):
        data = _load_bundle(source)
    elif isinstance(source, MarketData):
        data = source
    elif not isinstance(source, str | os.PathLike | pd.DataFrame):
        raise DataError(
            "A source is a bundle's name, a path or a DataFrame with dates, not "
            f"{type(source).__name__}."
        )
    else:
        reading = read_file(source if isinstance(source, pd.DataFrame) else Path(source), settings)
        log.info(reading.understood)
        for note in reading.data.notes:
            log.warning(note)
        return reading.data
    if given := [name for name in settings.given() if name not in ("assets", "exclude")]:
        raise DataError(f"The option {some(given)} is for files, and {data.name} is not one.")
    if settings.given():
        data.select([*settings.assets, *settings.exclude])  # refuses unknown names
        return data.select(a for a in settings.assets or data.assets if a not in settings.exclude)
    return data


def ingest(
    name: str, source: Source | None = None, *, keep_prices: bool | None = None, **options: Any
) -> MarketData:
    """Ingest the registered bundle `name`, or store `source` as a bundle of that name.

    zipline's bars have three decimals. Prices that need more are stored as an index with the
    same returns, unless `keep_prices` asks for them to be rounded.
    """
    _load_extension_file()
    if source is not None:
        check_name_is_free(name)
        data = read_data(source, **options)
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        path = path if path and path.exists() else None
        store_user_bundle(name, data, path, ReadOptions(**options), keep_prices)
    elif keep_prices is not None or ReadOptions(**options).given():
        raise DataError("Options for reading a file need the file: zipline-bds ingest NAME FILE.")
    elif name in zipline_bundles.bundles:
        zipline_bundles.ingest(name)
    else:
        raise DataError(f"No bundle is called {name!r}. {_known_bundles()} Or give a file.")
    return _read_latest(name)


def _load_extension_file() -> None:
    """Users register their own bundles and calendars there."""
    # The file may itself read or ingest data, and must not then be loaded again.
    if Path(default_extension()).exists() and _LOADING.acquire(blocking=False):
        try:
            load_extensions(default=True, extensions=(), strict=False, environ=os.environ)
        finally:
            _LOADING.release()


def _means_a_bundle(source: str) -> bool:
    """A file comes before a bundle of the same name, and a bundle before a folder."""
    if os.path.isfile(source) or Path(source).name != source:  # noqa: PTH113 - never raises
        return False
    _load_extension_file()
    if source in zipline_bundles.bundles or ingestion_folders(source):
        return True
    if not source or not Path(source).exists():
        raise DataError(f"{source!r} is neither a file nor a bundle. {_known_bundles()}")
    return False


def _known_bundles() -> str:
    names = sorted(name for name in zipline_bundles.bundles if not name.startswith("."))
    return f"The bundles are: {', '.join(names)}."


def _load_bundle(name: str) -> MarketData:
    ours = registered_ingest(name)
    if ours is not None:
        stored, recipe = latest_ingestion(name), ours.recipe(os.environ)
        if stored is None or (recipe is not None and recipe != stored.recipe):
            log.info("Ingesting %s%s.", name, " again, as its source changed" if stored else "")
            zipline_bundles.ingest(name)
            return _announced(_read_latest(name), with_notes=False)
    return _announced(_read_latest(name), with_notes=True)


def _announced(data: MarketData, with_notes: bool) -> MarketData:
    log.info(data.describe())
    for note in data.notes if with_notes else ():
        log.warning(note)
    return data


def _read_latest(name: str) -> MarketData:
    folders = ingestion_folders(name)
    if not folders:
        raise DataError(f"Bundle {name} has no data yet. Run: zipline ingest -b {name}")
    if (folders[-1] / EXACT_FILE).exists():
        return unpack(*read_archive(folders[-1] / EXACT_FILE, "bundle"))
    try:
        return _read_foreign(name, folders[-1])
    except InvalidCalendarName as error:
        raise DataError(
            f"Bundle {name} needs a calendar that is not registered. {error} Register it in "
            f"{default_extension()}."
        ) from error


def _read_foreign(name: str, folder: Path) -> MarketData:
    database = folder / f"assets-{ASSET_DB_VERSION}.sqlite"
    if not database.exists():
        raise DataError(f"Bundle {name} was written by another zipline release. Ingest it again.")
    bars = BcolzDailyBarReader(str(folder / "daily_equities.bcolz"))
    with SQLiteAdjustmentReader(str(folder / "adjustments.sqlite")) as adjustments:
        history = PriceHistory(bars, adjustments, AssetFinder(str(database)))
        if pd.isna(bars.first_trading_day) or not history.equities:
            raise DataError(f"Bundle {name} has no daily bars of equities.")
        last = max(asset.end_date for asset in history.equities)
        rows = history.sessions.slice_indexer(bars.first_trading_day, last)
        adjusted, shares = history.load(list(history.labels), rows)
    names = list(history.labels.values())
    prices = pd.DataFrame(adjusted, history.sessions[rows], names)
    prices = prices.dropna(how="all").dropna(axis=1, how="all")
    quotes = pd.Series(shares[-1], names)[prices.columns]
    return MarketData(prices, periods_per_year(prices.index), name, quotes)
