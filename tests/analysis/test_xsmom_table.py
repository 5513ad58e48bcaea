"""Volatility and turnover on FF49 XSMOM, against an independent prototype's figures.

All but LOM's agree with the paper's tables. docs/reproduction.md explains LOM's.
"""

import pytest

from zipline_bds.analysis import DEFAULT_ALLOCATORS, compare

SETTINGS = [("ledoit-wolf", 98), ("ledoit-wolf", 147), ("sample", 98), ("sample", 147)]
EXPECTED = {
    "bds-obliv": [(1688, 209), (1662, 141), (1300, 765), (1374, 391)],
    "bds-aware": [(1483, 427), (1389, 455), (1222, 2134), (1328, 1572)],
    "bds-direct": [(1467, 241), (1405, 182), (1189, 717), (1258, 421)],
    "ivp": [(1708, 127), (1681, 101), (1314, 291), (1370, 203)],
    "ew": [(3117, 0), (3084, 0), (3117, 0), (3084, 0)],
    "hrp-ward": [(1593, 1502), (1574, 1398), (1277, 2004), (1373, 1588)],
    "herc-ward": [(1861, 1628), (1801, 1695), (1298, 1734), (1376, 1510)],
    "hcaa-ward": [(4096, 2769), (3417, 2715), (3235, 2728), (3075, 2380)],
    "lom": [(1422, 430), (1405, 342), (1237, 916), (1311, 633)],
}


@pytest.mark.parametrize(("column", "engine"), [(0, "zipline"), *((i, "vector") for i in range(4))])
def test_the_table(column, engine, french_dir, zipline_root, monkeypatch):
    monkeypatch.setenv("ZIPLINE_BDS_FRENCH_DIR", str(french_dir))
    estimator, window = SETTINGS[column]
    names = [name for name in EXPECTED if engine == "vector" or name in DEFAULT_ALLOCATORS]
    summary = compare(
        "ff49-xsmom", names, window=window, estimator=estimator, engine=engine
    ).summary
    for name in names:
        volatility, turnover = EXPECTED[name][column]
        assert summary.volatility[name] == pytest.approx(volatility * 1e-6, rel=0.003), name
        assert summary.turnover[name] == pytest.approx(turnover * 1e-4, rel=0.02), name
