"""Loading and ingesting: the way from any source to MarketData.

zipline is imported only once a source turns out to be a bundle.
"""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from .datasets.french import FrenchIndustries
from .datasets.simulators import Simulation
from .errors import DataError, log, some
from .files.options import ReadOptions
from .files.reader import read_file
from .market_data import MarketData

__all__ = ["Source"]

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | MarketData


def read_data(source: Source, **options: Any) -> MarketData:
    """Read a bundle by name, a file, a folder or a DataFrame.

    A bundle of this package is ingested first if it has to be. `options` settle what a file
    leaves open: see `ReadOptions`.
    """
    settings = ReadOptions(**options)
    if isinstance(source, str) and _means_a_bundle(source):
        from .zipline_hooks.loading import load_bundle

        data = load_bundle(source)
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
    from .zipline_hooks import loading, user_bundles

    loading.load_extension_file()
    if source is not None:
        user_bundles.check_name_is_free(name)
        data = read_data(source, **options)
        path = Path(source) if isinstance(source, str | os.PathLike) else None
        path = path if path and path.exists() else None
        user_bundles.store_user_bundle(name, data, path, ReadOptions(**options), keep_prices)
    elif keep_prices is not None or ReadOptions(**options).given():
        raise DataError("Options for reading a file need the file: zipline-bds ingest NAME FILE.")
    else:
        loading.ingest_registered(name)
    return loading.read_latest(name)


def register_bundle(name: str, source: Simulation | FrenchIndustries) -> None:
    """Make a simulation or a French series a bundle. Call this in zipline's extension file."""
    from .zipline_hooks.registration import register_dataset

    register_dataset(name, source)


def _means_a_bundle(source: str) -> bool:
    """A file comes before a bundle of the same name, and a bundle before a folder."""
    if os.path.isfile(source) or Path(source).name != source:  # noqa: PTH113 - never raises
        return False
    from .zipline_hooks.loading import is_bundle, known_bundles

    if is_bundle(source):
        return True
    if not source or not Path(source).exists():
        raise DataError(f"{source!r} is neither a file nor a bundle. {known_bundles()}")
    return False
