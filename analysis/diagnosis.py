"""Why a portfolio is fragile: each asset's threshold, and its chance of crossing it."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..allocators import (
    AllocationError,
    BDSDirect,
    Covariance,
    estimate_covariance,
    solve_block_model,
)
from ..allocators.methods import Partition
from ..bundles import MarketData, read_data
from ..bundles.datasets import market_residuals
from ..bundles.errors import log
from ..bundles.sources import Source
from ..strategies.errors import StrategyError, as_strategy_error, require_count
from ..strategies.options import Policy, Stage, policy_for
from ..strategies.policy import Decider, ReturnHistory, check_policy, with_window
from ..strategies.record import run_settings
from .engines.threads import one_blas_thread
from .reports.rendering import deliver, table_html
from .results.diagnosis_results import DiagnosisResults
from .statistics.metrics import ACTIVE_WEIGHT
from .tables.formatting import DIAGNOSIS_COLUMNS, text_table

DRAWS = 500


class Diagnosis(DiagnosisResults):
    """What `diagnose` gives: the findings of `DiagnosisResults`, and their page."""

    def report(self, path: str | os.PathLike[str] | None = None) -> str:
        """A self-contained HTML page, also written to `path` if one is given."""
        from .reports.diagnosis_page import diagnosis_page

        return deliver(diagnosis_page(self), path)

    def _repr_html_(self) -> str:
        return table_html(text_table(self.table, DIAGNOSIS_COLUMNS))


def diagnose(
    source: Source,
    *,
    date: Any = None,
    market: str | None = None,
    linkage: str = "single",
    partition: Partition | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    policy: Policy | None = None,
    **options: Any,
) -> Diagnosis:
    """Show how near each asset is to entering or leaving the portfolio.

    Parameters
    ----------
    source : str, path, DataFrame or MarketData
    date : str or date, optional
        Where the window ends. By default, the last date.
    market : str, optional
        A column to regress out of the others, within the window.
    linkage, partition
        Where the blocks come from, as for `BDSDirect`.
    draws, seed : int
        An asset's flip probability is the share of `draws` bootstrap samples that put it on the
        other side.
    policy : Policy, optional
    **options
        The ``window``, ``estimator`` and ``max_gap`` of `Policy`.

    Returns
    -------
    Diagnosis
    """
    require_count("draws", draws, 1)
    require_count("seed", seed, 0)
    data = read_data(source)
    if market is not None:
        data.select([market])  # refuses an unknown name
    policy = policy_for(Stage.ESTIMATE, policy, options)
    policy = with_window(policy, len(data.assets) - (market is not None))
    row = _row_on(data, date)
    check_policy(policy, data.assets, row)
    decider = Decider(policy, ReturnHistory(data.prices.iloc[: row + 1], data.periods_per_year))
    candidates, window, notes = decider.latest_candidates(), decider.window, decider.notes
    dates = data.prices.index[row - window + 1 : row + 1]
    returns = pd.DataFrame(candidates.returns, dates, candidates.assets)
    if market is not None and (market not in returns or returns.shape[1] < 2):
        reasons = " ".join(notes.lines())
        raise StrategyError(f"The market {market} and an asset need a full window. {reasons}")

    def estimate(sample: pd.DataFrame) -> Covariance:
        if market is not None:
            sample = _without_market(sample, market)
        matrix = estimate_covariance(sample, policy.estimator).to_numpy() * data.periods_per_year
        return Covariance(matrix, sample.columns)

    with as_strategy_error(candidates.date), one_blas_thread():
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
        notes.add(message, candidates.date)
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
    settings = run_settings(
        policy,
        data.name,
        data.periods_per_year,
        start=f"{dates[0]:%Y-%m-%d}",
        date=f"{candidates.date:%Y-%m-%d}",
        market=market,
        linkage=linkage,
        own_partition=partition is not None,
        draws=len(flips),
        seed=seed,
    )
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
