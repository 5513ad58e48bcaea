"""The experiments on the block model: sizes and regimes, the rho sweep, and the estimators."""

from collections.abc import Iterator

import pandas as pd

from ...allocators.estimators import PAPER_ESTIMATORS
from ...bundles import BlockSimulation
from ..charts.structure import matrix_chart
from ..reports.rendering import Picture, Section
from ..tables.formatting import Column, significant
from . import figures, printed
from .workspace import Workspace, means, printed_table

_SIZES = (100, 50, 150, 200, 250)
_SPREADS = {"heterogeneous": None, **{f"homogeneous {s}": s for s in (1.5, 1.2, 2.0)}}
_FAMILIES = {
    "no shrinkage": ("sample", "cc-ledoit-wolf", "pca"),
    "identity shrinkage": ("shrink-5", "shrink-10", "ledoit-wolf", "oas"),
    "EWMA": ("ewma-95", "ewma-90"),
}


def simulation(setting: str, n: int = 100) -> BlockSimulation:
    spread = _SPREADS[setting]
    if spread is None:
        return BlockSimulation(n=n)
    return BlockSimulation(n=n, regime="homogeneous", spread=spread)


def study(space: Workspace) -> Iterator[Section]:
    sizes, settings = sorted(space.few(_SIZES, 2)), space.few(list(_SPREADS), 3)
    data = {f"{setting}, n={n}": simulation(setting, n) for setting in settings for n in sizes}
    rows = space.run(data, windows=["2n", "3n"])
    rows["setting"] = rows["data"].str.partition(",")[0]
    usual = rows[rows["window"] == 2 * rows["n"]]

    tables = []
    for setting, values in printed.BLOCK.items():
        ours = means(usual[(usual["setting"] == setting) & (usual["n"] == 100)])
        theirs = printed_table(values, printed.SIMULATED_COLUMNS)
        ours = ours.loc[theirs.index, theirs.columns].rename_axis("allocator")
        tables.append(space.beside_printed(f"n=100, w=200, {setting}", ours, theirs))
    yield Section("Block model", tables)

    mixed = usual[usual["setting"] == "heterogeneous"]
    regimes = rows.groupby(rows["setting"].str.partition(" ")[0])
    yield Section(
        "Block model: area against turnover",
        [
            *(space.pareto(part, f"Pooled, {regime}") for regime, part in space.few(list(regimes))),
            *(
                space.pareto(mixed[mixed["n"] == n], f"Heterogeneous, n={n}")
                for n in space.few(sizes)
            ),
        ],
        "Pooled charts average over sizes, windows and spreads. The others use a window of 2n.",
    )
    aid = "Below zero beats LOM. Bands are 95% intervals over seeds."
    ratios = [
        space.figure(figures.log_area_ratio(usual[usual["setting"] == s], f"Area ratio, {s}"), aid)
        for s in space.few(settings)
    ]
    yield Section(
        "Block model: size, ranks and covariances",
        [*ratios, *_ranks(space, rows), *_covariances(space)],
    )


def _ranks(space: Workspace, rows: pd.DataFrame) -> Iterator[Picture]:
    rows, order = rows[rows["setting"].isin(["heterogeneous", "homogeneous 1.2"])], None
    for metric, multiple in space.few([("area", 2), ("turnover", 2), ("area", 3)]):
        part = rows[rows["window"] == multiple * rows["n"]]
        table = part.pivot_table(metric, "allocator", ["setting", "n"])
        if metric == "turnover":
            table.loc["ew"] = float("nan")
        ranks = table.rank(method="min")
        order = ranks.mean(axis=1).sort_values().index if order is None else order
        figure = figures.rank_heatmap(ranks.loc[order], f"Ranks by {metric}, w={multiple}n")
        yield space.figure(figure, "1 is best. Rows are in order of mean area rank at w=2n.")


def _covariances(space: Workspace) -> Iterator[Picture]:
    for setting in space.few(["homogeneous 1.2", "homogeneous 2.0", "heterogeneous"]):
        truth = simulation(setting).generate().true_covariance
        assert truth is not None
        figure = matrix_chart(1e4 * truth, f"Covariance, {setting}", unit="Covariance (%²)")
        yield space.figure(figure, "The first seed. Only volatilities differ between settings.")


def rho_study(space: Workspace) -> Iterator[Section]:
    data = {
        f"rho={rho}": BlockSimulation(regime="homogeneous", spread=1.2, rho=rho)
        for rho in space.few((0.05, 0.1, 0.2, 0.3, 0.4, 0.5))
    }
    cells = space.run(data).groupby("data", sort=False)
    yield Section(
        "Cross-block correlation",
        [space.pareto(rows, name) for name, rows in cells],
        "n=100 and w=200, homogeneous at a spread of 1.2. The paper prints no table for this.",
    )


def estimator_study(space: Workspace) -> Iterator[Section]:
    rows = space.run({"heterogeneous": BlockSimulation()}, estimators=list(PAPER_ESTIMATORS))
    theirs = printed_table(printed.ESTIMATOR_AREAS, list(PAPER_ESTIMATORS))
    areas = rows.pivot_table("area", "allocator", "estimator").loc[theirs.index, theirs.columns]
    formats = {name: Column(name, significant) for name in areas}
    volatility = rows.pivot_table("volatility", "estimator", "allocator", sort=False)
    changes = (
        100 * (volatility / volatility.loc["sample"] - 1).drop("sample")[["bds-direct", "lom"]]
    )
    yield Section(
        "Covariance estimators",
        [
            space.beside_printed(
                "Area by estimator", areas.rename_axis("allocator"), theirs, formats
            ),
            *(
                space.pareto(rows[rows["estimator"].isin(members)], f"Estimators: {family}")
                for family, members in space.few(list(_FAMILIES.items()))
            ),
            space.figure(figures.volatility_changes(changes), "Right of zero is riskier."),
        ],
        "n=100 and w=200, heterogeneous.",
    )
