"""Every way to write an allocator reaches the backtest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.samples import random_prices
from zipline_bds import allocators as al
from zipline_bds.analysis import compare, latest_weights
from zipline_bds.strategies import StrategyError

PRICES = random_prices(50, 4)


def backtest(allocator, engine="vector", **options):
    result = compare(PRICES, {"own": allocator}, window=20, engine=engine, jobs=1, **options)
    return result["own"].weights


@pytest.mark.parametrize("name", al.ALLOCATORS)
def test_ours_pass_the_checks(name):
    al.check_allocator(name)


def test_the_checks_name_each_fault():
    class Careless(al.Allocator):
        calls = 0

        def compute_target(self, situation):
            self.calls += 1
            second = situation.covariance.volatility[1]
            return (
                situation.covariance.volatility
                + second**2
                + np.eye(len(situation.assets))[0] * self.calls
            )

    with pytest.raises(AssertionError) as caught:
        al.check_allocator(Careless())
    for fault in ("awkward: With one asset: IndexError", "repeatable", "scale"):
        assert fault in str(caught.value)
    assert "holdings" not in str(caught.value)
    al.check_allocator(Careless(), skip=["awkward", "repeatable", "scale"])


def test_the_situation_has_the_window_holdings_limits_and_date():
    seen = []

    class Spy(al.Allocator):
        def compute_target(self, situation):
            seen.append(situation)
            return np.ones(4)

    backtest(Spy(), max_weight=0.4)
    first, second = seen[:2]
    returns = PRICES.pct_change()
    assert not first.invested and not first.holdings.any()
    assert second.date == PRICES.index[21] and list(second.assets) == list(PRICES)
    assert_allclose(second.returns, returns.iloc[2:22])
    assert_allclose(second.covariance.matrix, returns.iloc[2:22].cov())
    assert_allclose(second.holdings, (1 + returns.iloc[21]) / (1 + returns.iloc[21]).sum())
    assert_allclose(second.limits.upper, 0.4)
    for array in (second.holdings, second.returns, second.limits.upper):
        assert not array.flags.writeable


class First(al.Allocator):
    def allocate(self, covariance):
        return pd.Series([1.0, 0, 0, 0], covariance.columns)[::-1]


class Halfway(al.LongOnlyMinimumVariance):
    def allocate(self, covariance, **options):
        return (super().allocate(covariance, **options) + 0.25) / 2


class Blended(al.LongOnlyMinimumVariance):
    def compute_weights(self, covariance):
        return super().compute_weights(covariance) + 0.25


class BlendedTarget(al.LongOnlyMinimumVariance):
    def compute_target(self, situation):
        return self.compute_weights(situation.covariance) + 0.25


@pytest.mark.parametrize("engine", ["vector", "zipline"])
def test_an_override_of_allocate_is_used(engine):
    assert_allclose(backtest(First(), engine)["S0"], 1)
    assert_allclose(backtest(First(), engine, max_weight=0.7)["S0"], 0.7)


@pytest.mark.parametrize("kind", [Halfway, Blended, BlendedTarget])
def test_an_override_in_a_subclass_of_ours_is_used(kind):
    assert_allclose(backtest(kind()), (backtest("lom") + 0.25) / 2, atol=1e-12)
    expected = (latest_weights(PRICES, "lom", window=20) + 0.25) / 2
    assert_allclose(latest_weights(PRICES, kind(), window=20), expected)


def test_an_override_of_allocate_gets_the_limits():
    pair = backtest(Halfway(), limits=al.Limits(groups={"g": al.Group(["S0", "S1"], 0.5, 0.5)}))
    assert_allclose(pair["S0"] + pair["S1"], 0.5)
    assert_allclose(
        backtest(Halfway(), max_weight=0.3), (backtest("lom", max_weight=0.3) + 0.25) / 2
    )


def test_an_override_that_holds_cash_is_refused():
    class Timid(al.EqualWeight):
        def allocate(self, covariance, **options):
            return super().allocate(covariance, **options) / 2

    with pytest.raises(StrategyError, match="sum to 0.5, not 1"):
        backtest(Timid())


def test_a_class_without_a_hook_cannot_be_made():
    class Empty(al.Allocator):
        pass

    with pytest.raises(TypeError, match="compute_weights or compute_target"):
        Empty()


def test_parameters_in_names():
    names = "lom:ewma(halflife=60),bds-direct(linkage=ward),bds-direct,hrp(linkage=single)"
    result = compare(PRICES, names, window=20, engine="vector")
    assert result.labels() == names.split(",")
    assert_allclose(result["lom:ewma(halflife=60)"].weights, backtest(("lom", al.EWMA(60))))
    assert_allclose(result["hrp(linkage=single)"].weights, backtest("hrp-single"))
    assert al.get_allocator("bds-aware(linkage=ward, epsilon=.5)") == al.BDSAware(
        linkage="ward", epsilon=0.5
    )
