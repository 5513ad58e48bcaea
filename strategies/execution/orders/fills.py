"""The paper's way to trade: no costs, and weights that earn the very next bar."""

from collections.abc import Iterator
from typing import Any

from zipline.assets import Equity
from zipline.finance.blotter import SimulationBlotter
from zipline.finance.commission import NoCommission, PerDollar
from zipline.finance.slippage import NoSlippage
from zipline.finance.transaction import Transaction

from ....bundles.zipline_hooks.plugin import has_set_costs
from ...errors import StrategyError


class PaperFills(NoSlippage):
    """Fills the Rebalancer's orders in full, at the close on which they were decided.

    zipline fills an order one bar later, at that bar's close, so its weights would miss a return.
    Any other order is filled in that usual way, without slippage.
    """

    def __init__(self) -> None:
        super().__init__()
        self.prices: dict[str, float] = {}

    def simulate(self, data: Any, asset: Any, orders: list[Any]) -> Iterator[tuple[Any, Any]]:
        others = []
        for order in orders:
            price = self.prices.pop(order.id, None)
            if price is None:
                others.append(order)
            else:
                yield order, Transaction(asset, order.open_amount, data.current_dt, price, order.id)
        if others:
            yield from super().simulate(data, asset, others)


class PaperTrading:
    """Installs the paper's models, and refuses to take the place of the user's own."""

    def __init__(self, context: Any, cost_bps: float) -> None:
        self._blotter = context.blotter
        for ours, default in zip(_models(self._blotter), _models(SimulationBlotter()), strict=True):
            is_default = type(ours) is type(default) and vars(ours) == vars(default)
            if has_set_costs(context) or not is_default:
                raise _conflict()
        self.fills = PaperFills()
        context.set_slippage(us_equities=self.fills)
        context.set_commission(PerDollar(cost_bps / 1e4) if cost_bps else NoCommission())
        self._installed = _models(self._blotter)
        self._blotter.max_shares = 2**100  # the capital is notional, and may compound past 1e11

    def expect(self, order_id: str, price: float, bonus: float) -> None:
        """Fill an order at this price. Placed before a stock dividend, it takes in the `bonus`."""
        self.fills.prices[order_id] = price
        if bonus:
            order = self._blotter.orders[order_id]
            order.amount += int(round(order.amount * bonus, 6))

    def check_unchanged(self) -> None:
        if _models(self._blotter) != self._installed:
            raise _conflict()


def _models(blotter: Any) -> tuple[Any, Any]:
    return blotter.slippage_models[Equity], blotter.commission_models[Equity]


def _conflict() -> StrategyError:
    return StrategyError(
        'This algorithm sets its own slippage or commission, which fills="paper" would replace. '
        'Use fills="zipline" to trade with your models, or do not set them.'
    )
