"""From distributions to vectors, for scikit-learn."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from transportgeo.algebra import Distribution, DistributionSeries, barycenter, checks
from transportgeo.algebra.checks import Array
from transportgeo.algebra.tangent.coordinates import cell_coordinates, edges_for
from transportgeo.gaussian import Gaussian
from transportgeo.gaussian.tangent import from_log_coordinates, log_coordinates
from transportgeo.geometry import cells
from transportgeo.limits import MAX_KNOTS, MAX_RESOLUTION, check_limit
from transportgeo.stats.points import Cases, as_cases, is_single


class Transformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A scikit-learn transformer whose X is a column of distributions."""

    # A notebook shows the repr, which says what was found, in place of scikit-learn's diagram.
    _repr_html_ = _repr_mimebundle_ = None

    _estimates: tuple[str, ...]  # the fitted attributes, which tg.save keeps

    def _check_estimates(self) -> None:
        """Refuse those from a damaged file."""
        raise NotImplementedError

    def _check_fitted(self) -> None:
        check_is_fitted(self, msg="This %(name)s is not fitted yet; call fit first.")


class Embedding(Transformer):
    """Turn distributions into vectors whose Euclidean distance is W2: a scikit-learn transformer.

    The levels from 0 to 1 are cut into cells, and each cell gives two columns, for the height and
    the slope of the quantile function there. Distances are exact for quantile functions that are
    linear on each cell, and otherwise a little short. A normal law in several dimensions becomes
    its log map at the barycentre: distances to that are exact, and the others a little long.

    Parameters
    ----------
    n_levels : int or None, optional
        The number of cells. They crowd into the tails, and have the knots of the fitted
        distributions among their edges if those are few enough. None takes a cell between each
        two knots, or 512 cells if that would make the table far larger than the data.

    Attributes
    ----------
    edges_ : ndarray or None
        The edges of the cells; None for normal laws.
    base_ : Gaussian or None
        The barycentre of normal laws; None on the line.

    Examples
    --------
    >>> laws = [Distribution.uniform(0, 6), Distribution.from_atoms([2])]
    >>> first, second = Embedding().fit_transform(laws)
    >>> round(float(np.linalg.norm(first - second)), 9)
    2.0
    """

    edges_: Array | None
    base_: Gaussian | None
    _estimates = ("edges_", "base_")

    def __init__(self, n_levels: int | None = 100) -> None:
        self.n_levels = n_levels

    def fit(self, X: Cases, y: object = None) -> Embedding:
        """Choose the cells for a series, list or column of distributions, and return this object.

        Examples
        --------
        >>> Embedding(2).fit([Distribution.from_histogram([0, 1, 2], [1, 3])]).edges_.tolist()
        [0.0, 0.25, 1.0]
        """
        if self.n_levels is not None:
            checks.as_count("n_levels", self.n_levels, 2, MAX_RESOLUTION)
        laws = as_cases(X)
        if isinstance(laws, Gaussian):
            self.edges_, self.base_ = None, barycenter(laws)
        else:
            self.edges_, self.base_ = edges_for(laws, self.n_levels), None
        return self

    def fit_transform(self, X: Cases, y: object = None) -> Array:
        """Fit, and return the vectors of the same distributions.

        Examples
        --------
        >>> Embedding(10).fit_transform([Distribution.normal(), Distribution.normal(1)]).shape
        (2, 20)
        """
        laws = as_cases(X)
        return self.fit(laws)._points(laws)

    def transform(self, X: Distribution | Cases) -> Array:
        """Return a row for each distribution, or one vector for a single one.

        Examples
        --------
        >>> embedding = Embedding(10).fit([Distribution.normal()])
        >>> round(float(np.linalg.norm(embedding.transform(Distribution.from_atoms([3])))), 9)
        3.0
        """
        return self._points(X)

    def _points(self, given: Distribution | Cases) -> Array:
        """The same as an array, whatever output scikit-learn has been asked for."""
        self._check_fitted()
        laws = as_cases([given] if isinstance(given, Distribution) else given)
        if isinstance(laws, Gaussian) and self.base_ is not None:
            points = log_coordinates(laws, self.base_)
        elif isinstance(laws, DistributionSeries) and self.edges_ is not None:
            size = len(laws) * (self.edges_.size - 1)
            check_limit("The number of cells in all", size, MAX_KNOTS, "use fewer n_levels")
            points = cell_coordinates(laws, self.edges_)
        else:
            raise TypeError(
                "Normal laws and distributions on the line do not mix; give the kind that was "
                "fitted, or fit again."
            )
        return points[0] if is_single(given) else points

    def inverse_transform(self, X: ArrayLike) -> Distribution | DistributionSeries | Gaussian:
        """Return the distribution of a vector, or a series for a table of them.

        If the vector is no quantile function, the result is a continuous one with the nearest
        heights that do not decrease.

        Examples
        --------
        >>> embedding = Embedding()
        >>> points = embedding.fit_transform([Distribution.uniform(0, k) for k in (2, 6)])
        >>> embedding.inverse_transform(points.mean(axis=0))
        Distribution(mean=2, std=1.155, support=(0, 4))
        """
        self._check_fitted()
        points = as_rows("X", X, self._n_features_out, "coordinates")
        if self.base_ is not None:
            return from_log_coordinates(points, self.base_)
        assert self.edges_ is not None
        series = cells.from_coordinates(np.atleast_2d(points), self.edges_)
        return series if points.ndim == 2 else series[0]

    def _mean(self, point: Array) -> float:
        """The mean of a vector's distribution; for normal laws, the first one up to a constant."""
        if self.edges_ is None:
            return float(point[0])
        return float(point[: self.edges_.size - 1] @ np.sqrt(np.diff(self.edges_)))

    def _check_estimates(self) -> None:
        if isinstance(self.base_, Gaussian) and self.edges_ is None:
            return
        edges = np.asarray(self.edges_)
        if edges[[0, -1]].tolist() != [0, 1] or np.diff(edges).min() <= 0:
            raise ValueError("edges_ must rise from 0 to 1")

    @property
    def _n_features_out(self) -> int:
        if self.edges_ is not None:
            return 2 * (self.edges_.size - 1)
        assert self.base_ is not None
        return self.base_.dim * (self.base_.dim + 1)


def as_rows(name: str, given: ArrayLike, width: int, columns: str) -> Array:
    """One row, or a table, of this many numbers."""
    table = checks.as_finite(name, given)
    if table.ndim not in (1, 2) or table.shape[-1] != width or not table.size:
        raise ValueError(
            f"{name} must have a column for each of the {width} {columns}, not shape {table.shape}."
        )
    return table
