"""The two ways to run a backtest."""
