"""The hierarchical benchmarks: HRP, HERC and HCAA, as the paper runs them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .arrays import Floats, Integers
from .base import Allocator
from .block_model import block_row_sums
from .clustering import LINKAGES, Clustering, cut_at_largest_gap
from .covariance import Covariance
from .errors import require_choice


@dataclass(frozen=True)
class _Hierarchical(Allocator):
    linkage: str = "ward"

    def __post_init__(self) -> None:
        require_choice("linkage", self.linkage, LINKAGES)

    @property
    def name(self) -> str:
        return f"{type(self).__name__.lower()}-{self.linkage}"


class HRP(_Hierarchical):
    """Hierarchical risk parity (López de Prado, 2016).

    The leaves, in SciPy's order, are halved again and again; each half is weighted by the
    inverse variance of its inverse-variance portfolio. The tree is built on the correlation
    distance itself, not on the original's distance of distances.
    """

    def compute_weights(self, covariance: Covariance) -> Floats:
        order = leaf_order(covariance.tree(self.linkage))
        inverse_variance = covariance.theta[order] ** 2
        totals = inverse_variance
        risks = covariance.matrix.take(order, axis=0).take(order, axis=1)
        risks *= inverse_variance
        risks *= inverse_variance[:, None]

        # From the leaves up, each level adds up pairs of the level below: O(n^2) in all.
        shares = []
        for starts, parents in _halvings(len(order)):
            precision = totals**2 / np.maximum(risks.diagonal(), _hedged_floor(totals))
            shares.append((precision / np.add.reduceat(precision, starts)[parents], parents))
            totals = np.add.reduceat(totals, starts)
            risks = np.add.reduceat(np.add.reduceat(risks, starts, axis=1), starts, axis=0)
        ordered = np.ones(1)
        for share, parents in reversed(shares):
            ordered = ordered[parents] * share
        weights = np.empty(len(order))
        weights[order] = ordered
        return weights


class HERC(_Hierarchical):
    """Hierarchical equal risk contribution (after Raffinot, 2018).

    Down to the largest-gap clusters, each split goes by the inverse volatility of either side's
    inverse-variance portfolio; inside a cluster, weights go by inverse variance. skfolio and
    Riskfolio define HERC differently, and give other weights.
    """

    def compute_weights(self, covariance: Covariance) -> Floats:
        clustering = cut_at_largest_gap(covariance.tree(self.linkage))
        labels, count = clustering.labels, clustering.n_blocks
        inverse_variance = covariance.theta**2
        totals = np.bincount(labels, inverse_variance)
        risks = covariance.matrix * inverse_variance * inverse_variance[:, None]
        risks = block_row_sums(block_row_sums(risks, labels, count).T, labels, count)

        sides = _sides(clustering, labels)
        side_totals = sides @ totals
        side_risks = ((sides @ risks) * sides).sum(axis=1)
        strength = side_totals / np.sqrt(np.maximum(side_risks, _hedged_floor(side_totals)))
        pairs = strength.reshape(-1, 2)
        shares = (pairs / pairs.sum(axis=1, keepdims=True)).ravel()
        return (np.exp(np.log(shares) @ sides) / totals)[labels] * inverse_variance


class HCAA(_Hierarchical):
    """Hierarchical clustering asset allocation (after Raffinot, 2018).

    Every split down to the largest-gap clusters is 50/50; inside a cluster, weights are equal.
    """

    def compute_weights(self, covariance: Covariance) -> Floats:
        clustering = cut_at_largest_gap(covariance.tree(self.linkage))
        labels = clustering.labels
        depth = _sides(clustering, labels).sum(axis=0)
        return (0.5**depth / np.bincount(labels))[labels]


def leaf_order(tree: Floats) -> Integers:
    """The leaves from left to right: SciPy's `leaves_list` without its slow validation."""
    n = len(tree) + 1
    children = tree[:, :2].astype(np.intp).tolist()
    order, pending = [], [2 * n - 2]
    while pending:
        node = pending.pop()
        if node < n:
            order.append(node)
        else:
            pending += children[node - n][::-1]
    return np.array(order)


def _hedged_floor(totals: Floats) -> Floats:
    """Keeps a perfectly hedged cluster's variance above zero, whatever the scale."""
    return 1e-12 * totals


def _sides(clustering: Clustering, labels: Integers) -> Floats:
    """For the two sides of each split above the cut, a row that marks the side's clusters."""
    n, merges = len(labels), clustering.merges
    splits = clustering.tree[merges:, :2].astype(np.intp)
    members = np.zeros((2 * n - 1, clustering.n_blocks))
    members[clustering.nodes, labels] = 1.0
    for node, (left, right) in enumerate(splits.tolist(), n + merges):
        np.add(members[left], members[right], out=members[node])
    return members[splits.ravel()]


@lru_cache(maxsize=32)
def _halvings(n: int) -> tuple[tuple[Integers, Integers], ...]:
    """For each level of bisection, finest first: each parent's first part, each part's parent."""
    levels, sizes = [], np.array([n])
    while sizes.max() > 1:
        halves = np.column_stack([sizes // 2, sizes - sizes // 2])
        parents = np.nonzero(halves)[0]
        levels.append((np.searchsorted(parents, np.arange(len(sizes))), parents))
        sizes = halves[halves > 0]
    return tuple(reversed(levels))
