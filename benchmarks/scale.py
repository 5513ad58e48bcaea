"""BDS on large universes."""

import math
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np

from zipline_bds.allocators import get_allocator

from .timing import Row, against_fastest, block_returns, duration, race

METHODS = ("bds-direct", "bds-aware", "bds-obliv")


def run() -> Iterator[Row]:
    slowest = {}
    for n in (500, 2000, 5000):
        window = np.ascontiguousarray(block_returns(n, min(2 * n, 4000)))
        covariance = np.cov(window, rowvar=False)
        contenders = {name: partial(get_allocator(name).allocate, covariance) for name in METHODS}
        if n <= 2000:
            contenders["numpy.cov"] = partial(np.cov, window, rowvar=False)
        seconds, _ = race(3, **contenders)
        slowest[n] = max(seconds[name] for name in METHODS)
        if n <= 2000:
            work = f"covariance to weights, slowest BDS, n={n}"
            yield against_fastest(work, {"ours": slowest[n], "numpy.cov": seconds["numpy.cov"]})

    tracemalloc.start()
    for name in METHODS:
        contenders[name]()
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    power = math.log(slowest[5000] / slowest[2000], 2.5)
    result = f"{peak:.2f} GB beyond its input; time grows as n^{power:.1f}"
    yield (
        "slowest BDS, n=5000",
        duration(slowest[5000]),
        f"n=2000, {duration(slowest[2000])}",
        result,
    )
