"""From a sheet of cells to a dated series for each asset."""
