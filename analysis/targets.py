"""Today's target weights, and the trades that reach them."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..allocators import Allocator, Limits
from ..allocators.estimation import Estimator
from ..bundles import DataError, MarketData, read_data
from ..bundles.errors import log, some
from ..bundles.files.records import read_holdings
from ..bundles.sources import Source
from ..strategies.errors import StrategyError
from ..strategies.history import History
from ..strategies.notes import Notes
from ..strategies.policy import Outlook, Policy
from .entrants import parse_entrants

Holdings: TypeAlias = str | os.PathLike[str] | Mapping[str, float] | pd.Series


def latest_weights(
    source: Source,
    allocator: Allocator | str = "bds-direct",
    *,
    window: int | None = None,
    estimator: Estimator = "sample",
    limits: Limits | None = None,
    max_gap: int = 0,
) -> pd.Series:
    """The target weights at the data's last close. An asset that is left out has weight 0."""
    data = read_data(source)
    policy = Policy(window_or_default(window, data), estimator, limits, max_gap=max_gap)
    return _targets(data, allocator, policy, np.zeros(len(data.assets)))


def trade_list(
    source: Source,
    holdings: Holdings,
    value: float | None = None,
    allocator: Allocator | str = "bds-direct",
    *,
    window: int | None = None,
    estimator: Estimator = "sample",
    limits: Limits | None = None,
    max_turnover: float | None = None,
    band: float = 0.0,
    max_gap: int = 0,
) -> pd.DataFrame:
    """What to buy (+) and sell (-), in whole shares where the source has prices.

    `holdings` is a file with a column of shares, values or weights, or a mapping from asset to
    shares. `value` is the whole portfolio's, cash included; by default, that of the holdings.
    """
    data = read_data(source)
    values, value = _held_values(data, holdings, value)
    policy = Policy(window_or_default(window, data), estimator, limits, max_turnover, band, max_gap)
    current = values / value
    target = _targets(data, allocator, policy, current.to_numpy())
    trades = pd.DataFrame({"current_weight": current, "target_weight": target})
    change = (target - current) * value
    if data.quotes is None:
        trades["trade_value"] = change.round(2)
    else:
        price = data.quotes[data.assets]
        shares = (values / price).round(8)
        # Rounding down never spends more than the sales and the cash bring in.
        whole = np.maximum(np.floor(change / price + 1e-6), -shares)
        whole = whole.where(target > 0, -shares) + 0.0
        trades["price"] = price
        trades["current_shares"] = _integers_if_whole(shares)
        trades["target_shares"] = _integers_if_whole(shares + whole)
        trades["trade_shares"] = _integers_if_whole(whole)
        trades["trade_value"] = (whole * price).round(2)
    cash = value - values.sum() - trades["trade_value"].sum()
    log.info("Portfolio value %s; cash after the trades %s.", f"{value:,.2f}", f"{cash:z,.2f}")
    return trades[(current > 0) | (target > 0)].rename_axis("asset")


def window_or_default(window: int | None, data: MarketData) -> int:
    return 2 * len(data.assets) if window is None else window


def outlook_at(data: MarketData, policy: Policy, row: int, notes: Notes) -> Outlook:
    policy.check(data.assets, row)
    outlook = policy.look(History(data.prices.iloc[: row + 1], data.periods_per_year), row, notes)
    if outlook is None:
        raise StrategyError(" ".join(["No asset can be held.", *notes.lines()]))
    return outlook


def _targets(
    data: MarketData, allocator: Allocator | str, policy: Policy, holdings: np.ndarray
) -> pd.Series:
    entrant, *others = parse_entrants(allocator).values()
    if others:
        raise StrategyError("Weights are for one allocator at a time.")
    policy, notes = policy.with_estimator(entrant.estimator), Notes()
    outlook = outlook_at(data, policy, len(data.prices) - 1, notes)
    weights = policy.decide(entrant.allocator, outlook, holdings, notes)
    log.info("%s on %s, from %d periods.", entrant.label, outlook.date.date(), policy.window)
    if getattr(entrant.allocator, "damping", 0) and not holdings.any():
        log.warning("Damping has no effect without holdings.")
    for line in notes.lines():
        log.warning(line)
    return pd.Series(weights, data.assets, name="weight").rename_axis("asset")


def _held_values(
    data: MarketData, holdings: Holdings, value: float | None
) -> tuple[pd.Series, float]:
    if isinstance(holdings, str | os.PathLike):
        unit, amounts = read_holdings(Path(holdings))
    else:
        unit, amounts = "shares", pd.Series(holdings, dtype=float)
    if not (amounts >= 0).all() or np.isinf(amounts).any():
        raise DataError(
            f"Holdings must be finite and not short: {some(amounts.index[~(amounts >= 0)])}."
        )
    spellings = {name.casefold(): name for name in data.assets}
    names = [n if n in data.assets else spellings.get(str(n).casefold(), n) for n in amounts.index]
    amounts = amounts.groupby(names).sum()  # an asset may be held in several lots
    is_cash = np.array(
        [str(n).lower() == "cash" and n not in data.assets for n in amounts.index], bool
    )
    if len(unknown := amounts.index[~is_cash].difference(data.assets)):
        raise DataError(
            f"The holdings include {some(unknown)}, which {data.name} lacks. Add the prices, or "
            "leave the position out of the holdings and of the portfolio's value."
        )
    held, cash = amounts.reindex(data.assets, fill_value=0.0), amounts[is_cash].sum()
    if unit == "shares":
        if data.quotes is not None:
            held = held * data.quotes
        elif held.any():
            raise DataError(f"{data.name} has no share prices. Give holdings as values or weights.")
    elif unit == "weight":
        if value is None:
            raise DataError("Holdings that are weights need the portfolio's --value.")
        held = held * value
    value = held.sum() + cash if value is None else value
    if not 0 < value < np.inf:
        raise DataError(f"The portfolio's --value must be a positive amount, not {value:g}.")
    if held.sum() > 1.001 * value:
        raise DataError(
            f"The holdings are worth {held.sum():,.2f}, more than the portfolio's value of "
            f"{value:,.2f}. Check --value, and write weights as 0.25 or 25%."
        )
    return held, value


def _integers_if_whole(numbers: pd.Series) -> pd.Series:
    return numbers.astype("int64") if (numbers == numbers.round()).all() else numbers
