"""Whole commands, by the wall clock."""

import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

from zipline_bds.analysis import compare

from .timing import Row, duration, run_command


def run() -> Iterator[Row]:
    program = [Path(sys.executable).with_name("zipline-bds"), "--help"]
    times = timeit.repeat(lambda: subprocess.check_output(program), number=1, repeat=9)
    yield "`zipline-bds --help`", duration(sorted(times)[4]), "", ""

    result, start = compare("sim-block", engine="vector"), time.perf_counter()
    size = len(result.report().encode()) / 1e6
    yield "report of the default set", duration(time.perf_counter() - start), "", f"{size:.1f} MB"

    for command in ("compare", "study all --quick", "study all"):
        with tempfile.TemporaryDirectory() as folder:
            wall, peak = run_command(*command.split(), "--out", folder)
        yield f"`zipline-bds {command}`", duration(wall), "", f"{peak:.2f} GB"
