"""What swapping one position for another would do to the objective, without solving for it."""

import numpy as np

from ...arrays import Floats, Integers
from ..quadratic import Quadratic


def estimate_moves(
    objective: Quadratic,
    weights: Floats,
    slopes: Floats,
    least: Floats,
    inside: Integers,
    outside: Integers,
) -> tuple[Floats, Floats]:
    """Two estimates, with a row for each asset that leaves and a column for each that enters.

    The last row and the last column stand for none. The first estimate moves the whole weight
    across and nothing else, which is right when limits pin the other weights. The second lets
    them all adjust, which is right when no limit binds.
    """
    rows, own = objective.rows(inside), objective.scale**2
    x, gain, size = weights[inside, None], slopes[outside], least[outside]
    across = np.zeros((len(inside) + 1, len(outside) + 1))
    spread = own[inside, None] + own[outside] - 2 * rows[:, outside]
    across[:-1, :-1] = 2 * x * (gain - slopes[inside, None]) + x**2 * spread

    # The inverse of the KKT matrix on the positions, bordered by one more asset at a time.
    system = np.zeros((len(inside) + 1, len(inside) + 1))
    system[:-1, :-1] = rows[:, inside] + np.diag(1e-9 * own[inside])
    system[-1, :-1] = system[:-1, -1] = unit = own.mean()
    border = np.vstack([rows[:, outside], np.full(len(outside), unit)])
    inverse = np.linalg.inv(system) if len(inside) else system
    response = inverse @ border
    curvature = np.maximum(own[outside] - (border * response).sum(axis=0), 1e-9 * own[outside])
    freedom = np.maximum(inverse.diagonal()[:-1, None], 1e-12 / unit)
    bought = -gain / curvature
    adjusted = np.zeros(across.shape)
    left, room = x - response[:-1] * bought, freedom + response[:-1] ** 2 / curvature
    is_bought = bought + response[:-1] * left / (curvature * room) > 0
    dropping = x**2 / freedom - 2 * x * slopes[inside, None]
    swapping = gain * bought + left**2 / room - 2 * x * slopes[inside, None]
    adjusted[:-1, :-1] = np.where(is_bought, swapping, dropping)

    size = np.maximum(bought, size)
    for estimate in (across, adjusted):
        estimate[:-1, -1] = dropping[:, 0]
        estimate[-1, :-1] = 2 * size * gain + size**2 * curvature
    return across, adjusted
