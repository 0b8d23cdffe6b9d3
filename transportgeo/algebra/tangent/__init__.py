"""Tangent vectors, their coordinates and their principal components."""
