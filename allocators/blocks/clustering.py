"""Cutting a linkage tree at its largest gap."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, square_matrix
from ..compiled import compiled
from .linkage import linkage_tree

_TIED_GAP = 1e-9
_NEARLY_ALL, _FEWEST_TO_JUDGE = 0.8, 10


@dataclass(frozen=True, eq=False)
class Clustering:
    """A tree in SciPy's format, cut after `merges` merges. `labels` numbers the blocks from 0."""

    tree: Floats
    merges: int
    labels: Integers

    @property
    def n_blocks(self) -> int:
        return len(self.tree) + 1 - self.merges

    @property
    def is_degenerate(self) -> bool:
        """Whether nearly all assets are in one block, or nearly all by themselves."""
        sizes, n = np.bincount(self.labels).tolist(), len(self.labels)
        return n >= _FEWEST_TO_JUDGE and max(*sizes, sizes.count(1)) >= _NEARLY_ALL * n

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


def largest_gap_clustering(correlation: Floats, linkage: str = "single") -> Clustering:
    """Cluster as the paper does: build a tree, and cut it where merges are furthest apart.

    Parameters
    ----------
    correlation : ndarray or DataFrame
    linkage : str
        One of `LINKAGES`.

    Returns
    -------
    Clustering
        With each asset's block as ``labels``, and the ``tree``, the ``gap`` and the ``cut``.
    """
    return cut_at_largest_gap(linkage_tree(square_matrix(correlation, "correlation"), linkage))


def cut_at_largest_gap(tree: Floats) -> Clustering:
    """Cut where successive merge distances are furthest apart; with no gap, keep one block.

    The cut goes by merge order, since centroid and median trees are not monotonic in height.
    """
    merges = _merges_before_gap(tree)
    return Clustering(tree, merges, block_labels(tree, merges))


@compiled
def _merges_before_gap(tree: Floats) -> int:
    merges, largest = len(tree), 0.0
    for step in range(1, len(tree)):
        gap = tree[step, 2] - tree[step - 1, 2]
        if gap > largest + _TIED_GAP:
            merges, largest = step, gap
    return merges


@compiled
def block_labels(tree: Floats, merges: int) -> Integers:
    """Blocks are numbered in the order of their first assets."""
    n = len(tree) + 1
    top = np.arange(n + merges)
    for step in range(merges - 1, -1, -1):
        top[int(tree[step, 0])] = top[int(tree[step, 1])] = top[n + step]
    labels, numbers, count = np.empty(n, np.intp), np.full(n + merges, -1), 0
    for asset in range(n):
        if numbers[top[asset]] < 0:
            numbers[top[asset]] = count
            count += 1
        labels[asset] = numbers[top[asset]]
    return labels


@compiled
def leaf_order(tree: Floats) -> Integers:
    """The assets from left to right, as SciPy's `leaves_list` gives them."""
    starts, n = node_spans(tree)[0], len(tree) + 1
    order = np.empty(n, np.intp)
    for asset in range(n):
        order[starts[asset]] = asset
    return order


@compiled
def node_spans(tree: Floats) -> tuple[Integers, Integers]:
    """Where each node's assets start in the leaf order, and how many they are."""
    n = len(tree) + 1
    starts, sizes = np.zeros(2 * n - 1, np.intp), np.ones(2 * n - 1, np.intp)
    for step in range(n - 1):
        sizes[n + step] = int(tree[step, 3])
    for step in range(n - 2, -1, -1):
        left, right = int(tree[step, 0]), int(tree[step, 1])
        starts[left], starts[right] = starts[n + step], starts[n + step] + sizes[left]
    return starts, sizes
