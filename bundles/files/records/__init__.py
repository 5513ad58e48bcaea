"""Small files with a row for each asset: holdings, limits and partitions."""
