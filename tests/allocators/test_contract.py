"""What every allocator promises."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.allocators.oracles import factor_returns
from zipline_bds import allocators as al

pytestmark = pytest.mark.filterwarnings("ignore:.* does not know")


def awkward_covariances():
    returns = factor_returns(3, 12)
    blocks = al.BlockModel([0, 0, 1, 1, 2, 2, 2], [0.9, 0.8, 0.9], 0.6).correlation()
    halves = np.array([1.0, 1.0, 2.0, 2.0])
    yield returns.cov()
    yield returns.iloc[:, :1].cov()
    yield returns.iloc[:, :2].cov()
    yield returns.iloc[:, :3].cov()
    yield returns.head(6).cov()
    yield returns.assign(A0=returns.A0 / 3, twin=returns.A0 / 3).cov()
    yield (returns * np.logspace(-3, 1, 12)).cov()
    yield pd.DataFrame(blocks)
    yield pd.DataFrame(np.eye(5))
    yield pd.DataFrame((0.6 * np.eye(4) + 0.4) * np.outer(halves, halves))


def test_the_paper_has_27_methods():
    assert len(al.PAPER_ALLOCATORS) == 27
    assert [al.get_allocator(name).name for name in al.ALLOCATORS] == list(al.ALLOCATORS)


@pytest.mark.parametrize("name", al.ALLOCATORS)
def test_weights_are_long_only_labelled_and_free_of_scale(name):
    allocator = al.get_allocator(name)
    for covariance in awkward_covariances():
        weights = allocator.allocate(covariance)
        assert weights.index.equals(covariance.columns)
        assert weights.min() >= 0
        assert weights.sum() == pytest.approx(1, abs=1e-12)
        for scale in (1e-10, 3.7e-5, 7.0, 1e6):
            scaled = allocator.allocate(covariance.to_numpy() * scale)
            assert isinstance(scaled, np.ndarray)
            assert_allclose(scaled, weights, atol=1e-9)


@pytest.mark.parametrize(
    "name", [name for name in al.ALLOCATORS if name not in ("erc", "risk-budget")]
)
def test_a_perfect_hedge_and_identical_assets_are_handled(name):
    for covariance in ([[1.0, -1.0], [-1.0, 1.0]], np.ones((2, 2))):
        assert_allclose(al.get_allocator(name).allocate(covariance), [0.5, 0.5], atol=1e-9)
    hedged = factor_returns(0, 3).assign(short=lambda r: -r.A0).cov()
    assert al.get_allocator(name).allocate(hedged).sum(skipna=False) == pytest.approx(1)


@pytest.mark.parametrize(
    ("cell", "value", "message"),
    [
        (("A2", "A2"), np.nan, "asset A2 is NaN"),
        (("A1", "A3"), np.inf, "asset A3 is NaN or infinite"),
        (("A2", "A2"), 0.0, "Asset A2 has zero"),
        (("A1", "A3"), 1e-5, r"not symmetric: \(A1, A3\)"),
        (("A2", "A2"), 1e-12, "not a covariance matrix.*A2"),
    ],
)
def test_a_bad_covariance_is_refused_by_name(cell, value, message):
    covariance = factor_returns(0, 5).cov()
    covariance.loc[cell] = value
    for name in al.ALLOCATORS:
        with pytest.raises(al.AllocationError, match=message):
            al.get_allocator(name).allocate(covariance)


def test_labels_are_matched_or_refused():
    returns = factor_returns(0, 5)
    covariance, allocator = returns.cov(), al.BDSDirect()
    assert allocator.allocate(covariance.iloc[::-1]).equals(allocator.allocate(covariance))
    with pytest.raises(al.AllocationError, match="no row for asset A0"):
        allocator.allocate(covariance.rename(index={"A0": "B"}))
    with pytest.raises(al.AllocationError, match="A1 appears more than once"):
        allocator.allocate(returns.rename(columns={"A0": "A1"}).cov())
    with pytest.raises(al.AllocationError, match="estimate_covariance"):
        allocator.allocate(returns)


def test_unknown_names_list_the_choices():
    with pytest.raises(al.AllocationError, match="'hrp'.*bds-direct.*hcaa-ward"):
        al.get_allocator("hrp")
    with pytest.raises(al.AllocationError, match="'wards'.*single.*ward"):
        al.BDSAware(linkage="wards")
    with pytest.raises(al.AllocationError, match="no option 'epsilon'.*linkage, partition"):
        al.get_allocator("bds-direct", epsilon=1)


def test_a_partition_replaces_the_clustering():
    covariance = factor_returns(0, 6).cov()
    blocks = ["oil", "tech", "oil", "tech", "tech", "food"]
    sectors = dict(reversed(list(zip(covariance, blocks, strict=True)))) | {"other": "oil"}
    model = al.fit_block_model(factor_returns(0, 6).corr(), blocks)
    expected = al.solve_block_model(np.diag(covariance) ** -0.5, model).weights
    for partition in (blocks, sectors, pd.Series(sectors)):
        assert_allclose(al.BDSDirect(partition=partition).allocate(covariance), expected)
    with pytest.raises(al.AllocationError, match="no block for asset A1"):
        al.BDSDirect(partition={"A0": "oil"}).allocate(covariance)
    with pytest.raises(al.AllocationError, match="2 entries for 6 assets"):
        al.BDSDirect(partition=[0, 1]).allocate(covariance)


def test_linkage_and_epsilon_reach_the_weights():
    covariance = factor_returns(2).cov()
    default = al.BDSAware().allocate(covariance)
    assert not np.allclose(al.BDSAware(linkage="ward").allocate(covariance), default)
    assert not np.allclose(al.BDSAware(epsilon=1e-3).allocate(covariance), default)


def test_a_users_allocator_is_one_method_and_its_answer_is_checked():
    class Mine(al.Allocator):
        def __init__(self, rule):
            self.rule = rule

        def compute_weights(self, covariance):
            return self.rule(covariance)

    covariance = pd.DataFrame(np.diag([1.0, 9.0]), ["a", "b"], ["a", "b"])
    assert list(Mine(lambda c: 1 / c.volatility).allocate(covariance)) == [0.75, 0.25]
    assert list(Mine(lambda c: pd.Series({"b": 1, "a": 3})).allocate(covariance)) == [0.75, 0.25]
    with pytest.raises(al.AllocationError, match="Mine gave asset b a negative"):
        Mine(lambda c: [2, -1]).allocate(covariance)
    with pytest.raises(ValueError, match="read-only"):
        Mine(lambda c: c.matrix.fill(0)).allocate(covariance)


def test_allocators_import_neither_zipline_nor_plotting():
    code = "import sys, zipline_bds.allocators; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"zipline", "matplotlib", "pyomo", "zipline_bds.bundles"} & set(loaded)
