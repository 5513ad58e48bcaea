"""The allocators of a comparison, each with a label and perhaps an estimator of its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ...allocators import PAPER_ALLOCATORS, Allocator
from ...allocators.estimators import Estimator, check_estimator, estimator_name
from ...allocators.registry import as_allocator
from ..errors import StrategyError
from .decisions import as_strategy_error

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

ContenderSpec = str | Allocator | tuple[str | Allocator, Estimator]
Contenders = str | Allocator | Iterable[ContenderSpec] | Mapping[str, ContenderSpec]


@dataclass(frozen=True, eq=False)
class Contender:
    allocator: Allocator
    estimator: Estimator | None = None

    @property
    def spec(self) -> ContenderSpec:
        return self.allocator if self.estimator is None else (self.allocator, self.estimator)

    @property
    def estimator_key(self) -> str | int:
        """Equal for contenders that can share their estimates."""
        return self.estimator if isinstance(self.estimator, str) else id(self.estimator)

    @property
    def label(self) -> str:
        own = "" if self.estimator is None else f":{estimator_name(self.estimator)}"
        return self.allocator.name + own


def parse_contenders(specs: Contenders) -> dict[str, Contender]:
    """From names ("lom", "lom:oas", "all", with commas or in a list), objects, or a mapping."""
    if isinstance(specs, Mapping):
        contenders = {str(label): _contender(spec) for label, spec in specs.items()}
    else:
        contenders = {}
        for contender in map(_contender, _expanded(specs)):
            if contender.label in contenders:
                raise StrategyError(
                    f"Two allocators are called {contender.label!r}. Label them in a dict: "
                    '{"first": ..., "second": ...}.'
                )
            contenders[contender.label] = contender
    if not contenders:
        raise StrategyError("Name at least one allocator.")
    return contenders


def _expanded(specs: str | Allocator | Iterable[ContenderSpec]) -> list[ContenderSpec]:
    expanded: list[ContenderSpec] = []
    for spec in [specs] if isinstance(specs, str | Allocator) else specs:
        if not isinstance(spec, str):
            expanded.append(spec)
            continue
        for text in filter(None, map(str.strip, spec.split(","))):
            name, colon, estimator = text.partition(":")
            names = {"all": PAPER_ALLOCATORS, "default": DEFAULT_ALLOCATORS}.get(name, [name])
            expanded += [full for n in names if (full := n + colon + estimator) not in expanded]
    return expanded


def _contender(spec: ContenderSpec) -> Contender:
    estimator: Estimator | None = None
    if isinstance(spec, tuple):
        spec, estimator = spec
    elif isinstance(spec, str) and ":" in spec:
        spec, estimator = spec.split(":", 1)
    with as_strategy_error():
        if estimator is not None:
            check_estimator(estimator)
        return Contender(as_allocator(spec), estimator)
