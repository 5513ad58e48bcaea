"""Reading a zipline portfolio as weights, and turning target weights into orders."""

from typing import Any

import numpy as np
from zipline.finance.execution import MarketOrder

from ...allocators.arrays import Floats
from ...bundles.errors import log
from ..errors import StrategyError
from .feed import Feed
from .fills import PaperTrading

# The share of the portfolio that whole shares leave unplaced.
_REFUSED_SHORTFALL, _REPORTED_SHORTFALL = 0.05, 0.001


class Broker:
    """Trades the assets that have been in the universe, and leaves other positions alone."""

    def __init__(self, context: Any, feed: Feed, paper: PaperTrading | None) -> None:
        self._context, self._feed, self._paper = context, feed, paper
        self.managed = np.zeros(len(feed.assets), dtype=bool)
        self._orders: list[str] = []
        self._has_traded = self._has_warned = False

    def holdings(self, row: int) -> tuple[Floats, Floats, float]:
        """The shares and the weights that can still be traded, and the portfolio's value."""
        tracker, feed = self._context.metrics_tracker, self._feed
        shares, all_known = np.zeros(len(feed.assets)), True
        for asset, position in tracker.positions.items():
            if (column := feed.columns.get(asset.sid)) is None:
                all_known = False
            else:
                shares[column] = position.amount
        values = shares * np.nan_to_num(feed.share_prices[row])
        # `context.portfolio` would look up every price again, one asset at a time.
        if all_known:
            value = tracker.portfolio.cash + values.sum()
        else:
            value = self._context.portfolio.portfolio_value
        if value <= 0:
            raise StrategyError(f"The portfolio has no value left on {self._context.datetime}.")
        tradable = self.managed & (feed.last_rows >= row)
        return shares * tradable, values * tradable / value, value

    def trade(self, row: int, weights: Floats, shares: Floats, value: float) -> None:
        context, feed = self._context, self._feed
        for order_id in self._orders if context.blotter.open_orders else ():
            context.cancel_order(order_id)  # what is still open would overshoot the new target
        weights = weights * (feed.last_rows >= row)
        held, prices = weights > 0, feed.share_prices[row]
        wanted = np.zeros(len(weights))
        # The small addition keeps a position that is on target from losing a share to rounding.
        wanted[held] = np.floor(weights[held] * value / prices[held] + 1e-6)
        self._check_capital(weights.sum() - wanted[held] @ prices[held] / value, prices[held])

        columns = np.flatnonzero(wanted != shares)
        amounts = list(map(int, (wanted - shares)[columns].tolist()))
        if amounts and max(amounts) > context.blotter.max_shares:
            raise StrategyError(
                f"zipline takes no order of more than {context.blotter.max_shares:.0e} shares. "
                "Lower --capital-base."
            )
        assets = [feed.assets[column] for column in columns.tolist()]
        if context.trading_controls:  # a batch would skip them
            self._orders = list(map(context.order, assets, amounts))
        else:
            style = MarketOrder()
            batch = [(asset, amount, style) for asset, amount in zip(assets, amounts, strict=True)]
            self._orders = context.blotter.batch_order(batch)
        if self._paper is not None:
            self._paper.check_unchanged()
            if row < len(feed.fill_prices):
                fills = feed.fill_prices[row, columns].tolist()
                self._paper.fills.prices = dict(zip(self._orders, fills, strict=True))
        self._has_traded = True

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
