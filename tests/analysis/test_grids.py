import os
import signal
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from sklearn.covariance import ShrunkCovariance
from threadpoolctl import threadpool_info, threadpool_limits

from tests.samples import random_prices
from zipline_bds.allocators import BDSDirect
from zipline_bds.analysis import Grid, compare, read_cells
from zipline_bds.analysis.engines.threads import one_blas_thread
from zipline_bds.analysis.grids import grid as grid_module
from zipline_bds.analysis.grids.fingerprint import fingerprint
from zipline_bds.bundles import BlockSimulation
from zipline_bds.strategies import StrategyError

GRID = Grid(
    {"sim": BlockSimulation(n=9), "mine": random_prices(60)},
    ["bds-direct", "lom"],
    estimators=["sample", "oas"],
    windows=["2n", 25],
    seeds=range(2),
    steps=15,
)
CELLS = 2 * 2 * (2 + 1)


@pytest.fixture(scope="module")
def expected():
    return GRID.run(jobs=1)


def reused(grid, folder):
    """How many cells were found on disk."""
    counts = []
    grid.run(folder, jobs=1, progress=lambda done, total: counts.append(done))
    return counts[0]


def test_a_cell_is_a_comparison(expected):
    assert len(expected) == 2 * CELLS
    cell = expected.query("data == 'sim' and estimator == 'oas' and window == 18 and seed == 1")
    data = BlockSimulation(n=9, seed=1, length=18 + 15).generate()
    alone = compare(data, GRID.allocators, estimator="oas", engine="vector").point_estimates
    assert_allclose(cell[alone.columns], alone, rtol=1e-12)


def test_results_do_not_depend_on_the_number_of_workers(expected):
    assert GRID.run(jobs=2).equals(expected)


def test_an_interrupted_run_resumes(expected, tmp_path):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        GRID.run(tmp_path, jobs=1, progress=interrupt)
    next(tmp_path.iterdir()).write_text('{"cut short')
    assert reused(GRID, tmp_path) == 4
    assert reused(GRID, tmp_path) == CELLS
    assert GRID.run(tmp_path).equals(expected)
    assert sorted(read_cells(tmp_path).volatility) == sorted(expected.volatility)


def test_only_identical_cells_are_reused(tmp_path, monkeypatch):
    prices = random_prices(40)
    grid = Grid({"sim": BlockSimulation(n=6), "mine": prices}, [BDSDirect()], seeds=[0], steps=5)
    assert (reused(grid, tmp_path), reused(grid, tmp_path)) == (0, 2)
    nudged = prices.copy()
    nudged.iloc[20, 3] *= 1 + 1e-12
    assert (
        reused(replace(grid, data={"sim": BlockSimulation(n=6, rho=0.2), "mine": nudged}), tmp_path)
        == 0
    )
    for change in (
        {"allocators": [BDSDirect(linkage="ward")]},
        {"estimators": [ShrunkCovariance(shrinkage=0.1)]},
        {"estimators": [ShrunkCovariance(shrinkage=0.2)]},
        {"windows": [13]},
        {"options": {"cost_bps": 1}},
    ):
        assert reused(replace(grid, **change), tmp_path) == 0
    assert (
        reused(replace(grid, seeds=[1]), tmp_path) == reused(replace(grid, steps=6), tmp_path) == 1
    )
    monkeypatch.setattr(grid_module, "code_version", lambda: "another release")
    with pytest.raises(StrategyError, match="another version"):
        grid.run(tmp_path, jobs=1)  # nothing is reused, and this process refuses to compute it


def test_fingerprints_follow_a_users_own_code():
    def defined(source):
        namespace = {"__name__": "notebook"}
        exec(source, namespace)
        return fingerprint(namespace["Mine"]())

    source = (
        "import numpy as np\nfrom zipline_bds.allocators import Allocator\nPOWER = 1\n"
        "def helper(x): return np.abs(x) ** POWER\n"
        "class Mine(Allocator):\n"
        "    floor = 0\n"
        "    def compute_weights(self, c): return helper(c.theta) + self.floor + 3\n"
    )
    assert defined(source) == defined(source)
    edits = [
        ("POWER = 1", "POWER = 2"),
        ("np.abs", "np.exp"),
        ("floor = 0", "floor = 1"),
        ("+ 3", "+ 4"),
    ]
    assert len({defined(source), *(defined(source.replace(*edit)) for edit in edits)}) == 5
    opaque = (row for row in [])
    assert fingerprint(opaque) != fingerprint(opaque)


def test_a_dask_cluster_survives_a_killed_worker(expected, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        with Client(cluster) as client:
            victims = list(client.run(os.getpid).values())[:1]

        def kill_one(done, total):
            if done == 2:
                os.kill(victims.pop(), signal.SIGKILL)

        result = GRID.run(
            tmp_path / "cells", scheduler=cluster.scheduler_address, progress=kill_one
        )
    assert not victims
    pd.testing.assert_frame_equal(result, expected, check_exact=True)


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_cells_run_with_one_blas_thread():
    seen = set()

    def estimator(returns):
        seen.update(blas_threads())
        return np.cov(returns, rowvar=False)

    with threadpool_limits(2):
        Grid({"sim": BlockSimulation(n=3)}, "ew", [estimator], seeds=[0], steps=2).run(jobs=1)
    assert seen == {1}


def test_the_blas_limit_outlasts_overlapping_cells():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2):
        before = threadpool_info()  # some libraries are built for one thread, whatever the limit
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threadpool_info() != before
        second.__exit__(None, None, None)
        assert threadpool_info() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"windows": ["twice"]}, 'such as "2n"'),
        ({"windows": [100]}, "In the cell of data mine, n 6, estimator sample, window 100"),
        ({"options": {"engine": "zipline"}}, "Unknown option engine"),
        ({"estimators": ["lw"]}, "Unknown estimator"),
        ({"data": {}}, "A grid needs data"),
    ],
)
def test_mistakes(change, message):
    with pytest.raises(StrategyError, match=message):
        replace(GRID, **change).run(jobs=1)
