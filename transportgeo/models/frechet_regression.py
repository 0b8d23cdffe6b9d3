"""Regression of a distribution on numbers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.batches import check_periods
from transportgeo.algebra.checks import Array
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.models.regression import Regression, as_series, support_of

_TRIAL_BANDWIDTHS = np.geomspace(4, 1 / 32, 15)  # in standard deviations, the smoothest first
_MOST_LEFT_OUT = 200


class FrechetRegression(Regression):
    """Petersen and Müller's Fréchet regression of distributions on numeric covariates.

    A prediction is a barycentre of the responses with the weights of linear regression. Some
    weights are negative, so it is projected onto the distributions.

    Parameters
    ----------
    bandwidth : float, sequence of float or "auto", optional
        With none, the regression is global. Otherwise it is local linear, and this is the
        standard deviation of its Gaussian kernel, in the units of X: one for all columns or one
        for each. "auto" takes the least leave-one-out error.
    support : (float, float), optional
        Where the responses live. With none, responses that are never negative get predictions
        of zero or above.

    Attributes
    ----------
    bandwidth_ : ndarray or None
        One for each column.

    Examples
    --------
    >>> import transportgeo as tg
    >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
    >>> tg.FrechetRegression().fit([0, 1, 2], responses).predict([3]).mean().round(6).tolist()
    [8.0]
    """

    _estimates = ("covariates_", "columns_", "responses_", "support_", "bandwidth_")

    def __init__(self, bandwidth: Any = None, *, support: Any = None) -> None:
        self.bandwidth, self.support = bandwidth, support

    def fit(self, X: Any, responses: Any) -> FrechetRegression:
        """Take a row of covariates, or one number, for each response; return the model.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
        >>> tg.FrechetRegression(0.5).fit([0, 1, 2], responses).bandwidth_.tolist()
        [0.5]
        """
        self._forget()
        series, table = as_series("responses", responses), _as_table(X, 1).copy()
        checks.check_same_length("X", len(table), "responses", len(series))
        _check_rank(table)
        support = support_of(series, self.support)
        try:
            self.covariates_, self.responses_, self.support_ = table, series, support
            self.columns_ = [str(name) for name in X.columns] if hasattr(X, "columns") else None
            self.bandwidth_ = self._bandwidths()
        except BaseException:
            self._forget()
            raise
        return self

    def _bandwidths(self) -> Array | None:
        if self.bandwidth is None:
            return None
        if isinstance(self.bandwidth, str):
            checks.as_choice("A bandwidth that is not a number", self.bandwidth, ("auto",))
            trials = _TRIAL_BANDWIDTHS[:, None] * self.covariates_.std(axis=0)
            rough = Grid.cosine(32).sample(self.responses_)
            return min(trials, key=lambda trial: _left_out_error(self.covariates_, rough, trial))
        widths, size = checks.as_vector("bandwidth", self.bandwidth), self.covariates_.shape[1]
        if widths.size not in (1, size) or widths.min() <= 0:
            raise ValueError(
                f"bandwidth must be a positive number, or one for each of the {size} columns of "
                f"X, not {self.bandwidth!r}."
            )
        return widths * np.ones(size)

    @cached_property
    def _detailed(self) -> Sampled:
        return Grid.covering(self.responses_).sample(self.responses_)

    def predict(self, X: Any) -> DistributionSeries:
        """Return a series with a distribution for each row of X.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
        >>> len(tg.FrechetRegression().fit([0, 1, 2], responses).predict([0.5, 1.5]))
        2
        """
        known, size = self.covariates_, self.covariates_.shape[1]
        points = _as_table(X, size)
        if points.shape[1] != size:
            raise ValueError(f"X has {points.shape[1]} columns, but the fit had {size}.")
        if hasattr(X, "columns") and self.columns_ not in (None, [str(c) for c in X.columns]):
            raise ValueError(f"X must have the columns {self.columns_}, in that order.")
        table, grid = self._detailed.table, self._detailed.grid
        moves = table - table[0]  # so that what all responses share, such as an atom, stays exact
        if self.bandwidth_ is None:
            centre, slopes = _linear_weights(known, np.full(len(known), 1 / len(known)))
            fitted = moves.mean(axis=0) + (points - centre) @ (slopes @ moves)
        else:
            fitted = np.array([_local_weights(known, p, self.bandwidth_) @ moves for p in points])
        curves = grid.project(table[0] + fitted).released()._clipped(self.support_)._curves
        labelled = hasattr(X, "iloc") and len(X) == len(points)
        labels = X.index if labelled else range(len(points))
        return DistributionSeries._of(curves, labels, self.responses_.name)

    @cached_property
    def _in_sample(self) -> tuple[Sampled, Sampled]:
        return self._beside_responses(self.predict(self.covariates_))

    @cached_property
    def _means(self) -> Array:
        return self.responses_.mean()

    def _parameters(self) -> dict[str, float]:
        if self.bandwidth_ is not None:
            return {}
        columns = self.columns_ or [f"x{k}" for k in range(self.covariates_.shape[1])]
        names = ["intercept", *(f"slope {k} ({name})" for k, name in enumerate(columns, 1))]
        return dict(zip(names, self._reweighted(np.ones(len(self._means))).tolist()))

    def _reweighted(self, counts: Array) -> Array:
        shares = counts / counts.sum()
        centre, weights = _linear_weights(self.covariates_, shares)
        slopes = weights @ self._means
        return np.append(shares @ self._means - centre @ slopes, slopes)

    def _notes(self) -> list[str]:
        if self.bandwidth_ is None:
            return ["Each quantile has its own linear function; that of the mean is listed."]
        widths = ", ".join(f"{width:.4g}" for width in self.bandwidth_)
        return [f"The regression is local linear, with the bandwidth {widths}."]


def _as_table(X: Any, columns: int) -> Array:
    """X with a row for each case. A flat list is one row if several columns are expected."""
    table = checks.as_finite("X", X)
    if table.ndim > 2 or not table.size:
        raise ValueError(f"X must have a row of covariates for each case, not shape {table.shape}.")
    if table.ndim < 2:
        table = table.reshape((-1, 1) if columns == 1 else (1, -1))
    check_periods("X", len(table))
    return table


def _check_rank(X: Array) -> None:
    spans = np.ptp(X, axis=0)
    if len(X) <= X.shape[1]:
        raise ValueError(f"X needs more rows than columns, but has shape {X.shape}.")
    if not spans.all():
        raise ValueError(
            f"Column {spans.argmin()} of X is constant; drop it, as the intercept is built in."
        )
    if np.linalg.matrix_rank((X - X.mean(axis=0)) / spans, tol=1e-9) < X.shape[1]:
        raise ValueError("A column of X is a linear combination of the others; drop it.")


def _linear_weights(X: Array, shares: Array) -> tuple[Array, Array]:
    """The weighted mean of X, and the matrix that takes responses to least-squares slopes."""
    centre, spans, roots = shares @ X, np.ptp(X, axis=0), np.sqrt(shares)
    left, sizes, right = np.linalg.svd((X - centre) / spans * roots[:, None], full_matrices=False)
    # Where the kernel sees too few cases for a slope, the fit is their weighted mean.
    inverse = right.T / np.where(sizes > 1e-12, sizes, np.inf) @ left.T
    slopes = inverse * roots / spans[:, None]
    return centre, slopes - slopes.sum(axis=1, keepdims=True) * shares


def _local_weights(X: Array, point: Array, bandwidths: Array, left_out: int | None = None) -> Array:
    with np.errstate(over="ignore"):
        distances = np.minimum((((X - point) / bandwidths) ** 2).sum(axis=1), 1e300)
    if left_out is not None:
        distances[left_out] = np.inf
    shares = np.exp((distances.min() - distances) / 2)
    shares /= shares.sum()
    centre, slopes = _linear_weights(X, shares)
    return shares + (point - centre) @ slopes


def _left_out_error(X: Array, responses: Sampled, bandwidths: Array) -> float:
    rows = np.unique(np.linspace(0, len(X) - 1, _MOST_LEFT_OUT).round().astype(int))
    weights = np.array([_local_weights(X, X[row], bandwidths, row) for row in rows])
    predicted = responses.grid.project(weights @ responses.table)
    return float(((predicted.table - responses.table[rows]) ** 2 @ responses.grid.weights).sum())
