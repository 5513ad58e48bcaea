"""One rebalance, from past prices to target weights. Every engine decides through this."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...allocators import AllocationError, Allocator, Covariance, Limits, estimate_covariance
from ...allocators.arrays import Floats, Integers
from ...allocators.estimators import Estimator, check_estimator, estimator_name
from ...allocators.solvers import LimitArrays
from ..errors import StrategyError, require_count
from .notes import Notes
from .return_history import ReturnHistory
from .trade_rules import apply_band, cap_turnover

NOTHING_TO_HOLD = "No asset could be held, so the rebalance was skipped"


@dataclass(frozen=True, eq=False)
class RiskEstimate:
    """What is known at one rebalance. Allocators with one estimator share it."""

    date: pd.Timestamp
    columns: Integers
    covariance: Covariance
    bounds: LimitArrays | None


@dataclass(frozen=True)
class Policy:
    window: int
    estimator: Estimator = "sample"
    limits: Limits | None = None
    max_turnover: float | None = None
    band: float = 0.0
    max_gap: int = 0

    def __post_init__(self) -> None:
        require_count("window", self.window, 2)
        require_count("max_gap", self.max_gap, 0)
        with as_strategy_error():
            check_estimator(self.estimator)
        if self.max_turnover is not None and not 0 < self.max_turnover <= 2:
            raise StrategyError(
                "max_turnover is buys plus sales as a fraction of the portfolio, above 0 and at "
                f"most 2 (0.2 for 20%), not {self.max_turnover}."
            )
        if not 0 <= self.band < 1:
            raise StrategyError(f"band is a fraction below 1 (0.01 for 1%), not {self.band}.")

    def with_estimator(self, estimator: Estimator | None) -> "Policy":
        return self if estimator is None else replace(self, estimator=estimator)

    def settings(self) -> dict[str, Any]:
        """The policy in plain values, for reports and saved results."""
        return {
            "window": int(self.window),
            "estimator": estimator_name(self.estimator),
            "limits": self.limits and self.limits.describe(),
            "max_turnover": self.max_turnover,
            "band": self.band,
            "max_gap": int(self.max_gap),
        }

    def check(self, assets: pd.Index, periods: int, to_earn: int = 0) -> None:
        """Refuse a window that `periods` returns cannot fill, with `to_earn` left after it."""
        if periods < self.window + to_earn:
            raise StrategyError(
                f"A window of {self.window} needs at least {self.window + to_earn} returns, and "
                f"the data has {max(periods, 0)}. Choose a shorter window (the default is twice "
                "the number of assets)."
            )
        if self.limits is not None:
            with as_strategy_error():
                self.limits.check_names(assets)

    def look(
        self, history: ReturnHistory, row: int, notes: Notes, universe: np.ndarray | None = None
    ) -> RiskEstimate | None:
        """Estimate from the window that ends at `row`; None if no asset can be held."""
        if universe is None:
            universe = np.ones(len(history.assets), dtype=bool)
        columns = history.eligible(row, self.window, self.max_gap, universe, notes)
        if not len(columns):
            return None
        date, returns = history.days[row], history.window(row, self.window, columns)
        assets = history.assets if len(columns) == len(universe) else history.assets[columns]
        with as_strategy_error(date):
            named = isinstance(self.estimator, str)
            if self.estimator == "sample" and len(columns) == len(universe):
                matrix = history.rolling.covariance(row, self.window)
            elif named:
                matrix = estimate_covariance(returns, self.estimator)
            else:
                dates = history.dates[row - self.window + 1 : row + 1]
                table = pd.DataFrame(returns, dates, assets)
                matrix = estimate_covariance(table, self.estimator).to_numpy()
            covariance = Covariance(matrix, assets, returns, semidefinite=named)
            bounds = self.limits.bounds(assets) if self.limits else None
            return RiskEstimate(date, columns, covariance, bounds)

    def decide(
        self, allocator: Allocator, outlook: RiskEstimate, holdings: Floats, notes: Notes
    ) -> Floats:
        """The weights to trade to, given the weights held. Both cover all of the assets."""
        columns, bounds = outlook.columns, outlook.bounds
        whole = len(columns) == len(holdings)
        held = (holdings if whole else holdings[columns]) if np.count_nonzero(holdings) else None
        with as_strategy_error(outlook.date, allocator):
            target = allocator._allocate(outlook.covariance, bounds, held)
            if held is not None and self.band:
                target = apply_band(target, held, self.band, bounds)
            if held is not None and self.max_turnover is not None:
                left = self.max_turnover - (holdings.sum() - held.sum())
                target = cap_turnover(target, held, left, bounds)
                if np.abs(target - held).sum() > left + 1e-9:
                    notes.add("Exits, cash or limits forced turnover over the cap", outlook.date)
        while outlook.covariance.notes:
            notes.add(outlook.covariance.notes.pop(), outlook.date)
        if whole:
            return target
        weights = np.zeros(len(holdings))
        weights[columns] = target
        return weights


def never_rebalanced(window: int, notes: list[str]) -> StrategyError:
    advice = (
        f"The backtest ended before it held anything: no asset had a window of {window} periods "
        "on a scheduled date. Choose a shorter window, a faster schedule or a later end."
    )
    return StrategyError(" ".join([advice, *notes]))


@dataclass(slots=True)
class as_strategy_error:
    """Turns an allocator's error into a strategy's, with when it happened."""

    date: pd.Timestamp | None = None
    who: Allocator | None = None

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, AllocationError):
            who = f", {self.who.name}" if self.who else ""
            when = "" if self.date is None else f"On {self.date:%Y-%m-%d}{who}: "
            raise StrategyError(f"{when}{error}") from error
