"""The closed forms of the paper, in terms of inverse volatilities theta."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .block_model import BlockModel
from .errors import AllocationError

# Round numbers land exactly on a boundary of the robust set; rounding must not pick the side.
_TIE = 1e-12


@dataclass(frozen=True, eq=False)
class BlockSolution:
    """Proposition 2's solution. An asset is held if its theta exceeds its block's threshold."""

    global_threshold: float
    thresholds: Floats  # for each block: the global threshold plus the block's own
    weights: Floats


def constant_correlation_threshold(theta: Floats, rho: float) -> float:
    """Proposition 1: rho / (1 + (i - 1) rho) * (theta_1 + ... + theta_i).

    With theta in falling order, i is the largest index at which this is at most theta_i.
    """
    ordered = np.sort(_inverse_volatilities(theta))[::-1]
    if not (rho < 1 and rho * (len(ordered) - 1) > -1):
        raise AllocationError(
            f"A constant correlation of {rho} among {len(ordered)} assets is not positive "
            "definite: it must lie strictly between -1/(n-1) and 1."
        )
    candidates = rho * ordered.cumsum() / (1 + rho * np.arange(len(ordered)))
    return float(candidates[np.count_nonzero(candidates <= ordered) - 1])


def threshold_weights(theta: Floats, threshold: float) -> Floats:
    """x_i proportional to theta_i (theta_i - threshold)^+. Threshold 0 is inverse variance."""
    theta = _inverse_volatilities(theta)
    if threshold >= theta.max():
        raise AllocationError(f"A threshold of {threshold} leaves no asset to hold.")
    weights = theta * np.maximum(theta - threshold, 0)
    return weights / weights.sum()


def project_threshold(theta: Floats, threshold: float, epsilon: float | None = None) -> float:
    """The nearest threshold that is epsilon away from every theta and still holds an asset.

    Epsilon defaults to max(theta) / n. The result may be negative; a tie goes to the lower one.
    """
    ordered = np.sort(_inverse_volatilities(theta))
    epsilon = ordered[-1] / len(ordered) if epsilon is None else epsilon
    if not 0 < epsilon < np.inf:
        raise AllocationError(f"Epsilon must be a positive number, not {epsilon}.")
    tie = _TIE * ordered[-1]
    lows = np.concatenate(([-np.inf], ordered[:-1] + epsilon))
    highs = ordered - epsilon
    nearest = np.minimum(np.maximum(threshold, lows), highs)[lows <= highs + tie]
    distance = np.abs(nearest - threshold)
    return float(nearest[np.argmax(distance <= distance.min() + tie)])


def equivalent_correlation(theta: Floats, threshold: float) -> float:
    """The rho whose Proposition 1 threshold is the given one: t / (t + sum (theta - t)^+)."""
    above = np.maximum(_inverse_volatilities(theta) - threshold, 0).sum()
    return float(threshold / (threshold + above))


def solve_block_model(theta: Floats, model: BlockModel) -> BlockSolution:
    """Proposition 2, exactly and without iterating: y = (theta - threshold_i)^+ / (1 - rho_i).

    At a global threshold g, a block that holds its top k assets has the exposure
    sum(y) = (theta_1 + ... + theta_k - k g) / (1 + (k - 1) rho_i), so each asset enters at a
    known g. The fixed point (1 - rho) g = rho * total exposure is piecewise linear and
    increasing in g, whatever the signs of the correlations: one sort finds its piece.
    """
    theta = _inverse_volatilities(theta)
    if len(theta) != len(model.labels):
        raise AllocationError(f"The model has {len(model.labels)} assets, theta {len(theta)}.")
    if not model.is_feasible:
        raise AllocationError("The block model is not positive definite: use project_feasible.")
    labels, within, rho = model.labels, model.within, model.rho
    held = _held_assets(theta, model)

    counts = np.bincount(labels, held)
    sums = np.bincount(labels, held * theta)
    crowding = 1 + (counts - 1) * within
    overall = rho * (sums / crowding).sum() / (1 - rho + rho * (counts / crowding).sum())
    exposures = (sums - counts * overall) / crowding

    # Measured from the block's mean, y keeps its digits when rho_i is nearly 1 (twin assets).
    held_count = np.maximum(counts, 1)
    y = (theta - (sums / held_count)[labels]) / (1 - within)[labels]
    y += (exposures / held_count)[labels]
    weights = theta * np.maximum(y, 0) * held
    return BlockSolution(float(overall), overall + within * exposures, weights / weights.sum())


def _held_assets(theta: Floats, model: BlockModel) -> np.ndarray:
    order = np.lexsort((-theta, model.labels))
    ordered, blocks = theta[order], model.labels[order]
    first = (model.sizes.cumsum() - model.sizes)[blocks]
    ahead = np.arange(len(theta)) - first
    sum_ahead = ordered.cumsum() - ordered
    sum_ahead -= sum_ahead[first]
    within = model.within[blocks]
    entry = ordered - within / (1 - within) * (sum_ahead - ahead * ordered)

    # Below its entry point, each asset adds a constant slope to the total exposure.
    slope = (1 - within) / ((1 + ahead * within) * (1 + (ahead - 1) * within))
    by_entry = np.argsort(-entry)
    entry, slope = entry[by_entry], slope[by_entry]
    exposure = np.zeros(len(theta))
    exposure[1:] = (slope.cumsum()[:-1] * (entry[:-1] - entry[1:])).cumsum()
    held = np.empty(len(theta), dtype=bool)
    held[order[by_entry]] = (1 - model.rho) * entry > model.rho * exposure
    return held


def _inverse_volatilities(theta: Floats) -> Floats:
    theta = np.asarray(theta, dtype=float)
    if theta.ndim != 1 or not theta.size or not 0 < theta.min() <= theta.max() < np.inf:
        raise AllocationError("Inverse volatilities must be a vector of positive, finite numbers.")
    return theta
