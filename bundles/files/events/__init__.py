"""Applying the splits and dividends that a file lists, each checked against the prices."""
