"""F-tests for the regression of tangent vectors on numbers (Petersen, Liu and Divani, 2021)."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transportgeo.algebra import DistributionSeries, TangentVector, barycenter, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.components import principal_components, scores
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.tangent import coordinates

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_COMPONENTS = 24
_NEGLIGIBLE = 1e-24  # of a sum of squares, where the longest vector has length 1


@dataclass(frozen=True, repr=False)
class FTest:
    """Whether some columns of a regression matter, given the others.

    Attributes
    ----------
    statistic : float
        How much those columns add to the fits' sum of squared distances from the barycentre.
    pvalue : float
        For residuals that have the same covariance in every case.
    robust_pvalue : float
        For residuals whose size may depend on the covariates.
    scaled, df : float
        Satterthwaite's form: with no effect, ``scaled`` is about chi-squared on ``df`` degrees
        of freedom.
    residual_df : float
        The p-value refers ``scaled / df`` to the F law on ``df`` and these, since the scale is
        estimated.
    columns : list of str
    """

    statistic: float
    pvalue: float
    robust_pvalue: float
    scaled: float
    df: float
    residual_df: float
    columns: list[str]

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
        return (
            f"F-test of {', '.join(self.columns)}: F = {self.statistic:.4g} "
            f"(scaled {self.scaled:.4g} on {self.df:.3g} degrees of freedom)\n"
            f"p = {self.pvalue:.3g}, or {self.robust_pvalue:.3g} allowing for unequal variances"
        )


def f_test(
    responses: DistributionSeries,
    X: Array,
    names: Sequence[str],
    columns: Iterable[str | int] | None,
) -> FTest:
    """Test these columns of X, which has full rank, by name or position; with None, all."""
    from scipy.special import fdtrc

    tested = _positions(names, columns)
    (n, p), r = X.shape, len(tested)
    if n <= p + 1:
        raise ValueError(f"An F-test with {p} column(s) takes {p + 2} cases, but there are {n}.")
    # Orthonormal columns: the intercept and the other covariates, then what the tested ones add.
    standard = (X - X.mean(axis=0)) / np.ptp(X, axis=0)
    ordered = np.column_stack([np.ones(n), np.delete(standard, tested, 1), standard[:, tested]])
    basis = np.linalg.qr(ordered)[0]
    kept, added = basis[:, :-r], basis[:, -r:]

    vectors = log_map(responses, barycenter(responses))
    unit = float(vectors.norm().max())
    if unit <= 100 * ROUNDING * np.max(np.abs(responses.mean()) + responses.std()):
        raise ValueError("The responses are all the same, so no column can explain anything.")
    vectors = vectors / unit
    statistic = float(np.sum((added.T @ vectors).norm() ** 2))
    residuals = coordinates(vectors - basis @ (basis.T @ vectors))
    # Sums of the eigenvalues of the residuals' covariance operator, and of their squares.
    gram = residuals @ residuals.T if n < residuals.shape[1] else residuals.T @ residuals
    total = max(float(np.trace(gram)), _NEGLIGIBLE)
    dimension = max(total**2 / max(float(np.vdot(gram, gram)), _NEGLIGIBLE**2), 1.0)
    ratio = statistic / r / (total / (n - p - 1))
    df, residual_df = r * dimension, (n - p - 1) * dimension
    return FTest(
        statistic=statistic * unit**2,
        pvalue=float(fdtrc(df, residual_df, ratio)) if statistic > _NEGLIGIBLE else 1.0,
        robust_pvalue=_robust_pvalue(statistic, vectors - kept @ (kept.T @ vectors), kept, added),
        scaled=ratio * df,
        df=df,
        residual_df=residual_df,
        columns=[names[column] for column in tested],
    )


def _robust_pvalue(statistic: float, residuals: TangentVector, kept: Array, added: Array) -> float:
    """From the mean and variance of the statistic when the null residuals get random signs."""
    from scipy.special import chdtrc

    if statistic <= _NEGLIGIBLE:
        return 1.0
    residuals = residuals / np.sqrt(np.maximum(1 - (kept**2).sum(axis=1), 1e-12))
    mean = (added**2).sum(axis=1) @ residuals.norm() ** 2
    leading = scores(residuals, principal_components(residuals, _MOST_COMPONENTS).directions)
    terms = (added[:, :, None] * leading[:, None, :]).reshape(len(added), -1)
    own = (terms**2).sum(axis=1)
    variance = max(2 * (np.sum((terms.T @ terms) ** 2) - own @ own), 1e-12 * mean**2)
    return float(chdtrc(2 * mean**2 / variance, statistic * 2 * mean / variance))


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
