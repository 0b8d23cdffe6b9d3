"""Random maps of [0, 1], to drive the simulators."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import TransportSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.maps.expressions import Knots
from transportgeo.limits import MAX_PERIODS

_X = np.linspace(0, 1, 257)
_WAVES = np.array([np.sin(np.pi * k * _X) / (np.pi * k) for k in (1, 2, 3)])


def centred_noise(n: int, rng: Seed = None, *, scale: float = 1.0) -> TransportSeries:
    """Return n independent maps whose expectation is the identity, as the models assume.

    Each is ``x + xi * sin(pi k x) / (pi k)``, with k drawn from 1, 2 and 3.

    Parameters
    ----------
    n : int
    rng : int or numpy.random.Generator, optional
    scale : float, optional
        From 0 to 1; ``xi`` is uniform on ``(-scale, scale)``.

    Examples
    --------
    >>> round(float(centred_noise(5000, rng=0)(0.3).mean()), 2)
    0.3
    """
    n, rng = checks.as_count("n", n, most=MAX_PERIODS), np.random.default_rng(rng)
    if not 0 <= checks.as_number("scale", scale) <= 1:
        raise ValueError(f"scale must be from 0 to 1, so that the maps increase, not {scale}.")
    return _maps(_X, _X + rng.uniform(-scale, scale, (n, 1)) * _WAVES[rng.integers(3, size=n)])


def paper_noise(
    n: int, rng: Seed = None, *, through: ArrayLike = ((0.33, 0.7), (0.66, 0.8))
) -> TransportSeries:
    """Return n independent maps of Zhu and Müller's noise, whose mean is not the identity.

    Each takes ``((1 - xi) g + (1 + xi) id) / 2`` to ``((1 + xi) g + (1 - xi) id) / 2``, with
    ``xi`` uniform on (-1, 1).

    Parameters
    ----------
    n : int
    rng : int or numpy.random.Generator, optional
    through : sequence of (x, y), optional
        g is the natural cubic spline through (0, 0), these points and (1, 1).

    Examples
    --------
    >>> paper_noise(3, rng=0)(1).tolist()
    [1.0, 1.0, 1.0]
    """
    n, points = checks.as_count("n", n, most=MAX_PERIODS), checks.as_finite("through", through)
    if points.ndim != 2 or points.shape[1] != 2 or (np.diff([0, *points[:, 0], 1]) <= 0).any():
        raise ValueError("through must be (x, y) pairs, with x increasing between 0 and 1.")
    spline = _spline(*map(tuple, points.T))
    shares = (1 + np.random.default_rng(rng).uniform(-1, 1, (n, 1))) / 2
    return _maps(spline + shares * (_X - spline), _X + shares * (spline - _X))


@lru_cache(8)
def _spline(x: tuple[float, ...], y: tuple[float, ...]) -> Array:
    from scipy.interpolate import CubicSpline

    values = CubicSpline([0, *x, 1], [0, *y, 1], bc_type="natural")(_X)
    if (np.diff(values) <= 0).any():
        raise ValueError("The spline must increase; move the points of through nearer to y = x.")
    return values


def _maps(x: Array, y: Array) -> TransportSeries:
    x[..., -1] = y[:, -1] = 1  # which rounding misses
    return TransportSeries._of(Knots(Curves.from_table(x, y), (0.0, 1.0)))
