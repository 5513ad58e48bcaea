"""The checked covariance matrix that allocators work from."""
