"""The sample covariance, which a backtest updates a row at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..compiled import compiled
from ..covariance.moments import sample_covariance
from .base import CovarianceEstimator, Window, is_built_in

_MOST_UPDATES = 64
# Removing an outlier leaves its rounding error behind, in a variance that is now far smaller.
_MOST_SHRINKAGE = 16.0


@dataclass(frozen=True)
class SampleCovariance(CovarianceEstimator):
    """The unbiased sample covariance: every period of the window counts the same."""

    family = "sample"

    def estimate(self, returns: Floats) -> Floats:
        return sample_covariance(returns)

    def start(self) -> Callable[[Window], Floats]:
        return _Sliding() if is_built_in(self) else super().start()


class _Sliding:
    """Drift is bounded: it starts afresh after a jump, every 64 rows, or if a variance falls."""

    def __init__(self) -> None:
        self._matrix = self._mean = self._peaks = self._oldest = np.empty(0)
        self._updates = 0

    def __call__(self, window: Window) -> Floats:
        returns, leaving = window.returns, self._oldest
        self._oldest = returns[0].copy()
        if window.new_rows == 1 and self._updates < _MOST_UPDATES:
            self._matrix, accurate = _slide(
                self._matrix, self._mean, self._peaks, returns[-1].copy(), leaving, len(returns)
            )
            self._updates += 1
            if accurate:
                return self._matrix
        self._matrix = sample_covariance(returns)
        self._mean, self._peaks = returns.mean(axis=0), self._matrix.diagonal().copy()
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
