"""A large file of a changing universe: reading it, and going from it to a report."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from zipline_bds.bundles import BlockSimulation, read_data

from .timing import Row, duration, race, run_command


def changing_prices() -> pd.DataFrame:
    """500 assets over ten years, of which 20% list late and 10% are delisted."""
    prices = (100 * BlockSimulation(n=500, length=2520).generate().prices).round(4)
    rng = np.random.default_rng(0)
    columns = rng.permutation(500)
    for column in columns[:100]:
        prices.iloc[: rng.integers(20, 2000), column] = np.nan
    for column in columns[100:150]:
        prices.iloc[rng.integers(500, 2500) :, column] = np.nan
    return prices.rename_axis(index="date")


def run() -> Iterator[Row]:
    prices = changing_prices()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for layout in ("long", "wide"):
            cells = {}
            for name, part in (("tenth", prices.iloc[-252:]), ("whole", prices)):
                stacked = part.rename_axis(columns="symbol").stack().rename("close")
                (stacked if layout == "long" else part).to_csv(folder / f"{name}.csv")
                cells[name] = partial(read_data, folder / f"{name}.csv")
            seconds, _ = race(3, **cells)
            growth = f"{seconds['whole'] / seconds['tenth']:.1f}x the time"
            reference = f"a tenth of the rows, {duration(seconds['tenth'])}"
            yield (
                f"reading 500 assets x 10 years, {layout}",
                duration(seconds["whole"]),
                reference,
                growth,
            )

        returns = {}
        for engine in ("vector", "zipline"):
            options = "--rebalance", "monthly", "--window", 504, "--engine", engine
            wall, peak = run_command("compare", folder / "whole.csv", *options, "--out", folder)
            returns[engine] = pd.read_csv(folder / "returns.csv", index_col=0)
            gap = (returns[engine] - returns["vector"]).abs().max(axis=None, skipna=False)
            agreement = f"within {gap:.0e} of the vector engine" if engine == "zipline" else ""
            assert gap < 1e-8
            yield (
                f"that file to a report, {engine} engine",
                duration(wall),
                agreement,
                f"{peak:.2f} GB",
            )
