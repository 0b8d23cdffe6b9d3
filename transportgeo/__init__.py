"""The geometry of one-dimensional optimal transport, and forecasts of whole distributions."""

__version__ = "0.1.0"
