"""Putting share prices, volumes and the rest of each bar on the sessions of the prices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...bar_details import BarDetails
from ..cells.vocabulary import Role

# An open, a high or a low that is typically further than this from the close is on another scale.
_WIDEST_RANGE = 0.25


class Trading:
    """`values` is the series on the file's own dates, and `prices` the one that was made of it."""

    def __init__(
        self, values: pd.DataFrame, prices: pd.DataFrame, fields: Mapping[Role, pd.DataFrame]
    ) -> None:
        self._values, self._prices, self._fields = values, prices, fields

    def quotes(self, written: pd.DataFrame) -> pd.Series:
        """The last price of a share: unadjusted where the file has both."""
        quotes = written.ffill().iloc[-1].rename(None)
        if (closes := self._fields.get(Role.UNADJUSTED)) is not None:
            quotes.update(closes.where(closes > 0).ffill().iloc[-1])
        return quotes

    def closes(self, written: pd.DataFrame | None) -> pd.DataFrame | None:
        """The price of a share. `written` is the series before any events, if it is of prices."""
        closes = self._field(Role.UNADJUSTED)
        if closes is not None:
            closes = closes.where(closes > 0)
            if written is not None:
                closes.loc[:, closes.isna().all()] = written
        elif written is None or written is self._values:
            return None if written is None else self._prices
        closes = self._by_session(written if closes is None else closes, "last")
        if closes.isna().all(axis=None):
            return None
        ratios = (closes / self._prices).ffill().bfill()
        return closes.fillna(self._prices * ratios)

    def volumes(self) -> pd.DataFrame | None:
        volumes = self._field(Role.VOLUME)
        if volumes is None or not (volumes > 0).any(axis=None):
            return None
        return self._by_session(volumes.where(volumes >= 0), "sum")

    def details(self, levels: pd.DataFrame) -> BarDetails:
        """`levels` are the adjusted prices before any resampling."""
        return BarDetails(
            self._range(Role.OPEN, "first", levels),
            self._range(Role.HIGH, "max", levels),
            self._range(Role.LOW, "min", levels),
            self._events(Role.SPLIT, "prod"),
            self._events(Role.DIVIDEND, "sum"),
            self._events(Role.PAY_DATE, "last"),
        )

    def _events(self, role: Role, how: str) -> pd.DataFrame | None:
        events = self._field(role)
        return None if events is None else self._by_session(events.where(events != 0), how)

    def _range(self, role: Role, how: str, levels: pd.DataFrame) -> pd.DataFrame | None:
        if (ratios := self._field(role)) is None:
            return None
        ratios = ratios.where((ratios > 0) & np.isfinite(ratios))
        ratios.loc[:, np.abs(np.log(ratios)).median() > _WIDEST_RANGE] = np.nan
        if len(levels) == len(self._prices):
            return self._by_session(ratios, how)
        levels = levels.reindex(levels.index.union(ratios.index)).bfill().loc[ratios.index]
        return self._by_session(ratios * levels, how) / self._prices

    def _field(self, role: Role) -> pd.DataFrame | None:
        if role not in self._fields:
            return None
        values = self._values
        return (
            self._fields[role].reindex(values.index, columns=values.columns).where(values.notna())
        )

    def _by_session(self, frame: pd.DataFrame, how: str) -> pd.DataFrame:
        """A session stands for the dates since the one before it."""
        sessions = self._prices.index
        if not frame.index.equals(sessions):
            frame = frame.loc[: sessions[-1]]
            groups = frame.groupby(sessions[sessions.searchsorted(frame.index)])
            frame = groups.agg(how, min_count=1).reindex(sessions)
        return frame.where(self._prices.notna())
