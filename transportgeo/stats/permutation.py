"""Permutation tests for the means and the spreads of groups, whose cases may be clustered.

What is permuted is a cell: the cases that one cluster has in one group. Without clusters, each
case is a cell.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln

from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.coordinates import squared_lengths
from transportgeo.inference.resampling import joint_pvalue, pvalues, resample


@dataclass(frozen=True)
class Design:
    """The cells in the order of their groups.

    Attributes
    ----------
    cells : ndarray
        The cell of each case.
    groups, clusters : ndarray
        Those of each cell.
    """

    cells: Array
    groups: Array
    clusters: Array

    @classmethod
    def of(cls, groups: Array, clusters: Array) -> Design:
        pairs, cells = np.unique(np.column_stack([groups, clusters]), axis=0, return_inverse=True)
        return cls(cells.ravel(), *pairs.T)

    @cached_property
    def sizes(self) -> Array:
        """The number of cells in each group."""
        return np.bincount(self.groups)

    @cached_property
    def by_group(self) -> csr_array:
        return _averaging(self.groups)

    @cached_property
    def by_cluster(self) -> csr_array:
        return _averaging(self.clusters)

    def strata(self) -> list[Array]:
        """For each number of cells that clusters have, the cells of each such cluster in a row."""
        order = self.clusters.argsort(kind="stable")
        counts = np.bincount(self.clusters)[self.clusters[order]]
        return [order[counts == count].reshape(-1, count) for count in np.unique(counts)]

    def least_pvalue(self) -> float:
        """One over the number of different splits that the permutations give."""
        # Groups of one size can trade all their cells, and leave the statistics as they were.
        logs = -gammaln(np.bincount(self.sizes) + 1).sum()
        for stratum in self.strata():
            alike = np.unique(self.groups[stratum], axis=0, return_counts=True)[1]
            logs += gammaln(len(stratum) + 1) - gammaln(alike + 1).sum()
            logs += len(stratum) * gammaln(stratum.shape[1] + 1)
        return float(np.exp(-max(logs, 0)))


def permutation_pvalues(
    scores: tuple[Array, Array],
    design: Design,
    resamples: int,
    rng: np.random.Generator,
    n_jobs: int,
) -> tuple[Array, float]:
    """For the means of the first scores, for the spreads of the second, and for both together."""
    (for_means, for_spreads), by_cell = scores, _averaging(design.cells)
    centres = _means(for_spreads, by_cell)
    scatter = _means(squared_lengths(for_spreads - centres[design.cells]), by_cell)
    statistics = _Statistics(design, _means(for_means, by_cell), centres, scatter)
    observed = statistics(np.arange(len(centres))[:, None])[0]
    draw = partial(_permuted, statistics, design.strata())
    draws = resample(draw, resamples, max(statistics.for_means.size, centres.size), rng, n_jobs)
    return pvalues(observed, draws), joint_pvalue(observed, draws)


def _permuted(
    statistics: _Statistics, strata: list[Array], count: int, rng: np.random.Generator
) -> Array:
    """Clusters with as many cells trade places, and each shuffles its cells among its groups."""
    orders = np.empty((count, len(statistics.scatter)), dtype=np.intp)
    for stratum in strata:
        traded = stratum[rng.permuted(np.tile(np.arange(len(stratum)), (count, 1)), axis=1)]
        orders[:, stratum] = rng.permuted(traded, axis=2) if stratum.shape[1] > 1 else traded
    return statistics(orders.T)


@dataclass(frozen=True)
class _Statistics:
    """Each cell's mean scores, and the mean squared distance of its cases from ``for_spreads``."""

    design: Design
    for_means: Array
    for_spreads: Array
    scatter: Array

    def __call__(self, orders: Array) -> Array:
        """Both statistics, for each column of cells that are dealt to the design's places."""
        groups, sizes = self.design.groups, self.design.sizes
        gram = self.for_means.T @ self.for_means
        dimension = np.trace(gram) ** 2 / np.vdot(gram, gram) if gram.any() else 1.0
        means = _brown_forsythe(self.for_means[orders], self.design, dimension)

        dealt = self.for_spreads[orders]
        dealt -= _means(dealt, self.design.by_group).repeat(sizes, axis=0)
        # The factor undoes each cell's pull on the centre of its own group.
        squares = squared_lengths(dealt) * (sizes / (sizes - 1))[groups, None]
        if self.design.clusters.max() + 1 == len(self.design.cells):  # each case stands alone
            return np.column_stack([means, _levene(np.sqrt(squares), self.design)])
        # Unlike its root, a mean square has one expectation in cells of any size.
        squares += self.scatter[orders]
        return np.column_stack([means, _brown_forsythe(squares[..., None], self.design, 1.0)])


def _averaging(codes: Array) -> csr_array:
    """The matrix that takes the mean of the rows with each code."""
    counts, order = np.bincount(codes), codes.argsort(kind="stable")
    return csr_array((1 / counts.repeat(counts), order, np.append(0, counts.cumsum())))


def _means(values: Array, averaging: csr_array) -> Array:
    return (averaging @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


def _levene(distances: Array, design: Design) -> Array:
    distances = distances - distances.mean(axis=0)
    between = design.sizes @ _means(distances, design.by_group) ** 2
    return between * (between > 1e-12) / ((distances**2).sum(axis=0) + 1e-12)


def _brown_forsythe(values: Array, design: Design, dimension: float) -> Array:
    """Their statistic for unequal variances, on a scale that allows for its degrees of freedom.

    A small group with a large variance leaves few of those, and most permutations leave more.
    The axes of the values are the cells, the permutations and the scores.
    """
    groups, sizes = design.groups, design.sizes
    shares, centres = sizes / sizes.sum(), _means(values, design.by_group)
    between = sizes @ squared_lengths(centres - np.tensordot(shares, centres, 1))
    between *= between > 1e-20
    squares = _means(squared_lengths(values), design.by_group) - squared_lengths(centres)
    variances = squares.T.clip(1e-12) * sizes / (sizes - 1)
    terms = variances * (1 - shares)
    expected = terms.sum(axis=1)
    above = expected**2 / (variances**2 @ (1 - 2 * shares) + (variances @ shares) ** 2)
    below = expected**2 / (terms**2 @ (1 / (sizes - 1)))
    counts = np.bincount(design.clusters)
    if counts.max() > 1:  # what the cells of a cluster share drops out of the differences
        residuals = (values - centres[groups]) * np.sqrt(sizes / (sizes - 1))[groups, None, None]
        of_sums = counts**2 @ squared_lengths(_means(residuals, design.by_cluster))
        shared = (of_sums - squared_lengths(residuals).sum(axis=0)) / sizes.sum()
        expected = (expected - shared).clip(1e-12)
    # Paulson's normal approximation to the F law, made positive.
    a, b = 2 / (9 * dimension * above), 2 / (9 * dimension * below)
    root = np.cbrt(between / expected)
    return np.logaddexp(0, ((1 - b) * root - (1 - a)) / np.sqrt(a + b * root**2)) * (between > 0)
