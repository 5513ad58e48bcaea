import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from tests.allocators.oracles import factor_returns
from zipline_bds import allocators as al
from zipline_bds.allocators.blocks import leaf_order


def assert_equals_scipy(correlation, linkage):
    distance = squareform(np.sqrt(2 * (1 - correlation)), checks=False)
    expected = hierarchy.linkage(distance, linkage)
    tree = al.largest_gap_clustering(correlation, linkage).tree
    assert_allclose(tree, expected, atol=1e-9)
    assert list(leaf_order(tree)) == list(hierarchy.leaves_list(expected))


@pytest.mark.parametrize("linkage", al.LINKAGES)
def test_trees_equal_scipys(linkage):
    for seed in range(60):
        assert_equals_scipy(factor_returns(seed, 2 + 2 * seed).corr().to_numpy(), linkage)


@pytest.mark.parametrize("linkage", ["single", "complete", "centroid", "median"])
def test_ties_fall_as_in_scipy(linkage):
    for seed in range(20):
        assert_equals_scipy(factor_returns(seed).corr().to_numpy().round(1).clip(max=1), linkage)


def test_compiled_code_is_not_reached_by_bad_input():
    for correlation in (np.ones((2, 3)), np.full((3, 3), np.nan)):
        with pytest.raises(al.AllocationError, match="square, and free of NaN"):
            al.largest_gap_clustering(correlation)
    with pytest.raises(al.AllocationError, match="model has 2 assets"):
        al.two_tier_weights(np.ones(5), al.BlockModel([0, 0], [0.5], 0), aware=True)
