"""The evidence for what this package adds to the paper."""

import timeit
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from ...allocators import PAPER_ALLOCATORS, estimate_covariance, get_allocator
from ...bundles import BlockSimulation
from ...bundles.datasets import BUILT_IN, Simulation
from ..comparison import compare
from ..diagnosis import diagnose
from ..engines.threads import one_blas_thread
from ..reports.rendering import Picture, Section, Table
from ..statistics.metrics import ACTIVE_WEIGHT
from ..tables.formatting import COLUMNS, Column
from .workspace import MissingData, Workspace, means

_SIMULATIONS = {name: each for name, each in BUILT_IN.items() if isinstance(each, Simulation)}
_RIVALS = [
    *("bds-adaptive", "bds-adaptive-damped", "lom-damped", "erc", "max-diversification", "nco"),
    "bds-dynamic",
    "lom:qis",
    "lom:ledoit-wolf",
]
_HORIZONS = (21, 63, 250)
_NOT_PRINTED = pd.DataFrame()


def adaptive_study(space: Workspace) -> Iterator[Section]:
    data: dict[str, object] = dict(_SIMULATIONS)
    try:
        data |= {f"ff49 {s}": space.french(s) for s in space.few(("xsmom", "raw", "residual"))}
    except MissingData as error:
        space.notes.append(f"bds-adaptive was not run on real data. {error}")
    rows = space.run(data, allocators=[*PAPER_ALLOCATORS, *_RIVALS])
    change = "{:+.1%}".format
    columns = COLUMNS | {
        "over_best": Column("Risk vs best of 27", change),
        "over_lom": Column("Turnover vs LOM", change),
    }
    items: list[Table | Picture] = []
    for name, cells in rows.groupby("data", sort=False):
        table = means(cells)
        risk = "area" if name in _SIMULATIONS else "volatility"
        best = table.loc[list(PAPER_ALLOCATORS), risk].idxmin()
        table["over_best"] = table[risk] / table.at[best, risk] - 1
        table["over_lom"] = table["turnover"] / table.at["lom", "turnover"] - 1
        shown = table.loc[list(dict.fromkeys(["bds-direct", "lom", best, *_RIVALS]))]
        shown = shown[[risk, "over_best", "turnover", "over_lom"]]
        items.append(
            space.beside_printed(
                f"{name}: the best of the 27 is {best}", shown, _NOT_PRINTED, columns
            )
        )
    milliseconds = {"time": Column("CPU ms", "{:.2f}".format)}
    items.append(
        space.beside_printed(
            "Time from returns to weights, n=100", _fit_times(), _NOT_PRINTED, milliseconds
        )
    )
    yield Section(
        "Beyond the paper: bds-adaptive and its rivals",
        items,
        "One set of defaults for all data, with the sample estimator and a window of 2n.",
    )


def _fit_times() -> pd.DataFrame:
    returns = BlockSimulation(length=200).generate().returns

    def milliseconds(name: str) -> float:
        allocator = get_allocator(name)
        times = timeit.repeat(
            lambda: allocator.allocate(estimate_covariance(returns)), number=1, repeat=51
        )
        return 1000 * float(np.median(times))

    with one_blas_thread():
        times = {name: milliseconds(name) for name in ("lom", "bds-adaptive")}
    return pd.Series(times).rename_axis("allocator").to_frame("time")


def flip_study(space: Workspace) -> Iterator[Section]:
    horizons = [horizon for horizon in _HORIZONS if horizon <= space.steps] or [space.steps]
    rows = pd.concat(
        _flips(name, recipe, seed, horizons, 30 if space.quick else 500)
        for name, recipe in _SIMULATIONS.items()
        for seed in space.seeds
    )
    space.write(rows, "data")
    groups = {**dict(list(rows.groupby("data", sort=False))), "all three": rows}
    table = pd.DataFrame(
        {
            name: {f"auc_{h}": auc(part["flip_probability"], part[f"flips_{h}"]) for h in horizons}
            | {f"share_{h}": part[f"flips_{h}"].mean() for h in horizons}
            for name, part in groups.items()
        }
    ).T.rename_axis("data")
    columns = {f"auc_{h}": Column(f"AUC, {h} days", "{:.3f}".format) for h in horizons}
    columns |= {f"share_{h}": Column(f"Flip, {h} days", "{:.0%}".format) for h in horizons}
    yield Section(
        "Beyond the paper: do flip probabilities predict?",
        [
            space.beside_printed(
                "Entries and exits after the first window", table, _NOT_PRINTED, columns
            )
        ],
        "An asset flips if BDS-Direct changes its side at least once within the horizon. An AUC "
        "of 0.5 is chance; where nothing flips there is none.",
    )


def _flips(
    name: str, recipe: Simulation, seed: int, horizons: list[int], draws: int
) -> pd.DataFrame:
    window = 2 * recipe.n_assets
    data = replace(recipe, seed=seed, length=window + max(horizons) + 1).generate()
    table = diagnose(data, date=data.prices.index[window], draws=draws).table
    weights = compare(data, "bds-direct", engine="vector")["bds-direct"].weights
    flipped = (weights[table.index] > ACTIVE_WEIGHT) != table["held"]
    later = {f"flips_{horizon}": flipped.iloc[: horizon + 1].any() for horizon in horizons}
    return table[["margin", "flip_probability"]].assign(data=name, seed=seed, **later)


def auc(scores: pd.Series, events: pd.Series) -> float:
    if events.all() or not events.any():
        return np.nan
    return mannwhitneyu(scores[events], scores[~events]).statistic / events.sum() / (~events).sum()
