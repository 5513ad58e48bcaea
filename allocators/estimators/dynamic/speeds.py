"""How fast risk moves, from the window's own evidence."""

from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...compiled import compiled

HALF_LIVES = np.array([1 / 24, 1 / 12, 1 / 6, 1 / 3, np.inf])  # as shares of the window
_STRETCHES = 100
# Assets' volatilities move together, so many of them are little more evidence than a few.
_INDEPENDENT_ASSETS = 3.0


def decaying_weights(periods: int, half_lives: Floats) -> Floats:
    """A row of weights for each half-life, oldest first. Each row sums to 1."""
    weights = 0.5 ** (np.arange(periods - 1, -1, -1) / half_lives[:, None])
    return weights / weights.sum(axis=1, keepdims=True)


def weigh_speeds(squares: Floats) -> Floats:
    """The weight of each half-life, from how well the window's past foretold its own future.

    Candidate k is the plain mean of half-life k and all slower ones, so the last is flat. Each
    forecasts every stretch from those before it, and counts by its Gaussian likelihood (QLIKE).
    """
    periods, n = squares.shape
    length = max(round(periods / _STRETCHES), 1)
    count = periods // length
    stretches = squares[periods - count * length :].reshape(count, length, n).mean(axis=1)
    forecasters, candidates = _forecasters(periods, length, count)
    first = count - forecasters.shape[1]
    forecasts = forecasters @ stretches + 1e-3
    loss = (np.log(forecasts) + stretches[first:] / forecasts).sum(axis=(1, 2)) * length / 2
    belief = np.exp((loss.min() - loss) * min(_INDEPENDENT_ASSETS / n, 1.0))
    return belief @ candidates / belief.sum()


@lru_cache(8)
def _forecasters(periods: int, length: int, count: int) -> tuple[Floats, Floats]:
    """Each candidate's weights on the stretches before each one, and on the half-lives."""
    first = max(count // 12, 2)
    age = np.arange(first, count)[:, None] - 1 - np.arange(count)
    half_lives = HALF_LIVES[:, None, None] * periods / length
    kernels = np.where(age >= 0, 0.5 ** (np.abs(age) / half_lives), 0.0)
    kernels /= kernels.sum(axis=2, keepdims=True)
    candidates = np.triu(np.ones((len(HALF_LIVES),) * 2))
    candidates /= candidates.sum(axis=1, keepdims=True)
    return np.tensordot(candidates, kernels, 1), candidates


def common_level(squares: Floats, speeds: Floats) -> Floats:
    """The running mean, over assets and recent periods, of squared standardised returns."""
    mean = squares.mean(axis=1)
    decays = 0.5 ** (1 / (HALF_LIVES * len(mean)))
    paths = carried(np.outer(mean - mean.mean(), 1 - decays), decays)
    return mean.mean() + paths @ speeds


@compiled
def carried(values: Floats, shares: Floats) -> Floats:
    """y_t = x_t + share y_(t-1), for each column."""
    sums = values.copy()
    for t in range(1, len(sums)):
        for i in range(len(shares)):
            sums[t, i] += shares[i] * sums[t - 1, i]
    return sums
