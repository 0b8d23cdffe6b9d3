"""The Fréchet variance."""

from __future__ import annotations

import numpy as np

from transportgeo.algebra import barycenter, wasserstein
from transportgeo.stats.points import Distributions, as_series


def variance(series: Distributions) -> float:
    """Return the Fréchet variance: the mean squared W2 distance to the barycentre, exactly.

    Parameters
    ----------
    series : DistributionSeries or list of Distribution

    Examples
    --------
    >>> import transportgeo as tg
    >>> round(variance([tg.Distribution.uniform(0, 1), tg.Distribution.uniform(4, 5)]), 9)
    4.0
    """
    series = as_series(series)
    # The barycentre has the knots of all periods. By Pythagoras, one of them can stand in for it.
    middle = series[int(np.argsort(series.mean())[len(series) // 2])]
    about_middle = np.mean(wasserstein(series, middle) ** 2)
    return max(float(about_middle - wasserstein(barycenter(series), middle) ** 2), 0.0)
