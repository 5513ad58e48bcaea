"""GARCH(1,1) by Gaussian quasi-likelihood, with the long-run variance set to the sample's."""

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...compiled import compiled

_MOST_PERSISTENCE = 0.999
_STARTS = ((0.0, 0.0), (0.1, 0.5), (0.1, 0.85), (0.05, 0.93), (0.02, 0.975))
# A step changes the reaction, the memory, or one at the other's expense.
_STEPS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1))


@compiled
def variance_path(squares: Floats, reaction: float, memory: float) -> Floats:
    """For squared returns of mean 1: the variance of each period, and then of the next."""
    path = np.ones(len(squares) + 1)
    for t, square in enumerate(squares):
        path[t + 1] = 1 - reaction - memory + reaction * square + memory * path[t]
    return path


@compiled
def garch_loss(squares: Floats, reaction: float, memory: float) -> float:
    """Twice the negative log-likelihood, but for a constant."""
    loss, variance, product = 0.0, 1.0, 1.0
    for t, square in enumerate(squares):
        loss += square / variance
        product *= variance
        if t % 16 == 15:  # logarithms are most of the time
            loss, product = loss + np.log(product), 1.0
        variance = 1 - reaction - memory + reaction * square + memory * variance
    return loss + np.log(product)


def best_dynamics(loss: Callable[[float, float], float], precision: float) -> tuple[float, float]:
    """The stationary (reaction, memory) of least loss, by a compass search from the best start."""
    least, (reaction, memory) = min((loss(*start), start) for start in _STARTS)
    size = 0.04
    while size > precision:
        for more_reaction, more_memory in _STEPS:
            trial = max(reaction + size * more_reaction, 0.0), max(memory + size * more_memory, 0.0)
            if sum(trial) <= _MOST_PERSISTENCE and (value := loss(*trial)) < least - 1e-9:
                least, (reaction, memory) = value, trial
                break
        else:
            size /= 2
    return reaction, memory


def share_left(persistence: float, horizon: int) -> float:
    """How much of today's distance from the long run remains, on average over the horizon."""
    return float(np.mean(persistence ** np.arange(horizon)))
