"""The experiments on the factor model."""

from collections.abc import Iterator

from ...bundles import FactorSimulation
from .. import charts
from ..diagnosis import diagnose
from ..reports.rendering import Picture, Section, Table
from . import printed
from .workspace import Workspace, means, printed_table


def study(space: Workspace) -> Iterator[Section]:
    names = {(u, c): f"u={u}, c={c}" for u, c in space.few(list(printed.FACTOR), 2)}
    rows = space.run({name: FactorSimulation(u=u, c=c) for (u, c), name in names.items()})
    items: list[Table | Picture] = []
    for key, name in names.items():
        theirs = printed_table(printed.FACTOR[key], printed.SIMULATED_COLUMNS)
        ours = means(rows[rows["data"] == name]).loc[theirs.index, theirs.columns]
        items.append(space.beside_printed(name, ours.rename_axis("allocator"), theirs))
    items.append(space.pareto(rows, "Pooled over configurations"))
    if not space.quick:
        items += [space.pareto(rows[rows["data"] == name], name) for name in names.values()]
    mildest = diagnose(FactorSimulation(u=45, c=15, length=1000).generate(), window=1000, draws=1)
    aid = "u=45 and c=15: clustering finds the copies, though the model has no blocks."
    items += [
        space.figure(charts.correlation(mildest, v), aid) for v in space.few(["reordered", "given"])
    ]
    yield Section("Factor model", items, "A window of 2n, with eta 0.25 and delta 0.2.")


def eta_study(space: Workspace) -> Iterator[Section]:
    data = {f"eta={eta}": FactorSimulation(eta=eta) for eta in space.few((0.05, 0.25, 1.0))}
    cells = space.run(data).groupby("data", sort=False)
    yield Section(
        "Factor-loading noise",
        [space.pareto(rows, name) for name, rows in cells],
        "u=67, c=33 and w=200. The paper prints no table for this.",
    )
