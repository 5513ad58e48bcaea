"""A comparison on 3,000 real assets, to the report, by the wall clock."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ..timing import Row, duration, market_file, run_command

_OPTIONS = "-a", "bds-dynamic,lom,hrp-ward", "--window", 504, "--rebalance", "monthly"


def run() -> Iterator[Row]:
    path = market_file("us_wide")
    with tempfile.TemporaryDirectory() as folder:
        tenth = Path(folder, "tenth.parquet")
        pd.read_parquet(path).iloc[:, ::10].to_parquet(tenth)
        for engine in ("vector", "zipline"):
            options = *_OPTIONS, "--engine", engine, "--out", folder
            (few, _), (wall, peak) = (run_command("compare", p, *options) for p in (tenth, path))
            work = f"`compare us_wide`, three allocators, {engine} engine"
            result = f"{peak:.2f} GB; {wall / few:.1f}x the time"
            yield work, duration(wall), f"300 of its assets, {duration(few)}", result
