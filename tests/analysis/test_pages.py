import itertools

import empyrical
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests.pages import chart_texts, number, open_in_browser, tables
from tests.samples import HOSTILE_NAMES, changing_universe, command, random_prices, run_zipline
from zipline_bds.analysis import (
    Comparison,
    charts,
    compare,
    diagnose,
    pyfolio_inputs,
    pyfolio_tear_sheet,
)
from zipline_bds.analysis.charts.style import looks
from zipline_bds.bundles import BlockSimulation, ingest, register_bundle
from zipline_bds.strategies import Rebalancer, StrategyError

MONTHLY = random_prices(pd.date_range("1999-01-31", periods=90, freq="ME"), HOSTILE_NAMES)
SCRIPT = HOSTILE_NAMES[0]


@pytest.fixture(scope="module")
def monthly():
    return compare(
        MONTHLY, {"lom": "lom", SCRIPT: "ew", "$a_b$": "ivp"}, cost_bps=9, engine="vector"
    )


@pytest.fixture(scope="module")
def simulated():
    return compare(BlockSimulation(n=60, length=160).generate(), "all", engine="vector")


@pytest.fixture(scope="module")
def pages(monthly, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    monthly.report(folder / "monthly.html")
    data = BlockSimulation(n=250, length=530).generate()
    compare(data, "lom,bds-direct", engine="vector").report(folder / "large.html")
    pyfolio_tear_sheet(monthly, SCRIPT, folder / "pyfolio.html")
    diagnose(MONTHLY, window=60, draws=50).report(folder / "diagnosis.html")
    return {path.stem: path for path in folder.iterdir()}


def assert_empyricals(shown, returns):
    assert number(shown[0]) == pytest.approx(empyrical.annual_return(returns, "monthly"), rel=5e-3)
    assert number(shown[1]) == pytest.approx(returns.std() * np.sqrt(12), rel=5e-4)
    sharpe = empyrical.sharpe_ratio(returns, period="monthly")
    assert number(shown[2]) == pytest.approx(sharpe, abs=5e-3)


def pyfolio_figures(page):
    rows = tables(page)[0]
    return [rows[n]["Backtest"] for n in ("Annual return", "Annual volatility", "Sharpe ratio")]


def test_monthly_figures_in_the_report_are_empyricals(monthly, pages):
    page = pages["monthly"].read_text()
    for label, row in tables(page)[-1].items():
        assert_empyricals([row["Return"], row["Volatility"], row["Sharpe"]], monthly.returns[label])
    assert "Rolling volatility, 24 months" in chart_texts(page)


def test_monthly_figures_in_pyfolios_sheet_are_corrected(monthly, pages):
    page, returns = pages["pyfolio"].read_text(), monthly.returns[SCRIPT]
    assert_empyricals(pyfolio_figures(page), returns)
    assert "Corrected: Annual return" in page and "quantiles are left out" in page
    assert not any("daily" in text.lower() for text in chart_texts(page))
    assert "Worst drawdown periods" in page and "Top positions" in page


def test_pyfolios_rolling_panels_use_the_datas_frequency(monthly, monkeypatch):
    from pyfolio import timeseries

    drawn, original = [], timeseries.rolling_volatility
    monkeypatch.setattr(
        timeseries, "rolling_volatility", lambda *a: drawn.append(original(*a)) or drawn[-1]
    )
    pyfolio_tear_sheet(monthly, "lom")
    assert_allclose(drawn[0], monthly.returns["lom"].rolling(24).std() * np.sqrt(12))
    assert timeseries.APPROX_BDAYS_PER_YEAR == 252


@pytest.mark.parametrize("name", ["monthly", "pyfolio", "diagnosis"])
def test_names_stay_text(name, pages):
    page = pages[name].read_text()
    assert "<script" not in page
    assert set(HOSTILE_NAMES) - {"cash"} <= chart_texts(page)


def test_pages_open_cleanly_in_a_browser(pages):
    open_in_browser(pages.values())


@pytest.mark.parametrize("risk", ["volatility", "area"])
def test_pareto_labels_do_not_collide_and_the_frontier_is_right(simulated, risk):
    figure = charts.pareto(simulated, risk)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [text.get_window_extent() for text in axes.texts]
    traded = simulated.point_estimates.query("turnover > 1e-15")
    assert len(boxes) == len(traded) >= 25 and (axes.get_xscale(), axes.get_yscale()) == (
        "log",
        "log",
    )
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max) for box in boxes)
    points = traded[["turnover", risk]].to_numpy()
    best = sorted(100 * p[0] for p in points if not (points < p).all(axis=1).any())
    assert_allclose(axes.lines[0].get_xdata(), best)


def test_each_allocator_keeps_its_own_colour(simulated):
    styles = looks(simulated.labels())
    assert len({look.colour for look in styles.values()}) == 27
    for chart in (charts.turnover, charts.drawdowns, charts.excess_variance):
        assert (
            chart(simulated, ["hrp-single"]).axes[0].lines[0].get_color()
            == styles["hrp-single"].colour
        )
    assert looks(["lom"])["lom"] == styles["lom"]


def test_rolling_volatility_and_the_share_below_lom(monthly):
    rolling = (monthly.returns.rolling(10).std() * np.sqrt(12)).dropna()
    line = charts.rolling_volatility(monthly, window=10).axes[0].lines[0]
    assert_allclose(line.get_ydata(), 100 * rolling["lom"])
    assert monthly.share_below(window=10)[SCRIPT] == (rolling[SCRIPT] < rolling["lom"]).mean()
    with pytest.raises(StrategyError, match="only simulated data"):
        charts.excess_variance(monthly)


def test_one_bad_print_does_not_flatten_the_rest_of_a_chart():
    returns = random_prices(pd.bdate_range("2020", periods=200), 3).pct_change().iloc[1:]
    returns.iloc[150, 0] = 60_000.0
    result = compare(100 * (1 + returns).cumprod(), "ew", window=30, engine="vector")
    axes = charts.rolling_volatility(result, window=10).axes[0]
    expected = 100 * (result.returns["ew"].rolling(10).std() * np.sqrt(252)).dropna()
    assert_allclose(axes.lines[0].get_ydata(), expected)
    assert axes.get_ylim()[0] < expected.min() and expected.max() < axes.get_ylim()[1]


def test_a_riskless_portfolio_forecasts_no_risk(tmp_path):
    returns = np.random.default_rng(0).normal(0, 0.01, (30, 60))
    prices = pd.DataFrame(100 * (1 + returns).cumprod(axis=0), pd.bdate_range("2020", periods=30))
    result = compare(prices, "lom,ew", window=10, engine="vector")
    result.write(tmp_path)
    summary = Comparison.load(tmp_path / "comparison.npz").summary
    assert list(summary.loc["lom", ["forecast_volatility", "bias_ratio"]]) == [0, np.inf]


def test_results_show_as_tables_in_notebooks(monthly):
    assert list(tables(monthly._repr_html_())[0]) == monthly.labels()
    assert set(tables(diagnose(MONTHLY, draws=9)._repr_html_())[0]) == set(HOSTILE_NAMES)
    assert charts.turnover(monthly)._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("assets", "options"), [(1, {}), (2, {"rebalance": "quarterly"}), (2, {"window": 87})]
)
def test_the_smallest_comparisons_have_pages(assets, options):
    result = compare(
        random_prices(90, assets), "ew,lom", engine="vector", **{"window": 20, **options}
    )
    assert list(tables(result.report())[0]) == ["ew", "lom"]
    assert "Sharpe ratio" in tables(pyfolio_tear_sheet(result))[0]


def test_pyfolios_inputs_are_those_of_a_real_zipline_run(zipline_root):
    prices = changing_universe().drop(columns="GONE").round(2)
    ingest("mine", prices)
    options = {"window": 30, "rebalance": "weekly", "cost_bps": 20}
    run = run_zipline("mine", Rebalancer("lom", fills="paper", **options).attach)
    real = pyfolio_inputs(run)
    derived = pyfolio_inputs(compare(prices, "lom", engine="vector", **options))
    assert_allclose(derived.returns, real.returns, atol=1e-10)
    assert_allclose(derived.positions[real.positions.columns], real.positions / 1e9, atol=1e-4)
    bought = [
        (t.amount * t.price).groupby(level=0).sum()
        for t in (derived.transactions, real.transactions)
    ]
    assert_allclose(bought[0], bought[1] / 1e9, atol=1e-4)


def test_one_command_gives_a_plain_run_both_tear_sheets(zipline_root, tmp_path):
    ingest("months", MONTHLY)
    run = run_zipline("months", Rebalancer("bds-direct", 24).attach, capital_base=1e13)
    run.to_pickle(tmp_path / "run.pickle")
    assert command("report", tmp_path / "run.pickle").exit_code == 0
    returns = run.returns.iloc[25:]
    row = tables((tmp_path / "report.html").read_text())[-1]["bds-direct"]
    assert_empyricals([row["Return"], row["Volatility"], row["Sharpe"]], returns)
    assert_empyricals(pyfolio_figures((tmp_path / "pyfolio.html").read_text()), returns)
    run[["returns"]].to_pickle(tmp_path / "other.pickle")
    assert "not the results of" in command("report", tmp_path / "other.pickle").stderr


def test_a_plain_run_on_simulated_data_has_its_area(zipline_root):
    register_bundle("small", BlockSimulation(n=6, length=40))
    expected = compare("small", "lom", engine="vector").summary.area["lom"]
    run = run_zipline("small", Rebalancer("lom", fills="paper").attach)
    assert Comparison.from_zipline(run).summary.area["lom"] == pytest.approx(expected)


def test_a_plain_run_keeps_the_datas_warning_of_a_look_ahead(zipline_root, made_up_french):
    ingest("ff49-residual")
    run = run_zipline("ff49-residual", Rebalancer("ew", fills="paper").attach)
    assert "a look-ahead" in Comparison.from_zipline(run).notes[0]


def test_report_redraws_a_saved_comparison(monthly, tmp_path):
    monthly.save(tmp_path / "comparison.npz")
    command("report", tmp_path, "--pyfolio", SCRIPT, "--baseline", "$a_b$", "--rolling-window", 6)
    assert "Differences from $a_b$" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "pyfolio-_script_alert_1___script_.html").exists()
