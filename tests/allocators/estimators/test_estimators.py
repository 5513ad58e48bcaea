import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pypfopt.risk_models import CovarianceShrinkage
from sklearn import covariance as sk
from sklearn.decomposition import PCA

from tests.allocators.oracles import factor_returns
from zipline_bds.allocators import ESTIMATORS, AllocationError, estimate_covariance


def pca(returns):
    fit = PCA(0.9, svd_solver="full").fit(returns)
    matrix = fit.components_.T * fit.explained_variance_ @ fit.components_
    np.fill_diagonal(matrix, returns.var())
    return matrix


def constant_correlation(returns):
    shrinkage = CovarianceShrinkage(returns, returns_data=True, frequency=1)
    shrinkage.S = returns.cov(ddof=0).to_numpy()  # the original's divisor is T
    return shrinkage.ledoit_wolf("constant_correlation")


ORACLES = {
    "sample": lambda r: r.cov(),
    "cc-ledoit-wolf": constant_correlation,
    "pca": pca,
    "shrink-5": lambda r: sk.shrunk_covariance(r.cov(), 0.05),
    "shrink-10": lambda r: sk.shrunk_covariance(r.cov(), 0.10),
    "ledoit-wolf": lambda r: sk.ledoit_wolf(r)[0],
    "oas": lambda r: sk.oas(r)[0],
    "ewma-95": lambda r: r.ewm(alpha=0.05).cov(bias=True).loc[r.index[-1]],
    "ewma-90": lambda r: r.ewm(alpha=0.10).cov(bias=True).loc[r.index[-1]],
}


@pytest.mark.parametrize("name", ORACLES)
@pytest.mark.parametrize(("n", "periods"), [(3, 200), (10, 40), (15, 8)])
def test_estimators_equal_other_libraries(name, n, periods):
    returns = factor_returns(n, n, periods)
    assert_allclose(estimate_covariance(returns, name), ORACLES[name](returns), rtol=1e-9)


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("n", [1, 2, 6])
def test_the_output_is_of_the_inputs_kind_and_scales_with_it(name, n):
    returns = factor_returns(0, n)
    labelled = estimate_covariance(returns, name)
    assert labelled.index.equals(returns.columns) and labelled.columns.equals(returns.columns)
    plain = estimate_covariance(returns.to_numpy() * 1e-4, name)
    assert isinstance(plain, np.ndarray)
    assert_allclose(plain * 1e8, labelled, rtol=1e-8)


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_large_window_is_summed_in_parts_to_the_same_result(order):
    returns = np.array(factor_returns(0, 203, 700) + 5, order=order)
    matrix = estimate_covariance(returns)
    assert_allclose(matrix, np.cov(returns, rowvar=False), rtol=1e-8)
    assert (matrix == matrix.T).all()


def test_callables_and_scikit_learn_estimators():
    returns = factor_returns(0, 5)
    estimator = sk.LedoitWolf()
    assert_allclose(estimate_covariance(returns, estimator), sk.ledoit_wolf(returns)[0])
    assert not hasattr(estimator, "covariance_")
    reordered = estimate_covariance(returns, lambda r: r.iloc[:, ::-1].cov())
    pd.testing.assert_frame_equal(reordered, returns.cov())
    with pytest.raises(AllocationError, match="shape .* for 5 assets"):
        estimate_covariance(returns, np.cov)


def test_bad_returns_and_names_are_refused():
    returns = factor_returns(0, 5)
    with pytest.raises(AllocationError, match="asset A3 hold NaN"):
        estimate_covariance(returns.assign(A3=returns.A3.shift()))
    for constant in (0.0, 1e-4):
        with pytest.raises(AllocationError, match="Asset A1 has constant returns"):
            estimate_covariance(returns.assign(A1=constant), "ledoit-wolf")
    with pytest.raises(AllocationError, match="at least 2 periods"):
        estimate_covariance(returns.head(1))
    with pytest.raises(AllocationError, match="'lw'.*sample.*ewma-90"):
        estimate_covariance(returns, "lw")
