"""The paper's protocol: rebalance every bar, at the close, at no cost unless -x cost_bps says."""

from typing import Any

from zipline_bds.strategies import Arguments


def initialize(context: Any) -> None:
    arguments = Arguments()
    cost_bps = arguments.get("cost_bps", float, 0.0)
    arguments.rebalancer(fills="paper", cost_bps=cost_bps).attach(context)
