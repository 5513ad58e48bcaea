import numpy as np

from zipline_bds.allocators.estimators.sample import RollingCovariance


def test_updates_stay_at_rounding_error_through_outliers_and_jumps():
    returns = np.random.default_rng(0).normal(1e-3, 1e-4, (900, 5))
    returns[100, 1], returns[333, 2] = 50.0, -0.9
    rolling = RollingCovariance(returns)
    for row in [*range(30, 600), *range(610, 900, 7), 40, 41]:
        expected = np.cov(returns[row - 29 : row + 1], rowvar=False)
        matrix, scale = rolling.covariance(row, 30), np.sqrt(expected.diagonal())
        assert np.abs((matrix - expected) / np.outer(scale, scale)).max() < 1e-12
        assert (matrix == matrix.T).all()
