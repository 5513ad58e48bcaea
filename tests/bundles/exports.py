"""One made-up market, and helpers that write it out as vendors do."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from tests.samples import random_prices
from zipline_bds.bundles import read_data

PRICES = random_prices(90, ["AAA", "BBB", "CCC", "DDD"], seed=3, decimals=2)
RETURNS = PRICES.pct_change().iloc[1:]
FIELDS = ["open", "high", "low", "close", "volume"]


def bars(close, names=FIELDS, seed=0):
    """Believable bars around these closes."""
    rng = np.random.default_rng(seed)
    open_ = (close.shift().bfill() * np.exp(rng.normal(0, 0.006, len(close)))).round(2)
    high = np.maximum(open_, close) * (1 + rng.exponential(0.004, len(close)))
    low = np.minimum(open_, close) * (1 - rng.exponential(0.004, len(close)))
    volume = pd.Series(rng.lognormal(13, 0.4, len(close)).astype(int), close.index)
    return pd.concat([open_, high.round(2), low.round(2), close, volume], axis=1, keys=names)


def long(frame=PRICES, date="date", symbol="symbol", value="close"):
    rows = frame.rename_axis(index=date, columns=symbol).stack().rename(value).reset_index()
    return rows.sort_values([symbol, date], ignore_index=True)


def long_bars(date="date", symbol="symbol", names=FIELDS):
    frames = {asset: bars(PRICES[asset], names).rename_axis(date) for asset in PRICES}
    return pd.concat(frames, names=[symbol]).reset_index()


def save(folder, content, name="export.csv", encoding="utf-8"):
    """Text as a file, or a mapping of names to texts as a folder."""
    if isinstance(content, str):
        (folder / name).write_bytes(content.encode(encoding))
        return folder / name
    (folder / "exports").mkdir()
    for stem, text in content.items():
        save(folder / "exports", text, f"{stem}.csv", encoding)
    return folder / "exports"


def assert_reads(source, expected=RETURNS, tolerance=1e-10, **options):
    data = read_data(source, **options)
    assert sorted(data.assets) == sorted(expected.columns)
    assert list(data.returns.index) == list(expected.index)
    assert_allclose(data.returns[expected.columns], expected, rtol=0, atol=tolerance)
    return data
