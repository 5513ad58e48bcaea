"""DCC-NL, the combined EWMAs and the factor model, against other libraries and their equations."""

from functools import partial

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from skfolio import moments
from sklearn.decomposition import PCA

from tests.allocators.oracles import factor_returns
from zipline_bds import allocators as al
from zipline_bds.allocators.estimators.garch.dcc import composite_loss
from zipline_bds.allocators.estimators.garch.univariate import (
    best_dynamics,
    garch_loss,
    variance_path,
)
from zipline_bds.allocators.estimators.iterated_ewma import iterated_ewma, likeliest_mixture


def dcc_path(series, target, reaction, memory):
    """Engle's recursion: the correlation of each period, and then of the next."""
    q = target
    for row in [*series, np.zeros(len(target))]:
        yield q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))
        q = (1 - reaction - memory) * target + reaction * np.outer(row, row) + memory * q


def test_garch_agrees_with_arch():
    rng, variance, returns = np.random.default_rng(0), 1.0, []
    for shock in rng.normal(size=4000):
        returns.append(shock * variance**0.5)
        variance = 0.05 + 0.1 * returns[-1] ** 2 + 0.85 * variance
    returns = np.array(returns) / np.sqrt(np.mean(np.square(returns)))
    theirs = arch_model(returns, mean="Zero", rescale=False).fit(disp="off")
    ours = best_dynamics(partial(garch_loss, returns**2), 1e-3)
    assert_allclose(ours, theirs.params[["alpha[1]", "beta[1]"]], atol=0.005)
    assert_allclose(
        variance_path(returns**2, *ours)[100:-1],
        theirs.conditional_volatility[100:] ** 2,
        rtol=0.04,
    )


def test_the_composite_likelihood_is_that_of_each_pair_and_finds_the_dynamics():
    rng, target = np.random.default_rng(1), np.full((6, 6), 0.4) + 0.6 * np.eye(6)
    q, series = target, []
    for shock in rng.normal(size=(3000, 6)):
        series.append(np.linalg.cholesky(q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))) @ shock)
        q = 0.04 * target + 0.05 * np.outer(series[-1], series[-1]) + 0.91 * q
    series = np.array(series)
    pair = series[:50, :2]
    path = dcc_path(pair, target[:2, :2], 0.05, 0.9)
    expected = sum(
        -2 * multivariate_normal(cov=c).logpdf(x) - 2 * np.log(2 * np.pi)
        for x, c in zip(pair, path, strict=False)
    )
    assert composite_loss(pair.T.copy(), np.array([0.4]), 0.05, 0.9) == pytest.approx(expected)
    found = best_dynamics(partial(composite_loss, series.T.copy(), np.full(5, 0.4)), 5e-4)
    assert_allclose(found, [0.05, 0.91], atol=0.015)

    scores = series / series.std(axis=0)
    shrunk = al.Covariance(al.estimate_covariance(scores, "qis")).correlation
    found = best_dynamics(partial(composite_loss, scores.T.copy(), shrunk.diagonal(1).copy()), 5e-4)
    *_, tomorrow = dcc_path(scores, shrunk, *found)
    assert_allclose(al.ShrunkDCC(1)._correlation(series.T.copy()), tomorrow, atol=1e-10)
    assert_allclose(al.ShrunkDCC(100_000)._correlation(series.T.copy()), shrunk, atol=1e-3)


def test_an_iterated_ewma_is_two_of_pandas():
    returns = factor_returns(0, 4, 80)
    volatility = (returns**2).ewm(halflife=10).mean() ** 0.5
    scores = (returns / volatility).clip(-4.2, 4.2).to_numpy()
    products = (
        pd.DataFrame(np.einsum("ti,tj->tij", scores, scores).reshape(80, 16))
        .ewm(halflife=21)
        .mean()
    )
    for row, found in zip((77, 78, 79), iterated_ewma(returns.to_numpy(), 10, 21, 2), strict=True):
        correlation = al.Covariance(products.iloc[row].to_numpy().reshape(4, 4)).correlation
        assert_allclose(found, correlation * np.outer(volatility.iloc[row], volatility.iloc[row]))


@pytest.mark.parametrize("seed", range(3))
def test_the_mixture_is_cvxpys(seed):
    rng = np.random.default_rng(seed)
    diagonals, whitened = (
        rng.uniform(0.5, 2, (5, 40)),
        rng.normal(size=(5, 40)) * rng.uniform(0.5, 6, (5, 1)),
    )
    weights = cp.Variable(5, nonneg=True)
    likelihood = cp.sum(cp.log(weights @ diagonals)) - cp.sum_squares(weights @ whitened) / 2
    cp.Problem(cp.Maximize(likelihood), [cp.sum(weights) == 1]).solve(cp.CLARABEL)
    assert_allclose(likeliest_mixture(diagonals, whitened), weights.value, atol=1e-4)


def test_the_factor_model_is_scikit_learns_pca_and_counts_its_factors():
    rng = np.random.default_rng(0)
    returns = (
        rng.normal(size=(400, 3)) @ rng.choice([-1, 1], (3, 30)) + 2 * rng.normal(size=(400, 30))
    ) / 100
    scale = returns.std(axis=0, ddof=1)
    fitted = PCA(3).fit(returns / scale)
    expected = fitted.components_.T * fitted.explained_variance_ @ fitted.components_
    np.fill_diagonal(expected, 1)
    for name in ("factor", "factor(factors=3)"):
        assert_allclose(al.estimate_covariance(returns, name), expected * np.outer(scale, scale))


@pytest.mark.parametrize("name", ["dcc-nl", "cm-iewma", "factor"])
def test_each_finds_a_covariance_that_stands_still(name):
    returns = factor_returns(0, 5, 3000)
    found, scale = al.estimate_covariance(returns, name), np.outer(returns.std(), returns.std())
    assert np.abs((found - returns.cov()) / scale).max(axis=None) < 0.45


@pytest.mark.parametrize("name", ["dcc-nl", "cm-iewma", "factor"])
@pytest.mark.parametrize(("periods", "n"), [(2, 1), (2, 4), (5, 2), (20, 60), (200, 8)])
def test_each_is_semidefinite_and_free_of_scale(name, periods, n):
    returns = factor_returns(0, n, periods).assign(twin=lambda r: r.A0)
    returns.iloc[-1, -1] = 6.0
    matrix = al.estimate_covariance(returns, name)
    assert np.linalg.eigvalsh(al.Covariance(matrix).correlation)[0] > -1e-9
    assert_allclose(al.estimate_covariance(128 * returns, name) / 128**2, matrix, rtol=1e-9)


@pytest.mark.parametrize("name", ["GerberCovariance", "DenoiseCovariance", "EWCovariance"])
def test_skfolios_estimators_by_name_and_as_objects(name):
    returns = factor_returns(0, 8, 200)
    expected = getattr(moments, name)().fit(returns).covariance_
    for estimator in (f"skfolio(name={name})", getattr(moments, name)()):
        assert_allclose(al.estimate_covariance(returns, estimator), expected)


def test_skfolios_parameters_and_mistakes():
    returns = factor_returns(0, 8, 200)
    expected = moments.GerberCovariance(threshold=0.3).fit(returns).covariance_
    assert_allclose(
        al.estimate_covariance(returns, "skfolio(name=GerberCovariance, threshold=0.3)"), expected
    )
    with pytest.raises(al.AllocationError, match="Choose from: .*GerberCovariance"):
        al.get_estimator("skfolio(name=Gerber)")
