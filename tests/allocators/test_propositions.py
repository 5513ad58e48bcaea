import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy
from scipy.optimize import nnls

from tests.allocators.oracles import factor_returns, qp_solution
from zipline_bds import allocators as al


def random_model(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 7, rng.integers(1, 7))
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    within = rng.uniform(-0.95 / np.maximum(sizes - 1, 1), 0.95)
    lowest = max(al.BlockModel(labels, within, 0.0).lowest_rho, -1)
    rho = rng.uniform(0.95 * lowest, 0) if seed % 2 else rng.uniform(0, 0.9)
    return rng.uniform(0.3, 3, len(labels)), al.BlockModel(labels, within, rho)


def nnls_weights(correlation, theta):
    """Lemma 1's problem, solved by SciPy's active-set method."""
    factor = np.linalg.cholesky(correlation)
    y = nnls(factor.T, np.linalg.solve(factor, theta))[0]
    return theta * y / (theta @ y)


def test_three_asset_example():
    threshold = al.constant_correlation_threshold([1, 1 / 1.8, 1 / 2], 0.48)
    assert threshold == pytest.approx(0.5045, abs=5e-5)


def test_seven_asset_example():
    model = al.BlockModel([0, 0, 1, 1, 2, 2, 2], [0.9, 0.8, 0.9], 0.6)
    solution = al.solve_block_model(np.ones(7), model)
    assert solution.global_threshold == pytest.approx(0.829, abs=5e-4)
    assert_allclose(solution.thresholds, [0.991, 0.981, 0.994], atol=5e-4)


def test_seven_stock_example(seven_stocks):
    returns = seven_stocks.pct_change().dropna()
    market = returns.pop("SPY")
    residuals = returns - np.outer(market, returns.apply(market.cov) / market.var())
    covariance = al.Covariance(residuals.cov() * 12)
    clustering = al.largest_gap_clustering(covariance.correlation)
    blocks = {frozenset(returns.columns[clustering.labels == k]) for k in range(3)}
    assert blocks == set(map(frozenset, [("V", "MA"), ("SHEL", "CVX", "XOM"), ("KO", "PEP")]))
    assert clustering.cut == pytest.approx(1.014, abs=5e-4)
    assert covariance.block_model().rho == pytest.approx(0.164, abs=5e-4)
    weights = al.BDSDirect().allocate(residuals.cov())
    assert weights["XOM"] == 0 < weights["MA"] < 0.03


@pytest.mark.parametrize("seed", range(30))
def test_proposition_1_solves_the_quadratic_program(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 15)
    theta, rho = rng.uniform(0.3, 3, n), rng.uniform(-0.99 / (n - 1), 0.99)
    weights = al.threshold_weights(theta, al.constant_correlation_threshold(theta, rho))
    assert_allclose(weights, nnls_weights((1 - rho) * np.eye(n) + rho, theta), atol=1e-10)


def test_proposition_2_solves_the_quadratic_program_and_its_fixed_point():
    for seed in range(400):
        theta, model = random_model(seed)
        solution = al.solve_block_model(theta, model)
        assert_allclose(solution.weights, nnls_weights(model.correlation(), theta), atol=1e-10)
        above = np.maximum(theta - solution.thresholds[model.labels], 0)
        exposure = np.bincount(model.labels, above) / (1 - model.within)
        own = solution.thresholds - solution.global_threshold
        assert_allclose(own, model.within * exposure, atol=1e-8)
        overall = model.rho / (1 - model.rho) * exposure.sum()
        assert solution.global_threshold == pytest.approx(overall, abs=1e-8)


@pytest.mark.parametrize("seed", range(20))
def test_bds_direct_equals_a_qp_solver_on_the_fitted_matrix(seed):
    returns = factor_returns(seed)
    if seed % 2:  # removing the mean makes the fitted rho negative
        returns = returns.sub(0.9 * returns.mean(axis=1), axis=0)
    covariance = al.Covariance(returns.cov())
    fitted = covariance.block_model().correlation() * np.outer(*[covariance.volatility] * 2)
    assert_allclose(al.BDSDirect().allocate(covariance), qp_solution(fitted), atol=1e-8)


@pytest.mark.parametrize("n", [12, 200])
def test_proposition_3_is_the_least_squares_fit(n):
    correlation = factor_returns(0, n).corr().to_numpy()
    labels = np.arange(n) % (n // 4)
    rows, columns = np.triu_indices(n, 1)
    cell = np.where(labels[rows] == labels[columns], labels[rows], n // 4)
    design = np.eye(n // 4 + 1)[cell]
    best = design @ np.linalg.lstsq(design, correlation[rows, columns], rcond=None)[0]
    assert_allclose(al.fit_block_model(correlation, labels).correlation()[rows, columns], best)


def test_one_block_has_no_cross_correlation_and_a_singleton_none_within():
    correlation = factor_returns(0, 4).corr()
    assert al.fit_block_model(correlation, ["a"] * 4).rho == 0
    assert al.fit_block_model(correlation, ["a", "a", "a", "b"]).within[1] == 0


def test_feasibility_means_positive_definite_and_projection_restores_it():
    rng = np.random.default_rng(0)
    for _ in range(200):
        model = al.BlockModel([0, 0, 0, 1, 1, 2], [*rng.uniform(-1, 1.2, 2), 0], rng.uniform(-1, 1))
        projected = al.project_feasible(model)
        assert np.linalg.eigvalsh(projected.correlation())[0] > 0
        assert projected.is_feasible
        assert projected.projected != model.is_feasible
        assert not model.is_feasible or np.linalg.eigvalsh(model.correlation())[0] > 0


def test_twins_share_their_weight_and_the_projection_is_recorded():
    returns = factor_returns(1, 6).assign(A0=lambda r: r.A0 / 3, twin=lambda r: r.A0)
    covariance = al.Covariance(returns.cov())
    weights = al.BDSDirect().allocate(covariance)
    assert covariance.block_model().projected
    assert "projected" in covariance.notes.pop()
    assert weights[0] == pytest.approx(weights[-1], abs=1e-9)
    assert weights[0] > 0.1


@pytest.mark.parametrize("seed", range(20))
def test_epsilon_projection_against_a_grid_search(seed):
    rng = np.random.default_rng(seed)
    theta, threshold = rng.uniform(0.2, 3, 7), rng.uniform(-1, 3)
    epsilon = theta.max() / 7 if seed % 2 else rng.uniform(0.02, 0.4)
    grid = np.linspace(-2, theta.max(), 50_001)
    grid = grid[np.abs(grid[:, None] - theta).min(axis=1) >= epsilon]
    projected = al.project_threshold(theta, threshold, None if seed % 2 else epsilon)
    assert projected == pytest.approx(grid[np.abs(grid - threshold).argmin()], abs=2e-4)
    rho = al.equivalent_correlation(theta, projected)
    assert al.constant_correlation_threshold(theta, rho) == pytest.approx(projected)


def test_one_block_gives_the_papers_eight_asset_example():
    volatility = np.repeat([1.0, 2.0], 4)
    covariance = (0.1 * np.eye(8) + 0.9) * np.outer(volatility, volatility)
    aware = al.BDSAware(partition="one-block").allocate(covariance)
    assert_allclose(aware, np.repeat([0.25, 0], 4))
    oblivious = al.BDSObliv(partition="one-block").allocate(covariance)
    assert_allclose(oblivious, np.repeat([0.2, 0.05], 4))


@pytest.mark.parametrize("seed", range(10))
def test_two_tiers_with_a_vanishing_epsilon_are_nested_minimum_variance(seed):
    theta, model = random_model(seed)
    inner, risks = np.zeros(len(theta)), []
    for block, rho in enumerate(model.within):
        members = model.labels == block
        correlation = (1 - rho) * np.eye(members.sum()) + rho
        inner[members] = nnls_weights(correlation, theta[members])
        z = inner[members] / theta[members]
        risks.append(np.sqrt(z @ correlation @ z))
    outer = nnls_weights((1 - model.rho) * np.eye(len(risks)) + model.rho, 1 / np.array(risks))
    weights = al.two_tier_weights(theta, model, aware=True, epsilon=1e-11)
    assert_allclose(weights, inner * outer[model.labels], atol=1e-8)


@pytest.mark.parametrize("linkage", ["single", "complete", "average", "weighted", "ward"])
def test_largest_gap_cut_equals_scipys_cut_at_that_height(linkage):
    for seed in range(10):
        clustering = al.largest_gap_clustering(factor_returns(seed).corr(), linkage)
        low, high = clustering.gap
        assert high - low == np.diff(clustering.tree[:, 2]).max()
        expected = hierarchy.fcluster(clustering.tree, clustering.cut, "distance")
        labels = clustering.labels
        assert ((labels[:, None] == labels) == (expected[:, None] == expected)).all()


@pytest.mark.parametrize("correlation", [np.eye(1), np.eye(2), 0.7 * np.eye(6) + 0.3])
def test_without_a_gap_there_is_one_block(correlation):
    clustering = al.largest_gap_clustering(correlation)
    assert (clustering.n_blocks, clustering.cut, clustering.labels.max()) == (1, None, 0)


def test_closed_forms_refuse_impossible_parameters():
    with pytest.raises(al.AllocationError, match="not positive definite"):
        al.constant_correlation_threshold(np.ones(3), -0.5)
    with pytest.raises(al.AllocationError, match="project_feasible"):
        al.solve_block_model(np.ones(2), al.BlockModel([0, 0], [1.0], 0.0))
    with pytest.raises(al.AllocationError, match="positive, finite"):
        al.threshold_weights([1, np.nan], 0)
