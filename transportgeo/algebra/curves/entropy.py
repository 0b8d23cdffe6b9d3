"""Differential entropy, from quantile functions."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import Curves

# Where a density is unbounded, rounding fuses values into atoms that the law does not have.
_LIGHTEST_ATOM = 1e-11


def entropies(quantiles: Curves) -> Array:
    """The integral of log Q' over the levels, for each row. A gap holds no mass, and adds 0."""
    mass, width = quantiles.steps(quantiles.x), quantiles.steps(quantiles.y)
    spread = (mass > 0) & (width > 0)
    pieces = np.where((width == 0) & (mass > _LIGHTEST_ATOM), -np.inf, 0.0)
    pieces[spread] = mass[spread] * (np.log(width[spread]) - np.log(mass[spread]))
    return np.add.reduceat(pieces, quantiles.first)
