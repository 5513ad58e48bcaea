"""Which assets a Rebalancer may hold: a list, a function or a Pipeline filter."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from zipline.assets import Equity
from zipline.data.bar_reader import NoDataOnDate
from zipline.errors import MultipleSymbolsFound, NoFurtherDataError, SymbolNotFound
from zipline.pipeline import Filter, Pipeline
from zipline.pipeline.domain import BUILT_IN_DOMAINS, EquityCalendarDomain

from ...allocators.errors import list_names
from ...bundles.zipline_hooks import BundleReader
from ..errors import StrategyError

UniverseSpec: TypeAlias = Iterable[Any] | Callable[[Any, Any], Iterable[Any]] | Filter | None
_PIPELINE = "zipline_bds_universe"


class Universe:
    """`candidates` are all the assets that it can ever have."""

    def __init__(self, spec: UniverseSpec, context: Any, bundle: BundleReader) -> None:
        self._context = context
        self._by_label = {bundle.labels[asset.sid]: asset for asset in bundle.equities}
        self._choose: Callable[[Any, Any], Iterable[Any]] | None = None
        self.candidates = bundle.equities
        if isinstance(spec, Filter):
            pipeline = Pipeline(screen=spec, domain=self._domain())
            context.attach_pipeline(pipeline, _PIPELINE, eager=False)
            self._choose = _screened
        elif callable(spec):
            self._choose = spec
        elif spec is not None:
            self.candidates = self._resolve(spec)
        if not self.candidates:
            raise StrategyError("The universe is empty.")

    @property
    def changes(self) -> bool:
        return self._choose is not None

    def today(self, data: Any) -> list[Any]:
        if self._choose is None:
            return self.candidates
        return self._resolve(self._choose(self._context, data))

    def _resolve(self, members: Iterable[Any]) -> list[Any]:
        if isinstance(members, str) or not isinstance(members, Iterable):
            raise StrategyError(f"A universe is a list of symbols or assets, not {members!r}.")
        return list(dict.fromkeys(map(self._asset, members)))

    def _asset(self, member: Any) -> Any:
        if isinstance(member, Equity):
            return member
        if not isinstance(member, str):
            raise StrategyError(f"A universe holds symbols or equities, not {member!r}.")
        try:
            return self._by_label.get(member) or self._context.symbol(member)
        except (SymbolNotFound, MultipleSymbolsFound) as error:
            raise StrategyError(
                f"The bundle has no single asset {member!r}. It has: {list_names(self._by_label)}."
            ) from error

    def _domain(self) -> Any:
        """zipline's default would find nothing in a bundle with its own calendar or no country."""
        countries = {asset.country_code for asset in self.candidates}
        if len(countries) != 1:
            raise StrategyError("A Pipeline universe needs a bundle of one country's equities.")
        key = countries.pop(), self._context.trading_calendar.name
        built_in = (d for d in BUILT_IN_DOMAINS if (d.country_code, d.calendar_name) == key)
        return next(built_in, None) or EquityCalendarDomain(*key)


def _screened(context: Any, data: Any) -> Iterable[Any]:
    try:
        return context.pipeline_output(_PIPELINE).index
    except (NoFurtherDataError, NoDataOnDate):
        return []  # the filter's own window is still filling
