"""Exact maps and distributions, held as words of proved formulas."""
