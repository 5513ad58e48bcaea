"""Allocators by name."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from .allocator import Allocator
from .blocks.linkage import LINKAGES
from .errors import AllocationError, require_choice
from .methods.adaptive import BDSAdaptive
from .methods.bds import BDSAware, BDSDirect, BDSObliv
from .methods.diversification import EqualRiskContribution, MaximumDiversification
from .methods.hierarchical import HCAA, HERC, HRP
from .methods.minimum_variance import USUAL_DAMPING, LongOnlyMinimumVariance
from .methods.naive import EqualWeight, InverseVariance
from .methods.nested_clusters import NestedClusters

__all__ = ["as_allocator", "describe_options"]

_PAPER: dict[str, Callable[..., Allocator]] = {
    "bds-direct": BDSDirect,
    "bds-aware": BDSAware,
    "bds-obliv": BDSObliv,
    "lom": LongOnlyMinimumVariance,
    "ivp": InverseVariance,
    "ew": EqualWeight,
    **{
        f"{family.__name__.lower()}-{linkage}": partial(family, linkage)
        for family in (HRP, HERC, HCAA)
        for linkage in LINKAGES
    },
}
_BY_NAME: dict[str, Callable[..., Allocator]] = {
    **_PAPER,
    "bds-adaptive": BDSAdaptive,
    "bds-adaptive-damped": partial(BDSAdaptive, damping=USUAL_DAMPING),
    "lom-damped": partial(LongOnlyMinimumVariance, damping=USUAL_DAMPING),
    "erc": EqualRiskContribution,
    "max-diversification": MaximumDiversification,
    "nco": NestedClusters,
}

PAPER_ALLOCATORS = tuple(_PAPER)
ALLOCATORS = tuple(_BY_NAME)


def get_allocator(name: str, **options: Any) -> Allocator:
    """The allocator called `name`, one of `ALLOCATORS`. `options` go to its class."""
    require_choice("allocator", name, ALLOCATORS)
    factory = _BY_NAME[name]
    if options:
        known = inspect.signature(factory).parameters
        if unknown := [option for option in options if option not in known]:
            takes = ", ".join(known) or "none"
            raise AllocationError(f"{name} has no option {unknown[0]!r}. It takes: {takes}.")
    return factory(**options)


def as_allocator(allocator: Allocator | str) -> Allocator:
    if isinstance(allocator, Allocator):
        return allocator
    if isinstance(allocator, type):
        raise AllocationError(f"Pass an instance as the allocator: {allocator.__name__}().")
    return get_allocator(allocator)


def describe_options(allocator: Allocator) -> str:
    """The options that the allocator's name does not tell, for reports."""
    if allocator.name not in _BY_NAME:
        return ""
    usual = vars(_BY_NAME[allocator.name]())
    texts = {
        option: f"{option} {value if isinstance(value, str | float | int) else 'given'}"
        for option, value in vars(allocator).items()
        if value is not None
    }
    return ", ".join(
        text for option, text in texts.items() if text != f"{option} {usual.get(option)}"
    )
