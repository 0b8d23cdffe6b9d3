"""Backtests, comparisons of forecasts, and the studies of Zhu and Müller's paper."""
