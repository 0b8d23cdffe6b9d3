"""F-tests for the regression of tangent vectors on numbers (Petersen, Liu and Divani, 2021)."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from transportgeo.algebra import DistributionSeries, barycenter, log_map
from transportgeo.algebra.checks import Array, Seed, Support
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import FINE_LEVELS, Pieces
from transportgeo.algebra.tangent.vectors import coordinates, parts_of
from transportgeo.inference import persistence, robust
from transportgeo.inference.resampling import as_resamples, pvalues, resample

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
        tails, outliers and, where the cases are labelled by time, persistence.
        It is NaN if one case alone decides a tested coefficient.
    scaled, df, residual_df : float
        Satterthwaite's form: with no effect and equal variances, ``scaled / df`` has about the F
        law on ``df`` and ``residual_df`` degrees of freedom.
    columns : list of str
    persistent : bool
        Whether the cases are periods whose autocorrelation has raised the p-value.
    """

    statistic: float
    pvalue: float
    scaled: float
    df: float
    residual_df: float
    columns: list[str]
    persistent: bool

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
        verdict = "\n".join([f"p = {self.pvalue:.3g}"] + [persistence.NOTE] * self.persistent)
        if np.isnan(self.pvalue):
            verdict = (
                "There is no p-value: one case alone decides a coefficient, so its variance is "
                "unknown. Merge its category with another, or drop it."
            )
        return (
            f"F-test of {', '.join(self.columns)}: F = {self.statistic:.4g} "
            f"(scaled {self.scaled:.4g} on {self.df:.3g} degrees of freedom)\n{verdict}"
        )


def f_test(
    responses: DistributionSeries,
    X: Array,
    names: Sequence[str],
    columns: Iterable[str | int] | None,
    support: Support,
    resamples: int,
    rng: Seed,
    n_jobs: int,
) -> FTest:
    """Test these columns of X, which has full rank, by name or position; with None, all."""
    tested, resamples = _positions(names, columns), as_resamples(resamples)
    (n, p), r = X.shape, len(tested)
    if n <= p + 1:
        raise ValueError(f"An F-test with {p} column(s) takes {p + 2} cases, but there are {n}.")
    # Orthonormal columns: the intercept and the other covariates, then what the tested ones add.
    standard = (X - X.mean(axis=0)) / np.ptp(X, axis=0)
    ordered = np.column_stack([np.ones(n), np.delete(standard, tested, 1), standard[:, tested]])
    basis = np.linalg.qr(ordered)[0]

    centre = barycenter(responses)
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
        fits = grid.project(middle + design @ (design.T @ logs)).table.clip(*support)
        return float(np.sum(grid.coordinates((fits - middle) / unit) ** 2))

    statistic = max(explained(basis) - (explained(basis[:, :-r]) if r < p else 0), 0)
    residuals = coordinates(vectors - basis @ (basis.T @ vectors)) / unit
    # Sums of the eigenvalues of the residuals' covariance operator, and of their squares.
    gram = residuals @ residuals.T if n < residuals.shape[1] else residuals.T @ residuals
    total = max(float(np.trace(gram)), _NEGLIGIBLE)
    dimension = max(total**2 / max(float(np.vdot(gram, gram)), _NEGLIGIBLE**2), 1.0)
    generator = np.random.default_rng(rng)
    pvalue, persistent = _pvalue(responses, basis, r, resamples, generator, n_jobs)
    return FTest(
        statistic=statistic * unit**2,
        pvalue=pvalue,
        scaled=statistic / (total / (n - p - 1)) * dimension,
        df=r * dimension,
        residual_df=(n - p - 1) * dimension,
        columns=[names[column] for column in tested],
        persistent=persistent,
    )


def _pvalue(
    responses: DistributionSeries,
    basis: Array,
    r: int,
    resamples: int,
    rng: np.random.Generator,
    n_jobs: int,
) -> tuple[float, bool]:
    """For the last r columns of the basis, by random signs; and whether persistence raised it."""
    from scipy.special import fdtrc

    size = robust.common_size([responses.sample_size])
    table = robust.subsampled(responses, size, rng, robust.SUBSAMPLES).mean(axis=0)
    points = robust.GRID.coordinates(table) / robust.rounding_in(table)
    distances = np.linalg.norm(robust.huber_residuals(points, basis)[0], axis=1)
    robust.warn_of_outliers(distances, rows.labels(responses), "Case")

    scores = robust.leading_scores(robust.bounded_residuals(table, basis[:, :-r]), _MOST_AXES)
    if not scores.any():
        return 1.0, False
    added, free = (basis[:, -r:] ** 2).sum(axis=1), 1 - (basis**2).sum(axis=1)
    if added[free < 1e-9].sum() > r / 2:
        return np.nan, False
    weights = added / free.clip(1e-9)  # MacKinnon and White's HC2
    observed = _studentised(scores, basis, r, weights, np.ones((1, len(basis))))[0]
    inflated = scores / np.sqrt((free + added).clip(1e-9))[:, None]
    draw = partial(_with_random_signs, inflated, basis, r, weights)
    cells = len(basis) + basis.shape[1] * scores.shape[1]
    pvalue = float(pvalues(observed, resample(draw, resamples, cells, rng, n_jobs)))
    labels = rows.labels(responses)
    if persistence.is_persistent(scores - basis @ (basis.T @ scores), labels):
        in_time = persistence.pvalue_in_time(scores, basis, r, labels, resamples, rng, n_jobs)
        if in_time > pvalue:
            return in_time, True
    if pvalue * (resamples + 1) > 1.5:
        return pvalue, False
    # Beyond every resample, the F law takes over, on the few cases that carry the test.
    return min(pvalue, float(fdtrc(1, max(r**2 / (weights @ weights) - 1, 1), observed))), False


def _with_random_signs(
    scores: Array, basis: Array, r: int, weights: Array, count: int, rng: np.random.Generator
) -> Array:
    signs = 2.0 * rng.integers(2, size=(count, len(basis))) - 1
    return _studentised(scores, basis, r, weights, signs)


def _studentised(scores: Array, basis: Array, r: int, weights: Array, signs: Array) -> Array:
    """For each row of signs, what the last r columns explain, over its sandwich estimate."""
    weighted = basis * weights[:, None]
    fits, pulls = (
        np.tensordot(signs, design[:, :, None] * scores[:, None], 1) for design in (basis, weighted)
    )
    # The weighted sum of squared residuals, expanded so that no resample needs its own.
    total = weights @ (scores**2).sum(axis=1)
    left = total + (fits * (weighted.T @ basis @ fits - 2 * pulls)).sum(axis=(1, 2))
    return (fits[:, -r:] ** 2).sum(axis=(1, 2)) / left.clip(1e-12 * total)


def _positions(names: Sequence[str], columns: Iterable[str | int] | None) -> list[int]:
    if columns is None:
        return list(range(len(names)))
    listed = [columns] if isinstance(columns, str | numbers.Integral) else list(columns)
    if not listed:
        raise ValueError("columns is empty; name at least one, or leave it out to test them all.")
    positions = set()
    for column in listed:
        if str(column) in names:
            positions.add(names.index(str(column)))
        elif isinstance(column, numbers.Integral) and 0 <= int(column) < len(names):
            positions.add(int(column))
        else:
            raise ValueError(f"There is no column {column!r}; choose from {', '.join(names)}.")
    return sorted(positions)
