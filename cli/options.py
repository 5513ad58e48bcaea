"""Options that several commands share."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from ..allocators import Limits
    from ..strategies.policy import ContenderSpec

Decorator = Callable[[Any], Any]
FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


def together(*options: Decorator) -> Decorator:
    def apply(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


def comma_list(context: click.Context, option: click.Parameter, text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


estimation = together(
    click.option("--window", type=int, help="Returns to estimate from.  [default: 2 x assets]"),
    click.option("--estimator", metavar="NAME", default="sample", show_default=True),
    click.option("--max-gap", default=0, help="Bars that an asset stays in without a price."),
)

blocks = together(
    click.option("--linkage", metavar="NAME", help="BDS: the tree to cut.  [default: single]"),
    click.option("--partition", metavar="FILE|one-block", help="BDS: blocks, as asset,block rows."),
)

allocation = together(
    blocks,
    click.option("--epsilon", type=float, help="bds-aware: the margin to keep from thresholds."),
    click.option("--damping", type=float, help="lom, bds-adaptive: pull toward holdings; try 0.4."),
    click.option("--solver", metavar="NAME", help="lom: a Pyomo solver, such as highs or ipopt."),
    click.option("--max-weight", type=float, help="The most in any asset, as a fraction."),
    click.option("--min-weight", type=float, help="The least in any asset, as a fraction."),
    click.option("--limits", type=FILE, help="Limits by asset and group: name,min,max,members."),
    click.option("--max-turnover", type=float, help="The most to buy plus sell at a rebalance."),
    click.option("--band", default=0.0, help="Do not trade an asset this close to its target."),
)

reporting = together(
    click.option("--baseline", metavar="NAME", help="Measure differences from it.  [default: lom]"),
    click.option("--rolling-window", type=click.IntRange(2), help="Periods of rolling volatility."),
    click.option(
        "--pyfolio", metavar="NAME,NAME|all", callback=comma_list, help="Add pyfolio sheets."
    ),
)


def require_writable(folder: Path) -> None:
    """Fail now, not after the work is done."""
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()


def take_partition(options: dict[str, Any]) -> Any:
    from ..bundles.files import read_partition

    partition = options.pop("partition")
    return partition if partition in (None, "one-block") else read_partition(Path(partition))


def take_limits(options: dict[str, Any]) -> "Limits | None":
    from ..allocators import Group, Limits
    from ..bundles.files import read_limit_rows

    path = options.pop("limits")
    general = _given({name: options.pop(name) for name in ("min_weight", "max_weight")})
    if path is None and not general:
        return None
    rows = read_limit_rows(path) if path else []
    return Limits(
        **general,
        assets={name: (low, high) for name, low, high, members in rows if not members},
        groups={
            name: Group(members, **_given({"min_weight": low, "max_weight": high}))
            for name, low, high, members in rows
            if members
        },
    )


def take_allocators(names: str, options: dict[str, Any]) -> "list[ContenderSpec]":
    """The named allocators, each with those of the allocator options that it has."""
    from dataclasses import replace

    from ..allocators.methods import BlockAllocator
    from ..strategies.policy import parse_contenders

    given = {name: options.pop(name) for name in ("linkage", "epsilon", "damping", "solver")}
    given = _given(given | {"partition": take_partition(options)})
    specs: list[Any] = []
    unused = dict(given)
    for contender in parse_contenders(names).values():
        allocator: Any = contender.allocator
        own = {name: value for name, value in given.items() if name in vars(allocator)}
        if not isinstance(allocator, BlockAllocator):
            own.pop("linkage", None)  # a hierarchical method's is part of its name
        for name in own:
            unused.pop(name, None)
        specs.append(replace(contender, allocator=replace(allocator, **own)).spec)
    if unused:
        raise click.UsageError(f"--{next(iter(unused))} applies to none of these allocators.")
    return specs


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
