"""Kantorovich's potentials for the squared distance."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import merging
from transportgeo.algebra.distributions.distribution import Distribution
from transportgeo.algebra.joint import are_joint_laws

Potential = Callable[[ArrayLike], Any]


def potentials(mu: Any, nu: Any) -> tuple[Potential, Potential]:
    """Return Kantorovich's potentials ``(phi, psi)`` for the cost ``(x - y)**2``.

    ``phi(x) + psi(y)`` is at most the cost for all x and y, and equals it wherever the optimal
    plan moves mass from x to y. Each is the c-transform of the other. A constant could pass from
    one to the other, and is chosen so that ``mu.expect(phi)`` and ``nu.expect(psi)`` are each half
    of the squared distance.

    Parameters
    ----------
    mu, nu : Distribution or Gaussian
        Single laws. They may have atoms and gaps.

    Returns
    -------
    phi, psi : callable
        Each takes a point or an array of points. Where the optimal map T exists, the gradient of
        ``phi`` is ``2 * (x - T(x))``.

    Examples
    --------
    >>> mu, nu = Distribution.from_atoms([2]), Distribution.uniform(0, 6)
    >>> phi, psi = potentials(mu, nu)
    >>> round(mu.expect(phi) + nu.expect(psi), 9), round(phi(2) + psi(5), 9)
    (4.0, 9.0)
    """
    if are_joint_laws(mu, nu):
        return mu._potential(nu), nu._potential(mu)
    for name, law in (("mu", mu), ("nu", nu)):
        if not isinstance(law, Distribution):
            raise TypeError(
                f"{name} must be one Distribution, not {type(law).__name__}; take one period of a "
                "series, or for observations use Distribution.from_samples."
            )
    source, target = merging.on_common_levels(mu._curves, nu._curves)
    x, y, masses = source.y, target.y, np.diff(source.x)
    return _PiecewiseQuadratic(x, y, masses), _PiecewiseQuadratic(y, x, masses)


class _PiecewiseQuadratic:
    """The integral of 2 (x - y) dx along the rising curve on which the optimal plan lies.

    The curve has the corners (x, y), these masses between them, and slope 1 beyond its ends.
    """

    def __init__(self, x: Array, y: Array, masses: Array) -> None:
        self._x, self._slopes = x, 2 * (x - y)
        widths, start, end = np.diff(x), self._slopes[:-1], self._slopes[1:]
        rises = widths * (start + end) / 2
        # Summed outward from the median, a far tail costs the centre no digits.
        middle = int(masses.cumsum().searchsorted(0.5))
        below = -rises[:middle][::-1].cumsum()[::-1]
        values = np.concatenate([below, [0], rises[middle:].cumsum()])
        mean = masses @ (values[:-1] + widths * (2 * start + end) / 6)
        cost = masses @ (start * (start + end) + end * end) / 12
        self._values = values + (cost / 2 - mean)

    def __call__(self, x: ArrayLike) -> Any:
        points = checks.as_finite("x", x)
        knot = (self._x.searchsorted(points, side="right") - 1).clip(0)
        slope = self._slopes[knot]
        following = np.minimum(knot + 1, self._x.size - 1)
        along, width = points - self._x[knot], self._x[following] - self._x[knot]
        share = np.divide(along, width, out=np.zeros(points.shape), where=(along > 0) & (width > 0))
        mean_slope = slope + share * (self._slopes[following] - slope) / 2
        return checks.unwrap(np.asarray(self._values[knot] + along * mean_slope))

    def __repr__(self) -> str:
        return f"<Kantorovich potential, with knots from {self._x[0]:.4g} to {self._x[-1]:.4g}>"
