"""Fitting and judging models, which these modules know only through a protocol."""
