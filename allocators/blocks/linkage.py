"""Linkage trees of a correlation matrix, equal to SciPy's and several times quicker.

Single linkage is a minimum spanning tree. Complete, average, weighted and Ward linkage follow
chains of nearest neighbours (Müllner, 2011). Centroid and median linkage are left to SciPy.
"""

import numpy as np

from ..arrays import Floats
from ..compiled import compiled
from ..errors import require_choice

#: The ways to build a tree, as SciPy names them.
LINKAGES = ("single", "complete", "average", "weighted", "centroid", "median", "ward")
_COMPLETE, _AVERAGE, _WEIGHTED, _WARD = range(4)
_CHAINED = {"complete": _COMPLETE, "average": _AVERAGE, "weighted": _WEIGHTED, "ward": _WARD}

# Equal correlations must stay tied, or rounding noise (and so the covariance's scale) would
# decide the shape of the tree. They are therefore rounded to 12 decimals.
_GRID = 1e12


def linkage_tree(correlation: Floats, linkage: str) -> Floats:
    """The tree of d_ij = sqrt(2 (1 - corr_ij)), in SciPy's format."""
    require_choice("linkage", linkage, LINKAGES)
    if len(correlation) == 1:
        return np.empty((0, 4))
    if linkage == "single":
        return _number_merges(_spanning_tree(correlation))
    if linkage in _CHAINED:
        room = np.empty(correlation.shape)
        return _number_merges(_neighbour_chains(correlation, _CHAINED[linkage], room))
    from scipy.cluster import hierarchy  # slow to import

    return hierarchy.linkage(_condensed_distances(correlation), linkage)


@compiled
def _squared_distance(correlation: float) -> float:
    return max(2 * (1 - np.rint(correlation * _GRID) / _GRID), 0.0)


@compiled
def _condensed_distances(correlation: Floats) -> Floats:
    n = len(correlation)
    distances, start = np.empty(n * (n - 1) // 2), 0
    for i in range(n):
        row, part = correlation[i, i + 1 :], distances[start : start + n - i - 1]
        for j in range(len(row)):
            part[j] = np.sqrt(_squared_distance(row[j]))
        start += len(row)
    return distances


@compiled
def _spanning_tree(correlation: Floats) -> Floats:
    """Prim's algorithm. Each merge is (an asset on one side, one on the other, distance)."""
    n = len(correlation)
    merges = np.empty((n - 1, 3))
    closest, shut = np.full(n, -np.inf), np.zeros(n)
    newest = 0
    for step in range(n - 1):
        shut[newest], row = -np.inf, correlation[newest]
        for j in range(n):
            closest[j] = max(closest[j], np.rint(row[j] * _GRID)) + shut[j]
        following, best = 0, -np.inf
        for j in range(n):
            if closest[j] > best:
                following, best = j, closest[j]
        merges[step, 0], merges[step, 1] = newest, following
        merges[step, 2] = np.sqrt(_squared_distance(best / _GRID))
        newest = following
    return merges


@compiled
def _neighbour_chains(correlation: Floats, method: int, distance: Floats) -> Floats:
    """It fills `distance`: with squares for Ward, whose update is then linear."""
    n = len(correlation)
    for i in range(n):
        row, given = distance[i], correlation[i]
        for j in range(n):
            row[j] = _squared_distance(given[j])
        if method != _WARD:
            for j in range(n):
                row[j] = np.sqrt(row[j])
        row[i] = np.inf
    merges, sizes = np.empty((n - 1, 3)), np.ones(n)
    alive, chain, length = np.arange(n), np.empty(n, np.intp), 0

    for step in range(n - 1):
        count = n - step
        if length == 0:
            chain[0], length = alive[0], 1
        while True:
            a, previous = chain[length - 1], chain[length - 2] if length > 1 else -1
            b, least = previous, distance[a, previous] if length > 1 else np.inf
            row = distance[a]
            for position in range(count):
                other = np.uintp(alive[position])  # unsigned, which needs no check for wrap-around
                if row[other] < least:
                    b, least = alive[position], row[other]
            if b == previous:
                break
            chain[length] = b
            length += 1
        length -= 2

        a, b = min(a, b), max(a, b)
        merges[step, 0], merges[step, 1] = a, b
        merges[step, 2] = np.sqrt(least) if method == _WARD else least
        for position in range(count - 1):
            alive[position] = alive[position + (alive[position] >= a)]
        size_a, size_b = sizes[a], sizes[b]
        to_a, to_b = distance[a], distance[b]
        for k in range(n):  # merged clusters too, so that this compiles to vector instructions
            to_b[k] = _joined(to_a[k], to_b[k], least, size_a, size_b, sizes[k], method)
        for k in alive[: count - 1]:
            distance[k, b] = to_b[k]
        sizes[b] += size_a
    return merges


@compiled
def _joined(
    to_a: float, to_b: float, between: float, a: float, b: float, other: float, method: int
) -> float:
    """Lance and Williams's distance from a merged pair, of sizes a and b, to another cluster."""
    if method == _COMPLETE:
        return max(to_a, to_b)
    if method == _AVERAGE:
        return (a * to_a + b * to_b) / (a + b)
    if method == _WEIGHTED:
        return (to_a + to_b) / 2
    return ((a + other) * to_a + (b + other) * to_b - other * between) / (a + b + other)


def _number_merges(merges: Floats) -> Floats:
    return _numbered(merges, merges[:, 2].argsort(kind="stable"))


@compiled
def _numbered(merges: Floats, order: np.ndarray) -> Floats:
    """Name each merge's sides by their clusters, the older one first."""
    n = len(merges) + 1
    tree, parent, sizes = np.empty((n - 1, 4)), np.arange(2 * n - 1), np.ones(2 * n - 1)
    for step in range(n - 1):
        merge = merges[order[step]]
        a, b = _root(parent, int(merge[0])), _root(parent, int(merge[1]))
        parent[a] = parent[b] = n + step
        sizes[n + step] = sizes[a] + sizes[b]
        tree[step, 0], tree[step, 1] = min(a, b), max(a, b)
        tree[step, 2], tree[step, 3] = merge[2], sizes[n + step]
    return tree


@compiled
def _root(parent: np.ndarray, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
