"""Block pivoting: the quick way to a long-only minimum variance that is unique."""

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats, Integers
from ..compiled import compiled, leaf, summing
from .wide.factors import NO_FACTORS, Factors

SINGULAR_PIVOT = 1e-6
MOST_TO_FACTORISE = 200  # with more assets, only blocks of the matrix are
FIRST_FEW = 32
_SMALL_BLOCK = 56  # up to here, calling LAPACK costs more than it saves
_TIED_SLACK = 1e-11
_MOST_EXCHANGES = 25
_THRESHOLD_ROUNDS = 2  # too few to settle: an asset too many costs less than one too few


def block_pivoting(
    correlation: Floats, theta: Floats, guess: Floats | None, factors: Factors = NO_FACTORS
) -> Floats | None:
    """Solve on a guessed set of held assets, then swap every asset that is on the wrong side.

    This takes a handful of rounds. It gives None if it cycles, or meets a sign that the optimum
    is not unique: a singular block, or an asset that could enter at no cost.
    """
    if guess is None or not np.count_nonzero(held := guess > 0):
        held = np.ones(len(theta), dtype=bool)
    for _ in range(_MOST_EXCHANGES):
        members = held.nonzero()[0]
        if len(members) <= _SMALL_BLOCK:
            y, least_pivot = _solve_small(correlation, theta, members)
        else:
            y, least_pivot = _solve_large(correlation, theta, members, factors)
        if not least_pivot >= SINGULAR_PIVOT:
            return None
        z, swaps, least_slack, slacks = _exchange(correlation, theta, members, y, held)
        if not swaps:
            return z if least_slack > _TIED_SLACK else None
        if len(theta) > MOST_TO_FACTORISE:  # the set at most doubles, so its block stays small
            room = min(max(len(members), FIRST_FEW), len(theta) - 1)
            held &= (z > 0) | (slacks <= np.partition(slacks, room)[room])
    return None


def _solve_large(
    correlation: Floats, theta: Floats, members: Integers, factors: Factors
) -> tuple[Floats, float]:
    """The y of Omega y = theta among the members, and the least pivot on the way."""
    if (least := factors.least_pivot(members)) >= SINGULAR_PIVOT:
        return factors.solve(members, theta[members]), least
    block = submatrix(correlation, members)
    factor, y, failed = lapack.dposv(block.T, theta[members], lower=True, overwrite_a=True)
    return y, 0.0 if failed else min(factor.diagonal().tolist()) ** 2


@compiled
def _solve_small(correlation: Floats, theta: Floats, members: Integers) -> tuple[Floats, float]:
    """The same, by L D L'. The factor L is built below the block's diagonal."""
    factor, size, least = submatrix(correlation, members), len(members), np.inf
    y, inverse, scaled = np.empty(size), np.empty(size), np.empty(size)
    for j in range(size):
        row = factor[j]
        for k in range(j):
            scaled[k], row[k] = row[k], row[k] * inverse[k]
        pivot = row[j] - _dot(row, scaled, j)
        if not pivot >= SINGULAR_PIVOT:
            return y, 0.0
        inverse[j], least = 1 / pivot, min(least, pivot)
        y[j] = theta[members[j]] - _dot(row, y, j)
        for i in range(j + 1, size):
            factor[i, j] -= _dot(factor[i], row, j)
    for j in range(size):
        y[j] *= inverse[j]
    for j in range(size - 1, 0, -1):
        for k in range(j):
            y[k] -= factor[j, k] * y[j]
    return y, least


@leaf
def _dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += left[k] * right[k]
    return total


@summing
def one_factor_guess(correlation: Floats, theta: Floats) -> Floats:
    """Positive for the assets that would be held if one factor explained every correlation."""
    n = len(theta)
    loading, total = np.zeros(n), 0.0
    for i in range(n):
        for j in range(n):
            loading[j] += correlation[i, j]
    for i in range(n):
        total += loading[i]
    scale, threshold = 1 / np.sqrt(max(total, n)), 0.0
    for _ in range(_THRESHOLD_ROUNDS):
        above, below = 0.0, 1.0
        for i in range(n):
            b = loading[i] * scale
            if theta[i] > b * threshold:
                share = b / max(1 - b * b, 0.05)
                above, below = above + share * theta[i], below + share * b
        threshold = above / below
    for i in range(n):
        loading[i] = theta[i] - loading[i] * scale * threshold
    return loading


@compiled
def submatrix(matrix: Floats, members: Integers) -> Floats:
    block = np.empty((len(members), len(members)))
    for i, member in enumerate(members):
        row, part = matrix[member], block[i]
        for j in range(len(members)):
            part[j] = row[np.uintp(members[j])]
    return block


@compiled
def _exchange(
    correlation: Floats, theta: Floats, members: Integers, y: Floats, held: np.ndarray
) -> tuple[Floats, int, float, Floats]:
    """Update `held`; give z, the number of swaps, the least slack left out, and all slacks."""
    z, marginal, budget = np.zeros(len(theta)), np.zeros(len(theta)), 0.0
    for i, member in enumerate(members):
        row, z[member] = correlation[member], y[i]
        budget += y[i] * theta[member]
        for j in range(len(theta)):
            marginal[j] += y[i] * row[j]
    swaps, least_slack = 0, np.inf
    for j in range(len(theta)):
        slack = marginal[j] = marginal[j] / theta[j] - 1
        if not held[j]:
            least_slack = min(least_slack, slack)
        if z[j] < 0 if held[j] else slack < -_TIED_SLACK:
            held[j] = not held[j]
            swaps += 1
        z[j] /= budget
    return z, swaps, least_slack, marginal
