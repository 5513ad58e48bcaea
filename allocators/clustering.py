"""Correlation distance, linkage trees and the largest-gap cut."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from .arrays import Floats, Integers
from .errors import require_choice

LINKAGES = ("single", "complete", "average", "weighted", "centroid", "median", "ward")

# Equal correlations must stay tied, or rounding noise (and so the covariance's scale) would
# decide the shape of the tree.
_CORRELATION_DECIMALS = 12
_TIED_GAP = 1e-9


@dataclass(frozen=True, eq=False)
class Clustering:
    """A tree in SciPy's linkage format, cut after its first `merges` merges."""

    tree: Floats
    merges: int

    @property
    def n_blocks(self) -> int:
        return len(self.tree) + 1 - self.merges

    @property
    def gap(self) -> tuple[float, float] | None:
        """The merge distances on either side of the cut; None if there is one block."""
        if self.n_blocks == 1:
            return None
        return float(self.tree[self.merges - 1, 2]), float(self.tree[self.merges, 2])

    @property
    def cut(self) -> float | None:
        """The middle of the gap: tau in the paper."""
        return None if self.gap is None else sum(self.gap) / 2

    @property
    def nodes(self) -> Integers:
        """For each asset, the tree node that is its block."""
        n = len(self.tree) + 1
        parent = np.arange(n + self.merges)
        parent[self.tree[: self.merges, :2].astype(np.intp)] = parent[n:, None].copy()
        for _ in range(self.merges.bit_length()):
            parent = parent[parent]
        return parent[:n]

    @property
    def labels(self) -> Integers:
        """For each asset, the number of its block, from 0."""
        nodes = self.nodes
        return (np.bincount(nodes) > 0).cumsum()[nodes] - 1


def correlation_distance(correlation: Floats) -> Floats:
    """d_ij = sqrt(2 (1 - corr_ij)), condensed as SciPy wants it."""
    distance = squareform(correlation, force="tovector", checks=False)
    distance.round(_CORRELATION_DECIMALS, out=distance)
    np.subtract(1, distance, out=distance)
    distance *= 2
    return np.sqrt(np.maximum(distance, 0, out=distance), out=distance)


def linkage_tree(distance: Floats, linkage: str) -> Floats:
    require_choice("linkage", linkage, LINKAGES)
    return hierarchy.linkage(distance, linkage) if len(distance) else np.empty((0, 4))


def cut_at_largest_gap(tree: Floats) -> Clustering:
    """Cut where successive merge distances are furthest apart; with no gap, keep one block.

    The cut goes by merge order, since centroid and median trees are not monotonic in height.
    """
    gaps = tree[1:, 2] - tree[:-1, 2]
    largest = gaps.max(initial=0.0)
    if largest <= _TIED_GAP:
        return Clustering(tree, len(tree))
    return Clustering(tree, int(np.argmax(gaps >= largest - _TIED_GAP)) + 1)


def largest_gap_clustering(correlation: Floats, linkage: str = "single") -> Clustering:
    """Cluster a correlation matrix as the paper does."""
    distance = correlation_distance(np.asarray(correlation, dtype=float))
    return cut_at_largest_gap(linkage_tree(distance, linkage))
