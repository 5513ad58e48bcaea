"""Returns, positions and transactions in the form that pyfolio takes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .comparison_results import ComparisonResults
from .zipline_output import recorded_settings, session_dates

NOTIONAL_CAPITAL = 1e6
_CASH = ""  # no asset has this name


class PyfolioInputs(NamedTuple):
    returns: pd.Series
    positions: pd.DataFrame
    transactions: pd.DataFrame


def _for_pyfolio(
    returns: pd.Series, positions: pd.DataFrame, trades: pd.DataFrame
) -> PyfolioInputs:
    # pyfolio reserves this name.
    positions = positions.rename(columns={"cash": "cash (asset)"}).rename(columns={_CASH: "cash"})
    trades["symbol"] = trades["symbol"].replace("cash", "cash (asset)")
    return PyfolioInputs(*(part.tz_localize("UTC") for part in (returns, positions, trades)))


def inputs_of_comparison(comparison: ComparisonResults, label: str) -> PyfolioInputs:
    backtest, prices = comparison[label], comparison.require_data().prices.ffill()
    targets, dates = backtest.weights, backtest.returns.index
    values = NOTIONAL_CAPITAL * (1 + backtest.returns).cumprod()
    deciding_values = values.reindex(targets.index, fill_value=NOTIONAL_CAPITAL)
    deciding_prices = prices.loc[targets.index, targets.columns]
    shares = (targets.mul(deciding_values, axis=0) / deciding_prices).fillna(0.0)

    filled_on = dates[dates.searchsorted(targets.index, side="right")]
    held = shares.set_axis(filled_on).reindex(dates, method="ffill")
    positions = (held * prices.loc[dates, targets.columns]).fillna(0.0)
    positions = pd.concat([positions, (values - positions.sum(axis=1)).to_frame(_CASH)], axis=1)

    amounts = np.diff(shares.to_numpy(), axis=0, prepend=0)
    rows, columns = np.nonzero(amounts)
    trades = {
        "amount": amounts[rows, columns],
        "price": deciding_prices.to_numpy()[rows, columns],
        "symbol": targets.columns[columns],
    }
    return _for_pyfolio(backtest.returns, positions, pd.DataFrame(trades, filled_on[rows]))


def inputs_of_run(results: pd.DataFrame, returns: pd.Series) -> PyfolioInputs:
    names = recorded_settings(results)["assets"]
    rows = results.set_axis(session_dates(results)).loc[returns.index]

    def name(asset: Any) -> str:
        return names.get(asset.sid, asset.symbol)

    positions = pd.DataFrame(
        [
            {name(p["sid"]): p["amount"] * p["last_sale_price"] for p in held} | {_CASH: cash}
            for held, cash in zip(rows["positions"], rows["ending_cash"], strict=True)
        ],
        rows.index,
    )
    fills = [
        (date, float(fill["amount"]), fill["price"], name(fill["sid"]))
        for date, fills in rows["transactions"].items()
        for fill in fills
    ]
    trades = pd.DataFrame(fills, columns=["date", "amount", "price", "symbol"])
    trades.index = pd.DatetimeIndex(trades.pop("date"))
    return _for_pyfolio(returns, positions.fillna(0.0), trades)
