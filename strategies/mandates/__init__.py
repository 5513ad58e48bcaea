"""A policy's files and rules, turned into the limits and the mandate of each rebalance."""
