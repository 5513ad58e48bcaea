"""How a rebalance is decided. Nothing here needs zipline."""
