"""Distributions, the maps between them, and batches of both."""

from transportgeo.algebra.distribution_series import DistributionSeries
from transportgeo.algebra.distributions import Distribution
from transportgeo.algebra.map_series import TransportSeries
from transportgeo.algebra.maps import TransportMap
from transportgeo.algebra.metric import barycenter, geodesic, wasserstein

__all__ = [
    "Distribution",
    "DistributionSeries",
    "TransportMap",
    "TransportSeries",
    "barycenter",
    "geodesic",
    "wasserstein",
]
