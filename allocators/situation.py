"""All that an allocator may know at one rebalance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .arrays import Floats
from .covariance.matrix import Covariance
from .solvers.limit_arrays import LimitArrays


@dataclass(frozen=True, eq=False)
class Situation:
    """What `Allocator.compute_target` receives. Its arrays are read-only, and in one order.

    Attributes
    ----------
    covariance : Covariance
        The estimate for the assets that may be held.
    holdings : ndarray
        Their weights now, after drift. Any rest of 1 is cash, or assets that are being sold.
    limits : LimitArrays
        The limits on their weights. Without any, ``lower`` is 0 and ``upper`` is 1.
    date : Timestamp or None
        The close at which the decision is made. None outside a backtest or a trade list.
    invested : bool
        False at the first purchase, when there is nothing to stay close to.
    """

    covariance: Covariance
    holdings: Floats
    limits: LimitArrays
    date: pd.Timestamp | None = None
    invested: bool = True

    @classmethod
    def of(
        cls,
        covariance: Covariance,
        holdings: Floats | None = None,
        limits: LimitArrays | None = None,
        date: pd.Timestamp | None = None,
    ) -> "Situation":
        """A situation in which what is not given is absent: no holdings, no limits, no date."""
        held = np.zeros(len(covariance)) if holdings is None else holdings.copy()
        held.flags.writeable = False
        limits = limits or LimitArrays.none(len(covariance))
        return cls(covariance, held, limits, date, holdings is not None)

    @property
    def assets(self) -> pd.Index:
        """The names of the assets that may be held."""
        return self.covariance.assets

    @property
    def returns(self) -> Floats | None:
        """The window behind the covariance, with a row a period and the latest last.

        It is None only if `Allocator.allocate` was given no returns.
        """
        return self.covariance.returns
