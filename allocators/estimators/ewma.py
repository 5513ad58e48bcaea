"""Exponentially weighted covariance."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..covariance.moments import scatter
from ..errors import AllocationError
from .base import CovarianceEstimator

_USUAL_DECAY = 0.94


@dataclass(frozen=True)
class EWMA(CovarianceEstimator):
    """Recent periods count more. The weights sum to 1, and the mean uses the same weights.

    Parameters
    ----------
    halflife : float, optional
        The age, in periods, at which a return counts half as much as the latest.
    decay : float, optional
        Instead: each period's weight over the next one's. With neither, it is 0.94.

    Examples
    --------
    >>> EWMA(halflife=60).name
    'ewma(halflife=60)'
    """

    family = "ewma"
    halflife: float | None = None
    decay: float | None = None

    def __post_init__(self) -> None:
        if self.halflife is not None and self.decay is not None:
            raise AllocationError("Give ewma a halflife or a decay, not both.")
        if self.halflife is not None and not self.halflife > 0:
            raise AllocationError(f"The halflife must be a positive number, not {self.halflife}.")
        if self.decay is not None and not 0 < self.decay <= 1:
            raise AllocationError(f"The decay must be above 0 and at most 1, not {self.decay}.")

    def estimate(self, returns: Floats) -> Floats:
        decay = 0.5 ** (1 / self.halflife) if self.halflife else self.decay or _USUAL_DECAY
        weights = decay ** np.arange(len(returns) - 1.0, -1, -1)
        weights /= weights.sum()
        return scatter((returns - weights @ returns) * np.sqrt(weights)[:, None], 1)
