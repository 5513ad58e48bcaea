"""The benchmark's weights at each rebalance."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...allocators.arrays import Floats
from ...bundles.errors import some
from ...bundles.files import read_weights
from ..errors import StrategyError
from .by_asset import is_path, respelled

_WHOLE = 0.05  # how far a file's weights may be from 1 or 100 without a note


class BenchmarkWeights:
    """Equal weights, one set of weights, or a set for each date from which it holds."""

    def __init__(self, given: Any, assets: pd.Index) -> None:
        self._table = None if isinstance(given, str) and given == "equal" else _table(given)
        if self._table is not None:
            self._table = (
                self._table.T.groupby(respelled(self._table.columns, assets), sort=False).sum().T
            )
            if not self._table.columns.isin(assets).any():
                raise StrategyError(f"The benchmark has none of the data's assets: {some(assets)}.")

    def on(self, date: pd.Timestamp, assets: pd.Index) -> tuple[Floats, dict[str, list[str]]]:
        """Over these assets and scaled to sum to 1, with notes and the names that they concern."""
        if self._table is None:
            return np.full(len(assets), 1 / len(assets)), {}
        row = self._table.index.searchsorted(date, side="right") - 1
        if row < 0:
            raise StrategyError(
                f"The benchmark's weights begin on {self._table.index[0]:%Y-%m-%d}, after the "
                f"rebalance of {date:%Y-%m-%d}. Set --start no earlier."
            )
        whole = self._table.iloc[row]
        weights, notes = whole.reindex(assets, fill_value=0.0).to_numpy(float), {}
        if not weights.sum() > 0:
            raise StrategyError(f"On {date:%Y-%m-%d}, none of the benchmark's assets can be held.")
        if len(absent := whole[(whole > 0) & ~whole.index.isin(assets)]):
            share = "over" if absent.sum() > 0.1 * whole.sum() else "under"
            message = (
                f"The benchmark was rescaled without assets that cannot be held, {share} 10% of it"
            )
            notes[message] = list(map(str, absent.sort_values(ascending=False).index))
        if min(abs(whole.sum() - 1), abs(whole.sum() / 100 - 1)) > _WHOLE:
            notes["The benchmark's weights add up to neither 1 nor 100, and were rescaled"] = []
        return weights / weights.sum(), notes


def _table(given: Any) -> pd.DataFrame:
    weights = read_weights(Path(given)) if is_path(given) else given
    if isinstance(weights, Mapping):
        is_dated = any(isinstance(value, Mapping) for value in weights.values())
        weights = pd.DataFrame(weights).T if is_dated else pd.Series(weights)
    if isinstance(weights, pd.Series):
        weights = weights.to_frame(pd.Timestamp.min).T
    if not isinstance(weights, pd.DataFrame) or pd.api.types.is_numeric_dtype(weights.index):
        raise StrategyError(
            'benchmark_weights is "equal", a path, a mapping, or a DataFrame with dates.'
        )
    table = (
        weights.set_axis(pd.to_datetime(weights.index).tz_localize(None))
        .sort_index()
        .astype(float)
        .fillna(0.0)
    )
    # A fund's file may show a little borrowed cash.
    if len(
        short := table.columns[
            table.lt(-0.01 * table.sum(axis=1).abs(), axis=0).any() | np.isinf(table).any()
        ]
    ):
        raise StrategyError(f"The benchmark's weight of {some(short)} is negative or infinite.")
    return table.clip(lower=0)
