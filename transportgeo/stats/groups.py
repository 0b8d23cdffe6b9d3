"""Fréchet analysis of variance (Dubey and Müller, 2019), by permutation."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.labels import own_labels
from transportgeo.algebra.tangent.coordinates import squared_lengths
from transportgeo.errors import warn
from transportgeo.gaussian import Gaussian
from transportgeo.inference import persistence, robust
from transportgeo.inference.clusters import ClusterLabels, Clusters, as_clusters, as_codes
from transportgeo.inference.resampling import MEANS_SHARE, as_resamples
from transportgeo.limits import check_limit
from transportgeo.stats.permutation import Design, permutation_pvalues
from transportgeo.stats.points import (
    Cases,
    as_cases,
    barycenters,
    centred_points,
    index_of,
    subsampled,
    warn_if_identical,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Options = tuple[int, np.random.Generator, int]  # resamples, rng and n_jobs

_SMALLEST_GROUP = 3
_MOST_AXES = 12
_MOST_GROUPS_IN_TIME = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Anova:
    """Whether groups of distributions differ.

    Attributes
    ----------
    statistic, pvalue : float
        For a difference of any kind. The statistic is Dubey and Müller's, the sum of two parts.
    parts : pandas.DataFrame
        The statistic and p-value for unequal "means" and for unequal "spreads" about them.
    barycenters : DistributionSeries or Gaussian
        The mean of each group.
    persistent : bool
        Whether the cases are periods whose autocorrelation has raised a p-value.
    groups : pandas.Index
        The names of the groups.
    n_clusters : int or None
        None if the cases count as independent.
    notes : list of str
        What the summary says about the p-values.
    """

    statistic: float
    pvalue: float
    parts: pd.DataFrame
    barycenters: DistributionSeries | Gaussian
    persistent: bool
    groups: pd.Index
    n_clusters: int | None
    notes: list[str]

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
        lines = [f"Fréchet analysis of variance of {len(self.barycenters)} groups", table]
        return "\n".join(lines + self.notes)


def anova(
    series: Cases,
    groups: Iterable[Hashable],
    resamples: int = 999,
    rng: Seed = None,
    *,
    clusters: ClusterLabels = None,
    n_jobs: int = 1,
) -> Anova:
    """Test whether groups of distributions have the same barycentre and Fréchet variance.

    The p-values allow for unequal sample sizes, heavy tails and outliers, and that of the means
    for unequal spreads too. Distributions that are labelled by years, dates or periods may be
    autocorrelated; any others count as independent, unless they lie in clusters.

    Parameters
    ----------
    series : DistributionSeries, list or pandas Series of Distribution, or Gaussian
    groups : array_like
        The group of each distribution; each group needs at least 3. A pandas Series is matched
        by label.
    resamples : int, optional
        The number of permutations.
    rng : int or numpy.random.Generator, optional
    clusters : array_like, str or False, optional
        The cluster of each distribution, such as the patient whose day it is, or the name of a
        level of the index. By default it is the first level of an index of several, unless that
        is the grouping itself. A cluster may lie in one group or in several.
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
    laws, resamples = as_cases(series), as_resamples(resamples)
    n, labels, index = len(laws), own_labels(series), index_of(series, len(laws))
    codes, names = as_codes("group", groups, labels, n)
    _check_sizes(np.bincount(codes), names)
    found = as_clusters(clusters, labels, n, codes)
    points = centred_points(laws)
    warn_if_identical(points)
    members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    generator = np.random.default_rng(rng)
    scores, options = _scores(laws, members, index, generator), (resamples, generator, n_jobs)
    if found is None:
        tested = _independent(scores, codes, members, index, options)
    else:
        tested = _clustered(scores, codes, found, names, options)
    statistics = _dubey_mueller(points, members)
    return Anova(
        statistic=sum(statistics),
        pvalue=tested.both,
        parts=pd.DataFrame({"statistic": statistics, "pvalue": tested.parts}, ["means", "spreads"]),
        barycenters=barycenters(laws, members, names),
        persistent=tested.persistent,
        groups=names,
        n_clusters=None if found is None else found.size,
        notes=tested.notes,
    )


def _dubey_mueller(points: Array, members: list[Array]) -> tuple[float, float]:
    """The part for means and that for spreads, of points about their barycentre."""
    n, pooled = len(points), squared_lengths(points).mean() or 1.0
    shares = np.array([own.size for own in members]) / n
    means = np.array([points[own].mean(axis=0) for own in members])
    squares = [squared_lengths(points[own] - mean) for own, mean in zip(members, means)]
    V, s = np.transpose([(own.mean(), own.var()) for own in squares])
    s = np.maximum(s, 1e-12 * pooled**2)  # a group can lie on a sphere, or on one point
    for_means = n * (squared_lengths(means) @ shares) ** 2 / (s @ shares**2)
    # The paper's sum over pairs of groups, as a weighted variance.
    weights = shares / s
    return float(for_means), float(n * weights @ (V - np.average(V, weights=weights)) ** 2)


class _PValues(NamedTuple):
    parts: Array
    both: float
    notes: list[str]
    persistent: bool = False


def _scores(
    laws: DistributionSeries | Gaussian,
    members: list[Array],
    index: pd.Index,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Robust principal scores at a common sample size, for the means and for the spreads."""
    sizes = laws.sample_size
    size = robust.common_size(sizes[own] for own in members)
    tables, weights = subsampled(laws, size, rng, robust.SUBSAMPLES)
    table, constant = tables.mean(axis=0), np.ones((len(laws), 1))
    offsets = _within(table * np.sqrt(weights), members, np.median) / robust.rounding_in(table)
    robust.warn_of_outliers(np.linalg.norm(offsets, axis=1), index, "Case")
    # Spreads are comparable only if every sample has the noise of the same size.
    for_means, for_spreads = (
        robust.leading_scores(robust.bounded_residuals(one, constant, weights), _MOST_AXES)
        for one in (table, tables[0])
    )
    return for_means, for_spreads


def _clustered(
    scores: tuple[Array, Array], codes: Array, clusters: Clusters, names: pd.Index, options: Options
) -> _PValues:
    design = Design.of(codes, clusters.codes)
    if design.sizes.min() < 2:
        why = (
            f"There is no p-value: the group {names[design.sizes.argmin()]} lies in one cluster, "
            "so its own effect cannot be told from that cluster's. Add clusters, or drop the group."
        )
        warn(why)
        return _PValues(np.full(2, np.nan), np.nan, [clusters.note(), why])
    limit = clusters.warn_if_few(max(design.least_pvalue(), 1 / (options[0] + 1)))
    notes = [clusters.note(), *([limit] if limit else [])]
    return _PValues(*permutation_pvalues(scores, design, *options), notes)


def _independent(
    scores: tuple[Array, Array],
    codes: Array,
    members: list[Array],
    index: pd.Index,
    options: Options,
) -> _PValues:
    """By permutation; but periods in a row cannot be permuted, if they are alike."""
    for_means, for_spreads = scores
    parts, both = permutation_pvalues(scores, Design.of(codes, np.arange(codes.size)), *options)
    lengths = np.linalg.norm(_within(for_spreads, members), axis=1, keepdims=True)
    in_time = np.zeros(2)
    for part, columns in enumerate([for_means, lengths - lengths.mean()]):
        if persistence.is_persistent(_within(columns, members), index):
            fix = "the cases are autocorrelated periods, so merge groups, or give clusters="
            check_limit("The number of groups", len(members), _MOST_GROUPS_IN_TIME, fix)
            arguments = _basis(members), len(members) - 1, index, *options
            in_time[part] = persistence.pvalue_in_time(columns, *arguments)
    if (in_time <= parts).all():
        return _PValues(parts, both, [])
    parts = np.maximum(parts, in_time)
    both = max(both, float(min(*parts / [MEANS_SHARE, 1 - MEANS_SHARE], 1)))
    return _PValues(parts, both, [persistence.NOTE], persistent=True)


def _within(points: Array, members: list[Array], centre: Callable[..., Array] = np.mean) -> Array:
    """Each row less the centre of its group."""
    offsets = points.copy()
    for own in members:
        offsets[own] -= centre(points[own], axis=0)
    return offsets


def _basis(members: list[Array]) -> Array:
    """Orthonormal columns for a constant, and then for the differences between the groups."""
    design = np.zeros((sum(map(len, members)), len(members)))
    for column, own in zip(design.T, members):
        column[own] = 1
    design[:, 0] = 1
    return np.linalg.qr(design)[0]


def _check_sizes(sizes: Array, names: pd.Index) -> None:
    if sizes.size < 2:
        raise ValueError(f"All distributions are in the group {names[0]}; give at least two.")
    if sizes.min() < _SMALLEST_GROUP:
        raise ValueError(
            f"The group {names[sizes.argmin()]} has {sizes.min()} distribution(s), but comparing "
            f"spreads takes {_SMALLEST_GROUP} in each; merge it with another group, or drop it."
        )
