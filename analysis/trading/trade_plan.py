"""Trades as exact amounts of money, with their costs set aside and the small ones skipped."""

from dataclasses import dataclass

import numpy as np

from ...allocators import LimitArrays
from ...allocators.arrays import Floats
from ...strategies.mandates import cost_rates
from .target_weights import Today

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
    cost_rates: Floats
    min_trade: float
    most_turnover: float
    limits: LimitArrays


def plan_trades(today: Today, min_trade: float) -> TradePlan:
    policy, value = today.decider.policy, today.value or 0.0
    held, wanted = today.values.to_numpy(float), today.decision.weights * value
    change, rates, noise = wanted - held, cost_rates(policy, today.data.assets), NOISE * value
    caps = [cap for cap in (policy.max_turnover, policy.turnover_budget) if cap is not None]
    has_no_trade_region = bool(
        policy.band
        or policy.turnover_budget
        or getattr(today.contender.allocator, "trade_aversion", 0)
    )
    is_unwanted = wanted <= noise
    in_band = (np.abs(change) <= noise) & has_no_trade_region
    # Under a rule that limits trading, paying the costs must not add to the sales.
    spares_sales = has_no_trade_region or min_trade or caps
    flexible = np.maximum(change, 0) if spares_sales else wanted

    skipped = np.zeros(len(held), dtype=bool)
    while True:
        trading = ~(skipped | in_band)
        # The money for a skipped purchase stays in cash, rather than overfill other assets.
        cash = change.sum() - max(change[skipped].sum(), 0)
        trades = _affordable(change * trading, flexible * trading, cash, rates, noise)
        too_small = trading & (np.abs(change) > noise) & (np.abs(trades) < min_trade - noise)
        if not too_small.any():
            break
        skipped |= too_small

    cap = min(caps, default=np.inf) * value
    return TradePlan(
        value,
        held,
        trades,
        free=trading & ~is_unwanted,
        exits=trading & is_unwanted,
        skipped=skipped,
        cash=cash,
        cost_rates=rates,
        min_trade=min_trade,
        most_turnover=max(cap, np.abs(change).sum()),  # exits and cash come before the cap
        limits=_limits_on_wanted(today),
    )


def _limits_on_wanted(today: Today) -> LimitArrays:
    """Those that the target met, over all assets. An asset that is not held has no minimum."""
    target, n = today.decision.target, len(today.data.assets)
    own, least = target.situation.limits, target.situation.mandate.min_position
    if not (own.restrict or least):
        return LimitArrays.none(n)
    is_wanted = target.invested > 0

    def widened(values: Floats) -> Floats:
        wide = np.zeros((*values.shape[:-1], n))
        wide[..., today.candidates.columns] = values * is_wanted
        return wide

    lower, upper = (
        widened(side) * target.exposure for side in (np.maximum(own.lower, least), own.upper)
    )
    groups = own.group_lower * target.exposure, own.group_upper * target.exposure
    return LimitArrays(lower, upper, widened(own.membership), *groups, own.group_names)


def _affordable(
    change: Floats, flexible: Floats, cash: float, rates: Floats, noise: float
) -> Floats:
    """The change, less the smallest part of `flexible` that lets the cash pay for it."""

    def outlay(part: float) -> float:
        trades = change - part * flexible
        return trades.sum() + rates @ np.abs(trades)

    if outlay(0) <= cash + noise:
        return change
    too_little, enough = 0.0, 1.0
    for _ in range(60):
        part = (too_little + enough) / 2
        too_little, enough = (too_little, part) if outlay(part) <= cash else (part, enough)
    return change - enough * flexible
