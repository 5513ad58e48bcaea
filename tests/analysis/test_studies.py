import pandas as pd
import pytest

from tests.pages import chart_texts, open_in_browser
from tests.samples import command, random_prices
from zipline_bds.allocators import PAPER_ALLOCATORS
from zipline_bds.analysis import DEFAULT_ALLOCATORS, Grid
from zipline_bds.analysis.studies import STUDIES, printed

CHECKED = [name for name in DEFAULT_ALLOCATORS if name in PAPER_ALLOCATORS]


@pytest.mark.parametrize(
    ("bundle", "paper", "tolerance"),
    [
        ("sim-block", printed.BLOCK["heterogeneous"], 0.2),
        ("sim-block-homogeneous", printed.BLOCK["homogeneous 1.5"], 0.35),
        ("sim-factor", printed.FACTOR[67, 33], 0.2),
    ],
    ids=["heterogeneous", "homogeneous", "factor"],
)
def test_areas_at_full_size(bundle, paper, tolerance):
    rows = Grid({bundle: bundle}, [*CHECKED, "bds-adaptive"]).run(jobs=1)
    areas = rows.groupby("allocator").area.mean()
    for name in CHECKED:
        assert areas[name] == pytest.approx(paper[name][0], rel=tolerance), name
    assert areas["bds-adaptive"] <= 1.1 * areas[CHECKED].min()


def test_a_quick_run_of_everything(tmp_path, made_up_french):
    months = pd.date_range("2018-01-31", periods=60, freq="ME")
    random_prices(months, ["V", "MA", "XOM", "KO", "SPY"]).to_csv(tmp_path / "stocks.csv")
    options = "--quick", "--jobs", 1, "--stocks", tmp_path / "stocks.csv"
    assert command("study", "all", "--out", tmp_path / "out", *options).exit_code == 0
    for name in STUDIES:
        assert list((tmp_path / "out" / name).glob("data*.csv")), name
    tidy = pd.read_csv(tmp_path / "out/block/data.csv")
    table = pd.read_csv(tmp_path / "out/block/n-100-w-200-heterogeneous.csv", index_col=[0, 1])
    cells = tidy.query("data == 'heterogeneous, n=100' and window == 200 and allocator == 'lom'")
    assert list(table.loc["lom", "area"]) == pytest.approx([cells.area.mean(), 0.83])
    page = (tmp_path / "out/study.html").read_text()
    assert "skipped" not in page and "Ranks by area, w=2n" in chart_texts(page)
    assert len(list(tmp_path.glob("out/*/*.svg"))) == page.count("<img")
    open_in_browser([tmp_path / "out/study.html"])


def test_a_study_without_its_data_is_skipped_with_the_reason(tmp_path):
    result = command("study", "xsmom", "--out", tmp_path)
    assert result.exit_code == 0
    for text in (result.stderr, (tmp_path / "study.html").read_text()):
        assert "xsmom was skipped" in text and "49_Industry_Portfolios_CSV.zip" in text
    assert "Choose from: all, examples" in command("study", "blocks", "--out", tmp_path).stderr
