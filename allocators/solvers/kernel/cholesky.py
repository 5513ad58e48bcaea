"""A Cholesky factor R'R that gains and loses one variable at a time. R is upper triangular."""

import numpy as np

from ...arrays import Floats
from ...compiled import leaf

# Added to the diagonal, so that a singular matrix has a factor too. A step along a flat direction
# then runs to the nearest bound.
RIDGE = 1e-12


@leaf
def append(factor: Floats, size: int, column: Floats) -> None:
    """`column` has the new variable's entries with the others, then its own. It is overwritten."""
    own = pivot = column[size] * (1 + RIDGE)
    _forward(factor, size, column)
    for i in range(size):
        factor[i, size] = column[i]
        pivot -= column[i] ** 2
    factor[size, size] = np.sqrt(max(pivot, RIDGE * own))


@leaf
def remove(factor: Floats, size: int, position: int) -> None:
    for i in range(size):
        row = factor[i]
        for j in range(max(position, i - 1), size - 1):
            row[j] = row[j + 1]
    for i in range(position, size - 1):  # rotations clear what is now below the diagonal
        above, below = factor[i, i : size - 1], factor[i + 1, i : size - 1]
        length = np.sqrt(above[0] ** 2 + below[0] ** 2)
        cosine, sine = above[0] / length, below[0] / length
        for j in range(len(above)):
            above[j], below[j] = (
                cosine * above[j] + sine * below[j],
                cosine * below[j] - sine * above[j],
            )


@leaf
def solve(factor: Floats, size: int, vector: Floats) -> None:
    """Overwrite `vector` with the solution of R'R x = vector."""
    _forward(factor, size, vector)
    for i in range(size - 1, -1, -1):
        row, known, total = factor[i, i + 1 : size], vector[i + 1 : size], vector[i]
        for j in range(len(row)):
            total -= row[j] * known[j]
        vector[i] = total / factor[i, i]


@leaf
def _forward(factor: Floats, size: int, vector: Floats) -> None:
    for i in range(size):
        vector[i] /= factor[i, i]
        row, rest, value = factor[i, i + 1 : size], vector[i + 1 : size], vector[i]
        for j in range(len(row)):
            rest[j] -= value * row[j]
