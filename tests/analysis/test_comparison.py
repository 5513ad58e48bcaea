import empyrical
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.allocators.oracles import qp_solution
from tests.samples import HOSTILE_NAMES, changing_universe, random_prices
from zipline_bds.analysis import Comparison, compare, metrics
from zipline_bds.bundles import BlockSimulation, DataError

SIMULATED = BlockSimulation(n=9, length=120).generate()


def test_weight_metrics_by_hand():
    weights = pd.DataFrame([[0.5, 0.5, 0.0], [0.25, 0.25, 0.5], [1 - 1e-7, 1e-7, 0.0]])
    assert_allclose(metrics.turnover(weights), [1, 1.5], atol=1e-6)
    assert list(metrics.active_set(weights)) == [2, 3, 1]
    assert_allclose(metrics.effective_bets(weights), [2, 8 / 3, 1], atol=1e-6)
    assert metrics.entries_and_exits(weights).to_numpy().tolist() == [[1, 0], [0, 2]]


def test_area_is_the_summed_excess_variance_in_percent_squared():
    result = compare(SIMULATED, "lom", engine="vector")
    truth = 1e4 * SIMULATED.true_covariance.to_numpy()
    best = qp_solution(truth)
    expected = sum(x @ truth @ x - best @ truth @ best for x in result["lom"].weights.to_numpy())
    assert result.summary.area["lom"] == pytest.approx(expected)
    assert metrics.area(result["lom"].weights, SIMULATED.true_covariance) == pytest.approx(expected)


def test_held_weights_explain_the_returns_between_rebalances():
    result = compare(SIMULATED, "lom", engine="vector", rebalance="monthly")
    earned = (result.held_weights("lom") * SIMULATED.returns).dropna().sum(axis=1)
    assert_allclose(earned, result.returns["lom"], atol=1e-15)


def test_delta_turnover_is_against_ivp_whether_or_not_it_ran():
    both = compare(SIMULATED, "lom,ivp", engine="vector").summary
    alone = compare(SIMULATED, "lom", engine="vector").summary
    expected = both.turnover["lom"] / both.turnover["ivp"] - 1
    assert both.delta_turnover["lom"] == alone.delta_turnover["lom"] == pytest.approx(expected)


def test_monthly_statistics_are_empyricals():
    prices = random_prices(pd.date_range("2000-01-31", periods=70, freq="ME"))
    result = compare(prices, "lom", engine="vector")
    returns, row = result.returns["lom"], result.summary.loc["lom"]
    assert row.volatility == pytest.approx(returns.std() * np.sqrt(12))
    assert row.annual_return == pytest.approx(empyrical.annual_return(returns, "monthly"))
    assert row.sharpe == pytest.approx(empyrical.sharpe_ratio(returns, period="monthly"))
    assert row.max_drawdown == pytest.approx(metrics.drawdowns(result.returns)["lom"].min())


@pytest.mark.parametrize("source", [SIMULATED, changing_universe()], ids=["simulated", "file"])
def test_saved_results_load_whole(source, tmp_path):
    result = compare(source, "lom,ew", window=np.int64(30), cost_bps=5, engine="vector")
    result.save(tmp_path / "saved.npz")
    loaded = Comparison.load(tmp_path / "saved.npz")
    pd.testing.assert_frame_equal(loaded.summary, result.summary, rtol=1e-12)
    assert loaded.weights.equals(result.weights) and loaded.returns.equals(result.returns)
    assert (loaded.settings, loaded.notes) == (result.settings, result.notes)


def test_loading_never_unpickles(tmp_path):
    np.savez(tmp_path / "a.npz", header=np.array([{"kind": "comparison"}]))
    pd.to_pickle({}, tmp_path / "b.npz")
    for name in ("a.npz", "b.npz"):
        with pytest.raises(DataError, match="damaged, or is not a zipline-bds comparison"):
            Comparison.load(tmp_path / name)


def test_csv_files_keep_names_as_text(tmp_path):
    compare(random_prices(40, HOSTILE_NAMES), {"@mine": "ew"}, engine="vector").write(tmp_path)
    assert "'=1+1" in pd.read_csv(tmp_path / "weights.csv").columns
    assert pd.read_csv(tmp_path / "summary.csv").allocator[0] == "'@mine"
    assert list(pd.read_csv(tmp_path / "returns.csv").columns) == ["date", "'@mine"]
