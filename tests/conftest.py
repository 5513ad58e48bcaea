import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import pytest

# Set before anything imports zipline, so that no test can reach the user's folder or the internet.
_ROOT = tempfile.mkdtemp(prefix="zipline-bds-tests-")
atexit.register(shutil.rmtree, _ROOT, ignore_errors=True)
os.environ["ZIPLINE_ROOT"] = _ROOT
os.environ["ZIPLINE_BDS_FRENCH_DIR"] = str(Path(_ROOT) / "no-french-files")
os.environ["MPLBACKEND"] = "Agg"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

REPOSITORY = Path(__file__).parent.parent
REAL_DATA = Path(os.environ.get("ZIPLINE_BDS_TEST_DATA", REPOSITORY.parent / "shared" / "data"))


def real_data(name):
    if not (REAL_DATA / name).exists():
        pytest.skip(f"the publisher's data is absent: {name} (set ZIPLINE_BDS_TEST_DATA)")
    return REAL_DATA / name


@pytest.fixture(scope="session")
def french_dir():
    return real_data("french")


@pytest.fixture(scope="session")
def seven_stocks_file():
    return real_data("seven_stocks_monthly.csv")


@pytest.fixture
def seven_stocks(seven_stocks_file):
    return pd.read_csv(seven_stocks_file, index_col=0, parse_dates=True)


@pytest.fixture
def zipline_root(tmp_path, monkeypatch):
    """An empty zipline folder. Bundles that the test registers are forgotten after it."""
    from zipline.data import bundles

    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))
    before = set(bundles.bundles)
    yield tmp_path / "zipline"
    for name in set(bundles.bundles) - before:
        bundles.unregister(name)


@pytest.fixture
def made_up_french(tmp_path, monkeypatch):
    from tests.samples import write_french_files

    monkeypatch.setenv("ZIPLINE_BDS_FRENCH_DIR", str(tmp_path / "french"))
    return write_french_files(tmp_path / "french")
