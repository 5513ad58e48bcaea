"""Why a portfolio is fragile: each asset's threshold, and its chance of crossing it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..allocators import (
    AllocationError,
    BDSDirect,
    BlockModel,
    Covariance,
    estimate_covariance,
    solve_block_model,
)
from ..allocators.blocks import Clustering
from ..allocators.estimators import Estimator
from ..allocators.methods import Partition
from ..bundles import MarketData, read_data
from ..bundles.datasets import market_residuals
from ..bundles.errors import log
from ..bundles.sources import Source
from ..strategies.errors import StrategyError, require_count
from ..strategies.policy import Notes, Policy, as_strategy_error
from ..strategies.provenance import package_versions
from .engines.threads import one_blas_thread
from .reports.rendering import deliver, table_html
from .statistics.metrics import ACTIVE_WEIGHT
from .tables.formatting import DIAGNOSIS_COLUMNS, text_table
from .trading.target_weights import estimate_at

DRAWS = 500


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """BDS-Direct's portfolio at one date.

    `table` has a row for each asset, the most fragile first. Inverse volatilities and thresholds
    are yearly, and `margin` is their difference as a share of the inverse volatility.
    """

    table: pd.DataFrame
    correlation: pd.DataFrame
    model: BlockModel
    clustering: Clustering
    settings: Mapping[str, Any]
    notes: tuple[str, ...]

    @property
    def fitted_correlation(self) -> pd.DataFrame:
        return pd.DataFrame(self.model.correlation(), *self.correlation.axes)

    @property
    def fit_error(self) -> float:
        """The root mean square of the fit's errors, over pairs of assets."""
        errors = (self.correlation - self.fitted_correlation).to_numpy()
        return float(np.sqrt((errors**2).sum() / max(len(errors) * (len(errors) - 1), 1)))

    def describe_blocks(self) -> str:
        gap = self.clustering.gap
        if self.settings["own_partition"]:
            origin = "as given"
        elif gap is None:
            origin = "as the tree has no gap"
        else:
            origin = f"cut at {self.clustering.cut:.3f} in the gap {gap[0]:.3f} to {gap[1]:.3f}"
        return (
            f"{len(self.model.sizes)} {'block' if len(self.model.sizes) == 1 else 'blocks'}, "
            f"{origin}; correlation across blocks {self.model.rho:.3f}; fit error "
            f"{self.fit_error:.3f} (RMS)"
        )

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """A self-contained HTML page, also written to `path` if one is given."""
        from .reports.diagnosis_page import diagnosis_page

        return deliver(diagnosis_page(self), path)

    def __repr__(self) -> str:
        return f"{self.describe_blocks()}\n{self.table.to_string()}"

    def _repr_html_(self) -> str:
        return table_html(text_table(self.table, DIAGNOSIS_COLUMNS))


def diagnose(
    source: Source,
    *,
    date: Any = None,
    window: int | None = None,
    estimator: Estimator = "sample",
    market: str | None = None,
    linkage: str = "single",
    partition: Partition | None = None,
    max_gap: int = 0,
    draws: int = DRAWS,
    seed: int = 0,
) -> Diagnosis:
    """Diagnose the window that ends on `date`, by default the last.

    `market` names a column to regress out of the others, within the window. An asset's flip
    probability is the share of `draws` bootstrap samples in which it is on the other side.
    """
    require_count("draws", draws, 1)
    require_count("seed", seed, 0)
    data = read_data(source)
    if market is not None:
        data.select([market])  # refuses an unknown name
    window = 2 * (len(data.assets) - (market is not None)) if window is None else window
    policy, notes = Policy(window, estimator, max_gap=max_gap), Notes()
    row = _row_on(data, date)
    outlook = estimate_at(data, policy.with_estimator("sample"), row, notes)
    dates = data.prices.index[row - window + 1 : row + 1]
    returns = pd.DataFrame(outlook.covariance.returns, dates, outlook.covariance.assets)
    if market is not None and (market not in returns or returns.shape[1] < 2):
        reasons = " ".join(notes.lines())
        raise StrategyError(f"The market {market} and an asset need a full window. {reasons}")

    def estimate(sample: pd.DataFrame) -> Covariance:
        if market is not None:
            sample = _without_market(sample, market)
        matrix = estimate_covariance(sample, estimator).to_numpy() * data.periods_per_year
        return Covariance(matrix, sample.columns)

    with as_strategy_error(outlook.date), one_blas_thread():
        allocator = BDSDirect(linkage=linkage, partition=partition)
        covariance = estimate(returns)
        model = allocator.block_model(covariance)
        solution = solve_block_model(covariance.theta, model)
        held = solution.weights > ACTIVE_WEIGHT
        rng, flips = np.random.default_rng(seed), []
        for _ in range(draws):
            # Rows stay in date order, for estimators that weight recent ones more.
            sample = returns.iloc[np.sort(rng.integers(window, size=window))]
            try:
                flips.append((allocator.allocate(estimate(sample)) > ACTIVE_WEIGHT) != held)
            except AllocationError:
                continue  # a short window can yield a sample with a constant series
    if len(flips) < draws / 2:
        raise StrategyError(f"A window of {window} is too short to resample. Choose a longer one.")
    for message in covariance.notes:
        notes.add(message, outlook.date)
    for line in notes.lines():
        log.warning(line)

    assets, thresholds = covariance.assets, solution.thresholds[model.labels]
    named = isinstance(partition, Mapping | pd.Series)
    table = pd.DataFrame(
        {
            "block": pd.Series(partition)[assets].to_numpy() if named else model.labels + 1,
            "inverse_volatility": covariance.theta,
            "threshold": thresholds,
            "margin": 1 - thresholds / covariance.theta,
            "held": held,
            "weight": solution.weights,
            "flip_probability": np.mean(flips, axis=0),
        },
        assets.rename("asset"),
    )
    settings = {
        "data": data.name,
        "start": f"{dates[0]:%Y-%m-%d}",
        "date": f"{outlook.date:%Y-%m-%d}",
        "market": market,
        "linkage": linkage,
        "own_partition": partition is not None,
        "draws": len(flips),
        "seed": seed,
        **policy.settings(),
        "versions": package_versions(),
    }
    return Diagnosis(
        table.iloc[np.lexsort((table["margin"].abs(), -table["flip_probability"]))],
        pd.DataFrame(covariance.correlation.copy(), assets, assets),
        model,
        covariance.clustering(linkage),
        settings,
        (*data.notes, *notes.lines()),
    )


def _without_market(returns: pd.DataFrame, market: str) -> pd.DataFrame:
    others = returns.drop(columns=market)
    residuals = market_residuals(others, returns[market])
    explained_fully = ~(residuals.to_numpy().std(axis=0) > 1e-8 * others.to_numpy().std(axis=0))
    if explained_fully.any():
        raise AllocationError(
            f"Nothing is left of {others.columns[explained_fully][0]} once {market} is removed. "
            "Exclude it."
        )
    return residuals


def _row_on(data: MarketData, date: Any) -> int:
    """The last row on or before the date. A month or a year stands for its last day."""
    dates = data.prices.index
    if date is None:
        return len(dates) - 1
    try:
        if isinstance(date, str) and not re.match(r"\d{4}(-|$)", date):
            raise ValueError(date)
        day = pd.Period(date).end_time if isinstance(date, str) else pd.Timestamp(date)
    except ValueError as error:
        raise StrategyError(f"Write the date as YYYY-MM-DD, not {date!r}.") from error
    return int(dates.searchsorted(day.tz_localize(None), side="right")) - 1
