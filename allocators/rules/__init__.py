"""What a portfolio must obey: limits on weights, and the other rules of a mandate."""
