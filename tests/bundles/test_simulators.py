import numpy as np
import pytest
from numpy.testing import assert_allclose

from zipline_bds.bundles import BlockSimulation, DataError, FactorSimulation


@pytest.mark.parametrize("seed", range(5))
def test_the_block_model_is_the_papers(seed):
    data = BlockSimulation(n=90, rho=0.2, seed=seed).generate()
    blocks, truth = data.partition.to_numpy(), data.true_covariance.to_numpy()
    volatility = np.sqrt(truth.diagonal())
    correlation = truth / np.outer(volatility, volatility)
    assert blocks.max() + 1 == np.random.default_rng(seed).integers(10, 19)
    assert_allclose(correlation[blocks[:, None] != blocks], 0.2)
    for block in set(blocks):
        members = np.flatnonzero(blocks == block)
        assert len(members) >= 3
        assert_allclose(volatility[members], np.linspace(0.005, 0.03, len(members)))
        assert 0.5 <= (correlation[members[0], members[1]] - 0.2) / 0.8 <= 0.9
    assert data.returns.shape == (2 * 90 + 250, 90)


def test_homogeneous_blocks_share_one_volatility():
    data = BlockSimulation(regime="homogeneous", spread=1.2).generate()
    volatility = (data.true_covariance * np.eye(100)).sum() ** 0.5
    assert (volatility.groupby(data.partition).nunique() == 1).all()
    assert 0.005 <= volatility.min() < volatility.max() <= 0.012


def test_factor_copies_follow_their_source():
    data = FactorSimulation(u=8, c=3, eta=0.5, delta=0, length=10).generate()
    truth = data.true_covariance.to_numpy()
    for copy, source in enumerate(data.partition.iloc[8:], 8):
        correlation = truth[copy, source] / np.sqrt(truth[copy, copy] * truth[source, source])
        assert correlation == pytest.approx(1 / np.hypot(1, 0.5), abs=0.03)
    shocked = FactorSimulation(u=8, c=3, eta=0.5, delta=30, length=10).generate()
    assert (shocked.true_covariance - truth).mean(axis=None) == pytest.approx(0.9e-4, rel=0.05)


@pytest.mark.parametrize(
    "recipe", [BlockSimulation(n=9, length=20_000), FactorSimulation(u=4, c=2, length=20_000)]
)
def test_returns_are_drawn_from_the_true_covariance(recipe):
    data = recipe.generate()
    scale = np.sqrt(np.outer(*[np.diag(data.true_covariance)] * 2))
    assert_allclose(data.returns.cov() / scale, data.true_covariance / scale, atol=0.04)


def test_a_seed_fixes_the_data():
    first, again, other = (BlockSimulation(n=9, seed=s).generate().prices for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize(
    "options",
    [
        {"n": 2},
        {"n": 9.5},
        {"regime": "calm"},
        {"rho": 1},
        {"rho": -0.9},
        {"length": 0},
        {"seed": -1},
    ],
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises(DataError, match=f"{next(iter(options))} must be"):
        BlockSimulation(**options).generate()
