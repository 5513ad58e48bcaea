"""A zipline data portal for the engine's own copy of the data."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from zipline.data.data_portal import DataPortal

from ...bundles.zipline_hooks import open_ingestion


@contextmanager
def portal_of(folder: Path) -> Iterator[DataPortal]:
    bars, adjustments, finder = open_ingestion(folder)
    try:
        yield DataPortal(
            finder,
            bars.trading_calendar,
            bars.sessions[0],
            equity_daily_reader=bars,
            adjustment_reader=adjustments,
        )
    finally:
        adjustments.close()
        finder.engine.dispose()
