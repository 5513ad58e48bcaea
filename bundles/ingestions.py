"""What is on disk in zipline's data folder."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from exchange_calendars import register_calendar_alias
from zipline.data.bundles.core import from_bundle_ingest_dirname
from zipline.utils.paths import data_root

from .calendars import MONTHLY, NEW_YORK, register_dates
from .errors import DataError
from .stored_data import read_archive, unpack_dates
from .writer import EXACT_FILE


@dataclass(frozen=True, eq=False)
class Ingestion:
    """An ingestion that this package wrote."""

    bundle: str
    calendar: str
    periods_per_year: int
    sessions: pd.DatetimeIndex
    indexed: bool
    recipe: str | None

    @classmethod
    def read(cls, folder: Path) -> "Ingestion":
        header, arrays = read_archive(folder / EXACT_FILE, "bundle", only=("dates",))
        return cls(
            folder.parent.name,
            header["calendar"],
            header["periods_per_year"],
            unpack_dates(arrays["dates"]),
            header["indexed"],
            header["recipe"],
        )

    @property
    def calendar_alias(self) -> str:
        """A name for the calendar that stays the same when the bundle gets new dates."""
        return self.calendar if self.calendar in (MONTHLY, NEW_YORK) else f"BDS:{self.bundle}"

    def register_calendar(self) -> None:
        register_dates(self.calendar, self.sessions, self.periods_per_year)
        register_calendar_alias(f"BDS:{self.bundle}", self.calendar, force=True)

    def run_options(self) -> str:
        """The options that `zipline run` needs for all of this data."""
        options = [
            f"-b {self.bundle} -s {self.sessions[0]:%Y-%m-%d} -e {self.sessions[-1]:%Y-%m-%d}"
        ]
        if self.calendar != NEW_YORK:
            options.append(f"--trading-calendar {self.calendar_alias}")
        if self.indexed:
            options.append("--capital-base 1e13")
        return " ".join([*options, "--no-benchmark"])


def bundle_folder(name: str) -> Path:
    return Path(data_root(), name)


def ingestion_folders(name: str) -> list[Path]:
    """The bundle's ingestions, oldest first, without the empty ones that failures leave."""
    folders = [
        folder
        for folder in bundle_folder(name).glob("[0-9]*")
        if (folder / "daily_equities.bcolz").exists()
    ]
    return sorted(folders, key=lambda folder: from_bundle_ingest_dirname(folder.name))


def latest_ingestion(name: str) -> Ingestion | None:
    """The newest ingestion, if there is one and this package wrote it."""
    folders = ingestion_folders(name)
    return Ingestion.read(folders[-1]) if folders and (folders[-1] / EXACT_FILE).exists() else None


def prepare_for_zipline(name: str) -> None:
    """Register the calendars that the bundle's ingestions name, and clear away empty ones."""
    for folder in bundle_folder(name).glob("[0-9]*"):
        with suppress(OSError):
            folder.rmdir()
    for folder in ingestion_folders(name):
        with suppress(DataError):  # reported if this ingestion is ever used
            Ingestion.read(folder).register_calendar()
