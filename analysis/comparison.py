"""The results of a comparison, and the tables that follow from them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..bundles import MarketData
from ..strategies.errors import StrategyError
from . import metrics, saving
from .backtest import Backtest
from .csv_files import write_csv

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Backtests on the same data and dates, by label. `settings` says how they were run.

    `data` is None for the output of a plain zipline run. `ivp_turnover` is the base of
    delta-turnover.
    """

    backtests: Mapping[str, Backtest]
    settings: Mapping[str, Any]
    data: MarketData | None = None
    ivp_turnover: float = np.nan

    def __getitem__(self, label: str) -> Backtest:
        if label not in self.backtests:
            raise StrategyError(
                f"This comparison has no {label!r}. Choose from: {', '.join(self.backtests)}."
            )
        return self.backtests[label]

    @property
    def periods_per_year(self) -> int:
        return self.settings["periods_per_year"]

    @property
    def true_covariance(self) -> pd.DataFrame | None:
        return None if self.data is None else self.data.true_covariance

    @cached_property
    def returns(self) -> pd.DataFrame:
        """Net of costs, with a column for each allocator."""
        columns = {label: backtest.returns for label, backtest in self.backtests.items()}
        return pd.DataFrame(columns).rename_axis("date")

    @cached_property
    def gross_returns(self) -> pd.DataFrame:
        """What the same targets earn at no cost."""
        if not self.settings["cost_bps"] or self.data is None:
            return self.returns
        earned = self.data.returns.loc[self.returns.index].fillna(0)
        return pd.DataFrame(
            {k: (self.held_weights(k) * earned).sum(axis=1) for k in self.backtests}
        )

    @property
    def weights(self) -> pd.DataFrame:
        """Target weights, with a row for each allocator and rebalance."""
        frames = {label: backtest.weights for label, backtest in self.backtests.items()}
        return pd.concat(frames, names=["allocator", "date"])

    def held_weights(self, label: str) -> pd.DataFrame:
        """The weights at the start of each period, after drift."""
        if self.data is None:
            raise StrategyError("Held weights need the assets' returns, which these results lack.")
        return self[label].held_weights(self.data.returns)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each allocator. All figures are decimals, except area (percent squared)."""
        truth = self.true_covariance
        oracle = np.nan if truth is None else metrics.oracle_variance(truth)
        rows = {label: self._summary_row(label, oracle) for label in self.backtests}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("allocator")

    @property
    def notes(self) -> list[str]:
        """What was assumed, left out or repaired. A note that is not general names allocators."""
        owners: dict[str, list[str]] = {}
        for label, backtest in self.backtests.items():
            for note in backtest.notes:
                owners.setdefault(note, []).append(label)
        return [*(self.data.notes if self.data else ())] + [
            note if len(labels) == len(self.backtests) else f"{', '.join(labels)}: {note}"
            for note, labels in owners.items()
        ]

    def save(self, path: PathLike) -> None:
        """Write everything to one .npz file, without pickle."""
        saving.save(Path(path), self.backtests, self.settings, self.data, self.ivp_turnover)

    @classmethod
    def load(cls, path: PathLike) -> "Comparison":
        """Read a saved file, or the one in a folder that `write` made."""
        path = Path(path)
        return cls(*saving.load(path / saving.FILE_NAME if path.is_dir() else path))

    def write(self, folder: PathLike) -> None:
        """Write the saved results and the CSV files."""
        folder = Path(folder)
        self.save(folder / saving.FILE_NAME)
        write_csv(self.summary, folder / "summary.csv")
        write_csv(self.returns, folder / "returns.csv")
        write_csv(self.weights, folder / "weights.csv")

    def __repr__(self) -> str:
        return f"Comparison on {self.settings['data']}\n{self.summary.to_string()}"

    def _summary_row(self, label: str, oracle: float) -> dict[str, float]:
        backtest = self[label]
        net = metrics.return_statistics(backtest.returns, self.periods_per_year)
        turnover = metrics.turnover(backtest.weights).mean()
        row = {
            "volatility": net["volatility"],
            "turnover": turnover,
            "delta_turnover": turnover / self.ivp_turnover - 1 if self.ivp_turnover else np.nan,
            "active": metrics.active_set(backtest.weights).mean(),
            "enb": metrics.effective_bets(backtest.weights).mean(),
        }
        if (truth := self.true_covariance) is not None:
            row["area"] = (metrics.true_variance(self.held_weights(label), truth) - oracle).sum()
        row |= {name: net[name] for name in ("annual_return", "sharpe", "max_drawdown")}
        row["traded"] = backtest.traded.iloc[1:].mean()  # the first purchase is not turnover
        if self.settings["cost_bps"] and self.data is not None:
            gross = metrics.return_statistics(self.gross_returns[label], self.periods_per_year)
            row |= {f"gross_{k}": gross[k] for k in ("annual_return", "volatility", "sharpe")}
        return row
