"""Turning target weights into orders, and seeing them through."""

from typing import Any

import numpy as np
from zipline.assets import Equity
from zipline.finance.execution import MarketOrder
from zipline.finance.slippage import SlippageModel

from ....allocators.arrays import Floats, Integers
from ....bundles.errors import log
from ...errors import StrategyError
from ...policy.notes import Notes
from ..account import Account
from ..clock import Clock
from ..controls import leverage_limit
from ..feed import Feed
from ..payouts import Payouts
from .costs import Costs
from .fills import PaperTrading
from .funding import Batch, Funding
from .sizing import SHARE_TOLERANCE, shares_after_costs, whole_shares

# The share of the portfolio that whole shares leave unplaced.
_REFUSED_SHORTFALL, _REPORTED_SHORTFALL = 0.05, 0.001
_REPORTED_CUT = 0.01


class Broker:
    """Create it after `initialize`, when the algorithm's models and controls are settled."""

    def __init__(
        self,
        context: Any,
        feed: Feed,
        clock: Clock,
        payouts: Payouts,
        paper: PaperTrading | None,
        notes: Notes,
    ) -> None:
        self._context, self._feed, self._clock = context, feed, clock
        self._payouts, self._paper, self._notes = payouts, paper, notes
        if paper is not None:
            paper.check_unchanged()
        # The paper's model has a `simulate` of its own, as has any that fills without volume.
        model = context.blotter.slippage_models[Equity]
        self.needs_volume = type(model).simulate is SlippageModel.simulate
        self._costs = Costs(context)
        self._funding = Funding(context, feed, clock, self._costs)
        if paper is None or leverage_limit(context) is not None:  # paper sales always fill
            context.blotter.slippage_models[Equity] = self._funding
        self._has_traded = self._has_warned = False

    def trade(self, weights: Floats, account: Account) -> None:
        """Order what takes the account to these fractions of its budget."""
        self._cancel_open_orders()
        weights = weights * (account.listed & ~account.blocked)
        columns = np.flatnonzero((weights > 0) | (account.shares != 0))
        prices = self._feed.prices(self._clock.today.row, columns)
        if (unpriced := np.isnan(prices)).any():
            self._note("Not traded, for want of a minute's price", columns[unpriced])
            columns, prices = columns[~unpriced], prices[~unpriced]
        targets, shares = weights[columns] * account.budget, account.shares[columns]
        wanted = whole_shares(targets, prices)
        if account.budget:
            shortfall = (targets.sum() - wanted @ prices) / account.budget
            self._check_capital(shortfall, prices[targets > 0])

        def cost(amounts: Floats) -> float:
            traded = amounts != 0
            return self._costs.expected(
                self._assets(columns[traded]), amounts[traded], prices[traded]
            )

        if self._paper is None:  # the paper's costs are owed until the next rebalance
            wanted = shares_after_costs(targets, shares, prices, account.budget, cost)
        traded = wanted != shares
        rounding = SHARE_TOLERANCE * prices.sum() + 1e-13 * account.budget
        floor = account.buffer - rounding if self._paper is None else -np.inf
        self._place(columns[traded], (wanted - shares)[traded], prices[traded], floor)
        self._has_traded = True

    def follow_up(self) -> bool:
        """Let purchases that lack money wait for sales, or drop them. Tells if that is news."""
        batch = self._funding.batch
        if not batch.is_short_of_money:
            return False
        batch.is_short_of_money = False
        orders = batch.open_orders()
        if sales := [order for order in orders if order.amount < 0]:
            if batch.has_waited:
                return False
            batch.has_waited = True
            self._note("Purchases waited for sales that had not filled", self._columns(sales))
            return True
        dropped = sum(order.open_amount * batch.prices[order.id] for order in orders)
        for order in orders:
            self._context.cancel_order(order.id)
        if dropped <= _REPORTED_CUT * self._context.metrics_tracker.portfolio.portfolio_value:
            return False
        message = "Purchases were cut short, to the cash or the leverage that there was"
        self._notes.add(message, self._clock.today.date)
        return True

    def _cancel_open_orders(self) -> None:
        """What is still open would overshoot the new target."""
        unfilled = self._funding.batch.open_orders() if self._context.blotter.open_orders else []
        if unfilled:
            message = "Orders had not filled in full by the next rebalance, and were cancelled"
            self._note(message, self._columns(unfilled))
        for order in unfilled:
            self._context.cancel_order(order.id)

    def _place(self, columns: Integers, shares: Floats, prices: Floats, floor: float) -> None:
        context, row = self._context, self._clock.today.row
        assets, amounts = self._assets(columns), list(map(int, shares.tolist()))
        if amounts and max(amounts) > context.blotter.max_shares:
            raise StrategyError(
                f"zipline takes no order of more than {context.blotter.max_shares:.0e} shares. "
                "Lower --capital-base."
            )
        if context.trading_controls:  # a batch would skip them
            ids = list(map(context.order, assets, amounts))
        else:
            style = MarketOrder()
            ids = context.blotter.batch_order(
                [(asset, amount, style) for asset, amount in zip(assets, amounts, strict=True)]
            )
        sized = {key: price for key, price in zip(ids, prices.tolist(), strict=True) if key}
        self._funding.batch = Batch(
            row, [context.blotter.orders[key] for key in sized], sized, floor
        )
        if self._paper is not None:
            ratios, bonus = np.ones(len(self._feed.assets)), np.zeros(len(self._feed.assets))
            if context.datetime.value == self._clock.today.last_bar:
                ratios, bonus = self._payouts.overnight(row)
            self._paper.expect(ids, prices * ratios[columns], bonus[columns])

    def _check_capital(self, shortfall: float, prices: Floats) -> None:
        if shortfall <= _REPORTED_SHORTFALL or self._has_warned:
            return
        enough = 10 ** np.ceil(np.log10(1e4 * prices.sum()))
        message = (
            f"Too little capital for whole shares: at prices of up to {prices.max():,.0f}, "
            f"{shortfall:.1%} of the portfolio cannot be invested. Raise --capital-base "
            f"(capital_base from Python) to {enough:.0e} or more."
        )
        if shortfall > _REFUSED_SHORTFALL and not self._has_traded:
            raise StrategyError(message)
        log.warning(message)
        self._has_warned = True

    def _assets(self, columns: Integers) -> list[Any]:
        return [self._feed.assets[column] for column in columns.tolist()]

    def _columns(self, orders: list[Any]) -> Integers:
        return np.array([self._feed.columns[order.asset.sid] for order in orders])

    def _note(self, message: str, columns: Integers) -> None:
        self._notes.add(message, self._clock.today.date, self._feed.history.assets[columns])
