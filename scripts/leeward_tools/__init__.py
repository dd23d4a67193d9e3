"""Plots, tables and benchmarks that drive the leeward program."""
