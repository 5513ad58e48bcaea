"""The sample covariance of a sliding window, updated a row at a time."""

import numpy as np

from ..arrays import Floats
from ..compiled import compiled
from .formulas import sample

_MOST_UPDATES = 64
# Removing an outlier leaves its rounding error behind, in a variance that is now far smaller.
_MOST_SHRINKAGE = 16.0


class RollingCovariance:
    """Drift is bounded: it starts afresh after a jump, every 64 rows, or if a variance falls."""

    def __init__(self, returns: Floats) -> None:
        self._returns = returns
        self._window = (0, 0)
        self._matrix = self._mean = self._peaks = np.empty(0)
        self._updates = 0

    def covariance(self, row: int, length: int) -> Floats:
        """Of the `length` returns that end at `row`."""
        follows = self._window == (row - 1, length) and self._updates < _MOST_UPDATES
        self._window = row, length
        if follows:
            entering, leaving = self._returns[row], self._returns[row - length]
            self._matrix, accurate = _slide(
                self._matrix, self._mean, self._peaks, entering, leaving, length
            )
            self._updates += 1
            if accurate:
                return self._matrix
        window = self._returns[row - length + 1 : row + 1]
        self._matrix = sample(window)
        self._mean, self._peaks = window.mean(axis=0), self._matrix.diagonal().copy()
        self._updates = 0
        return self._matrix


@compiled
def _slide(
    matrix: Floats, mean: Floats, peaks: Floats, entering: Floats, leaving: Floats, length: int
) -> tuple[Floats, bool]:
    """A new matrix, exactly symmetric. `mean` and `peaks` are updated in place."""
    new, old = entering - mean, leaving - mean
    shift = (new - old) / length
    updated, scale, accurate = np.empty(matrix.shape), 1 / (length - 1), True
    for i in range(len(mean)):
        before, row = matrix[i], updated[i]
        for j in range(len(mean)):
            change = new[i] * new[j] - old[i] * old[j] - length * (shift[i] * shift[j])
            row[j] = before[j] + scale * change
        mean[i] += shift[i]
        peaks[i] = max(peaks[i], row[i])
        accurate &= peaks[i] <= _MOST_SHRINKAGE * row[i]
    return updated, accurate
