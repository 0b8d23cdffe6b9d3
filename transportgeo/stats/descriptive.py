"""Descriptive statistics of distributions: variance, depth, correlation, and the parts of W2."""

from __future__ import annotations

from operator import add
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import Distribution, TransportMap, barycenter, checks, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.labels import aligned, by_position, own_labels
from transportgeo.algebra.series import rows
from transportgeo.algebra.tangent.coordinates import cell_coordinates, edges_for, squared_lengths
from transportgeo.engine.parallel import run_tasks
from transportgeo.gaussian import Gaussian
from transportgeo.stats.points import (
    Cases,
    Distributions,
    as_cases,
    as_series,
    centred,
    points_of,
    resolution_of,
)

_ROWS_AT_ONCE = 128
_TIED = 1e-13  # a squared distance, over the squared lengths that it is the difference of


def variance(series: Cases) -> float:
    """Return the Fréchet variance: the mean squared W2 distance to the barycentre, exactly.

    Parameters
    ----------
    series : DistributionSeries, list of Distribution, or Gaussian

    Examples
    --------
    >>> round(variance([Distribution.uniform(0, 1), Distribution.uniform(4, 5)]), 9)
    4.0
    """
    series = as_cases(series)
    if isinstance(series, Gaussian):
        return float(np.mean(wasserstein(series, barycenter(series)) ** 2))
    # The barycentre has the knots of all periods. By Pythagoras, one of them can stand in for it.
    middle = series[int(np.argsort(series.mean())[len(series) // 2])]
    about_middle = np.mean(wasserstein(series, middle) ** 2)
    return max(float(about_middle - wasserstein(barycenter(series), middle) ** 2), 0.0)


def depth(laws: Cases) -> Array:
    """Return the spatial depth of each distribution among all: 1 at the centre, near 0 far out.

    It is one less the length of the mean unit vector from a distribution to each of them. Its own
    vector, and that to a copy of it, is zero. The time grows with the square of their number.

    Parameters
    ----------
    laws : DistributionSeries, list or pandas Series of Distribution, or Gaussian

    Examples
    --------
    >>> depth([Distribution.uniform(k, k + 1) for k in (0, 1, 2, 3, 100)]).round(9).tolist()
    [0.2, 0.6, 1.0, 0.6, 0.2]
    """
    points = points_of(as_cases(laws))
    points /= np.abs(points).max() or 1.0
    rounding = (100 * ROUNDING) ** 2 * squared_lengths(points)
    points -= np.median(points, axis=0)  # an outlier must not cost the others their digits
    squares = squared_lengths(points)

    def lengths(start: int) -> Array:
        own = slice(start, start + _ROWS_AT_ONCE)
        sums = squares[own, None] + squares
        gaps = sums - 2 * points[own] @ points.T
        gaps[gaps <= _TIED * sums + rounding] = np.inf
        inverses = 1 / np.sqrt(gaps)
        directions = inverses @ points - inverses.sum(axis=1, keepdims=True) * points[own]
        return np.linalg.norm(directions, axis=1) / len(points)

    starts = range(0, len(points), _ROWS_AT_ONCE)
    return (1 - np.concatenate(run_tasks(lengths, starts, 1, "Depth"))).clip(0, 1)


def correlation(a: Distributions, b: Distributions) -> float:
    """Return Irpino and Verde's correlation of two distributional variables over the same cases.

    It is the correlation of their log maps at their barycentres. For pure shifts it is Pearson's.

    Parameters
    ----------
    a, b : DistributionSeries, or list or pandas Series of Distribution
        They are matched by label.

    Examples
    --------
    >>> a = [Distribution.uniform(k, k + 1) for k in (0, 1, 2)]
    >>> round(correlation(a, [Distribution.uniform(k, k + 5) for k in (4, 0, 2)]), 9)
    -0.5
    """
    first, second = as_series(a), as_series(b)
    if own_labels(a) is not None and own_labels(b) is not None:
        second = aligned(first, second, ("a", "b"))
    checks.check_same_length("b", len(second), "a", len(first))
    edges = edges_for(rows.stack([first, second]), None)
    x, y = (centred(cell_coordinates(one, edges), resolution_of(one)) for one in (first, second))
    for name, points in (("a", x), ("b", y)):
        if not points.any():
            raise ValueError(
                f"The distributions in {name} are all the same, so they have no correlation; give "
                "at least two that differ."
            )
    return float(np.clip(np.vdot(x, y) / np.sqrt(np.vdot(x, x) * np.vdot(y, y)), -1, 1))


class Decomposition(NamedTuple):
    """The three parts of a squared W2 distance; for series, an array of each.

    Attributes
    ----------
    location, size : float or ndarray
        The squared difference of the means, and that of the standard deviations.
    shape : float or ndarray
        The rest, which is zero if one law is the other in other units.
    """

    location: float | Array
    size: float | Array
    shape: float | Array


def decompose(mu: Distribution | Distributions, nu: Distribution | Distributions) -> Decomposition:
    """Split the squared W2 distance into location, size and shape, as Irpino and Verde do.

    Parameters
    ----------
    mu, nu : Distribution or DistributionSeries
        Series are matched as by ``wasserstein``.

    Examples
    --------
    >>> parts = decompose(Distribution.uniform(0, 6), Distribution.from_atoms([1]))
    >>> np.round(parts, 9).tolist()
    [4.0, 3.0, 0.0]
    """
    first, second = (as_series([one] if isinstance(one, Distribution) else one) for one in (mu, nu))
    if own_labels(mu) is not None and own_labels(nu) is not None:
        second = aligned(first, second, ("mu", "nu"))
    # Without their means, a large gap between those costs the other parts no digits.
    x, y = (by_position(add, one, TransportMap.shift(-one.mean())) for one in (first, second))
    about_means = wasserstein(x, y)
    size = (first.std() - second.std()) ** 2
    parts = (first.mean() - second.mean()) ** 2, size, (about_means**2 - size).clip(0)
    are_single = isinstance(mu, Distribution) and isinstance(nu, Distribution)
    return Decomposition(*(part.item() if are_single else part for part in parts))
