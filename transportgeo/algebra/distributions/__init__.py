"""Distributions, and the ways to build them."""
