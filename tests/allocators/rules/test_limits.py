import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.allocators.oracles import factor_returns, qp_solution
from zipline_bds import allocators as al
from zipline_bds.allocators import Group, Limits, LimitsError

MIXED = Limits(
    min_weight=0.02,
    max_weight=0.3,
    assets={"A0": (0.2, None), "A1": (None, 0.05), "A2": (0.1, 0.1), "A3": (0.0, 0.5)},
    groups={"g": Group(["A0", "A3", "A4"], 0.3, 0.45), "h": Group(["A4", "A5"], min_weight=0.3)},
)
LOWER = np.array([0.2, 0.02, 0.1, 0.0, 0.02, 0.02, 0.02])
UPPER = np.array([0.3, 0.05, 0.1, 0.5, 0.3, 0.3, 0.3])


def mixed_constraints(x):
    g = cp.sum(x[[0, 3, 4]])
    return [x >= LOWER, x <= UPPER, g >= 0.3, g <= 0.45, x[4] + x[5] >= 0.3]


def estimated(seed, n, periods=None):
    return al.estimate_covariance(factor_returns(seed, n, periods))


@pytest.mark.parametrize("name", al.ALLOCATORS)
def test_sixteen_assets_under_a_cap(name):
    for seed in range(8):
        weights = al.get_allocator(name).allocate(estimated(seed, 16), limits=Limits(0, 0.1125))
        assert 0 <= weights.min() <= weights.max() <= 0.1125 + 1e-9
        assert weights.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("name", al.ALLOCATORS)
def test_seven_assets_with_mixed_bounds(name):
    for seed in range(8):
        x = al.get_allocator(name).allocate(estimated(seed, 7), limits=MIXED).to_numpy()
        assert (x >= LOWER - 1e-9).all() and (x <= UPPER + 1e-9).all()
        assert 0.3 - 1e-9 <= x[[0, 3, 4]].sum() <= 0.45 + 1e-9
        assert x[4] + x[5] >= 0.3 - 1e-9
        assert x.sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_lom_and_bds_direct_optimise_within_the_limits(seed):
    covariance = estimated(seed, 7) * 10.0 ** (2 * seed - 9)
    expected = qp_solution(covariance, mixed_constraints)
    for solver in (None, "highs"):
        weights = al.LongOnlyMinimumVariance(solver).allocate(covariance, limits=MIXED)
        assert_allclose(weights, expected, atol=1e-6)
    checked = al.Covariance(covariance)
    fitted = checked.block_model().correlation() * np.outer(*[checked.volatility] * 2)
    weights = al.BDSDirect().allocate(covariance, limits=MIXED)
    assert_allclose(weights, qp_solution(fitted, mixed_constraints), atol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_other_allocators_take_the_nearest_portfolio(seed):
    covariance = estimated(seed, 7)
    free = al.HRP().allocate(covariance).to_numpy()
    nearest = qp_solution(np.eye(7), mixed_constraints, linear=-2 * free)
    assert_allclose(al.HRP().allocate(covariance, limits=MIXED), nearest, atol=1e-7)


@pytest.mark.parametrize("periods", [3, 10, 25, 100])
def test_limits_with_a_singular_covariance(periods):
    for seed in range(5):
        covariance = factor_returns(seed, 30, periods).assign(twin=lambda r: r.A0).cov()
        weights = al.LongOnlyMinimumVariance().allocate(covariance, limits=Limits(0, 0.05))
        best = qp_solution(covariance, lambda x: [x <= 0.05])
        assert weights.max() <= 0.05 + 1e-9
        assert weights @ covariance @ weights <= best @ covariance @ best + 1e-12
        direct = al.BDSDirect().allocate(covariance, limits=Limits(0, 0.05))
        assert direct.max() <= 0.05 + 1e-9


@pytest.mark.parametrize("name", ["lom", "bds-direct", "hrp-ward"])
@pytest.mark.parametrize("n", [3, 10, 49])
def test_limits_that_leave_one_portfolio(name, n):
    for limits in (Limits(max_weight=1 / n), Limits(min_weight=1 / n), Limits(1 / n, 1 / n)):
        weights = al.get_allocator(name).allocate(estimated(0, n), limits=limits)
        assert_allclose(weights, 1 / n, atol=1e-9)


@pytest.mark.parametrize("name", ["lom", "bds-direct", "ew"])
def test_fixed_groups_that_repeat_the_budget(name):
    groups = {"a": Group(["A0", "A1"], 0.6, 0.6), "b": Group(["A2", "A3", "A4"], 0.4, 0.4)}
    weights = al.get_allocator(name).allocate(estimated(0, 5), limits=Limits(groups=groups))
    assert_allclose([weights.iloc[:2].sum(), weights.sum()], [0.6, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_weight": 0.1}, "maximum weights of the 5 assets add up to 50%"),
        ({"min_weight": 0.3}, "minimum weights of the 5 assets add up to 150%"),
        ({"max_weight": 20}, "0.1 for 10%"),
        ({"assets": {"A1": (0.5, 0.2)}}, "asset A1, 50%, is above its maximum"),
        ({"assets": {"a1": (0, 0.2)}}, "name a1, not among the assets"),
        ({"max_weight": 0.3, "groups": {"g": Group(["A0"], 0.5)}}, "g must hold at least 50%"),
        ({"min_weight": 0.2, "groups": {"g": Group(["A0"], 0, 0.1)}}, "g may hold at most 10%"),
        (
            {"groups": {"g": Group(["A0"], 0.6), "ok": Group(["A1"]), "h": Group(["A2"], 0.6)}},
            r"groups g \(60% to 100%\), h \(60% to 100%\) cannot hold together",
        ),
    ],
)
@pytest.mark.parametrize("name", ["lom", "bds-direct", "ivp"])
def test_impossible_limits_name_the_conflict(name, options, message):
    with pytest.raises(LimitsError, match=message):
        al.get_allocator(name).allocate(estimated(0, 5), limits=Limits(**options))
