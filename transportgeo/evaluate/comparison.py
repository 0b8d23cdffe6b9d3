"""Whether one forecast is really more accurate than another."""

from __future__ import annotations

import math

import numpy as np

from transportgeo.algebra.checks import Array


def long_run_variance(gaps: Array, steps: int) -> float:
    """Bartlett's estimate with ``steps - 1`` lags, which cannot be negative."""
    centred, n = gaps - gaps.mean(), gaps.size
    lags = range(1, min(steps, n))
    covariances = sum(2 * (1 - lag / steps) * (centred[lag:] @ centred[:-lag]) for lag in lags)
    return float(centred @ centred + covariances) / n


def diebold_mariano(gaps: Array, steps: int) -> tuple[float, float]:
    """The statistic, with Harvey, Leybourne and Newbold's correction, and its two-sided p-value.

    ``gaps`` are differences in loss. Both results are NaN if there are too few to test.
    """
    from scipy.special import stdtr

    n = gaps.size
    if n <= steps:
        return math.nan, math.nan
    if not gaps.any():
        return 0.0, 1.0
    correction = math.sqrt((n + 1 - 2 * steps + steps * (steps - 1) / n) / n)
    with np.errstate(divide="ignore"):
        statistic = correction * gaps.mean() / np.sqrt(long_run_variance(gaps, steps) / n)
    return float(statistic), float(2 * stdtr(n - 1, -abs(statistic)))
