import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tests.allocators.oracles import factor_returns, qp_solution
from zipline_bds import allocators as al
from zipline_bds.allocators.covariance.block_shrinkage import portfolio_intensity
from zipline_bds.analysis import compare
from zipline_bds.bundles import BlockSimulation


def nearly_dependent(seed):
    """Residuals on their own average: the kind of data on which BDS-Direct fails."""
    returns = factor_returns(seed, 30, 90)
    return returns.sub(0.99 * returns.mean(axis=1), axis=0)


@pytest.mark.parametrize("seed", range(6))
def test_the_documented_formula(seed):
    returns = nearly_dependent(seed) if seed % 2 else factor_returns(seed, 30, 90)
    sample, data = returns.cov(), returns.corr().to_numpy()
    fit, scale = al.Covariance(sample).block_model().correlation(), np.outer(*[returns.std()] * 2)
    by_entries = ((1 - data**2) ** 2).sum() / 89 / ((data - fit) ** 2).sum()
    direct, exact = qp_solution(fit * scale), qp_solution(sample)
    k, gain = (exact > 1e-8).sum(), (returns @ direct).var() / (returns @ exact).var() - 1
    by_portfolio = (k - 1) / (90 - k) * stats.f.ppf(0.95, k - 1, 90 - k) / gain
    intensity = min(by_entries, by_portfolio, 1)
    shrunk = (intensity * fit + (1 - intensity) * data) * scale

    covariance = al.estimate_covariance(returns)
    assert al.BDSAdaptive().intensity(covariance) == pytest.approx(intensity, rel=1e-6)
    assert_allclose(al.estimate_covariance(returns, "block-shrinkage"), shrunk, atol=1e-10)
    assert_allclose(al.BDSAdaptive().allocate(covariance), qp_solution(shrunk), atol=1e-6)
    capped = al.BDSAdaptive().allocate(covariance, limits=al.Limits(0, 0.06))
    assert_allclose(capped, qp_solution(shrunk, lambda x: [x <= 0.06]), atol=1e-6)


def test_the_intensity_is_high_where_the_model_is_true_and_low_where_it_misleads():
    true = BlockSimulation(length=200).generate().returns
    assert al.BDSAdaptive().intensity(al.estimate_covariance(true)) > 0.9
    assert al.BDSAdaptive().intensity(al.estimate_covariance(nearly_dependent(0))) < 0.1


def test_chance_rarely_lowers_the_portfolio_intensity():
    rng, lowered = np.random.default_rng(0), []
    for _ in range(400):
        sample = np.cov(rng.normal(size=(60, 8)), rowvar=False)
        exact = al.LongOnlyMinimumVariance().allocate(sample)
        lowered.append(portfolio_intensity(sample, np.full(8, 1 / 8), exact, 60) < 1)
    assert 0.02 <= np.mean(lowered) <= 0.08


def test_the_window_length_reaches_it_or_it_says_what_it_assumes():
    returns = factor_returns(0, 10, 20)
    expected = al.BDSAdaptive().allocate(al.estimate_covariance(returns))
    assert_allclose(al.BDSAdaptive().allocate(returns.cov(), returns=returns), expected)
    assert_allclose(al.BDSAdaptive(observations=20).allocate(returns.cov()), expected)
    with pytest.warns(UserWarning, match="assumes 2n = 20"):
        assert_allclose(al.BDSAdaptive().allocate(returns.cov()), expected)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("cap", [1.0, 0.15])
def test_damping_solves_the_penalised_problem(seed, cap):
    returns = factor_returns(seed, 12)
    holdings = 0.98 * np.random.default_rng(seed).dirichlet(np.ones(12))
    covariance, penalty = al.estimate_covariance(returns), 0.7 * returns.var().to_numpy()
    for allocator, matrix in (
        (al.LongOnlyMinimumVariance(damping=0.7), covariance),
        (al.LongOnlyMinimumVariance("highs", damping=0.7), covariance),
        (al.BDSAdaptive(damping=0.7), al.estimate_covariance(returns, "block-shrinkage")),
    ):
        expected = qp_solution(
            matrix + np.diag(penalty), lambda x: [x <= cap], -2 * penalty * holdings
        )
        weights = allocator.allocate(covariance, holdings=holdings, limits=al.Limits(0, cap))
        assert_allclose(weights, expected, atol=1e-6)
        assert_allclose(allocator.allocate(covariance), qp_solution(matrix), atol=1e-6)


def test_bad_holdings_are_refused():
    covariance, allocator = factor_returns(0, 3).cov(), al.get_allocator("lom-damped")
    with pytest.raises(al.AllocationError, match="name MSFT"):
        allocator.allocate(covariance, holdings={"MSFT": 1})
    with pytest.raises(al.AllocationError, match="adding up to at most 1"):
        allocator.allocate(covariance, holdings=[100, 200, 300])


@pytest.mark.parametrize(
    ("name", "most"), [("ff49-xsmom", 1), ("ff49", 1.005), ("ff49-residual", 1.05)]
)
def test_on_real_data_it_stays_near_the_best_of_the_27(
    name, most, french_dir, zipline_root, monkeypatch
):
    monkeypatch.setenv("ZIPLINE_BDS_FRENCH_DIR", str(french_dir))
    table = compare(
        name, "all,bds-adaptive,bds-adaptive-damped,lom-damped", engine="vector"
    ).point_estimates
    volatility, turnover = table.volatility, table.turnover
    assert volatility["bds-adaptive"] < most * volatility[list(al.PAPER_ALLOCATORS)].min()
    if name == "ff49-xsmom":
        assert volatility["bds-adaptive"] <= 0.001175
        assert turnover["bds-adaptive"] <= turnover["bds-direct"]
    for plain in ("bds-adaptive", "lom"):
        assert turnover[f"{plain}-damped"] <= 0.7 * turnover["lom"]
        assert volatility[f"{plain}-damped"] <= 1.02 * volatility[plain]
