"""Monotone piecewise-linear curves, which hold both maps and quantile functions."""
