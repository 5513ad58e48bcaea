"""Trades as exact amounts of money, with their costs set aside and the small ones skipped."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...allocators import LimitArrays
from ...allocators.arrays import Floats
from ...strategies.options import Policy

#: The part of the portfolio below which an amount is rounding noise.
NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class TradePlan:
    """The ideal `trades`, and the rules that their rounding must keep. Amounts are money.

    Only the assets marked `free` may trade more or less than planned. `exits` are sold in full.
    All trades and their costs together may take up to `cash`.
    """

    value: float
    held: Floats
    trades: Floats
    free: np.ndarray
    exits: np.ndarray
    skipped: np.ndarray
    cash: float
    cost_rate: float
    min_trade: float
    most_turnover: float
    limits: LimitArrays


def plan_trades(
    holdings: pd.Series, target: pd.Series, value: float, policy: Policy, min_trade: float
) -> TradePlan:
    held, wanted = holdings.to_numpy(float), target.to_numpy(float) * value
    change, rate, noise = wanted - held, policy.cost_bps / 1e4, NOISE * value
    is_unwanted = wanted <= noise
    in_band = (np.abs(change) <= noise) & bool(policy.band)
    # Under a rule that limits trading, paying the costs must not add to the sales.
    spares_sales = policy.band or min_trade or policy.max_turnover is not None
    flexible = np.maximum(change, 0) if spares_sales else wanted

    skipped = np.zeros(len(held), dtype=bool)
    while True:
        trading = ~(skipped | in_band)
        # The money for a skipped purchase stays in cash, rather than overfill other assets.
        cash = change.sum() - max(change[skipped].sum(), 0)
        trades = _affordable(change * trading, flexible * trading, cash, rate, noise)
        too_small = trading & (np.abs(change) > noise) & (np.abs(trades) < min_trade - noise)
        if not too_small.any():
            break
        skipped |= too_small

    cap = np.inf if policy.max_turnover is None else policy.max_turnover * value
    return TradePlan(
        value,
        held,
        trades,
        free=trading & ~is_unwanted,
        exits=trading & is_unwanted,
        skipped=skipped,
        cash=cash,
        cost_rate=rate,
        min_trade=min_trade,
        most_turnover=max(cap, np.abs(change).sum()),  # exits and cash come before the cap
        limits=_limits_on_wanted(policy, target),
    )


def _limits_on_wanted(policy: Policy, target: pd.Series) -> LimitArrays:
    """A minimum does not apply to an asset that was left out."""
    if policy.weight_limits is None:
        return LimitArrays.none(len(target))
    is_wanted = (target > 0).to_numpy()
    own = policy.weight_limits.bounds(target.index[is_wanted])

    def widened(values: Floats) -> Floats:
        wide = np.zeros((*values.shape[:-1], len(target)))
        wide[..., is_wanted] = values
        return wide

    return replace(
        own, lower=widened(own.lower), upper=widened(own.upper), membership=widened(own.membership)
    )


def _affordable(change: Floats, flexible: Floats, cash: float, rate: float, noise: float) -> Floats:
    """The change, less the smallest part of `flexible` that lets the cash pay for it."""

    def outlay(part: float) -> float:
        trades = change - part * flexible
        return trades.sum() + rate * np.abs(trades).sum()

    if outlay(0) <= cash + noise:
        return change
    too_little, enough = 0.0, 1.0
    for _ in range(60):
        part = (too_little + enough) / 2
        too_little, enough = (too_little, part) if outlay(part) <= cash else (part, enough)
    return change - enough * flexible
