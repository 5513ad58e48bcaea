import shutil

import pandas as pd

from tests.conftest import REPOSITORY
from tests.samples import random_prices, shell

PACKAGES = ["allocators", "bundles", "strategies", "analysis", "cli"]


def test_an_installed_wheel_works_outside_the_checkout(tmp_path, zipline_root):
    source = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(
            REPOSITORY / package, source / package, ignore=shutil.ignore_patterns("__*e__")
        )
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPOSITORY / name, source)
    random_prices(40, 3, decimals=2).to_csv(tmp_path / "prices.csv")
    script = """
        offline="--quiet --no-deps --no-index"
        python -m pip wheel $offline --no-build-isolation ./source
        python -m pip install $offline --target site zipline_bds-*.whl
        export PYTHONPATH=$PWD/site PATH=$PWD/site/bin:$PATH
        zipline-bds ingest mine prices.csv
        zipline-bds compare mine -a ivp --jobs 1 --out results
        zipline-bds strategy paper
        zipline -e zipline_bds.bundles -x allocator=ivp run -f "$(zipline-bds strategy paper)" \\
            -b mine -s 2015-10-01 -e 2015-11-25 -o run.pickle
    """
    done = shell(script, tmp_path)
    assert done.returncode == 0, done.stderr
    assert str(tmp_path / "site/zipline_bds/strategies/run_paper.py") in done.stdout
    assert (tmp_path / "results/report.html").exists()
    assert pd.read_pickle(tmp_path / "run.pickle").rebalanced.sum() == 34

    def files(folder):
        kept = (path for package in PACKAGES for path in (folder / package).rglob("*.*"))
        return {path.relative_to(folder) for path in kept if "__pycache__" not in path.parts}

    assert files(tmp_path / "site/zipline_bds") == files(source)
