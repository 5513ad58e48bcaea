"""Rebalance monthly with zipline's own fills: the next close, with slippage and commission."""

from typing import Any

from zipline.finance import commission, slippage

from zipline_bds.strategies import Arguments


def initialize(context: Any) -> None:
    arguments = Arguments()
    context.set_slippage(slippage.FixedBasisPointsSlippage(arguments.get("slippage_bps", float, 5)))
    context.set_commission(commission.PerDollar(arguments.get("commission_bps", float, 1) / 1e4))
    arguments.rebalancer(rebalance="monthly").attach(context)
