"""Projected principal components (Pegoraro and Beraha, 2022)."""

from __future__ import annotations

import math
from functools import wraps
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    TangentVector,
    barycenter,
    checks,
    exp_map,
    log_map,
)
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.tangent.components import principal_loadings
from transportgeo.algebra.tangent.coordinates import squared_lengths
from transportgeo.algebra.tangent.vectors import values
from transportgeo.errors import warn
from transportgeo.gaussian import Gaussian
from transportgeo.stats.embedding import Embedding, Transformer, as_rows
from transportgeo.stats.points import Cases, as_cases, resolution_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class PCA(Transformer):
    """Principal components whose modes and reconstructions are distributions on the support.

    The directions are those of the log maps at the barycentre. A distribution's scores are the
    nearest ones that still give a quantile function inside the support. It is a scikit-learn
    transformer, and takes normal laws in several dimensions too.

    Parameters
    ----------
    n_components : int or float
        Their number, or the share of the variance that they must hold.
    support : (float, float), optional
        Where the distributions live. With none, data that is never negative stays so.

    Attributes
    ----------
    mean_ : Distribution or Gaussian
        The barycentre.
    components_ : TangentVector
        The directions, each of length 1. For normal laws they are the same as ``axes_``.
    embedding_ : Embedding
    axes_ : ndarray
        The directions in the embedding, a row for each.
    explained_variance_, explained_variance_ratio_ : ndarray
        The variance along each direction, with divisor n, and its share of the Fréchet variance.

    Examples
    --------
    >>> series = [Distribution.uniform(a, b) for a, b in [(0, 2), (2, 4), (4, 6)]]
    >>> pca = PCA(1).fit(series)
    >>> pca.explained_variance_ratio_.round(9).tolist(), pca.transform(series).round(9).tolist()
    ([1.0], [[-2.0], [0.0], [2.0]])
    """

    mean_: Distribution | Gaussian
    components_: TangentVector | Array
    embedding_: Embedding
    axes_: Array
    explained_variance_: Array
    explained_variance_ratio_: Array
    support_: Support
    name_: str | None
    _estimates = (
        *("mean_", "components_", "embedding_", "axes_", "support_", "name_"),
        *("explained_variance_", "explained_variance_ratio_"),
    )

    def __init__(self, n_components: float, support: Support | None = None) -> None:
        self.n_components, self.support = n_components, support

    def fit(self, series: Cases, y: object = None) -> PCA:
        """Find the components of a series or list of distributions, and return this object.

        Examples
        --------
        >>> PCA(1).fit([Distribution.uniform(0, 2), Distribution.uniform(4, 10)]).mean_.support
        (2.0, 6.0)
        """
        laws, support = as_cases(series), checks.as_support(self.support)
        if isinstance(laws, DistributionSeries):
            if self.support is None and laws.support.min() >= 0:
                support = (0.0, math.inf)
            laws = rows.within(laws, support)
        elif self.support is not None:
            raise ValueError("Normal laws fill the whole space; leave support out.")
        embedding, centre = Embedding(None).fit(laws), barycenter(laws)
        points = embedding._points(laws)
        points -= points.mean(axis=0)
        loadings, variances = principal_loadings(points, self.n_components, resolution_of(laws))
        count = variances.size
        if not count:
            raise ValueError("The distributions are all the same; give at least two that differ.")
        if count < self.n_components:
            warn(f"The distributions vary in only {count} direction(s), so no more are kept.")
        self.mean_, self.support_, self.name_ = centre, support, getattr(laws, "name", None)
        self.embedding_, self.axes_ = embedding, loadings @ points
        self.components_ = self.axes_
        if isinstance(laws, DistributionSeries) and isinstance(centre, Distribution):
            self.components_ = loadings @ log_map(laws, centre)
        self.explained_variance_ = variances
        self.explained_variance_ratio_ = variances / squared_lengths(points).mean()
        return self

    def transform(self, series: Distribution | Cases) -> Array:
        """Return the scores, with a row for each distribution and a column for each component.

        Examples
        --------
        >>> pca = PCA(1).fit([Distribution.uniform(0, 2), Distribution.uniform(4, 6)])
        >>> pca.transform(Distribution.uniform(9, 11)).round(9).tolist()
        [7.0]
        """
        self._check_fitted()
        free = (
            self.embedding_._points(series) - self.embedding_._points(self.mean_)
        ) @ self.axes_.T
        if isinstance(self.mean_, Gaussian) or isinstance(self.components_, np.ndarray):
            return free
        slopes, room = _constraints(self.components_, self.mean_, self.support_)
        return np.apply_along_axis(_nearest_allowed, -1, free, slopes, room)

    def inverse_transform(self, scores: ArrayLike) -> Distribution | DistributionSeries | Gaussian:
        """Return the distribution with these scores, or a series for a table of them.

        Scores that lead outside the distributions on the support give the nearest one.

        Examples
        --------
        >>> pca = PCA(1).fit([Distribution.uniform(0, 2), Distribution.uniform(4, 6)])
        >>> pca.inverse_transform([7])
        Distribution(mean=10, std=0.5774, support=(9, 11))
        """
        self._check_fitted()
        table = as_rows("scores", scores, len(self.axes_), "components")
        if isinstance(self.mean_, Gaussian):
            return self.embedding_.inverse_transform(table @ self.axes_)
        moved = exp_map(np.atleast_2d(table) @ self.components_, self.mean_)
        series = rows.labelled(rows.clip(moved, self.support_), range(len(moved)), self.name_)
        return series if table.ndim == 2 else series[0]

    def mode(self, k: int, sd: ArrayLike) -> Distribution | DistributionSeries | Gaussian:
        """Return the distribution ``sd`` standard deviations along component k, counted from 0.

        A list of ``sd`` gives a series. Mass that would leave the support gathers at its end.

        Examples
        --------
        >>> pca = PCA(1).fit([Distribution.uniform(0, 2), Distribution.uniform(4, 6)])
        >>> round(pca.mode(0, -1.5).cdf(0), 9)
        0.5
        """
        self._check_fitted()
        count = len(self.components_)
        if checks.as_count("k", k, 0) >= count:
            raise ValueError(f"k is {k}, but the components are numbered from 0 to {count - 1}.")
        step = np.sqrt(self.explained_variance_) * (np.arange(count) == k)
        return self.inverse_transform(checks.as_finite("sd", sd)[..., None] * step)

    def to_frame(self) -> pd.DataFrame:
        """Return the variance of each component, and its share.

        Examples
        --------
        >>> pca = PCA(1).fit([Distribution.uniform(0, 2), Distribution.uniform(4, 6)])
        >>> pca.to_frame().round(9).to_dict("list")
        {'variance': [4.0], 'share': [1.0]}
        """
        import pandas as pd

        self._check_fitted()
        columns = {"variance": self.explained_variance_, "share": self.explained_variance_ratio_}
        return pd.DataFrame(columns).rename_axis("component")

    def plot(self, k: int = 0, kind: str = "quantile", ax: Axes | None = None) -> Axes:
        """Draw the mean, and the modes two standard deviations to each side along component k.

        ``kind`` is "quantile", "cdf" or "density".

        Examples
        --------
        >>> ax = PCA(1).fit([Distribution.uniform(0, 2), Distribution.uniform(4, 6)]).plot()
        """
        from transportgeo.plot import statistics

        return statistics.modes(self, k, kind, ax)

    def _check_estimates(self) -> None:
        (width,) = self.embedding_._points(self.mean_).shape
        counts = len(self.components_), len(self.explained_variance_)
        if any(self.axes_.shape != (count, width) for count in counts):
            raise ValueError("axes_ must have a row for each component, in the embedding")

    @property
    def _n_features_out(self) -> int:
        return len(self.axes_)

    def __repr__(self) -> str:
        on = "" if self.support is None else f", support={self.support}"
        call = f"PCA({self.n_components}{on})"
        if not hasattr(self, "components_"):
            return call
        shares = ", ".join(f"{share:.1%}" for share in self.explained_variance_ratio_)
        return f"{call}, with {shares} of the variance"


# scikit-learn wraps transform, for set_output, in a function whose argument is named X.
_transform = PCA.transform
PCA.transform = wraps(_transform)(lambda self, series: _transform(self, series))  # type: ignore[method-assign]


def _constraints(
    components: TangentVector, centre: Distribution, support: Support
) -> tuple[Array, Array]:
    """Scores s give a distribution on the support where ``room + slopes @ s >= 0``."""
    # Adding a vector of zeros puts the mean's quantiles at the levels of the directions.
    mean = values(0 * components[0] + log_map(centre, Distribution.uniform(0, 0)))[0]
    slopes = np.diff(values(components), prepend=0, append=0).T
    room = np.diff(mean, prepend=support[0], append=support[1]).clip(0)
    sizes = np.linalg.norm(slopes, axis=1)
    # Where all periods share an atom or an end, a slope is rounding and constrains nothing.
    real = np.isfinite(room) & (sizes > 1e-9)
    return slopes[real] / sizes[real, None], room[real] / sizes[real]


def _nearest_allowed(scores: Array, slopes: Array, room: Array) -> Array:
    """The least move that meets the constraints, through its dual (Lawson and Hanson, 1974)."""
    from scipy.optimize import nnls

    length = np.linalg.norm(scores)
    shortfall = -(room + slopes @ scores)
    if not length or (shortfall <= 1e-12 * length).all():
        return scores
    # The mean is allowed, so the move is no longer than the scores, and no farther wall matters.
    near = shortfall > -length
    system = np.vstack([slopes[near].T, shortfall[near] / length])
    target = np.append(np.zeros(scores.size), 1)
    residual = system @ nnls(system, target)[0] - target
    return scores - length * residual[:-1] / residual[-1]
