"""Measuring, and the inputs that the benchmarks share."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from zipline_bds.bundles import BlockSimulation

Row = tuple[str, str, str, str]


def block_returns(n: int, length: int) -> pd.DataFrame:
    return BlockSimulation(n=n, length=length).generate().returns.copy()


def race(
    rounds: int = 5, **contenders: Callable[[], Any]
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each contender's median CPU seconds, and its result. They take turns, after a warm-up."""
    results = {name: work() for name, work in contenders.items()}
    times: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, work in contenders.items():
            calls, start = 0, time.process_time()
            while (spent := time.process_time() - start) < 0.2:
                work()
                calls += 1
            times[name].append(spent / calls)
    return {name: statistics.median(values) for name, values in times.items()}, results


def against_fastest(work: str, seconds: dict[str, float]) -> Row:
    peers = {name: value for name, value in seconds.items() if name != "ours"}
    fastest = min(peers, key=peers.__getitem__)
    ratio = peers[fastest] / seconds["ours"]
    speed = f"{ratio:.{0 if ratio >= 20 else 1}f}x"
    return work, duration(seconds["ours"]), f"{fastest}, {duration(peers[fastest])}", speed


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def run_command(*arguments: object) -> tuple[float, float]:
    """The wall seconds of a `zipline-bds` command, and the peak GB of all its processes."""
    program = Path(sys.executable).with_name("zipline-bds")
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([program, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while True:
        try:
            code = process.wait(0.1)
            break
        except psutil.TimeoutExpired:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                continue
    if code:
        raise RuntimeError(f"zipline-bds {arguments} failed")
    return time.perf_counter() - start, peak / 1e9


def market_file(name: str) -> Path:
    """Real data is not distributed. docs/contributing.md says where it is looked for."""
    usual = Path(__file__).parents[2] / "shared" / "data"
    path = Path(os.environ.get("ZIPLINE_BDS_TEST_DATA", usual), "markets", f"{name}.parquet")
    if not path.exists():
        sys.exit(f"This benchmark needs {path}. Set ZIPLINE_BDS_TEST_DATA.")
    return path
