"""What a portfolio holds, as an amount of money in each asset."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...bundles import DataError, MarketData
from ...bundles.errors import log, some
from ...bundles.files import match_names, read_holdings

Holdings: TypeAlias = str | os.PathLike[str] | Mapping[str, float] | pd.Series

# A broker's value and the data's may be some days apart, but a split or pence part them further.
_WIDEST_PRICE_RATIO = 1.4


def held_values(
    data: MarketData, holdings: Holdings, value: float | None, needs_money: bool = True
) -> tuple[pd.Series, float | None]:
    """The money in each of the data's assets, and the portfolio's whole value with its cash.

    Where money is not needed, weights without a value stay weights, and the value is None.
    """
    prices = _share_prices(data)
    if isinstance(holdings, str | os.PathLike):
        positions = read_holdings(Path(holdings), data.assets, has_prices=prices is not None)
        log.info(positions.understood)
        for note in positions.notes:
            log.warning(note)
        unit, amounts, cash = positions.unit, positions.amounts, positions.cash
    else:
        unit, positions = "shares", None
        amounts, cash = _shares_and_cash(pd.Series(holdings, dtype=float), data.assets)
    _check_amounts(amounts, data)
    held = amounts.reindex(data.assets, fill_value=0.0)
    if unit == "shares" and held.any():
        if prices is None:
            raise DataError(f"{data.name} has no share prices. Give holdings as values or weights.")
        held = (held * prices).where(held > 0, 0.0)
        if held.isna().any():
            raise DataError(f"{data.name} has no share price for {some(held.index[held.isna()])}.")
        if positions is not None:
            _warn_of_other_prices(held, positions.values)
    elif unit == "weight":
        if value is None and not needs_money:
            _whole_value(held.sum(), 0.0, 1.0)
            return held, None
        if value is None:
            raise DataError("Holdings that are weights need the portfolio's --value.")
        held = held * value
    return held, _whole_value(held.sum(), cash, value)


def _share_prices(data: MarketData) -> pd.Series | None:
    if data.quotes is None and data.closes is not None:
        return data.closes.ffill().iloc[-1]
    return data.quotes


def _shares_and_cash(amounts: pd.Series, assets: pd.Index) -> tuple[pd.Series, float]:
    matches = match_names(amounts.index, assets)
    is_cash = np.array([str(n).lower() == "cash" and n not in matches for n in amounts.index], bool)
    if amounts.isna().any():
        raise DataError(
            f"Holdings must be finite and not short: {some(amounts.index[amounts.isna()])}."
        )
    shares = amounts[~is_cash].rename(lambda name: matches.get(name, name))
    return shares.groupby(level=0, sort=False).sum(), amounts[is_cash].sum()


def _check_amounts(amounts: pd.Series, data: MarketData) -> None:
    if len(bad := amounts.index[(amounts < 0) | np.isinf(amounts)]):
        raise DataError(f"Holdings must be finite and not short: {some(bad)}.")
    if len(unknown := amounts.index.difference(data.assets)):
        raise DataError(
            f"The holdings include {some(unknown)}, which {data.name} lacks. Add the prices, or "
            "leave the position out of the holdings and of the portfolio's value."
        )


def _warn_of_other_prices(held: pd.Series, stated: pd.Series) -> None:
    ratios = (held / stated[stated > 0]).dropna()
    if len(odd := ratios.index[~ratios.between(1 / _WIDEST_PRICE_RATIO, _WIDEST_PRICE_RATIO)]):
        log.warning(
            "At the data's last price, %s is worth %s, but the holdings say %s%s. Check for a "
            "split, another currency or old prices.",
            odd[0],
            f"{held[odd[0]]:,.2f}",
            f"{stated[odd[0]]:,.2f}",
            f", and {some(odd[1:])} differ too" if len(odd) > 1 else "",
        )


def _whole_value(invested: float, cash: float, value: float | None) -> float:
    if value is None and -cash > 0.001 * invested:
        raise DataError(
            f"The holdings have {cash:,.2f} of cash, and a portfolio here cannot borrow. Pass "
            f"--value {np.ceil(invested):.0f} to rebalance the positions and keep the loan."
        )
    if value is None and not invested and not cash:
        raise DataError("The holdings are empty. Pass --value to start from cash.")
    value = invested + cash if value is None else value
    if not 0 < value < np.inf:
        raise DataError(f"The portfolio's --value must be a positive amount, not {value:g}.")
    if invested > 1.001 * value:
        raise DataError(
            f"The holdings are worth {invested:,.2f}, more than the portfolio's value of "
            f"{value:,.2f}. Check --value, and write weights as 0.25 or 25%."
        )
    return value
