"""Normal laws as rows of numbers: their log maps at one law, in an orthonormal basis."""

from __future__ import annotations

from transportgeo.algebra.checks import Array
from transportgeo.gaussian import factors
from transportgeo.gaussian.laws import Gaussian


def log_coordinates(laws: Gaussian, base: Gaussian) -> Array:
    """The move of the mean, and then (A - I) F for the optimal matrix A and the base's factor."""
    return base._displacement(laws)


def from_log_coordinates(points: Array, base: Gaussian) -> Gaussian:
    d = base.dim
    moved = base._factor + points[..., d:].reshape(*points.shape[:-1], d, d)
    return Gaussian(base.mean() + points[..., :d], factors.covariance(moved))
