"""A zipline data portal for the engine's own copy of the data."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from zipline.data.data_portal import DataPortal

from ...bundles.zipline_hooks import open_ingestion


class PreloadedPortal(DataPortal):
    """Marks positions from closes that were read in one go.

    zipline's own portal unpacks a block of bars for every position on every day, which is most
    of the time of a large backtest.
    """

    def __init__(self, folder: Path) -> None:
        bars, adjustments, finder = open_ingestion(folder)
        super().__init__(
            finder,
            bars.trading_calendar,
            bars.sessions[0],
            equity_daily_reader=bars,
            adjustment_reader=adjustments,
        )
        self._sessions = sessions = bars.sessions
        sids = sorted(finder.sids)
        (self._closes,) = bars.load_raw_arrays(["close"], sessions[0], sessions[-1], sids)
        self._minute: pd.Timestamp | None = None
        self._today: list[float] = []

    def get_scalar_asset_spot_value(
        self, asset: Any, field: str, dt: pd.Timestamp, data_frequency: str
    ) -> Any:
        if dt is not self._minute:
            row = self._sessions.get_loc(self.trading_calendar.minute_to_session(dt))
            self._minute, self._today = dt, self._closes[row].tolist()
        if field == "price" and not math.isnan(close := self._today[asset.sid]):
            return close
        return super().get_scalar_asset_spot_value(asset, field, dt, data_frequency)

    def close(self) -> None:
        self.adjustment_reader.close()
        self.asset_finder.engine.dispose()
