"""Regression of a distribution on numbers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks, exp_map, log_map, wasserstein
from transportgeo.algebra.batches import check_periods
from transportgeo.algebra.checks import Array, Seed, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.covariates import Column
from transportgeo.engine.data import Data
from transportgeo.engine.fitting import linear
from transportgeo.engine.protocol import Cases, Influence, Listing
from transportgeo.engine.trees import Tree
from transportgeo.inference.f_tests import FTest, f_test
from transportgeo.models.base.regression import Regression

_TRIAL_BANDWIDTHS = np.geomspace(4, 1 / 32, 15)  # in standard deviations, the smoothest first
_MOST_LEFT_OUT = 200
_MOST_WEIGHTS = 2_000_000  # at once


class Bandwidth(NamedTuple):
    bandwidth: Array | None


@dataclass(frozen=True)
class WeightedBarycentre(Cases[Bandwidth]):
    """The prediction at x is the barycentre with the weights that linear regression gives."""

    bandwidth: Any
    columns: list[str] | None

    def estimate(self, data: Data) -> Bandwidth:
        X = _table(data)
        if self.bandwidth is None:
            return Bandwidth(None)
        if isinstance(self.bandwidth, str):
            checks.as_choice("A bandwidth that is not a number", self.bandwidth, ("auto",))
            trials, rough = (
                _TRIAL_BANDWIDTHS[:, None] * X.std(axis=0),
                data.at_resolution(32).series,
            )
            return Bandwidth(min(trials, key=lambda trial: _left_out_error(X, rough, trial)))
        widths = checks.as_vector("bandwidth", self.bandwidth)
        if widths.size not in (1, X.shape[1]) or widths.min() <= 0:
            raise ValueError(
                f"bandwidth must be a positive number, or one for each of the {X.shape[1]} columns "
                f"of X, not {self.bandwidth!r}."
            )
        return Bandwidth(widths * np.ones(X.shape[1]))

    def predict(self, estimates: Bandwidth, state: tuple[Data, Array]) -> DistributionSeries:
        data, cases = state
        table = _table(data)
        X, points = table[: data.trained], table[cases]
        logs = log_map(data.training, data.centre)
        if estimates.bandwidth is None:
            mean, slopes = _linear_weights(X, np.full(len(X), 1 / len(X)))
            return exp_map((points - mean) @ (slopes @ logs), data.centre)
        parts = np.array_split(points, -(-len(points) * len(X) // _MOST_WEIGHTS))
        weights = ([_local_weights(X, x, estimates.bandwidth) for x in part] for part in parts)
        return rows.stack([exp_map(np.array(some) @ logs, data.centre) for some in weights])

    def describe(self, estimates: Bandwidth, data: Data) -> Listing:
        if estimates.bandwidth is not None:
            widths = ", ".join(
                f"{width:.4g}" for width in checks.as_finite("bandwidth_", estimates.bandwidth)
            )
            return Listing(notes=[f"The regression is local linear, with the bandwidth {widths}."])
        columns = self.columns or [f"x{k}" for k in range(len(data.exog))]
        names = ["intercept", *(f"slope {k} ({name})" for k, name in enumerate(columns, 1))]
        note = "Each quantile has its own linear function; that of the mean is listed."
        return Listing(
            dict(zip(names, self.resampler(estimates, data).values.tolist())), notes=[note]
        )

    def check(self, estimates: Bandwidth, data: Data) -> None:
        size, names = len(data.exog), self.columns
        shape = None if estimates.bandwidth is None else np.shape(estimates.bandwidth)
        if shape != (None if self.bandwidth is None else (size,)):
            raise ValueError("bandwidth_ does not suit the setting and the covariates.")
        if names is not None and not (isinstance(names, list) and len(names) == size):
            raise ValueError("columns_ must name each of the covariates.")

    def resampler(self, estimates: Bandwidth, data: Data) -> Influence:
        X, means = _table(data), data.observed.mean()
        centre, spans = X.mean(axis=0), np.ptp(X, axis=0)
        design = np.column_stack([np.ones(len(X)), (X - centre) / spans])
        pulls, errors = linear.sensitivities(design, means[:, None])
        slopes = pulls[:, 1:] / spans
        pulls = np.column_stack([pulls[:, 0] - slopes @ centre, slopes])
        return Influence(means @ pulls, pulls * errors)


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

    covariates_: Array
    columns_: list[str] | None
    _record = Bandwidth
    _extras = ("covariates_", "columns_", "responses_", "support_")

    def __init__(self, bandwidth: Any = None, *, support: Support | None = None) -> None:
        self.bandwidth, self.support = bandwidth, support

    def fit(self, X: Any, responses: Any) -> FrechetRegression:
        """Take a row of covariates, or one number, for each response; return the model.

        A frame or a pandas Series is matched by label, and an array or a list by position.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
        >>> tg.FrechetRegression(0.5).fit([0, 1, 2], responses).bandwidth_.tolist()
        [0.5]
        """
        return self._learn(X, responses)

    @property
    def predictors_(self) -> Array:
        return self.covariates_

    @predictors_.setter
    def predictors_(self, columns: dict[int, Array]) -> None:
        self.covariates_ = np.column_stack(list(columns.values()))
        _check_rank(self.covariates_)

    def _columns(self, X: Any) -> Tree:
        names = [str(name) for name in X.columns] if hasattr(X, "columns") else None
        size = self.covariates_.shape[1] if "covariates_" in vars(self) else None
        table = _as_table(X, size or 1)
        if size is None:
            self.columns_ = names
        elif table.shape[1] != size:
            raise ValueError(f"X has {table.shape[1]} columns, but the fit had {size}.")
        elif None not in (names, self.columns_) and names != self.columns_:
            raise ValueError(f"X must have the columns {self.columns_}, in that order.")
        labels = X.index if hasattr(X, "iloc") and len(X) == len(table) else None
        return {k: Column("X", column, labels) for k, column in enumerate(table.T)}

    def _dynamics(self) -> WeightedBarycentre:
        return WeightedBarycentre(self.bandwidth, self.columns_)

    def predict(self, X: Any) -> DistributionSeries:
        """Return a series with a distribution for each row of X.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
        >>> len(tg.FrechetRegression().fit([0, 1, 2], responses).predict([0.5, 1.5]))
        2
        """
        return self._predicted(X)

    @property
    def r2_(self) -> float:
        """The share of the responses' Fréchet variance that the fit explains."""
        return self.score(self.covariates_, rows.labelled(self.responses_, range(len(self._data))))

    def f_test(
        self,
        columns: Iterable[str | int] | None = None,
        *,
        resamples: int = 999,
        rng: Seed = 0,
        n_jobs: int = 1,
    ) -> FTest:
        """Test whether some columns of X matter, given the others; by default, whether any does.

        Parameters
        ----------
        columns : name or position, or a list of them, optional
        resamples : int, optional
        rng : int or numpy.random.Generator, optional
        n_jobs : int, optional
            The number of workers, which does not change the result.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[k, k + k % 3] for k in range(20)])
        >>> tg.FrechetRegression().fit(range(20), responses).f_test().pvalue < 0.01
        True
        """
        X = self.covariates_
        if self.bandwidth is not None:
            raise ValueError("The F-tests are for the global regression; fit with no bandwidth.")
        names = self.columns_ or [f"x{k}" for k in range(X.shape[1])]
        return f_test(self.responses_, X, names, columns, self.support_, resamples, rng, n_jobs)


def _table(data: Data) -> Array:
    return np.column_stack([column.values for column in data.exog.values()])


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
    spans[spans == 0] = 1  # in a fold of cross-validation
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


def _left_out_error(X: Array, responses: QuantileTable, bandwidths: Array) -> float:
    cases = np.unique(np.linspace(0, len(X) - 1, _MOST_LEFT_OUT).round().astype(int))
    weights = np.array([_local_weights(X, X[case], bandwidths, case) for case in cases])
    predicted = exp_map(weights @ linear.centred(responses), responses.centre())
    return float((wasserstein(predicted, rows.take(responses, cases)) ** 2).sum())
