"""An allocator that uses holdings and limits: it trades halfway to capped inverse variance."""

from zipline_bds.allocators import Allocator, check_allocator
from zipline_bds.analysis import compare


class Halfway(Allocator):
    def compute_target(self, situation):
        ideal = 1 / situation.covariance.volatility**2
        ideal = (ideal / ideal.sum()).clip(situation.limits.lower, situation.limits.upper)
        return (situation.holdings + ideal / ideal.sum()) / 2


check_allocator(Halfway())
for engine in ("vector", "zipline"):
    result = compare("sim-block", Halfway(), engine=engine, rebalance="monthly", max_weight=0.03)
    print(f"{engine}: volatility {result.summary.volatility['Halfway']:.4%}")
