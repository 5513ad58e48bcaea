"""The manual's commands and examples, run as they are written."""

import re

import pandas as pd
import pytest

from tests.conftest import REPOSITORY
from tests.samples import random_prices, run_zipline, shell, write_french_files
from zipline_bds.bundles import ingest

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]
TICKERS = ["AAPL", "MSFT", "V", "MA", "XOM", "CVX", "KO", "PEP"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (REPOSITORY / page).read_text("utf-8"), re.S)


@pytest.fixture
def folder(tmp_path, zipline_root, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = random_prices(300, TICKERS)
    fields = pd.concat({"Adj Close": prices, "Close": prices.round(2)}, axis=1)
    fields.rename_axis(columns=["Price", "Ticker"]).to_csv("prices.csv")
    (tmp_path / "strategies").symlink_to(REPOSITORY / "strategies")
    monkeypatch.setenv(
        "ZIPLINE_BDS_FRENCH_DIR", str(write_french_files(tmp_path / "french", 700).folder)
    )
    return tmp_path


def run_commands(page, folder):
    done = shell("\n".join(blocks(page, "sh")), folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_guide(folder):
    run_commands("docs/guide.md", folder)
    trades = pd.read_csv("trades.csv", index_col="asset")
    assert trades.current_shares["KO"] == 150 and trades.target_weight.max() <= 0.2
    assert 99_000 < trades.target_shares @ trades.price <= 100_000
    assert (folder / "results/report.html").exists() and (
        folder / "results/diagnosis.html"
    ).exists()


def test_the_ready_strategies(folder):
    run_commands("docs/strategies.md", folder)
    daily, monthly = pd.read_pickle("daily.pickle"), pd.read_pickle("monthly.pickle")
    assert daily.rebalanced.sum() == 251 and daily.zipline_bds.iloc[-1]["allocator"] == "bds-aware"
    assert (folder / "daily/pyfolio.html").exists()
    assert monthly.algo_volatility.iloc[-1] == pytest.approx(monthly.returns.std() * 12**0.5)
    assert monthly.gross_leverage.iloc[-1] == pytest.approx(1, abs=0.1)


def test_the_bundle_commands(folder):
    listed = run_commands("docs/bundles.md", folder)
    assert "\nmine 20" in listed and "\nsim-factor 20" in listed


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python")], ids=lambda page: page.name
)
def test_python_examples(page, folder):
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(block, names)
    assert len(names) > 3
    if "initialize" in names:
        ingest("mine", "prices.csv")
        assert run_zipline("mine", names["initialize"], capital_base=1e12).returns.std() > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / path).exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", (page.parent / path).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", t.lower().replace(" ", "-")) for t in titles]
