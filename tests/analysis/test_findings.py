"""The report's opening sentences, and work that is done once."""

import re
from collections import Counter
from html import unescape

import pytest

from tests.samples import random_prices
from zipline_bds.analysis import compare, pyfolio_tear_sheet
from zipline_bds.analysis.reports.findings import findings
from zipline_bds.analysis.results import comparison_results
from zipline_bds.analysis.statistics import inference
from zipline_bds.bundles import BlockSimulation, MarketData

DATA = BlockSimulation(n=18).generate()


def opening(names, data=DATA, **options):
    result = compare(data, names, engine="vector", **options)
    return result, findings(result)


def test_a_clear_lead():
    result, sentences = opening("ew,bds-direct,ivp", cost_bps=5)
    best = result.summary.loc["bds-direct"]
    cost = result["bds-direct"].traded.iloc[1:].sum() * 5e-4 * 252 / 250
    assert len(sentences) == 4
    assert (
        f"bds-direct had the least risk: a yearly volatility of {100 * best.volatility:.4g}%"
        in sentences[0]
    )
    assert "support its lead over ew" in sentences[1]
    assert f"{best.volatility_ratio_high:.3f}" in sentences[1]
    assert sentences[2].startswith("Next came ivp")
    assert (
        f"{100 * best.traded:.3g}%" in sentences[3] and f"costs {100 * cost:.2g}%" in sentences[3]
    )


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ("lom,ew", "every other allocator is riskier"),
        ("bds-direct,bds-adaptive,ew", "do not set it apart from bds-"),
        ("lom", "It held"),
    ],
)
def test_other_outcomes(names, words):
    _, sentences = opening(names)
    assert len(sentences) == 3 and words in sentences[1]


def test_a_short_backtest_claims_nothing():
    assert "may be chance" in opening("lom,ew", random_prices(30, 4), window=12)[1][1]


def test_the_report_says_and_computes_each_thing_once(tmp_path, monkeypatch):
    calls = Counter()

    def count(module, name):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a: calls.update([name]) or original(*a))

    count(inference, "volatility_ratios")
    count(comparison_results, "blocks_of_whole_sample")
    data = MarketData(random_prices(70, 4), 252, notes=("Betas look ahead.",))
    result, sentences = opening("lom,ivp,ew", data)
    result.write(tmp_path)
    page = unescape((tmp_path / "report.html").read_text("utf-8"))
    captions = re.findall("<figcaption>(.*?)</figcaption>", page)
    assert set(calls.values()) == {1} and len(calls) == 2
    assert len(captions) == len(set(captions)) > 5
    assert page.index(sentences[0]) < page.index("<table")
    assert "Betas look ahead." in pyfolio_tear_sheet(result)
