"""Regression of a number on distributions and other columns."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.labels import Labels, in_order_of, own_labels
from transportgeo.algebra.tangent import splines
from transportgeo.algebra.tangent.coordinates import rounding_of, squared_lengths
from transportgeo.engine import covariates, design
from transportgeo.engine.covariates import Column
from transportgeo.inference import sandwich
from transportgeo.inference.bands import independent_counts
from transportgeo.inference.bootstrap import ParameterErrors
from transportgeo.inference.clusters import ClusterLabels
from transportgeo.inference.conformal import as_level, conformal_quantile
from transportgeo.inference.intervals import Interval
from transportgeo.inference.ridge import Ridge
from transportgeo.inference.summary import Summary, assembled, sample_rows
from transportgeo.models.base.regression_sample import (
    SampleDesign,
    as_sample,
    case_labels,
    groupings,
)
from transportgeo.models.base.settings import Settings

if TYPE_CHECKING:
    from sklearn.utils import Tags

Columns = dict[Hashable, Column]


class ScalarRegression(Settings):
    """Predict a number from distributions, numbers and text: a scikit-learn regressor.

    The model is y = c + ∫ β(u) Q(u) du + the other columns times their slopes, where Q is a case's
    quantile function. β is a cubic spline with a penalty on ∫ β″² + ∫ β′², so the smoothest β is
    constant, which is the regression on the mean. Each column of distributions has its own β.

    Parameters
    ----------
    smoothing : float or "auto", optional
        The weight of the penalty beside the mean squared error, in units of the column's Fréchet
        variance. "auto" takes the least error in predicting each case, or cluster, from the rest.

    Attributes
    ----------
    intercept_ : float
    coef_ : dict
        The slope of each column of numbers, and of each category against the first. For
        distributions it is ∫ β, the effect of adding 1 to every value.
    smoothing_ : float
    r2_, cv_r2_ : float
        The share of the variance that is explained, in the fit and with each case or cluster left
        out.

    Examples
    --------
    >>> import transportgeo as tg
    >>> laws = [tg.Distribution.uniform(k % 3, 4 + k) for k in range(12)]
    >>> model = tg.ScalarRegression().fit(laws, [2 * law.mean() for law in laws])
    >>> model.predict([tg.Distribution.uniform(0, 10)]).round(6).tolist()
    [10.0]
    """

    columns_: list[Hashable]
    categories_: design.Categories
    distributions_: list[Hashable]  # those of the columns that hold any
    # The intercept, a slope for each term, and then the shape of each β in the splines' basis.
    coefficients_: Array
    band_coefficients_: Array  # the same with the less smoothing that bands allow for
    band_errors_: Array  # rows of independent contributions to the error of those
    freedom_: Array  # the degrees of freedom of the intercept's variance, and of each term's
    errors_: Array  # of predicting each case from the other clusters
    n_cases_: int
    smoothing_: float
    r2_: float
    cv_r2_: float
    weights_: Array | None
    clusters_: Array | None
    clustered_by_: str | None
    _estimates = (
        *("columns_", "categories_", "distributions_", "coefficients_", "band_coefficients_"),
        *("band_errors_", "freedom_", "errors_", "smoothing_", "r2_", "cv_r2_", "weights_"),
        *("n_cases_", "clusters_", "clustered_by_"),
    )
    _left_out: design.LeftOut = {}

    def __init__(self, smoothing: float | str = "auto") -> None:
        self.smoothing = smoothing

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        clusters: ClusterLabels = None,
    ) -> ScalarRegression:
        """Estimate β and the slopes, and return the model.

        Parameters
        ----------
        X : data frame or dict, or one series or list of distributions
            At least one column holds distributions. The others hold numbers, text or categories.
        y : array_like
            A number for each case. A pandas Series is matched by label.
        sample_weight, clusters : optional
            As in ``RegressionModel``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Distribution.uniform(k, k + 2) for k in range(6)]
        >>> X = {"glucose": laws, "arm": ["a", "b"] * 3}
        >>> model = tg.ScalarRegression().fit(X, [0, 6, 2, 8, 4, 10])
        >>> {name: round(slope, 6) for name, slope in model.coef_.items()}
        {'glucose': 1.0, 'arm[b]': 5.0}
        """
        self._forget()
        self._left_out = getattr(X, "_left_out", {})
        try:
            given = _named(X)
            categories = design.categories_in(given)
            columns, labels = covariates.side_by_side(design.coded(given, categories))
            size, groups = len(next(iter(columns.values()))), groupings(columns, categories)
            numbers = _as_numbers("y", y, labels, size)
            labels = case_labels(labels, [y])
            kept, sample = as_sample(sample_weight, clusters, labels, size, groups)
            columns = {key: column.at(kept) for key, column in columns.items()}
            columns, self.categories_ = design.without_unused(columns, categories)
            self.columns_, self.distributions_ = list(columns), _with_distributions(columns)
            self.weights_, self.clusters_, self.clustered_by_ = sample
            self.n_cases_ = kept.size
            self._estimate(columns, numbers[kept])
        except BaseException:
            self._forget()
            raise
        return self

    def _estimate(self, columns: Columns, y: Array) -> None:
        weights = self._weights
        clusters = np.arange(y.size) if self.clusters_ is None else self.clusters_
        points, terms = self._points(columns), self._terms()
        slopes, shapes = self._tables(points)
        scales, is_free = [], np.ones(slopes.shape[1], dtype=bool)
        for key in self.distributions_:
            k, rounding = terms.position(str(key)), 100 * rounding_of(columns[key].values)
            departures = points[key] - np.average(points[key], 0, weights)
            spread = np.sqrt(np.mean(weights * squared_lengths(departures)))
            if spread <= rounding:
                raise ValueError(f"The distributions of {columns[key].name} are all the same.")
            is_free[k] = np.ptp(slopes[:, k]) > rounding  # equal means say nothing of ∫ β
            scales += [spread] * (splines.SIZE - 1)
        design.check_rank(slopes[:, is_free], np.array(terms.names)[is_free].tolist())
        if y.size < is_free.sum() + 3:
            raise ValueError(f"The fit takes at least {is_free.sum() + 3} cases, not {y.size}.")
        ridge = Ridge(slopes[:, is_free], shapes / scales, y, weights, clusters)
        if isinstance(self.smoothing, str):
            checks.as_choice("A smoothing that is not a number", self.smoothing, ("auto",))
            self.smoothing_ = ridge.best_penalty()
        elif checks.as_number("smoothing", self.smoothing) > 0:
            self.smoothing_ = float(self.smoothing)
        else:
            raise ValueError(f'smoothing must be above 0, or "auto", not {self.smoothing!r}.')
        to_units = np.diag(np.concatenate([[1], is_free, 1 / np.array(scales)]))
        to_units = to_units[to_units.any(axis=1)]
        self.coefficients_ = ridge.coefficients(self.smoothing_) @ to_units
        band = ridge.uncertainty(self.smoothing_)
        self.band_coefficients_, errors = band.centre @ to_units, band.errors @ to_units
        self.band_errors_ = np.pad(errors, ((0, errors.shape[1] - len(errors)), (0, 0)))
        hat_weights, u = band.hat_weights @ to_units, sandwich.BAND_LEVELS[::8]
        each = [
            hat_weights[:, :1],
            *(hat_weights @ self._reader(k, u) for k in range(len(terms.names))),
        ]
        freedom = [sandwich.degrees_of_freedom(own, band.root, weights, clusters) for own in each]
        self.freedom_, self.errors_ = np.array(freedom), ridge.left_out_errors(self.smoothing_)
        self.r2_ = _r_squared(y, self._predicted(slopes, shapes), weights)
        self.cv_r2_ = _r_squared(y, y - self.errors_, weights)

    @property
    def _weights(self) -> Array:
        return np.ones(self.n_cases_) if self.weights_ is None else self.weights_

    def _terms(self) -> design.Terms:
        columns = {str(key): self.categories_.get(key) for key in self.columns_}
        return design.Terms(columns, self._left_out)

    def _points(self, columns: Columns) -> dict[Hashable, Array]:
        """Each column as a table: the coordinates of distributions, numbers, or indicators."""
        points = {}
        for key, column in columns.items():
            if key in self.distributions_ and isinstance(column.values, DistributionSeries):
                points[key] = splines.coordinates(column.values)
            elif key not in self.distributions_ and column.is_numbers:
                points[key] = design.indicators(column.values, self.categories_.get(key))
            else:
                kind = "distributions" if key in self.distributions_ else "numbers"
                raise TypeError(f"{column.name} must hold {kind}, as it did in fit.")
        return points

    def _tables(self, points: dict[Hashable, Array]) -> tuple[Array, Array]:
        """What the slopes multiply, and what the shape of each β does."""
        products = {key: splines.inner_products(points[key]) for key in self.distributions_}
        slopes = [products[key][:, :1] if key in products else one for key, one in points.items()]
        return np.hstack(slopes), np.hstack([one[:, 1:] for one in products.values()])

    def _predicted(self, slopes: Array, shapes: Array) -> Array:
        return self.coefficients_[0] + np.hstack([slopes, shapes]) @ self.coefficients_[1:]

    def _reader(self, term: int, u: Array) -> Array:
        """The matrix that takes the coefficients to a term's effect at these levels."""
        terms, reader = self._terms(), np.zeros((self.coefficients_.size, u.size))
        reader[1 + term] = 1
        shapes = np.split(reader[1 + len(terms.names) :], len(self.distributions_))
        for key, shape in zip(self.distributions_, shapes):
            if terms.position(str(key)) == term:
                shape[:] = splines.basis(u)[:, 1:].T
        return reader

    @property
    def intercept_(self) -> float:
        return float(self.coefficients_[0])

    @property
    def coef_(self) -> dict[str, float]:
        return dict(zip(self._terms().names, self.coefficients_[1:].tolist()))

    def predict(self, X: Any) -> Array:
        """Return a number for each case of X, which has the columns that ``fit``'s had.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Distribution.uniform(k, k + 2) for k in range(6)]
        >>> tg.ScalarRegression().fit(laws, range(6)).predict(laws[4:]).round(6).tolist()
        [4.0, 5.0]
        """
        return self._at_cases(X)[0]

    def _at_cases(self, X: Any) -> tuple[Array, Labels]:
        known = self.columns_
        given = _named(X, len(known))
        is_named = isinstance(X, Mapping) or hasattr(X, "columns")
        if len(given) == len(known) and not (is_named and known != [_UNNAMED]):
            given = dict(zip(known, given.values()))
        for key in (key for key in known if key not in given):
            raise ValueError(f"X lacks {key!r}, which the fit had; give all of {known}.")
        coded = design.coded({key: given[key] for key in known}, self.categories_)
        columns, labels = covariates.side_by_side(coded)
        return self._predicted(*self._tables(self._points(columns))), labels

    def effect(self, column: Hashable, u: ArrayLike, level: float = 0.95) -> Interval:
        """Return ``(estimate, lower, upper)`` for β(u) of a column of distributions.

        The band holds at all levels from 0 to 1 at once. It allows for the bias of smoothing, so
        the estimate need not lie in its middle. Any other column has one slope at all levels.

        Parameters
        ----------
        column, u, level
            As for ``FrechetRegression``. A lone series without a name is "distribution", or 0.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Distribution.uniform(k % 3, 4 + k) for k in range(12)]
        >>> model = tg.ScalarRegression().fit({"x": laws}, [2 * law.mean() for law in laws])
        >>> model.effect("x", [0.1, 0.9]).estimate.round(6).tolist()
        [2.0, 2.0]
        """
        term, levels = self._terms().position(column), checks.as_levels("The levels u", u)
        reader, everywhere = (
            self._reader(term, at) for at in (levels.ravel(), sandwich.BAND_LEVELS)
        )
        return self._band(reader, everywhere, levels.shape, self.freedom_[1 + term], level)

    def _band(
        self, reader: Array, everywhere: Array, shape: tuple[int, ...], freedom: float, level: float
    ) -> Interval:
        estimate, centre = (
            (one @ reader).reshape(shape) for one in (self.coefficients_, self.band_coefficients_)
        )
        errors = self.band_errors_
        band = sandwich.simultaneous_band(
            centre, errors @ reader, errors @ everywhere, freedom, level
        )
        return Interval(
            estimate[()], np.minimum(band.lower, estimate), np.maximum(band.upper, estimate)
        )

    def predict_band(self, X: Any, level: float = 0.9) -> Interval:
        """Return ``(estimate, lower, upper)`` for each case's y, by the errors of cross-validation.

        It holds for a case from a new cluster, drawn with the chances that the weights stand for.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Distribution.uniform(k, k + 2) for k in range(20)]
        >>> model = tg.ScalarRegression().fit(laws, [k + (-1) ** k for k in range(20)])
        >>> [round(end[0]) for end in model.predict_band(laws[10:11])]
        [10, 9, 11]
        """
        predicted, level = self.predict(X), as_level(level)
        counts = independent_counts(self._weights, self.clusters_, level)
        margin = (
            np.inf if counts is None else conformal_quantile(np.abs(self.errors_), level, counts)
        )
        return Interval(predicted, predicted - margin, predicted + margin)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return R², as scikit-learn's regressors do.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Distribution.uniform(k, k + 2) for k in range(6)]
        >>> round(tg.ScalarRegression().fit(laws, range(6)).score(laws, range(6)), 6)
        1.0
        """
        predicted, labels = self._at_cases(X)
        observed = _as_numbers("y", y, labels, predicted.size)
        kept, sample = as_sample(sample_weight, False, case_labels(labels, [y]), predicted.size)
        return _r_squared(observed[kept], predicted[kept], sample.weights)

    def summary(self) -> Summary:
        """Return a text on the fit, with each slope and its 95% interval.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Distribution.uniform(k, k + 2) for k in range(6)]
        >>> model = tg.ScalarRegression().fit({"x": laws}, [0, 2, 1, 4, 3, 5])
        >>> model.summary().parameters.index.tolist()
        ['intercept', 'x']
        """
        terms = self._terms()
        names, table = ["intercept", *terms.names], []
        errors = self.band_errors_[:, : len(names)]
        for k, size in enumerate(np.linalg.norm(errors, axis=0)):
            reader, row = np.eye(self.coefficients_.size)[:, [k]], [np.nan] * 3
            if size and self.freedom_[k] >= sandwich.FEWEST_DEGREES:
                row = [size, *self._band(reader, reader, (), self.freedom_[k], 0.95)[1:]]
            table.append([self.coefficients_[k], *row])
        known = np.array(table)[:, 1] * 0
        found = ParameterErrors(np.array(table), errors.T @ errors + known + known[:, None])
        note = "For distributions the integral of beta is listed; effect gives the curve."
        setting = [
            ("Model", repr(self)),
            ("Sample", f"{self.n_cases_:,} cases"),
            *sample_rows(self.weights_, self.clusters_, self.clustered_by_),
            ("Smoothing", f"{self.smoothing_:.3g}"),
            *(("Note", one) for one in [note, *terms.notes]),
        ]
        unit = "case" if self.clusters_ is None else "cluster"
        results = [
            ("R-squared", f"{self.r2_:.3f}, and {self.cv_r2_:.3f} with each {unit} left out")
        ]
        return assembled(setting, names, found, "the sandwich and the bias of smoothing", results)

    def __sklearn_tags__(self) -> Tags:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    def _check_estimates(self) -> None:
        """Refuse those that no fit gives, as in an edited file."""
        terms = len(self._terms().names)
        size = 1 + terms + (splines.SIZE - 1) * len(self.distributions_)
        arrays = self.coefficients_, self.band_coefficients_, self.band_errors_, self.freedom_
        shapes = [one.shape for one in (*arrays, self.errors_)]
        if shapes != [(size,), (size,), (size, size), (1 + terms,), (self.n_cases_,)]:
            raise ValueError("The coefficients do not suit the columns.")
        if not set(self.categories_) | set(self.distributions_) <= set(self.columns_):
            raise ValueError("columns_ must name each of the columns.")
        checks.as_finite("smoothing_ and r2_", [self.smoothing_, self.r2_, self.cv_r2_])
        SampleDesign(self.weights_, self.clusters_, self.clustered_by_).checked(self.n_cases_)


_UNNAMED = "distribution"


def _named(X: Any, width: int = 1) -> Columns:
    columns = design.table_columns(X, width)
    if list(columns) == [0] and not (isinstance(X, Mapping) or hasattr(X, "columns")):
        name = getattr(X, "name", None)
        return {name if isinstance(name, str) else _UNNAMED: columns[0]}
    return columns


def _with_distributions(columns: Columns) -> list[Hashable]:
    keys = [key for key, column in columns.items() if not column.is_numbers]
    if not keys or not all(isinstance(columns[key].values, DistributionSeries) for key in keys):
        raise TypeError(
            "X must have a column of distributions, and numbers or text in any others; for a "
            "sample in each row, use DistributionSeries.from_samples."
        )
    return keys


def _as_numbers(name: str, given: Any, labels: Labels, size: int) -> Array:
    if isinstance(given, DistributionSeries):
        raise TypeError(f"{name} must hold numbers; FrechetRegression predicts distributions.")
    if np.ndim(given) == 2 and np.shape(given)[1] == 1:
        given = given.iloc[:, 0] if hasattr(given, "iloc") else np.ravel(given)
    matched = in_order_of(labels, given, ("X", name), spare=True)
    if np.iterable(matched):
        covariates.check_complete(name, matched, own_labels(matched))
    numbers = checks.as_vector(name, matched)
    checks.check_same_length(name, numbers.size, "X", size)
    return numbers


def _r_squared(observed: Array, predicted: Array, weights: Array | None) -> float:
    departures = observed - observed[0]  # so that equal numbers have no variance at all
    total = np.average((departures - np.average(departures, 0, weights)) ** 2, 0, weights)
    left = np.average((observed - predicted) ** 2, 0, weights)
    return float(1 - left / total) if total else float(not left)
