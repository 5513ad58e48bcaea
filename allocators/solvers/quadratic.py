"""A quadratic function of the weights, such as a variance."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, read_only
from ..compiled import compiled
from .wide.factors import NO_FACTORS, Factors, mixture


@dataclass(frozen=True, eq=False)
class Quadratic:
    """x'Vx - 2 pull'x + constant, with V = correlation * outer(scale, scale).

    Without a correlation, V is diagonal. `factors` are the correlation's.
    """

    correlation: Floats | None
    scale: Floats
    pull: Floats
    constant: float = 0.0
    factors: Factors = NO_FACTORS

    @classmethod
    def about(
        cls,
        correlation: Floats | None,
        scale: Floats,
        centre: Floats | None = None,
        factors: Factors = NO_FACTORS,
    ) -> "Quadratic":
        """(x - centre)'V(x - centre)."""
        plain = cls(correlation, scale, np.zeros(len(scale)), 0.0, factors)
        if centre is None:
            return plain
        pull = plain.times(centre)
        return cls(correlation, scale, pull, float(centre @ pull), factors)

    def __call__(self, x: Floats) -> float:
        return float(x @ (self.times(x) - 2 * self.pull) + self.constant)

    def times(self, x: Floats) -> Floats:
        z = self.scale * x
        if self.correlation is None:
            return self.scale * z
        held = z.nonzero()[0]
        if 4 * len(held) > len(z):
            return self.scale * (z @ self.correlation)
        return self.scale * (z[held] @ self.correlation[held])

    def rows(self, members: Integers) -> Floats:
        """Those rows of V."""
        if self.correlation is None:
            unit = (members[:, None] == np.arange(len(self.scale))).astype(float)
        else:
            unit = self.correlation[members]
        return unit * self.scale * self.scale[members, None]

    def blend(self, own: float, other: "Quadratic", theirs: float) -> "Quadratic":
        """own * self + theirs * other."""
        constant = own * self.constant + theirs * other.constant
        pull = own * self.pull + theirs * other.pull
        if self.correlation is other.correlation and np.array_equal(self.scale, other.scale):
            return Quadratic(
                self.correlation, self.scale * np.sqrt(own + theirs), pull, constant, self.factors
            )
        scale = np.sqrt(own * self.scale**2 + theirs * other.scale**2)
        matrix, parts = np.zeros((len(scale), len(scale))), []
        for weight, part in ((own, self), (theirs, other)):
            if part.correlation is not None:
                share = np.sqrt(weight) * part.scale / scale
                _add_scaled(matrix, read_only(np.ascontiguousarray(part.correlation)), share)
                parts.append((share, part.factors))
        np.fill_diagonal(matrix, 1.0)
        return Quadratic(matrix, scale, pull, constant, mixture(*parts))


def is_no_risk(variance: float, undiversified_volatility: float) -> bool:
    """Whether a portfolio's variance is only rounding error."""
    return variance < 1e-14 * undiversified_volatility**2


@compiled
def _add_scaled(total: Floats, matrix: Floats, share: Floats) -> None:
    for i in range(len(share)):
        for j in range(len(share)):
            total[i, j] += matrix[i, j] * (share[i] * share[j])
