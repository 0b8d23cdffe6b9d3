"""Fréchet analysis of variance (Dubey and Müller, 2019), by permutation."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from transportgeo.algebra import DistributionSeries, barycenter, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.labels import in_order_of, own_labels
from transportgeo.algebra.tangent.coordinates import squared_lengths
from transportgeo.inference import persistence, robust
from transportgeo.inference.resampling import (
    MEANS_SHARE,
    as_resamples,
    joint_pvalue,
    pvalues,
    resample,
)
from transportgeo.stats.points import (
    Distributions,
    as_series,
    centred_points,
    warn_if_identical,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST_GROUP = 3
_MOST_AXES = 12


@dataclass(frozen=True, eq=False, repr=False)
class Anova:
    """Whether groups of distributions differ.

    Attributes
    ----------
    statistic, pvalue : float
        For a difference of any kind. The statistic is Dubey and Müller's, the sum of two parts.
    parts : pandas.DataFrame
        The statistic and p-value for unequal "means" and for unequal "spreads" about them.
    barycenters : DistributionSeries
        The mean of each group.
    persistent : bool
        Whether the cases are periods whose autocorrelation has raised a p-value.
    """

    statistic: float
    pvalue: float
    parts: pd.DataFrame
    barycenters: DistributionSeries
    persistent: bool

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
        return "\n".join(lines + [persistence.NOTE] * self.persistent)


def anova(
    series: Distributions,
    groups: Iterable[Hashable],
    resamples: int = 999,
    rng: Seed = None,
    *,
    n_jobs: int = 1,
) -> Anova:
    """Test whether groups of distributions have the same barycentre and Fréchet variance.

    The p-values allow for unequal sample sizes, heavy tails and outliers, and that of the means
    for unequal spreads too. Distributions that are labelled by years, dates or periods may be
    autocorrelated; any others count as independent.

    Parameters
    ----------
    series : DistributionSeries or list of Distribution
    groups : array_like
        The group of each distribution; each group needs at least 3. A pandas Series is matched
        by label.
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
    groups = in_order_of(own_labels(series), groups, ("series", "groups"))
    series, resamples = as_series(series), as_resamples(resamples)
    codes, names = _coded(groups, series)
    points = centred_points(series)
    warn_if_identical(points)
    members = np.split(codes.argsort(kind="stable"), np.bincount(codes).cumsum()[:-1])
    statistics = _dubey_mueller(points, members)
    chances, pvalue, persistent = _pvalues(
        series, members, resamples, np.random.default_rng(rng), n_jobs
    )
    parts = pd.DataFrame({"statistic": statistics, "pvalue": chances}, ["means", "spreads"])
    centres = DistributionSeries([barycenter(series[own]) for own in members], names, series.name)
    return Anova(sum(statistics), pvalue, parts, centres, persistent)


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


def _pvalues(
    series: DistributionSeries,
    members: list[Array],
    resamples: int,
    rng: np.random.Generator,
    n_jobs: int,
) -> tuple[Array, float, bool]:
    """For the two parts and for both, by permutation; and whether persistence has raised them."""
    n, sample_sizes = len(series), series.sample_size
    size = robust.common_size(sample_sizes[own] for own in members)
    tables = robust.subsampled(series, size, rng, robust.SUBSAMPLES)
    table = tables.mean(axis=0)
    offsets = _within(robust.GRID.coordinates(table), members, np.median) / robust.rounding_in(
        table
    )
    robust.warn_of_outliers(np.linalg.norm(offsets, axis=1), series.index, "Case")
    # Spreads are comparable only if every sample has the noise of the same size.
    for_means, for_spreads = (
        robust.leading_scores(robust.bounded_residuals(one, np.ones((n, 1))), _MOST_AXES)
        for one in (table, tables[0])
    )
    sizes = np.array([own.size for own in members])
    observed = _studentised(for_means, for_spreads, sizes, np.concatenate(members)[None])[0]
    draw = partial(_permuted, for_means, for_spreads, sizes)
    draws = resample(draw, resamples, n * _MOST_AXES, rng, n_jobs)
    parts, both = pvalues(observed, draws), joint_pvalue(observed, draws)

    # Periods in a row cannot be permuted, if they are alike.
    lengths = np.linalg.norm(_within(for_spreads, members), axis=1, keepdims=True)
    in_time = np.zeros(2)
    for part, columns in enumerate([for_means, lengths - lengths.mean()]):
        if persistence.is_persistent(_within(columns, members), series.index):
            arguments = _basis(members), len(members) - 1, series.index, resamples, rng, n_jobs
            in_time[part] = persistence.pvalue_in_time(columns, *arguments)
    if (in_time <= parts).all():
        return parts, both, False
    parts = np.maximum(parts, in_time)
    return parts, max(both, float(min(*parts / [MEANS_SHARE, 1 - MEANS_SHARE], 1))), True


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


def _permuted(
    for_means: Array, for_spreads: Array, sizes: Array, count: int, rng: np.random.Generator
) -> Array:
    orders = rng.permuted(np.tile(np.arange(sizes.sum()), (count, 1)), axis=1)
    return _studentised(for_means, for_spreads, sizes, orders)


def _studentised(for_means: Array, for_spreads: Array, sizes: Array, orders: Array) -> Array:
    """Both statistics for each order of the cases, which are dealt to the groups in turn."""
    from scipy.sparse import csr_array

    n, edges = sizes.sum(), np.append(0, sizes.cumsum())
    averaging = csr_array((np.repeat(1 / sizes, sizes), np.arange(n), edges))

    def in_groups(values: Array) -> Array:
        return (averaging @ values.reshape(n, -1)).reshape(-1, *values.shape[1:])

    offsets = squared_lengths(in_groups(for_means[orders.T]))
    squares = in_groups(squared_lengths(for_means)[orders.T])
    variances = (squares - offsets).T.clip(1e-12) * sizes / (sizes - 1)
    gram = for_means.T @ for_means
    dimension = np.trace(gram) ** 2 / np.vdot(gram, gram) if gram.any() else 1.0
    means = _brown_forsythe(sizes @ offsets, variances, sizes, dimension)

    # Levene's statistic, without the bias that each member's pull on its own centre causes.
    dealt = for_spreads[orders.T]
    dealt -= in_groups(dealt).repeat(sizes, axis=0)
    distances = np.sqrt(squared_lengths(dealt) * np.repeat(sizes / (sizes - 1), sizes)[:, None])
    distances -= distances.mean(axis=0)
    between = sizes @ in_groups(distances) ** 2
    spreads = between * (between > 1e-12) / ((distances**2).sum(axis=0) + 1e-12)
    return np.column_stack([means, spreads])


def _brown_forsythe(between: Array, variances: Array, sizes: Array, dimension: float) -> Array:
    """Their statistic for unequal variances, on a scale that allows for its degrees of freedom.

    A small group with a large variance leaves few of those, and most permutations leave more.
    """
    shares = sizes / sizes.sum()
    terms = variances * (1 - shares)
    expected = terms.sum(axis=1)
    above = expected**2 / (variances**2 @ (1 - 2 * shares) + (variances @ shares) ** 2)
    below = expected**2 / (terms**2 @ (1 / (sizes - 1)))
    # Paulson's normal approximation to the F law, made positive.
    a, b, root = (
        2 / (9 * dimension * above),
        2 / (9 * dimension * below),
        np.cbrt(between / expected),
    )
    return np.logaddexp(0, ((1 - b) * root - (1 - a)) / np.sqrt(a + b * root**2))


def _coded(groups: Iterable[Hashable], series: DistributionSeries) -> tuple[Array, pd.Index]:
    """A number from 0 for each distribution's group, and the names of the groups."""
    is_list = pd.api.types.is_list_like(groups, allow_sets=False) and not isinstance(groups, dict)
    if not is_list or getattr(groups, "ndim", 1) != 1:
        raise TypeError("groups must be a list with the group of each distribution.")
    index = series.index
    given = pd.Series(list(groups))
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
