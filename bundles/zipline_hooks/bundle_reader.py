"""Adjusted prices from any daily zipline bundle."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..market_data import MarketData
from .ingestions import exact_data


class BundleReader:
    """Reads whole columns at once, which is far quicker than zipline's `history`.

    Prices are adjusted forward: a split or dividend changes the prices after it, not those
    before. No value therefore depends on anything later than its own row.
    """

    def __init__(self, bar_reader: Any, adjustment_reader: Any, asset_finder: Any) -> None:
        self._bars = bar_reader
        self._adjustments = adjustment_reader
        self._finder = asset_finder
        self.sessions: pd.DatetimeIndex = bar_reader.sessions

    @cached_property
    def stored(self) -> MarketData | None:
        """The unrounded data, if this package wrote the bundle."""
        root = getattr(getattr(self._bars, "_table", None), "rootdir", None)
        return exact_data(Path(root).parent) if root else None

    @cached_property
    def equities(self) -> list[Any]:
        return self._finder.retrieve_all(sorted(self._finder.equities_sids))

    @cached_property
    def labels(self) -> dict[int, str]:
        """A distinct name for each sid."""
        if self.stored is not None:
            return dict(enumerate(self.stored.assets))
        uses = Counter(asset.symbol for asset in self.equities)
        return {
            asset.sid: asset.symbol if uses[asset.symbol] == 1 else f"{asset.symbol}#{asset.sid}"
            for asset in self.equities
        }

    def load(self, sids: Sequence[int], rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """Adjusted prices, NaN without a trade, and the price of one share in each row.

        Without a trade, a share keeps its last price, less any split or dividend since.
        """
        sessions = self.sessions[rows]
        (closes,) = self._bars.load_raw_arrays(["close"], sessions[0], sessions[-1], list(sids))
        factors = self.ratios(sids, rows).cumprod(axis=0)
        adjusted = closes / factors
        carried = pd.DataFrame(adjusted).ffill().to_numpy() * factors
        if self.stored is not None:
            adjusted = self.stored.prices.to_numpy()[rows][:, list(sids)]
        return adjusted, np.where(np.isnan(closes), carried, closes)

    def ratios(self, sids: Sequence[int], rows: slice) -> np.ndarray:
        """What each row's splits, mergers and dividends do to the price of the row before."""
        sessions = self.sessions[rows]
        events = self._events
        row = sessions.searchsorted(pd.to_datetime(events["effective_date"], unit="s"))
        column = pd.Index(sids).get_indexer(events["sid"])
        applies = (column >= 0) & (row > 0) & (row < len(sessions))
        ratios = np.ones((len(sessions), len(sids)))
        np.multiply.at(ratios, (row[applies], column[applies]), events["ratio"].to_numpy()[applies])
        return ratios

    def unpaid_dividends(self) -> set[int]:
        """Sids with a dividend that has no pay date, which zipline's ledger never credits."""
        query = "SELECT DISTINCT sid FROM dividend_payouts WHERE pay_date < ex_date"
        return {int(sid) for (sid,) in self._adjustments.conn.execute(query)}

    @cached_property
    def _events(self) -> pd.DataFrame:
        query = " UNION ALL ".join(
            f"SELECT sid, effective_date, ratio FROM {table}"
            for table in ("splits", "mergers", "dividends")
        )
        types = {"sid": "int64", "effective_date": "int64", "ratio": "float64"}
        return pd.read_sql(query, self._adjustments.conn, dtype=types)
