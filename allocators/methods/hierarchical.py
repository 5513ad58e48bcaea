"""The hierarchical benchmarks: HRP, HERC and HCAA, as the paper runs them."""

from dataclasses import dataclass

import numpy as np

from ..allocator import Allocator
from ..arrays import Floats, Integers
from ..blocks.clustering import leaf_order, node_spans
from ..blocks.linkage import LINKAGES
from ..compiled import compiled, leaf
from ..covariance.matrix import Covariance
from ..errors import require_choice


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

    Parameters
    ----------
    linkage : str
        One of `LINKAGES`.
    """

    def compute_weights(self, covariance: Covariance) -> Floats:
        order = leaf_order(covariance.tree(self.linkage))
        return _bisect(covariance.matrix, order)


class HERC(_Hierarchical):
    """Hierarchical equal risk contribution (after Raffinot, 2018).

    Down to the largest-gap clusters, each split goes by the inverse volatility of either side's
    inverse-variance portfolio; inside a cluster, weights go by inverse variance. skfolio and
    Riskfolio define HERC differently, and give other weights.

    Parameters
    ----------
    linkage : str
        One of `LINKAGES`.
    """

    def compute_weights(self, covariance: Covariance) -> Floats:
        clustering = covariance.clustering(self.linkage)
        shares = _inverse_volatility_shares(covariance.matrix, clustering.tree, clustering.merges)
        return _share_out(clustering.tree, clustering.merges, shares, covariance.theta**2)


class HCAA(_Hierarchical):
    """Hierarchical clustering asset allocation (after Raffinot, 2018).

    Every split down to the largest-gap clusters is 50/50; inside a cluster, weights are equal.

    Parameters
    ----------
    linkage : str
        One of `LINKAGES`.
    """

    def compute_weights(self, covariance: Covariance) -> Floats:
        clustering, n = covariance.clustering(self.linkage), len(covariance)
        return _share_out(clustering.tree, clustering.merges, np.full(n - 1, 0.5), np.ones(n))


@compiled
def _bisect(matrix: Floats, order: Integers) -> Floats:
    """HRP's weights. The halves are numbered as they arise, so parents precede their children."""
    n = len(order)
    starts, stops = np.zeros(2 * n - 1, np.intp), np.full(2 * n - 1, n)
    lefts, count = np.zeros(2 * n - 1, np.intp), 1
    for part in range(2 * n - 1):
        if stops[part] - starts[part] > 1:
            middle = starts[part] + (stops[part] - starts[part]) // 2
            starts[count], stops[count] = starts[part], middle
            starts[count + 1], stops[count + 1] = middle, stops[part]
            lefts[part] = count
            count += 2

    inverse = _inverse_variances(matrix, order)
    totals, risks = np.empty(2 * n - 1), np.empty(2 * n - 1)
    for part in range(2 * n - 2, -1, -1):
        left = lefts[part]
        if left == 0:
            totals[part] = risks[part] = inverse[starts[part]]
        else:
            between = _cross_risk(matrix, order, inverse, starts[part], stops[left], stops[part])
            totals[part] = totals[left] + totals[left + 1]
            risks[part] = risks[left] + risks[left + 1] + 2 * between

    budgets, weights = np.ones(2 * n - 1), np.empty(n)
    for part in range(2 * n - 1):
        left = lefts[part]
        if left == 0:
            weights[order[starts[part]]] = budgets[part]
        else:
            first = _precision(totals[left], risks[left])
            second = _precision(totals[left + 1], risks[left + 1])
            budgets[left] = budgets[part] * first / (first + second)
            budgets[left + 1] = budgets[part] * second / (first + second)
    return weights


@compiled
def _inverse_volatility_shares(matrix: Floats, tree: Floats, merges: int) -> Floats:
    """For each merge above the cut, the left side's share."""
    n, order = len(matrix), leaf_order(tree)
    starts, sizes = node_spans(tree)
    inverse = _inverse_variances(matrix, order)
    totals, risks, shares = np.empty(2 * n - 1), np.empty(2 * n - 1), np.zeros(n - 1)
    for asset in range(n):
        totals[asset] = risks[asset] = 1 / matrix[asset, asset]
    for step in range(n - 1):
        left, right = int(tree[step, 0]), int(tree[step, 1])
        stop = starts[right] + sizes[right]
        between = _cross_risk(matrix, order, inverse, starts[left], starts[right], stop)
        totals[n + step] = totals[left] + totals[right]
        risks[n + step] = risks[left] + risks[right] + 2 * between
        if step >= merges:
            first = np.sqrt(_precision(totals[left], risks[left]))
            shares[step] = first / (first + np.sqrt(_precision(totals[right], risks[right])))
    return shares


@compiled
def _share_out(tree: Floats, merges: int, left_shares: Floats, inside: Floats) -> Floats:
    """Split by `left_shares` down to the cut, and below it in proportion to `inside`."""
    n = len(inside)
    totals, budgets = np.zeros(2 * n - 1), np.ones(2 * n - 1)
    for asset in range(n):
        totals[asset] = inside[asset]
    for step in range(merges):
        totals[n + step] = totals[int(tree[step, 0])] + totals[int(tree[step, 1])]
    for step in range(n - 2, -1, -1):
        left, right, node = int(tree[step, 0]), int(tree[step, 1]), n + step
        if step >= merges:
            budgets[left] = budgets[node] * left_shares[step]
            budgets[right] = budgets[node] * (1 - left_shares[step])
        else:
            budgets[left] = budgets[node] * totals[left] / totals[node]
            budgets[right] = budgets[node] * totals[right] / totals[node]
    return budgets[:n]


@compiled
def _inverse_variances(matrix: Floats, order: Integers) -> Floats:
    inverse = np.empty(len(order))
    for position, asset in enumerate(order):
        inverse[position] = 1 / matrix[asset, asset]
    return inverse


@leaf
def _cross_risk(
    matrix: Floats, order: Integers, inverse: Floats, start: int, middle: int, stop: int
) -> float:
    """The covariance of two neighbouring runs of leaves, each held at 1 / variance."""
    total, others, weights = 0.0, order[middle:stop], inverse[middle:stop]
    for i in range(start, middle):
        row, part = matrix[order[i]], 0.0
        for j in range(len(others)):
            part += row[np.uintp(others[j])] * weights[j]
        total += part * inverse[i]
    return total


@compiled
def _precision(total: float, risk: float) -> float:
    """1 / variance of an inverse-variance portfolio, kept finite if it is perfectly hedged."""
    return total * total / max(risk, 1e-12 * total)
