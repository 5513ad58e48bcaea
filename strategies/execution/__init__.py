"""Carrying decisions out in a running zipline algorithm."""
