import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score

from tests.samples import changing_universe, command, random_prices
from zipline_bds.analysis import compare, diagnose, latest_weights
from zipline_bds.bundles import BlockSimulation, FactorSimulation
from zipline_bds.strategies import StrategyError


def test_the_seven_stocks(seven_stocks_file, tmp_path):
    result = command(
        "diagnose", seven_stocks_file, "--market", "SPY", "--window", 83, "--out", tmp_path
    )
    assert "3 blocks, cut at 1.014" in result.stdout
    table = pd.read_csv(tmp_path / "diagnosis.csv", index_col=0)
    for sector, threshold in (
        (["V", "MA"], 5.82),
        (["SHEL", "CVX", "XOM"], 3.83),
        (["KO", "PEP"], 5.87),
    ):
        assert set(table.index[table.block == table.block[sector[0]]]) == set(sector)
        assert_allclose(table.threshold[sector], threshold, atol=0.02)
    assert set(table.index[:2]) == set(table.margin.abs().nsmallest(2).index) == {"MA", "XOM"}
    assert table.held["MA"] and not table.held["XOM"]


def test_the_table_is_bds_directs_portfolio_on_that_date():
    prices = changing_universe()
    result = diagnose(prices, date="2015-12-27", window=30, draws=40)
    table, weights = result.table, latest_weights(prices.loc[:"2015-12-24"], window=30)
    assert result.settings["date"] == "2015-12-24" and "LATE" not in table.index
    assert_allclose(table.weight, weights[table.index], atol=1e-12)
    assert (
        table.held == (table.margin > 0)
    ).all() and table.flip_probability.is_monotonic_decreasing
    volatility = prices.loc[:"2015-12-24"].tail(31).pct_change(fill_method=None).std() * np.sqrt(
        252
    )
    assert_allclose(table.inverse_volatility, 1 / volatility[table.index])
    errors = (result.correlation - result.fitted_correlation).to_numpy()[np.triu_indices(7, 1)]
    assert result.fit_error == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_the_bootstrap_is_seeded():
    first, again, other = (diagnose(random_prices(), draws=60, seed=s).table for s in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_flip_probabilities_predict_later_entries_and_exits():
    """The paper's three simulations at n=100, over the following quarter."""
    recipes = BlockSimulation, partial(BlockSimulation, regime="homogeneous"), FactorSimulation
    scores, flipped = [], []
    for recipe, seed in itertools.product(recipes, range(3)):
        data = recipe(length=200 + 64, seed=seed).generate()
        table = diagnose(data, date=data.prices.index[200], draws=100).table
        weights = compare(data, "bds-direct", engine="vector")["bds-direct"].weights
        scores += list(table.flip_probability)
        flipped += list(((weights[table.index] > 1e-6) != table.held).any())
    assert 0.05 < np.mean(flipped) < 0.9
    assert roc_auc_score(flipped, scores) > 0.85


def test_a_partition_names_its_blocks():
    sectors = {f"S{i}": "ab"[i % 2] for i in range(6)}
    result = diagnose(random_prices(), partition=sectors, draws=5)
    assert result.table.block.to_dict() == sectors and "2 blocks, as given" in result.report()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"date": "01/02/2016"}, "YYYY-MM-DD"),
        ({"date": "2001-01-01"}, "begins on 2015-10-01, too late"),
        ({"market": "S0"}, "Nothing is left of twin"),
        ({"draws": 0}, "draws must be"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(StrategyError, match=message):
        diagnose(random_prices().assign(twin=lambda p: p.S0), **options)
