"""A strategy file for `zipline run`: monthly minimum variance, with zipline's own fills."""

from zipline.api import set_commission
from zipline.finance.commission import PerDollar

from zipline_bds.strategies import Rebalancer


def initialize(context):
    set_commission(PerDollar(0.0002))
    Rebalancer("bds-adaptive", window=200, rebalance="monthly", max_weight=0.1).attach(context)


def analyze(context, results):
    largest = max(results.target_weights.iloc[-1].values())
    print(f"{results.rebalanced.sum()} rebalances; the largest target is now {largest:.1%}")
