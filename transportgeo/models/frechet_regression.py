"""Regression of a distribution on numbers."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import DistributionSeries, checks, exp_map, log_map, wasserstein
from transportgeo.algebra.checks import Array, Seed, Support
from transportgeo.algebra.series import rows
from transportgeo.engine import design
from transportgeo.engine.data import Data
from transportgeo.engine.fitting import linear
from transportgeo.engine.protocol import Cases, Influence, Listing
from transportgeo.engine.trees import Tree
from transportgeo.inference import sandwich
from transportgeo.inference.clusters import ClusterLabels
from transportgeo.inference.f_tests import FTest, f_test
from transportgeo.inference.intervals import Interval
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
    categories: design.Categories  # by position

    def table(self, data: Data) -> Array:
        """The covariates, with an indicator for each category but the first."""
        parts = (design.indicators(c.values, self.categories.get(k)) for k, c in data.exog.items())
        return np.hstack(list(parts))

    def terms(self, data: Data, left_out: design.LeftOut | None = None) -> design.Terms:
        names = self.columns or [f"x{k}" for k in data.exog]
        return design.Terms(
            {name: self.categories.get(k) for k, name in enumerate(names)}, left_out
        )

    def in_table(self, widths: Array) -> Array:
        """A bandwidth for each column of X, as one for each column of the table."""
        sizes = [len(self.categories.get(k, (0, 1))) - 1 for k in range(len(widths))]
        return widths.repeat(sizes)

    def estimate(self, data: Data) -> Bandwidth:
        size = len(data.exog)
        if self.bandwidth is None:
            return Bandwidth(None)
        if isinstance(self.bandwidth, str):
            checks.as_choice("A bandwidth that is not a number", self.bandwidth, ("auto",))
            X, rough = self.table(data), data.at_resolution(32)
            scales = [
                0.5 if k in self.categories else _spread(column.values, data.case_weights)
                for k, column in data.exog.items()
            ]
            trials = _TRIAL_BANDWIDTHS[:, None] * scales
            return Bandwidth(min(trials, key=lambda h: _left_out_error(X, rough, self.in_table(h))))
        widths = checks.as_vector("bandwidth", self.bandwidth)
        if widths.size not in (1, size) or widths.min() <= 0:
            raise ValueError(
                f"bandwidth must be a positive number, or one for each of the {size} columns "
                f"of X, not {self.bandwidth!r}."
            )
        return Bandwidth(widths * np.ones(size))

    def predict(self, estimates: Bandwidth, state: tuple[Data, Array]) -> DistributionSeries:
        data, cases = state
        table, weights = self.table(data), data.case_weights
        X, points = table[: data.n_train], table[cases]
        logs = log_map(data.training, data.centre)
        if estimates.bandwidth is None:
            mean, slopes = _linear_weights(X, weights / len(X))
            return exp_map((points - mean) @ (slopes @ logs), data.centre)
        parts = np.array_split(points, -(-len(points) * len(X) // _MOST_WEIGHTS))
        widths = self.in_table(estimates.bandwidth)
        local = ([_local_weights(X, x, widths, weights) for x in part] for part in parts)
        return rows.stack([exp_map(np.array(some) @ logs, data.centre) for some in local])

    def describe(self, estimates: Bandwidth, data: Data) -> Listing:
        if estimates.bandwidth is not None:
            widths = ", ".join(
                f"{width:.4g}" for width in checks.as_finite("bandwidth_", estimates.bandwidth)
            )
            return Listing(notes=[f"The regression is local linear, with the bandwidth {widths}."])
        terms = self.terms(data)
        names = ["intercept", *(f"slope {k} ({name})" for k, name in enumerate(terms.names, 1))]
        note = "Each quantile has its own linear function; that of the mean is listed."
        values = self.resampler(estimates, data).values.tolist()
        return Listing(dict(zip(names, values)), notes=[note, *terms.notes])

    def check(self, estimates: Bandwidth, data: Data) -> None:
        size, names = len(data.exog), self.columns
        shape = None if estimates.bandwidth is None else np.shape(estimates.bandwidth)
        if shape != (None if self.bandwidth is None else (size,)):
            raise ValueError("bandwidth_ does not suit the setting and the covariates.")
        if names is not None and not (isinstance(names, list) and len(names) == size):
            raise ValueError("columns_ must name each of the covariates.")

    def resampler(self, estimates: Bandwidth, data: Data) -> Influence:
        fit = sandwich.LeastSquares.of(self.table(data), data.case_weights, data.case_clusters)
        values, errors = fit.solve(data.observed.mean()[:, None])
        # What one cluster alone decides has no error that resampling could show.
        alone = [
            sandwich.is_decided_alone(p[:, None], fit.basis, fit.clusters)
            for p in fit.hat_weights.T
        ]
        return Influence(values[:, 0], np.where(alone, 0, fit.hat_weights * errors))


class FrechetRegression(Regression):
    """Petersen and Müller's Fréchet regression of distributions on numbers and categories.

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
    categories_ : dict
        Those of each column of text, by its position. The first is the reference.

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

    def fit(
        self,
        X: Any,
        responses: Any,
        sample_weight: ArrayLike | None = None,
        clusters: ClusterLabels = None,
    ) -> FrechetRegression:
        """Take a row of covariates, or one number or category, for each response; return the model.

        A frame or a pandas Series is matched by label, and an array or a list by position.
        ``sample_weight`` and ``clusters`` are as in ``RegressionModel``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 4], [4, 7]])
        >>> tg.FrechetRegression(0.5).fit([0, 1, 2], responses).bandwidth_.tolist()
        [0.5]
        """
        self._learn(X, responses, sample_weight, clusters)
        return self

    @property
    def predictors_(self) -> Array:
        return self.covariates_

    @predictors_.setter
    def predictors_(self, columns: dict[int, Array]) -> None:
        for k, values in columns.items():
            if not isinstance(values, np.ndarray):
                raise TypeError(
                    f"X must hold numbers or text, but its column {(self.columns_ or {k: k})[k]!r} "
                    "holds distributions or maps; leave it out, or write a RegressionModel."
                )
        self.covariates_ = np.column_stack(list(columns.values()))

    def _categories_in(self, columns: Tree) -> design.Categories:
        return design.categories_in(columns)

    def _estimate(self) -> None:
        dynamics, data = self._dynamics(), self._data
        names = dynamics.terms(data).names
        design.check_rank(
            dynamics.table(data), [name if self.columns_ else name[1:] for name in names]
        )
        super()._estimate()

    def _columns(self, X: Any) -> Tree:
        size = self.covariates_.shape[1] if "covariates_" in vars(self) else None
        columns = design.table_columns(X, size or 1)
        is_named = hasattr(X, "columns") or isinstance(X, Mapping)
        names = [str(name) for name in columns] if is_named else None
        if size is None:
            own = getattr(X, "name", None)
            self.columns_ = names or ([own] if isinstance(own, str) else None)
        elif len(columns) != size:
            raise ValueError(f"X has {len(columns)} columns, but the fit had {size}.")
        elif None not in (names, self.columns_) and names != self.columns_:
            raise ValueError(f"X must have the columns {self.columns_}, in that order.")
        return dict(enumerate(columns.values()))

    def _dynamics(self) -> WeightedBarycentre:
        return WeightedBarycentre(self.bandwidth, self.columns_, self.categories_)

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
        data = self._fit.data
        return self._r_squared(data.exog, self.responses_, data.weights, None)

    def effect(self, column: Hashable, u: ArrayLike, level: float = 0.95) -> Interval:
        """Return ``(estimate, lower, upper)`` for what one unit of a column adds to each quantile.

        The band holds at all levels from 0 to 1 at once, whichever are asked for.

        Parameters
        ----------
        column : name or position
            For text, the effect is that of a category against the first. Where there are more
            than two, name it as ``"column[category]"``.
        u : float or array_like
            The quantile levels.
        level : float, optional
            The chance that the band holds the whole curve.

        Examples
        --------
        >>> import transportgeo as tg
        >>> responses = [tg.Distribution.uniform(0, 1 + 2 * k) for k in range(5)]
        >>> model = tg.FrechetRegression().fit({"dose": range(5)}, responses)
        >>> model.effect("dose", [0.25, 1]).estimate.round(6).tolist()
        [0.5, 2.0]
        """
        X, terms = self._global_design("Effects")
        data, levels = self._observed, checks.as_levels("The levels u", u)
        fit = sandwich.LeastSquares.of(X, data.case_weights, data.case_clusters)
        quantiles = data.observed.quantile(np.append(levels, sandwich.BAND_LEVELS))
        return fit.band(1 + terms.position(column), quantiles, levels.shape, level)

    def _global_design(self, results: str) -> tuple[Array, design.Terms]:
        data, dynamics = self._fit.data, self._dynamics()
        if self.bandwidth is not None:
            raise ValueError(f"{results} are for the global regression; fit with no bandwidth.")
        return dynamics.table(data), dynamics.terms(data, self._left_out)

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
            All the categories of a column of text are tested together.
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
        X, terms = self._global_design("The F-tests")
        return f_test(self._observed, X, terms, columns, resamples, rng, n_jobs)


def _spread(values: Array, weights: Array) -> float:
    return float(np.sqrt(np.cov(values, aweights=weights, ddof=0)))


def _linear_weights(X: Array, shares: Array) -> tuple[Array, Array]:
    """The weighted mean of X, and the matrix that takes responses to least-squares slopes."""
    centre, spans, roots = shares @ X, np.ptp(X, axis=0), np.sqrt(shares)
    spans[spans == 0] = 1  # in a fold of cross-validation
    left, sizes, right = np.linalg.svd((X - centre) / spans * roots[:, None], full_matrices=False)
    # Where the kernel sees too few cases for a slope, the fit is their weighted mean.
    inverse = right.T / np.where(sizes > 1e-12, sizes, np.inf) @ left.T
    slopes = inverse * roots / spans[:, None]
    return centre, slopes - slopes.sum(axis=1, keepdims=True) * shares


def _local_weights(X: Array, point: Array, bandwidths: Array, weights: Array) -> Array:
    with np.errstate(over="ignore"):
        distances = np.minimum((((X - point) / bandwidths) ** 2).sum(axis=1), 1e300)
    distances[weights == 0] = np.inf
    shares = weights * np.exp((distances.min() - distances) / 2)
    shares /= shares.sum()
    centre, slopes = _linear_weights(X, shares)
    return shares + (point - centre) @ slopes


def _left_out_error(X: Array, data: Data, bandwidths: Array) -> float:
    """That of predicting each case without its cluster."""
    responses, weights, clusters = data.series, data.case_weights, data.case_clusters
    cases = np.unique(np.linspace(0, len(X) - 1, _MOST_LEFT_OUT).round().astype(int))
    local = [
        _local_weights(X, X[k], bandwidths, weights * (clusters != clusters[k])) for k in cases
    ]
    predicted = exp_map(np.array(local) @ linear.centred(responses), responses.centre())
    return float(weights[cases] @ wasserstein(predicted, rows.take(responses, cases)) ** 2)
