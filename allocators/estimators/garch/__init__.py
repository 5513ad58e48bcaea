"""Dynamic conditional correlation, and the univariate GARCH beneath it."""
