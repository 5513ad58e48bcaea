"""The prices of a running zipline algorithm, loaded once."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from zipline.assets import Equity

from ...bundles.frequency import periods_per_year
from ...bundles.zipline_hooks import BundleReader
from ..errors import StrategyError
from ..policy.return_history import ReturnHistory

# Rows before the first window, in which an asset's last price before a gap is looked for.
_LEAD_ROWS = 260


def open_bundle(context: Any) -> BundleReader:
    """The algorithm's bundle, once the run is known to fit it."""
    if context.sim_params.data_frequency != "daily":
        raise StrategyError("Rebalancer works on daily bars. Run with --data-frequency daily.")
    portal = context.data_portal
    reader = portal._get_pricing_reader("daily")._readers[Equity]
    # On another calendar zipline wraps the reader, and would quietly drop or invent sessions.
    reader = getattr(reader, "_reader", reader)
    wanted, given = reader.trading_calendar.name, context.trading_calendar.name
    if wanted != given:
        raise StrategyError(
            f"This bundle is not on the calendar {given}: pass --trading-calendar {wanted} "
            f'(from Python, trading_calendar=zipline.get_calendar("{wanted}")).'
        )
    if context.sim_params.end_session > reader.last_available_dt:
        raise StrategyError(
            f"This bundle's data ends on {reader.last_available_dt:%Y-%m-%d}: set --end no later."
        )
    return BundleReader(reader, portal.adjustment_reader, context.asset_finder)


class Feed:
    """`history` to decide from, and for each of its rows the price of a share of each asset.

    `fill_prices` restates those for a split or dividend on the next row, when orders fill.
    """

    def __init__(
        self, context: Any, bundle: BundleReader, assets: Sequence[Any], window: int
    ) -> None:
        sessions, run = bundle.sessions, context.sim_params
        first = sessions.searchsorted(context.data_portal._first_trading_day)
        start = max(first, sessions.searchsorted(run.start_session) - window - _LEAD_ROWS)
        rows = slice(start, sessions.searchsorted(run.end_session, side="right"))
        if rows.stop <= start:
            raise StrategyError(f"This bundle's data begins on {sessions[first]:%Y-%m-%d}.")
        sids = [asset.sid for asset in assets]
        adjusted, self.share_prices = bundle.load(sids, rows)
        self.fill_prices = self.share_prices[:-1] * bundle.ratios(sids, rows)[1:]
        self.assets = list(assets)
        self.columns = {sid: column for column, sid in enumerate(sids)}
        self.last_rows = sessions[rows].searchsorted([a.end_date for a in assets], side="right") - 1
        stored = bundle.stored
        periods = stored.periods_per_year if stored else periods_per_year(sessions)
        prices = pd.DataFrame(adjusted, sessions[rows], [bundle.labels[sid] for sid in sids])
        self.history = ReturnHistory(prices, periods)
