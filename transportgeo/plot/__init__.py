"""Plots. Each takes ``ax=None``, draws on a new figure by default, and returns the axes."""

from transportgeo.plot.diagnostics import autocorrelation, backtest, beta, coupling
from transportgeo.plot.distributions import distribution
from transportgeo.plot.effects import effect
from transportgeo.plot.fans import series
from transportgeo.plot.forecasts import band, forecast, interval
from transportgeo.plot.groups import cases
from transportgeo.plot.maps import transport_map
from transportgeo.plot.motion import animate_geodesic, geodesic, transport
from transportgeo.plot.notebook import as_png as _as_png  # noqa: F401
from transportgeo.plot.reliability import calibration

__all__ = [
    "animate_geodesic",
    "autocorrelation",
    "backtest",
    "band",
    "beta",
    "calibration",
    "cases",
    "coupling",
    "distribution",
    "effect",
    "forecast",
    "geodesic",
    "interval",
    "series",
    "transport",
    "transport_map",
]
