"""The files that a mandate refers to: benchmarks, members, costs, budgets and rates."""
