"""Each month, bds-dynamic on the most liquid assets, with slippage that grows with order size.

Its own -x keys: liquid (how many assets; 500), and commission_bps (1).
"""

from typing import Any

from zipline.finance import commission, slippage
from zipline.pipeline.data import EquityPricing
from zipline.pipeline.factors import AverageDollarVolume

from zipline_bds.strategies import Arguments


def initialize(context: Any) -> None:
    arguments = Arguments()
    traded = AverageDollarVolume(window_length=63)
    universe = traded.top(
        arguments.get("liquid", int, 500), mask=EquityPricing.close.latest.notnull()
    )
    context.set_slippage(slippage.VolumeShareSlippage())
    context.set_commission(commission.PerDollar(arguments.get("commission_bps", float, 1) / 1e4))
    arguments.rebalancer(
        allocator="bds-dynamic",
        universe=universe,
        window=504,
        rebalance="monthly",
        exclude_cash_like=True,
        max_return=1.0,
    ).attach(context)
