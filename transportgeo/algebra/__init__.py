"""Distributions, the maps between them, and batches of both."""

from transportgeo.algebra.distributions.distribution import Distribution
from transportgeo.algebra.maps.transport import TransportMap, TransportSeries
from transportgeo.algebra.metric import barycenter, geodesic, wasserstein
from transportgeo.algebra.mixtures import mixture
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.panel import Panel
from transportgeo.algebra.tangent.vectors import TangentVector, exp_map, log_map

__all__ = [
    "Distribution",
    "DistributionSeries",
    "Panel",
    "TangentVector",
    "TransportMap",
    "TransportSeries",
    "barycenter",
    "exp_map",
    "geodesic",
    "log_map",
    "mixture",
    "wasserstein",
]
