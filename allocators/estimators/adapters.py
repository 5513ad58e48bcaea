"""Users' functions and other libraries' estimators, behind our interface."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import AllocationError
from .base import CovarianceEstimator, Window


class FittedEstimator(Protocol):
    """A scikit-learn or skfolio covariance estimator: `fit` sets `covariance_`."""

    def fit(self, returns: Any, /) -> Any: ...


@dataclass(frozen=True)
class FunctionAdapter(CovarianceEstimator):
    """A function of the returns. In a backtest it gets them as a DataFrame."""

    function: Callable[[Any], Any]

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def estimate(self, returns: Any) -> Floats:
        return self.function(returns.copy())

    def start(self) -> Callable[[Window], Floats]:
        return lambda w: self.estimate(pd.DataFrame(w.returns, w.dates, w.assets))


@dataclass(frozen=True)
class FitAdapter(CovarianceEstimator):
    """An object with `fit` and `covariance_`."""

    estimator: FittedEstimator

    @property
    def name(self) -> str:
        return getattr(self.estimator, "__name__", type(self.estimator).__name__)

    def estimate(self, returns: Floats) -> Floats:
        # A copy keeps the user's object unfitted and carries no state between windows.
        fitted: Any = copy.deepcopy(self.estimator)
        fitted.fit(np.array(returns))
        if not hasattr(fitted, "covariance_"):
            raise AllocationError(f"{self.name}.fit did not set covariance_.")
        return fitted.covariance_
