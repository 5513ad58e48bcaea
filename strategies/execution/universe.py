"""Which assets a Rebalancer may hold: a list, a function or a Pipeline filter."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import pandas as pd
from zipline.assets import Equity
from zipline.data.bar_reader import NoDataOnDate
from zipline.errors import (
    MultipleSymbolsFound,
    NoFurtherDataError,
    SameSymbolUsedAcrossCountries,
    SymbolNotFound,
)
from zipline.pipeline import Filter, Pipeline
from zipline.pipeline.domain import BUILT_IN_DOMAINS, GENERIC, EquityCalendarDomain

from ...allocators.errors import list_names
from ...bundles.zipline_hooks import BundleReader
from ..errors import StrategyError

UniverseSpec: TypeAlias = Iterable[Any] | Callable[[Any, Any], Iterable[Any]] | Filter | None
# Asked again within this time, a Pipeline is computed for many sessions at once.
_FREQUENT, _SESSIONS_AHEAD = pd.Timedelta(days=10), 126


class Universe:
    """`candidates` are all the assets that it can ever have, and `labels` their names by sid."""

    def __init__(self, spec: UniverseSpec, context: Any, bundle: BundleReader) -> None:
        self._context = context
        self._has_own_names = bundle.stored is not None
        self.labels = bundle.labels if self._has_own_names else self._labels(bundle)
        self._by_label = {self.labels[asset.sid]: asset for asset in bundle.equities}
        self._screen = _Screen(spec, context, bundle) if isinstance(spec, Filter) else None
        self._choose = spec if callable(spec) else None
        self.candidates = bundle.equities
        if spec is not None and not self.changes:
            self.candidates = self._resolve(spec, context.sim_params.end_session)
        if not self.candidates:
            raise StrategyError("The universe is empty.")

    @property
    def changes(self) -> bool:
        return self._screen is not None or self._choose is not None

    def named(self, labels: Iterable[str]) -> list[Any]:
        return [self._by_label[label] for label in labels]

    def on(self, session: pd.Timestamp, data: Any) -> list[Any]:
        if self._screen is not None:
            return self._screen.on(session)
        if self._choose is not None:
            return self._resolve(self._choose(self._context, data), session)
        return self.candidates

    def _resolve(self, members: Any, date: pd.Timestamp) -> list[Any]:
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise StrategyError(f"A universe is a list of symbols or assets, not {members!r}.")
        return list(dict.fromkeys(self._asset(member, date) for member in members))

    def _asset(self, member: Any, date: pd.Timestamp) -> Any:
        if isinstance(member, Equity):
            return member
        if not isinstance(member, str):
            raise StrategyError(f"A universe holds symbols or equities, not {member!r}.")
        # Our own bundles never rename an asset, and may have names that are not zipline symbols.
        named = self._by_label.get(member)
        asset = named if self._has_own_names and named is not None else self._owner(member, date)
        if asset is None and named is None:
            raise StrategyError(
                f"The bundle has no single asset {member!r} on {date:%Y-%m-%d}. It has: "
                f"{list_names(self._by_label)}."
            )
        return named if asset is None else asset

    def _owner(self, symbol: str, date: pd.Timestamp) -> Any:
        """As zipline's `symbol` finds it: `set_symbol_lookup_date` prevails over the date."""
        date = self._context._symbol_lookup_date or date
        try:
            return self._context.asset_finder.lookup_symbol(symbol.upper(), date)
        except (SymbolNotFound, MultipleSymbolsFound, SameSymbolUsedAcrossCountries):
            return None

    def _labels(self, bundle: BundleReader) -> dict[int, str]:
        """The latest symbols, but a name in limits or results never means a later company."""
        labels = dict(bundle.labels)
        for sid, label in bundle.labels.items():
            owner = self._owner(label, self._context.sim_params.end_session)
            if owner is not None and owner.sid != sid:
                labels[owner.sid] = label
                if labels[sid] == label:
                    labels[sid] = f"{label}#{sid}"
        return labels


class _Screen:
    """A Pipeline filter by session.

    `pipeline_output` goes by the date in UTC, which at a close at midnight is the next day's.
    """

    def __init__(self, screen: Filter, context: Any, bundle: BundleReader) -> None:
        self._context, self._equities = context, bundle.equities
        countries = {asset.country_code for asset in bundle.equities}
        domain = _domain(screen, countries, context.trading_calendar.name)
        self._pipeline = Pipeline(screen=screen, domain=domain)
        self._passed: pd.MultiIndex | None = None
        self._asked = self._known_until = pd.Timestamp.min

    def on(self, session: pd.Timestamp) -> list[Any]:
        if not any(asset.start_date < session <= asset.end_date for asset in self._equities):
            return []  # zipline refuses a Pipeline without assets
        is_frequent, self._asked = session <= self._asked + _FREQUENT, session
        if self._passed is None or session > self._known_until:
            ahead = _SESSIONS_AHEAD if is_frequent else 0
            try:
                table, self._known_until = self._context.run_pipeline(
                    self._pipeline, session, ahead
                )
            except (NoFurtherDataError, NoDataOnDate):
                return []  # the filter's own window is still filling
            self._passed = table.index
        today = self._passed[self._passed.get_level_values(0) == session]
        return list(today.get_level_values(1))


def _domain(screen: Filter, countries: set[str], calendar: str) -> Any:
    """zipline's default would find nothing in a bundle with its own calendar or no country."""
    own = screen.domain
    if own is not GENERIC:
        if own.country_code in countries and getattr(own, "calendar_name", calendar) == calendar:
            return own
        raise StrategyError(
            f"The universe's filter is tied to {own}, but this bundle's equities are of country "
            f"{list_names(sorted(countries))}, on {calendar}. Build it from EquityPricing, not "
            "USEquityPricing."
        )
    if len(countries) != 1:
        raise StrategyError("A Pipeline universe needs a bundle of one country's equities.")
    key = next(iter(countries)), calendar
    built_in = (d for d in BUILT_IN_DOMAINS if (d.country_code, d.calendar_name) == key)
    return next(built_in, None) or EquityCalendarDomain(*key)
