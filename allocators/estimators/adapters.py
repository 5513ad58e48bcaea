"""Users' functions and other libraries' estimators, behind our interface."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import AllocationError, require_choice
from ..names import build, full_name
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
        try:
            fitted.fit(np.array(returns))
        except (ValueError, FloatingPointError) as error:
            raise AllocationError(f"{self.name} failed: {error}") from error
        if not hasattr(fitted, "covariance_"):
            raise AllocationError(f"{self.name}.fit did not set covariance_.")
        return fitted.covariance_


@dataclass(frozen=True)
class SkfolioCovariance(CovarianceEstimator):
    """One of skfolio's estimators by its class's name, for where no object can be given."""

    kind: str
    parameters: Mapping[str, Any]

    def __post_init__(self) -> None:
        self._adapter()

    @classmethod
    def named(cls, name: Any = None, **parameters: Any) -> "SkfolioCovariance":
        return cls(name, parameters)

    @property
    def name(self) -> str:
        return full_name("skfolio", {"name": self.kind, **self.parameters})

    def estimate(self, returns: Floats) -> Floats:
        return self._adapter().estimate(returns)

    def _adapter(self) -> FitAdapter:
        try:
            from skfolio.moments import covariance
        except ImportError as error:
            raise AllocationError("This estimator needs skfolio: pip install skfolio.") from error
        # The implied covariance needs options' prices too.
        kinds = covariance.BaseCovariance, covariance.ImpliedCovariance
        offered = {name: getattr(covariance, name) for name in covariance.__all__}
        choices = [n for n, kind in offered.items() if hasattr(kind, "fit") and kind not in kinds]
        require_choice("skfolio estimator", self.kind, choices)
        return FitAdapter(build(self.kind, getattr(covariance, self.kind), self.parameters))
