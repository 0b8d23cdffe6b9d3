"""Plots. Each takes ``ax=None``, draws on a new figure by default, and returns the axes."""

from transportgeo.plot.distributions import distribution
from transportgeo.plot.fans import series
from transportgeo.plot.maps import transport_map
from transportgeo.plot.notebook import as_png as _as_png  # noqa: F401

__all__ = ["distribution", "series", "transport_map"]
