"""From tables to a dated series for each asset."""
