"""The paper's protocol: rebalance every bar, at the close, at no cost unless -x cost_bps says."""

from typing import Any

from zipline_bds.strategies import Arguments


def initialize(context: Any) -> None:
    Arguments().rebalancer(fills="paper").attach(context)
