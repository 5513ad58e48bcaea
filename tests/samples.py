"""Made-up data, and ways to run zipline and the commands on it."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import zipline
from click.testing import CliRunner
from zipline.data import bundles as zipline_bundles
from zipline.data.bundles.csvdir import csvdir_equities

from zipline_bds.bundles.zipline_hooks import latest_ingestion
from zipline_bds.cli import main

HOSTILE_NAMES = ["<script>alert(1)</script>", "$a_b$", "=1+1", "$\\frac{$", "_[red]x", "cash"]


def exchange_days(count, start="2015-10-01"):
    sessions = zipline.get_calendar("XNYS").sessions
    return pd.DatetimeIndex(sessions[sessions >= start][:count].to_numpy())


def random_prices(dates=120, assets=6, seed=0, decimals=None):
    """Correlated random walks. `dates` and `assets` are counts, or the labels themselves."""
    dates = exchange_days(dates) if isinstance(dates, int) else dates
    assets = [f"S{i}" for i in range(assets)] if isinstance(assets, int) else assets
    rng = np.random.default_rng(seed)
    shape = len(dates), len(assets)
    noise = rng.normal(size=shape) + rng.normal(size=shape)[:, np.arange(len(assets)) // 2]
    steps = noise * rng.uniform(0.005, 0.015, len(assets))
    prices = pd.DataFrame(
        rng.uniform(20, 200, len(assets)) * np.exp(steps.cumsum(0)), dates, assets
    )
    return (prices if decimals is None else prices.round(decimals)).rename_axis("Date")


def changing_universe():
    prices = random_prices(160, ["A", "B", "C", "D", "LATE", "GONE", "GAP", "STALE"])
    prices.iloc[:50, 4] = np.nan
    prices.iloc[100:, 5] = np.nan
    prices.iloc[[70, 71, 125], 6] = np.nan
    prices.iloc[90:, 7] = prices.iloc[90, 7]
    return prices


def french_text(sections):
    parts = ["This file was created using the 202001 CRSP database.\nMissing data: -99.99.\n"]
    for title, table in sections.items():
        rows = table.to_csv(float_format="%7.2f", lineterminator="\n")
        parts.append(f"  {title}\n{rows}" if title else rows)
    return "\n".join([*parts, "Copyright 2020 Somebody\n"]).replace("\n", "\r\n")


def write_french_files(folder, length=150, factor_months=None):
    rng = np.random.default_rng(0)
    months = pd.date_range("1968-01-31", periods=length, freq="ME")
    market = rng.normal(1, 4, length).round(2)
    names = ["Agric", "Food ", "Soda ", "Beer ", "Smoke"]
    values = (market[:, None] * rng.uniform(0.6, 1.4, 5) + rng.normal(0, 3, (length, 5))).round(2)
    monthly = pd.DataFrame(values, months.strftime("%Y%m"), names)
    monthly.iloc[:18, 2] = -99.99
    annual = pd.DataFrame(rng.normal(9, 20, (12, 5)), [f"  {y}" for y in range(1968, 1980)], names)
    factors = pd.DataFrame({"Mkt-RF": market, "SMB": market[::-1], "RF": 0.3}, monthly.index)
    folder.mkdir(exist_ok=True)
    sections = {
        "Average Value Weighted Returns -- Monthly": monthly,
        "Average Equal Weighted Returns -- Monthly": monthly.iloc[:, ::-1].set_axis(names, axis=1),
        "Average Value Weighted Returns -- Annual": annual,
        "Number of Firms in Portfolios": monthly * 0 + 7,
    }
    (folder / "49_Industry_Portfolios.csv").write_bytes(french_text(sections).encode())
    yearly = annual.iloc[:, :3].set_axis(factors.columns, axis=1)
    text = french_text({"": factors.iloc[:factor_months], "Annual Factors": yearly})
    (folder / "F-F_Research_Data_Factors.csv").write_bytes(text.encode())
    returns = pd.DataFrame(values / 100, months, [name.strip() for name in names]).iloc[18:]
    return SimpleNamespace(folder=folder, returns=returns, market=pd.Series(market / 100, months))


def ingest_csvdir(name, folder):
    """zipline's own csvdir bundle, with a split and a dividend. Gives the true adjusted prices."""
    adjusted = random_prices(90, ["AAA", "DIV", "SPL"], seed=5, decimals=2)
    (folder / "daily").mkdir(parents=True)
    for symbol in adjusted:
        close = adjusted[symbol].copy()
        events = pd.DataFrame({"volume": 1e9, "dividend": 0.0, "split": 1.0}, close.index)
        if symbol == "SPL":
            close.iloc[:50] *= 4
            events.iloc[50, 2] = 4.0
        if symbol == "DIV":
            close.iloc[60:] = (close.iloc[60:] * 0.9).round(2)
            events.iloc[60, 1] = 0.1 * close.iloc[59]
            adjusted.loc[close.index[60:], symbol] = close.iloc[60:] / 0.9
        bars = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], close))
        bars.join(events).to_csv(folder / "daily" / f"{symbol}.csv")
    zipline_bundles.register(name, csvdir_equities(["daily"], str(folder)), "XNYS")
    zipline_bundles.ingest(name)
    return adjusted


def run_zipline(bundle, initialize, dates=None, **options):
    """`run_algorithm` over all of one of our bundles, or over `dates` of any."""
    if dates is None:
        stored = latest_ingestion(bundle)
        dates = stored.sessions
        options.setdefault("trading_calendar", zipline.get_calendar(stored.calendar))
    options.setdefault("capital_base", 1e15)
    return zipline.run_algorithm(dates[0], dates[-1], initialize, bundle=bundle, **options)


def recorded_targets(results):
    rows = results[results.rebalanced]
    return pd.DataFrame(list(rows.target_weights), pd.DatetimeIndex(rows.session.to_numpy()))


def command(*arguments):
    """Run `zipline-bds` in this process. A traceback fails the test."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def shell(script, cwd, programs=Path(sys.executable).parent):
    """Run real commands in a new process."""
    environment = {**os.environ, "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    arguments = ["bash", "-euo", "pipefail", "-c", script]
    return subprocess.run(arguments, cwd=cwd, env=environment, text=True, capture_output=True)
