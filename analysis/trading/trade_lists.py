"""The trades that take a portfolio to its target."""

from typing import Any

import numpy as np
import pandas as pd

from ...bundles import read_data
from ...bundles.errors import log
from ...bundles.sources import Source
from ...strategies.options import Policy, Stage, policy_for
from ...strategies.policy import ContenderSpec, one_contender
from .holdings import Holdings, held_values
from .target_weights import target_weights


def trade_list(
    source: Source,
    holdings: Holdings,
    value: float | None = None,
    allocator: ContenderSpec = "bds-direct",
    *,
    policy: Policy | None = None,
    **options: Any,
) -> pd.DataFrame:
    """What to buy (+) and sell (-), in whole shares where the source has prices."""
    policy, data = policy_for(Stage.TRADE, policy, options), read_data(source)
    values, value = held_values(data, holdings, value)
    current = values / value
    target = target_weights(data, one_contender(allocator), policy, current.to_numpy())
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


def _integers_if_whole(numbers: pd.Series) -> pd.Series:
    return numbers.astype("int64") if (numbers == numbers.round()).all() else numbers
