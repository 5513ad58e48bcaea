"""Registering bundles with zipline."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zipline.data import bundles as zipline_bundles

from ..bar_details import BarDetails
from ..datasets.french import FrenchIndustries, local_fingerprint
from ..datasets.simulators import Simulation
from ..errors import DataError, log
from ..exchange_days import NEW_YORK
from ..market_data import MarketData
from .calendars import MONTHLY
from .ingestions import Ingestion, prepare_for_zipline
from .writer import write_ingestion

Environment = Mapping[str, str]


@dataclass(frozen=True)
class Ingest:
    """The function that zipline calls to ingest one of our bundles.

    `recipe` identifies what `produce` would make now, or is None if that cannot be told.
    """

    produce: Callable[[Environment], tuple[MarketData, BarDetails | None]]
    recipe: Callable[[Environment], str | None] = lambda environ: None
    keep_prices: bool | None = None

    def __call__(self, environ: Environment, *arguments: Any) -> None:
        folder = Path(arguments[-1])
        # zipline has just made this folder. Left empty, it would hide the last good ingestion.
        with suppress(FileNotFoundError):
            folder.rmdir()
        data, details = self.produce(environ)
        write_ingestion(
            data, folder, keep_prices=self.keep_prices, recipe=self.recipe(environ), details=details
        )
        Ingestion.read(folder).register_calendar()
        for note in data.notes:
            log.warning(note)


def register_dataset(name: str, source: Simulation | FrenchIndustries) -> None:
    if isinstance(source, Simulation):
        ingest = Ingest(lambda environ: (source.generate(name), None), lambda environ: repr(source))
        register_ingest(name, ingest, NEW_YORK)
    elif isinstance(source, FrenchIndustries):

        def recipe(environ: Environment) -> str | None:
            fingerprint = local_fingerprint(environ)
            return fingerprint and f"{source!r} {fingerprint}"

        register_ingest(
            name, Ingest(lambda environ: (source.generate(name, environ), None), recipe)
        )
    else:
        raise DataError(
            "A bundle's source is a BlockSimulation, a FactorSimulation or FrenchIndustries, "
            f"not {type(source).__name__}. For a file or a DataFrame, use ingest."
        )


def register_ingest(name: str, ingest: Ingest, calendar: str = MONTHLY) -> None:
    """zipline builds `calendar` before it ingests; the data's own is chosen when it is written."""
    check_bundle_name(name)
    if registered_ingest(name) is not None:
        zipline_bundles.unregister(name)
    zipline_bundles.register(name, ingest, calendar_name=calendar, create_writers=False)
    prepare_for_zipline(name)


def registered_ingest(name: str) -> Ingest | None:
    """The bundle's ingest function, if it is registered and ours."""
    ingest = getattr(zipline_bundles.bundles.get(name), "ingest", None)
    return ingest if isinstance(ingest, Ingest) else None


def check_bundle_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}", name):
        raise DataError(
            f"{name!r} cannot name a bundle. Use letters, digits, '-', '_' and '.', and start "
            "with a letter or a digit."
        )
