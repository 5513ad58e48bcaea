"""Choosing which assets to hold, under a limit on their number or on their least size."""
