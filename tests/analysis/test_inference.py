import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from tests.samples import exchange_days, random_prices
from zipline_bds.analysis import compare, metrics
from zipline_bds.analysis.statistics import inference
from zipline_bds.bundles import BlockSimulation, MarketData

RATIOS = np.array([1.0, 0.9, 1.0, 1.1, 1.5, 2.0])
TRIALS = 200


def clustered_returns(rng, periods=400):
    """Fat tails, a common part, and volatility that persists. The true ratios are RATIOS."""
    level = np.exp(lfilter([0.15], [1, -0.9], rng.normal(size=periods)))
    shocks = 2 * rng.standard_t(8, (periods, 1)) + rng.standard_t(8, (periods, 6))
    return pd.DataFrame(level[:, None] * shocks * RATIOS, columns=list("abcdef"))


def covers(intervals, truth):
    return ((intervals.low <= truth + 1e-12) & (truth - 1e-12 <= intervals.high)).all()


def test_volatility_intervals_cover_the_truth_all_together():
    rng = np.random.default_rng(0)
    hits = [
        covers(inference.volatility_ratios(clustered_returns(rng), "a"), RATIOS)
        for _ in range(TRIALS)
    ]
    assert 0.91 <= np.mean(hits) <= 0.99


def test_turnover_intervals_cover_the_truth_all_together():
    rng, hits = np.random.default_rng(1), []
    for _ in range(TRIALS):
        skewed = lfilter([0.4], [1, -0.6], rng.exponential(size=(450, 6)), axis=0)[50:]
        table = pd.DataFrame(skewed * RATIOS, columns=list("abcdef"))
        hits.append(covers(inference.mean_differences(table, "a"), RATIOS - 1))
    assert 0.91 <= np.mean(hits) <= 0.99


def test_more_rivals_widen_the_intervals_and_real_differences_still_show():
    returns = clustered_returns(np.random.default_rng(2))
    alone, among = (inference.volatility_ratios(r, "a") for r in (returns[["a", "e"]], returns))
    assert_allclose(among.estimate, returns.std() / returns.a.std())
    assert 1 < among.low["e"] < alone.low["e"] < alone.high["e"] < among.high["e"]


def test_identical_and_short_series():
    returns = clustered_returns(np.random.default_rng(3)).assign(b=lambda r: r.a)
    assert list(inference.volatility_ratios(returns, "a").loc["b"]) == [1, 1, 1]
    assert inference.volatility_ratios(returns.head(10), "a").low.isna().all()


def test_at_the_break_even_cost_mean_returns_are_equal():
    prices, found = random_prices(200, 8, seed=1), 0
    free = compare(prices, "lom,ivp,ew,hrp-ward,bds-direct", engine="vector")
    for label, cost in free.summary.break_even_bps.drop("lom").items():
        assert_allclose(free.break_even_bps("lom", label), cost)
        if np.isnan(cost):
            assert free.returns[label].mean() > free.returns["lom"].mean()
            assert free[label].traded.sum() < free["lom"].traded.sum()
        else:
            net = compare(prices, ["lom", label], engine="vector", cost_bps=cost).returns.mean()
            assert net[label] == pytest.approx(net["lom"], abs=1e-6)
            found += 1
    assert found


def test_intervals_cover_the_truth_on_real_backtests():
    """Many paths of one market. Turnover here has spells as long as the estimation window."""
    truth = BlockSimulation(n=40, regime="homogeneous").generate().true_covariance
    rng, dates, runs = np.random.default_rng(0), exchange_days(330), []
    for _ in range(100):
        returns = pd.DataFrame(
            rng.multivariate_normal(np.zeros(40), truth, 330), dates, truth.index
        )
        runs.append(
            compare(MarketData.from_returns(returns), "lom,bds-direct,ivp", engine="vector")
        )
    volatility = pd.concat(run.returns for run in runs).std()
    turnover = sum(run.by_rebalance(metrics.turnover).mean() for run in runs) / len(runs)
    tables = [run.differences() for run in runs]
    for name, truth in (
        ("volatility_ratio", volatility / volatility["lom"]),
        ("turnover_difference", turnover - turnover["lom"]),
    ):
        bounds = {f"{name}_low": "low", f"{name}_high": "high"}
        assert np.mean([covers(table.rename(columns=bounds), truth) for table in tables]) >= 0.9
