"""The one rule for outliers, such as typos, which would swamp every fit, score and test."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra.checks import Array

_FAR = 10  # times the usual distance
_MOST_SHARE = 0.1  # what comes more often is part of the process


def usual(distances: Array) -> float:
    """The distance that four in five keep to."""
    return float(np.sort(distances)[4 * (distances.size - 1) // 5])


def outliers(
    distances: Array, least: float, among: Array | bool = True, *, times: float = _FAR
) -> Array:
    """Which distances are over so many times both the usual one and ``least``, if they are few."""
    found = (distances > times * max(usual(distances), least)) & among
    return found & (found.sum() <= max(3, _MOST_SHARE * distances.size))
