"""F-tests for the regression of tangent vectors on numbers (Petersen, Liu and Divani, 2021)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from transportgeo.algebra import barycenter, log_map
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import FINE_LEVELS, Pieces
from transportgeo.algebra.tangent.vectors import coordinates, parts_of
from transportgeo.engine.data import Data
from transportgeo.engine.design import Terms
from transportgeo.inference import persistence, robust
from transportgeo.inference.clusters import Clusters
from transportgeo.inference.resampling import as_resamples, pvalues, resample
from transportgeo.inference.sandwich import cluster_sums, is_decided_alone, leverage_adjusted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_AXES, _FEW_LEVELS = 12, 100
_NEGLIGIBLE = 1e-24  # of a sum of squares, where the longest vector has length 1


@dataclass(frozen=True, repr=False)
class FTest:
    """Whether some columns of a regression matter, given the others.

    Attributes
    ----------
    statistic : float
        How much those columns add to the fits' sum of squared distances from the barycentre.
    pvalue, robust_pvalue : float
        One number, from a wild bootstrap. It allows for unequal variances and sample sizes, heavy
        tails, outliers, weights, clusters and, where the cases are labelled by time, persistence.
        It is NaN if one case or cluster alone decides a tested coefficient.
    scaled, df, residual_df : float
        Satterthwaite's form: with no effect, equal variances, and no weights or clusters,
        ``scaled / df`` has about the F law on ``df`` and ``residual_df`` degrees of freedom.
    columns : list of str
    persistent : bool
        Whether the cases are periods whose autocorrelation has raised the p-value.
    n_clusters : int or None
        None if the cases count as independent.
    notes : list of str
        What the summary says about the p-value.
    """

    statistic: float
    pvalue: float
    scaled: float
    df: float
    residual_df: float
    columns: list[str]
    persistent: bool
    n_clusters: int | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def robust_pvalue(self) -> float:
        """The same as ``pvalue``."""
        return self.pvalue

    def to_frame(self) -> pd.DataFrame:
        """Return the test as a table of one row."""
        import pandas as pd

        names = ("statistic", "scaled", "df", "pvalue", "robust_pvalue")
        return pd.DataFrame(
            {name: getattr(self, name) for name in names}, [", ".join(self.columns)]
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the scaled statistic against its law when the columns have no effect."""
        from transportgeo.plot import statistics

        return statistics.f_test(self, ax)

    def __repr__(self) -> str:
        verdict = f"p = {self.pvalue:.3g}"
        if np.isnan(self.pvalue):
            verdict = (
                f"There is no p-value: one {'cluster' if self.n_clusters else 'case'} alone "
                "decides a coefficient, so its variance is unknown. Merge its category with "
                "another, or drop it."
            )
        verdict = "\n".join([verdict, *self.notes])
        return (
            f"F-test of {', '.join(self.columns)}: F = {self.statistic:.4g} "
            f"(scaled {self.scaled:.4g} on {self.df:.3g} degrees of freedom)\n{verdict}"
        )


def f_test(
    data: Data,
    X: Array,
    terms: Terms,
    columns: Iterable[str | int] | None,
    resamples: int,
    rng: Seed,
    n_jobs: int,
) -> FTest:
    """Test these columns of X, which has full rank, by name or position; with None, all."""
    tested, resamples = _positions(terms, columns), as_resamples(resamples)
    responses, roots = data.observed, np.sqrt(data.case_weights)[:, None]
    (n, p), r = X.shape, len(tested)
    if n <= p + 1:
        raise ValueError(f"An F-test with {p} column(s) takes {p + 2} cases, but there are {n}.")
    # Orthonormal columns: the intercept and the other covariates, then what the tested ones add.
    standard = (X - X.mean(axis=0)) / np.ptp(X, axis=0)
    ordered = np.column_stack([np.ones(n), np.delete(standard, tested, 1), standard[:, tested]])
    basis = np.linalg.qr(ordered * roots)[0]

    centre = barycenter(responses, data.weights)
    vectors = log_map(responses, centre)
    unit = float(vectors.norm().max())
    if unit <= 100 * ROUNDING * np.max(np.abs(responses.mean()) + responses.std()):
        raise ValueError("The responses are all the same, so no column can explain anything.")

    grid, logs, _ = parts_of(vectors)
    if grid.levels.size < _FEW_LEVELS:  # a projection has corners between the knots
        finer = Pieces.through(grid.levels, np.linspace(0, 1, FINE_LEVELS + 1))
        grid, logs = finer, grid.resample(logs, finer)
    middle = grid.sample(centre).table

    def explained(design: Array) -> float:
        """By the model's own predictions, which are projected onto the distributions."""
        fits = grid.project(middle + design / roots @ (design.T @ (roots * logs))).table
        return float(
            np.sum(grid.coordinates(roots * (fits.clip(*data.bounds) - middle) / unit) ** 2)
        )

    statistic = max(explained(basis) - (explained(basis[:, :-r]) if r < p else 0), 0)
    residuals = roots * coordinates(vectors - basis / roots @ ((basis * roots).T @ vectors)) / unit
    total, dimension = max(float((residuals**2).sum()), _NEGLIGIBLE), _dimension(residuals)
    generator = np.random.default_rng(rng)
    pvalue, persistent = _pvalue(data, basis, r, resamples, generator, n_jobs)
    notes, count = [persistence.NOTE] * persistent, None
    if data.clusters is not None:
        clusters = Clusters(data.clusters, data.clustered_by)
        count = clusters.size
        notes += filter(None, [clusters.note(), clusters.warn_if_few(2.0 ** (1 - count))])
    return FTest(
        statistic=statistic * unit**2,
        pvalue=pvalue,
        scaled=statistic / (total / (n - p - 1)) * dimension,
        df=r * dimension,
        residual_df=(n - p - 1) * dimension,
        columns=[terms.names[column] for column in tested],
        persistent=persistent,
        n_clusters=count,
        notes=notes,
    )


def _dimension(rows: Array) -> float:
    """Satterthwaite's, from the sums of the eigenvalues of their covariance, and of the squares."""
    gram = rows @ rows.T if len(rows) < rows.shape[1] else rows.T @ rows
    return max(float(np.trace(gram) ** 2 / max(float(np.vdot(gram, gram)), _NEGLIGIBLE**2)), 1.0)


def _pvalue(
    data: Data,
    basis: Array,
    r: int,
    resamples: int,
    rng: np.random.Generator,
    n_jobs: int,
) -> tuple[float, bool]:
    """For the last r columns of the basis, by random signs; and whether persistence raised it."""
    from scipy.special import fdtrc

    responses, clusters = data.observed, data.case_clusters
    roots, others = np.sqrt(data.case_weights)[:, None], basis[:, :-r]
    unweighted = np.linalg.qr(basis / roots)[0]
    size = robust.common_size([responses.sample_size])
    table = robust.subsampled(responses, size, rng, robust.SUBSAMPLES).mean(axis=0)
    points = robust.GRID.coordinates(table) / robust.rounding_in(table)
    distances = np.linalg.norm(robust.huber_residuals(points, unweighted)[0], axis=1)
    robust.warn_of_outliers(distances, rows.labels(responses), "Case")

    scores = robust.leading_scores(robust.bounded_residuals(table, unweighted[:, :-r]), _MOST_AXES)
    if not scores.any():
        return 1.0, False
    if is_decided_alone(basis[:, -r:], basis, clusters):
        return np.nan, False
    hat_weights = leverage_adjusted(basis[:, -r:], basis, clusters, 0.5)
    weighted = roots * scores - others @ (others.T @ (roots * scores))
    unchanged = np.ones((1, clusters.max() + 1))
    observed = _Studentised.of(weighted, basis, hat_weights, clusters)(unchanged)[0]
    inflated = leverage_adjusted(weighted, others, clusters, 0.5)
    draw = partial(_with_random_signs, _Studentised.of(inflated, basis, hat_weights, clusters))
    cells = unchanged.size + basis.shape[1] * scores.shape[1]
    pvalue = float(pvalues(observed, resample(draw, resamples, cells, rng, n_jobs)))
    labels, left = rows.labels(responses), scores - unweighted @ (unweighted.T @ scores)
    if data.clusters is None and persistence.is_persistent(left, labels):
        in_time = persistence.pvalue_in_time(scores, unweighted, r, labels, resamples, rng, n_jobs)
        if in_time > pvalue:
            return in_time, True
    shares = cluster_sums((hat_weights**2).sum(axis=1), clusters)
    freedom = max(r**2 / (shares @ shares) - 1, 1)
    if data.clusters is not None:  # signs alone reject too often where few clusters vary most
        dimension = _dimension(cluster_sums(roots * left, clusters))
        pvalue = max(pvalue, float(fdtrc(r * dimension, r * freedom * dimension, observed)))
    if pvalue * (resamples + 1) > 1.5:
        return pvalue, False
    # Beyond every resample, the F law takes over, on the few cases that carry the test.
    return min(pvalue, float(fdtrc(1, freedom, observed))), False


class _Studentised(NamedTuple):
    """What the last r columns of a basis explain, over its sandwich estimate.

    The sum of squares is expanded, so that no resample needs residuals of its own.
    """

    fits: Array  # what each cluster adds to the coefficients
    crossed: Array  # and to the product of the sandwich's terms with the fits
    gram: Array
    total: float
    r: int

    @classmethod
    def of(cls, scores: Array, basis: Array, hat_weights: Array, clusters: Array) -> _Studentised:
        def products(left: Array, right: Array) -> Array:
            return cluster_sums(left[:, :, None] * right[:, None], clusters)

        terms, spans = products(hat_weights, scores), products(hat_weights, basis)
        gram = np.tensordot(spans, spans, ((0, 1), (0, 1)))
        crossed, total = spans.swapaxes(1, 2) @ terms, float((terms**2).sum())
        return cls(products(basis, scores), crossed, gram, total, hat_weights.shape[1])

    def __call__(self, signs: Array) -> Array:
        """For each row of signs, one for each cluster."""
        fits, crossed = (np.tensordot(signs, one, 1) for one in (self.fits, self.crossed))
        left = self.total + (fits * (self.gram @ fits - 2 * crossed)).sum(axis=(1, 2))
        return (fits[:, -self.r :] ** 2).sum(axis=(1, 2)) / left.clip(1e-12 * self.total)


def _with_random_signs(statistic: _Studentised, count: int, rng: np.random.Generator) -> Array:
    return statistic(2.0 * rng.integers(2, size=(count, len(statistic.fits))) - 1)


def _positions(terms: Terms, columns: Iterable[str | int] | None) -> list[int]:
    if columns is None:
        return list(range(len(terms.names)))
    listed = list(columns) if np.iterable(columns) and not isinstance(columns, str) else [columns]
    if not listed:
        raise ValueError("columns is empty; name at least one, or leave it out to test them all.")
    return sorted({position for column in listed for position in terms.positions(column)})
