"""Exponential smoothing of tangent coordinates."""
