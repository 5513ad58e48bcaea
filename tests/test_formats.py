"""What a release stored keeps opening. The samples in `formats` are never written again."""

import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.samples import run_zipline
from zipline_bds.analysis import Comparison, read_cells
from zipline_bds.bundles import read_data
from zipline_bds.bundles.zipline_hooks.user_bundles import register_user_bundles
from zipline_bds.strategies import Rebalancer

VERSION_1 = Path(__file__).parent / "formats" / "1"
SUMMARY = pd.read_csv(VERSION_1 / "summary.csv", index_col=0)
LAST_RETURN = (14 / 12.5 + 5.4 / 5.5) / 2 - 1


def test_a_bundle_and_its_record(zipline_root):
    with tarfile.open(VERSION_1 / "bundle.tar.xz") as archive:
        archive.extractall(zipline_root, filter="data")
    register_user_bundles()
    data = read_data("kept")
    assert_allclose(data.prices["B"], [np.nan, 5, 5.1, 5.3, 5.2, 5.6, 5.5, 5.4])
    assert (data.periods_per_year, data.quotes["a"]) == (52, 14)
    assert data.closes is None and data.volumes is None
    results = run_zipline("kept", Rebalancer("ew", 3, fills="paper").attach)
    assert results.returns.iloc[-1] == pytest.approx(LAST_RETURN)


def test_a_saved_comparison():
    comparison = Comparison.load(VERSION_1 / "comparison.npz")
    assert_allclose(comparison.summary[SUMMARY.columns], SUMMARY, rtol=1e-9, atol=1e-15)
    assert "5 bp" in comparison.report()


def test_study_cells():
    cells = read_cells(VERSION_1 / "cells")
    assert_allclose(cells[SUMMARY.columns], SUMMARY, rtol=1e-9, atol=1e-15)


def test_a_rebalancers_record():
    results = pd.read_json(VERSION_1 / "run.json", convert_dates=["session"])
    comparison = Comparison.from_zipline(results)
    assert comparison.returns["ew"].iloc[-1] == pytest.approx(LAST_RETURN)
    assert comparison["ew"].weights.iloc[0].to_dict() == {"a": 1, "B": 0}


@pytest.mark.parametrize("stored", ["comparison.npz", "run.json"])
def test_version_2_keeps_forecasts_blocks_relaxations_and_the_benchmark(stored):
    path = VERSION_1.with_name("2") / stored
    if path.suffix == ".npz":
        comparison = Comparison.load(path)
    else:
        results = pd.read_json(path, convert_dates=["session"], precise_float=True)
        comparison = Comparison.from_zipline(results)
    expected = pd.read_csv(path.with_name("summary.csv"), index_col=0).loc["bds-dynamic"]
    assert_allclose(comparison.summary.loc["bds-dynamic", expected.index].astype(float), expected)
    assert_allclose(comparison.relaxations["relaxed_to"], 0.5)
    assert (comparison["bds-dynamic"].blocks[list("ABCD")] >= 0).all(axis=None)
