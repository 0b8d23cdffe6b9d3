"""Fréchet analysis of variance (Dubey and Müller, 2019), by permutation."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, barycenter, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.index import in_order_of
from transportgeo.stats.points import (
    Distributions,
    as_series,
    centred_points,
    squared_lengths,
    warn_if_uninformative,
)
from transportgeo.stats.resampling import as_resamples, pvalues, resample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST_GROUP = 3


@dataclass(frozen=True, eq=False, repr=False)
class Anova:
    """Whether groups of distributions differ.

    Attributes
    ----------
    statistic, pvalue : float
        For a difference of any kind. The statistic is the sum of two parts.
    parts : pandas.DataFrame
        The statistic and p-value for unequal "means" and for unequal "spreads" about them.
    barycenters : DistributionSeries
        The mean of each group.
    """

    statistic: float
    pvalue: float
    parts: pd.DataFrame
    barycenters: DistributionSeries

    def to_frame(self) -> pd.DataFrame:
        """Return the statistic and the p-value of each part, and of both."""
        both = pd.DataFrame({"statistic": self.statistic, "pvalue": self.pvalue}, ["both"])
        return pd.concat([self.parts, both])

    def plot(self, kind: str = "quantile", ax: Axes | None = None) -> Axes:
        """Draw the "quantile" function, "cdf" or "density" of each group's barycentre."""
        from transportgeo.plot import statistics

        return statistics.groups(self, kind, ax)

    def __repr__(self) -> str:
        table = self.to_frame().to_string(float_format="{:.4g}".format)
        return f"Fréchet analysis of variance of {len(self.barycenters)} groups\n{table}"


def anova(
    series: Distributions,
    groups: Iterable[Hashable],
    resamples: int = 999,
    rng: Seed = None,
    *,
    n_jobs: int = 1,
) -> Anova:
    """Test whether groups of distributions have the same barycentre and Fréchet variance.

    The distributions must be independent. For the periods of a series, use ``change_points``.

    Parameters
    ----------
    series : DistributionSeries or list of Distribution
    groups : array_like
        The group of each distribution; each group needs at least 3. A pandas Series that has
        the labels of ``series`` is matched by label.
    resamples : int, optional
        The number of permutations.
    rng : int or numpy.random.Generator, optional
    n_jobs : int, optional
        The number of workers, which does not change the result.

    Returns
    -------
    Anova
        With ``statistic`` and ``pvalue``.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = [tg.Distribution.uniform(k % 5, 9 + 5 * (k >= 10)) for k in range(20)]
    >>> anova(series, ["narrow"] * 10 + ["wide"] * 10, rng=0).pvalue
    0.001
    """
    series, resamples = as_series(series), as_resamples(resamples)
    codes, names = _coded(groups, series)
    points = centred_points(series)
    warn_if_uninformative(points, series)
    observed = _statistics(points, codes[None])[0]
    draw = partial(_permuted, points, codes)
    chances = pvalues(observed, resample(draw, resamples, codes.size * len(names), rng, n_jobs))
    parts = pd.DataFrame({"statistic": observed[:2], "pvalue": chances[:2]}, ["means", "spreads"])
    centres = [barycenter(series[codes == code]) for code in range(len(names))]
    centres_by_name = DistributionSeries(centres, names, series.name)
    return Anova(float(observed[2]), float(chances[2]), parts, centres_by_name)


def _statistics(points: Array, codes: Array) -> Array:
    """The part for means, that for spreads and their sum, for each row of group codes."""
    n, squares = len(points), squared_lengths(points)
    sizes = np.bincount(codes[0])
    shares, pooled = sizes / n, squares.mean() or 1.0
    averaging = (codes[:, None] == np.arange(sizes.size)[:, None]) / sizes[:, None]
    means = averaging.reshape(-1, n) @ points
    offsets = squared_lengths(means).reshape(len(codes), -1)
    # From every point to every group's barycentre, of which each group averages its own.
    distances = squares - 2 * (means @ points.T).reshape(averaging.shape) + offsets[..., None]
    V = (averaging * distances).sum(axis=2)
    s = (averaging * (distances - V[..., None]) ** 2).sum(axis=2)
    s = np.maximum(s, 1e-12 * pooled**2)  # a group can lie on a sphere, or on one point
    for_means = n * (offsets @ shares) ** 2 / (s @ shares**2)
    # The paper's sum over pairs of groups, as a weighted variance.
    weights = shares / s
    typical = np.average(V, axis=1, weights=weights)
    for_spreads = n * (weights * (V - typical[:, None]) ** 2).sum(axis=1)
    return np.column_stack([for_means, for_spreads, for_means + for_spreads])


def _permuted(points: Array, codes: Array, count: int, rng: np.random.Generator) -> Array:
    return _statistics(points, rng.permuted(np.tile(codes, (count, 1)), axis=1))


def _coded(groups: Iterable[Hashable], series: DistributionSeries) -> tuple[Array, pd.Index]:
    """A number from 0 for each distribution's group, and the names of the groups."""
    is_list = pd.api.types.is_list_like(groups, allow_sets=False) and not isinstance(groups, dict)
    if not is_list or getattr(groups, "ndim", 1) != 1:
        raise TypeError("groups must be a list with the group of each distribution.")
    index = series.index
    given = pd.Series(list(in_order_of(index, groups)))
    checks.check_same_length("groups", len(given), "series", len(series))
    codes, names = given.factorize()
    if codes.min() < 0:
        raise ValueError(f"The group of {index[codes.argmin()]} is missing; fill it in or drop it.")
    sizes = np.bincount(codes)
    if sizes.size < 2:
        raise ValueError(f"All distributions are in the group {names[0]}; give at least two.")
    if sizes.min() < _SMALLEST_GROUP:
        raise ValueError(
            f"The group {names[sizes.argmin()]} has {sizes.min()} distribution(s), but comparing "
            f"spreads takes {_SMALLEST_GROUP} in each; merge it with another group, or drop it."
        )
    return codes, names
