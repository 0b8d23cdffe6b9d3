"""Exact calculus on formulas in one variable: signs, limits, inverses and integrals."""
