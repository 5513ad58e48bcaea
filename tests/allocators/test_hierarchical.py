import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypfopt import HRPOpt
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from tests.allocators.oracles import factor_returns
from zipline_bds import allocators as al

every_linkage = pytest.mark.parametrize("linkage", al.LINKAGES)


@every_linkage
@pytest.mark.parametrize("n", [2, 3, 7, 16, 37])
def test_hrp_equals_pyportfolioopt(linkage, n):
    returns = factor_returns(n, n)
    expected = HRPOpt(returns).optimize(linkage)
    weights = al.HRP(linkage).allocate(returns.cov())
    assert_allclose(weights, [expected[asset] for asset in returns], atol=1e-12)


def walk_tree(returns, linkage, strength, inside):
    """HERC and HCAA by plain recursion over SciPy's tree nodes."""
    distance = squareform(np.sqrt(2 * (1 - returns.corr().to_numpy())), checks=False)
    tree = hierarchy.linkage(distance, linkage)
    first_split = returns.shape[1] + np.diff(tree[:, 2]).argmax() + 1
    weights = np.zeros(returns.shape[1])

    def visit(node, budget):
        if node.id < first_split:
            weights[node.pre_order()] = budget * inside(node.pre_order())
            return
        left, right = strength(node.left.pre_order()), strength(node.right.pre_order())
        visit(node.left, budget * left / (left + right))
        visit(node.right, budget * right / (left + right))

    visit(hierarchy.to_tree(tree), 1.0)
    return weights


@every_linkage
@pytest.mark.parametrize("seed", range(4))
def test_herc_and_hcaa_equal_a_recursive_walk(linkage, seed):
    returns = factor_returns(seed, 25)

    def inverse_variance(members):
        inverse = 1 / returns.iloc[:, members].var().to_numpy()
        return inverse / inverse.sum()

    def inverse_volatility(members):
        return 1 / (returns.iloc[:, members] @ inverse_variance(members)).std()

    herc = walk_tree(returns, linkage, inverse_volatility, inverse_variance)
    assert_allclose(al.HERC(linkage).allocate(returns.cov()), herc, atol=1e-12)
    hcaa = walk_tree(returns, linkage, lambda members: 1, lambda members: 1 / len(members))
    assert_allclose(al.HCAA(linkage).allocate(returns.cov()), hcaa, atol=1e-12)
