"""One Policy for a backtest and for today's trades, so that you trade what you tested."""

from zipline_bds.analysis import compare, trade_list
from zipline_bds.bundles import BlockSimulation
from zipline_bds.strategies import Policy

prices = BlockSimulation(n=12).generate().prices  # a DataFrame; a file's path works too
policy = Policy(window=126, rebalance="monthly", max_weight=0.25, band=0.01, cost_bps=5)

result = compare(prices, ["bds-adaptive", "lom"], policy=policy, engine="vector")
print(result.summary[["volatility", "traded"]].round(3))

shares = dict.fromkeys(prices.columns[:4], 100)
trades = trade_list(prices, shares, allocator="bds-adaptive", policy=policy)
print(trades[["current_weight", "target_weight"]].round(3))
