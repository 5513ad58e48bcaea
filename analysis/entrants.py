"""The allocators of a comparison, each with a label and perhaps an estimator of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..allocators import PAPER_ALLOCATORS, Allocator
from ..allocators.estimation import Estimator, check_estimator, estimator_name
from ..allocators.registry import as_allocator
from ..strategies.errors import StrategyError
from ..strategies.policy import explained

DEFAULT_ALLOCATORS = (
    "bds-adaptive",
    "bds-direct",
    "bds-aware",
    "bds-obliv",
    "lom",
    "ivp",
    "ew",
    "hrp-ward",
)

EntrantSpec = str | Allocator | tuple[str | Allocator, Estimator]
Entrants = str | Allocator | Iterable[EntrantSpec] | Mapping[str, EntrantSpec]


@dataclass(frozen=True, eq=False)
class Entrant:
    allocator: Allocator
    estimator: Estimator | None = None

    @property
    def spec(self) -> EntrantSpec:
        return self.allocator if self.estimator is None else (self.allocator, self.estimator)

    @property
    def estimator_key(self) -> str | int:
        """Equal for entrants that can share their estimates."""
        return self.estimator if isinstance(self.estimator, str) else id(self.estimator)

    @property
    def label(self) -> str:
        own = "" if self.estimator is None else f":{estimator_name(self.estimator)}"
        return self.allocator.name + own


def parse_entrants(specs: Entrants) -> dict[str, Entrant]:
    """From names ("lom", "lom:oas", "all", with commas or in a list), objects, or a mapping."""
    if isinstance(specs, Mapping):
        entrants = {str(label): _entrant(spec) for label, spec in specs.items()}
    else:
        entrants = {}
        for entrant in map(_entrant, _expanded(specs)):
            if entrant.label in entrants:
                raise StrategyError(
                    f"Two allocators are called {entrant.label!r}. Label them in a dict: "
                    '{"first": ..., "second": ...}.'
                )
            entrants[entrant.label] = entrant
    if not entrants:
        raise StrategyError("Name at least one allocator.")
    return entrants


def _expanded(specs: str | Allocator | Iterable[EntrantSpec]) -> list[EntrantSpec]:
    expanded: list[EntrantSpec] = []
    for spec in [specs] if isinstance(specs, str | Allocator) else specs:
        if not isinstance(spec, str):
            expanded.append(spec)
            continue
        for text in filter(None, map(str.strip, spec.split(","))):
            name, colon, estimator = text.partition(":")
            names = {"all": PAPER_ALLOCATORS, "default": DEFAULT_ALLOCATORS}.get(name, [name])
            expanded += [full for n in names if (full := n + colon + estimator) not in expanded]
    return expanded


def _entrant(spec: EntrantSpec) -> Entrant:
    estimator: Estimator | None = None
    if isinstance(spec, tuple):
        spec, estimator = spec
    elif isinstance(spec, str) and ":" in spec:
        spec, estimator = spec.split(":", 1)
    with explained():
        if estimator is not None:
            check_estimator(estimator)
        return Entrant(as_allocator(spec), estimator)
