"""Benchmarks on real markets, which are not distributed."""
