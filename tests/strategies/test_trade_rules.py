import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from zipline_bds.allocators import Group, LimitArrays, Limits
from zipline_bds.allocators.solvers.optimum import project_weights
from zipline_bds.strategies.policy.trade_rules import apply_band, cap_turnover


def test_the_band_leaves_small_gaps_untraded():
    holdings = np.array([0.30, 0.20, 0.26, 0.24])
    weights = apply_band(np.array([0.20, 0.305, 0.25, 0.245]), holdings, 0.02, LimitArrays.none(4))
    assert_allclose(weights, [0.20, 0.30, 0.26, 0.24])
    assert_allclose(apply_band(np.full(4, 0.25), holdings, 0.06, LimitArrays.none(4)), holdings)


def test_one_large_gap_is_paid_for_by_the_fewest_small_ones():
    weights = apply_band(
        np.full(5, 0.2), np.array([0.25, 0.18, 0.185, 0.19, 0.195]), 0.025, LimitArrays.none(5)
    )
    assert_allclose(weights, [0.225, 0.2, 0.19, 0.19, 0.195])


@pytest.mark.parametrize("seed", range(40))
def test_the_rules_keep_their_promises(seed):
    rng = np.random.default_rng(seed)
    target, holdings = rng.dirichlet(np.ones(9), 2)
    holdings *= rng.uniform(0.97, 1.001)
    banded = apply_band(target, holdings, 0.05, LimitArrays.none(9))
    assert banded.sum() == pytest.approx(1, abs=1e-12) and banded.min() >= 0
    assert np.abs(banded - target).max() <= 0.05 + 1e-12
    capped = cap_turnover(target, holdings, 0.1, LimitArrays.none(9))
    assert capped.sum() == pytest.approx(1, abs=1e-12) and capped.min() >= 0
    assert np.abs(capped - holdings).sum() == pytest.approx(0.1, abs=1e-12)
    assert ((capped - holdings) * (target - holdings) >= -1e-15).all()

    bounds = Limits(0.01, 0.2, groups={"g": Group([0, 1, 2], 0, 0.3)}).bounds(pd.RangeIndex(9))
    target = project_weights(target, bounds)
    assert bounds.violation(apply_band(target, holdings, 0.05, bounds)) < 1e-9
    assert bounds.violation(cap_turnover(target, holdings, 0.1, bounds)) < 1e-9
