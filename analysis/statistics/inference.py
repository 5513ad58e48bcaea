"""Whether a difference between two backtests is real."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

LEVEL = 0.95
DRAWS = 2000
FEWEST_OBSERVATIONS = 25
_FEWEST_BLOCKS = 4
_SAME = 1e-10

Statistic = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def volatility_ratios(
    returns: pd.DataFrame, baseline: str, level: float = LEVEL, seed: int = 0
) -> pd.DataFrame:
    """Each column's volatility over the baseline's, with intervals that hold all together."""
    centred = (returns - returns.mean()).to_numpy()
    base = returns.columns.get_loc(baseline)

    def log_ratio(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums, squares = np.split(blocks, 2, axis=-1)
        mean = sums.mean(axis=-2, keepdims=True)
        spread = squares - 2 * mean * sums + mean**2
        variance = spread.mean(axis=-2, keepdims=True)
        estimate, influence = np.log(variance[..., 0, :]) / 2, spread / variance / 2
        return estimate - estimate[..., [base]], influence - influence[..., [base]]

    intervals = _simultaneous(np.hstack([centred, centred**2]), log_ratio, level, seed)
    return pd.DataFrame(np.exp(intervals), returns.columns, ["estimate", "low", "high"])


def mean_differences(
    series: pd.DataFrame, baseline: str, level: float = LEVEL, seed: int = 0, memory: int = 1
) -> pd.DataFrame:
    """Each column's mean less the baseline's, with intervals that hold all together.

    `memory` is how many rows a shock lasts. Turnover's is the estimation window: with shorter
    blocks, 95% intervals on real backtests covered the truth as little as 62% of the time.
    """

    def mean(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return blocks.mean(axis=-2), blocks

    differences = series.sub(series[baseline], axis=0).to_numpy()
    intervals = _simultaneous(differences, mean, level, seed, memory)
    return pd.DataFrame(intervals, series.columns, ["estimate", "low", "high"])


def break_even_bps(extra_return: float, extra_trading: float) -> float:
    """The cost at which more trading uses up a higher mean return; NaN if no cost does."""
    if abs(extra_trading) < _SAME or extra_return * extra_trading < 0:
        return math.nan
    return 1e4 * extra_return / extra_trading


def _simultaneous(
    values: np.ndarray, statistic: Statistic, level: float, seed: int, memory: int = 1
) -> np.ndarray:
    """A studentised circular block bootstrap, with blocks of sqrt(T) rows or of `memory`.

    All columns are resampled on the same dates, so the comparison stays paired. `statistic`
    maps block means to estimates, and to each block's influence on them.
    """
    if not len(values):
        values = np.full((1, values.shape[1]), np.nan)
    periods = len(values)
    length = max(math.isqrt(periods), min(memory, periods // _FEWEST_BLOCKS))
    running = np.vstack([np.zeros(values.shape[1]), values, values[:length]]).cumsum(axis=0)
    blocks = (running[length : length + periods] - running[:periods]) / length
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate, influence = statistic(blocks)
        error = influence.std(axis=0) * np.sqrt(length / periods)
        margin = np.full(len(estimate), 0.0 if periods >= FEWEST_OBSERVATIONS else np.nan)
        if periods >= FEWEST_OBSERVATIONS and (varies := error > _SAME).any():
            t = _bootstrap_t(blocks, periods // length, statistic, estimate, seed)[:, varies]
            # Each column keeps its own tails, so one wild allocator does not widen the others.
            own = np.maximum(np.nanquantile(t, level, axis=0), _SAME)
            margin[varies] = np.nanquantile((t / own).max(axis=1), level) * own * error[varies]
    return np.column_stack([estimate, estimate - margin, estimate + margin])


def _bootstrap_t(
    blocks: np.ndarray, count: int, statistic: Statistic, estimate: np.ndarray, seed: int
) -> np.ndarray:
    rng, parts = np.random.default_rng(seed), []
    for _ in range(10):  # in parts, to bound memory
        drawn, influence = statistic(blocks[rng.integers(len(blocks), size=(DRAWS // 10, count))])
        errors = np.maximum(influence.std(axis=-2) / np.sqrt(count), _SAME)
        parts.append(np.abs(drawn - estimate) / errors)
    return np.vstack(parts)
