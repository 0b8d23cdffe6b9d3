"""Prove or refute a claim about exact maps, distributions and numbers."""
