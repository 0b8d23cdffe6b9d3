"""k-means of distributions in the W2 metric."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn import cluster
from sklearn.base import ClusterMixin

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.tangent.components import principal_loadings
from transportgeo.gaussian import Gaussian
from transportgeo.limits import MAX_RESAMPLES
from transportgeo.stats.embedding import Embedding, Transformer
from transportgeo.stats.points import Cases, as_cases, barycenters

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPARE_AXES = 8


class KMeans(ClusterMixin, Transformer):
    """Cluster distributions about barycentres, by scikit-learn's k-means on their ``Embedding``.

    Parameters
    ----------
    n_clusters : int
    rng : int or numpy.random.Generator, optional
    n_init : int, optional
        The number of random starts, of which the best is kept.
    n_levels : int or None, optional
        As for ``Embedding``.

    Attributes
    ----------
    labels_ : ndarray
        The cluster of each case. Clusters are numbered from 0, the one with the lowest mean first.
    centers_ : DistributionSeries or Gaussian
        The barycentre of each cluster.
    inertia_ : float
        The sum of the squared distances from the cases to their centres, in the embedding.
    embedding_ : Embedding
    cluster_centers_ : ndarray
        The centres in the embedding.

    Examples
    --------
    >>> laws = [Distribution.uniform(0, k) for k in (10, 1, 12, 3)]
    >>> model = KMeans(2, rng=0).fit(laws)
    >>> model.labels_.tolist(), model.centers_.support.tolist()
    ([1, 0, 1, 0], [[0.0, 2.0], [0.0, 11.0]])
    """

    labels_: Array
    centers_: DistributionSeries | Gaussian
    inertia_: float
    embedding_: Embedding
    cluster_centers_: Array
    _estimates = ("labels_", "centers_", "inertia_", "embedding_", "cluster_centers_")

    def __init__(
        self, n_clusters: int, rng: Seed = None, *, n_init: int = 10, n_levels: int | None = 100
    ) -> None:
        self.n_clusters, self.rng, self.n_init, self.n_levels = n_clusters, rng, n_init, n_levels

    def fit(self, X: Cases, y: object = None) -> KMeans:
        """Cluster a series, list or column of distributions, and return this object.

        Examples
        --------
        >>> round(KMeans(1).fit([Distribution.uniform(k, k + 1) for k in (0, 4)]).inertia_, 9)
        8.0
        """
        laws, count = as_cases(X), checks.as_count("n_clusters", self.n_clusters)
        n_init = checks.as_count("n_init", self.n_init, 1, MAX_RESAMPLES)
        embedding = Embedding(self.n_levels).fit(laws)
        points = embedding._points(laws)
        distinct = len({row.tobytes() for row in points})
        if count > distinct:
            raise ValueError(
                f"n_clusters is {count}, but there are only {distinct} different distributions "
                f"among the {len(laws)} cases; ask for fewer clusters."
            )
        seed = int(np.random.default_rng(self.rng).integers(2**32))
        found = _best_of(n_init, points, count, seed)
        used, labels = np.unique(found.labels_, return_inverse=True)
        members = [np.flatnonzero(labels == k) for k in range(used.size)]
        order = np.argsort([embedding._mean(centre) for centre in found.cluster_centers_[used]])
        self.centers_ = barycenters(laws, [members[k] for k in order], exact=False)
        self.embedding_, self.cluster_centers_ = embedding, found.cluster_centers_[used[order]]
        self.labels_, self.inertia_ = order.argsort()[labels], float(found.inertia_)
        return self

    def transform(self, X: Distribution | Cases) -> Array:
        """Return the distance to each centre, in a row for each distribution.

        Examples
        --------
        >>> model = KMeans(2).fit([Distribution.uniform(k, k + 1) for k in (0, 4)])
        >>> model.transform([Distribution.uniform(1, 2)]).round(9).tolist()
        [[1.0, 3.0]]
        """
        return self._distances(X)

    def _distances(self, given: Distribution | Cases) -> Array:
        self._check_fitted()
        points = self.embedding_._points(given)
        return cdist(np.atleast_2d(points), self.cluster_centers_).reshape(*points.shape[:-1], -1)

    def predict(self, X: Distribution | Cases) -> Array:
        """Return the cluster with the nearest centre, for each distribution.

        Examples
        --------
        >>> model = KMeans(2).fit([Distribution.uniform(k, k + 1) for k in (0, 4)])
        >>> model.predict([Distribution.uniform(3, 9)]).tolist()
        [1]
        """
        return self._distances(X).argmin(axis=-1)

    def score(self, X: Cases, y: object = None) -> float:
        """Return minus the sum of the squared distances to the nearest centres.

        Examples
        --------
        >>> model = KMeans(1).fit([Distribution.uniform(0, 1)])
        >>> round(model.score([Distribution.uniform(3, 4)]), 9)
        -9.0
        """
        return -float(np.sum(self._distances(X).min(axis=-1) ** 2))

    def to_frame(self) -> pd.DataFrame:
        """Return the number of cases in each cluster and, on the line, its centre's mean and sd.

        Examples
        --------
        >>> KMeans(1).fit([Distribution.from_atoms([0, 4])]).to_frame().to_dict("list")
        {'cases': [1], 'mean': [2.0], 'std': [2.0]}
        """
        self._check_fitted()
        table = pd.DataFrame({"cases": np.bincount(self.labels_)}).rename_axis("cluster")
        if isinstance(self.centers_, Gaussian):
            return table
        return table.assign(mean=self.centers_.mean(), std=self.centers_.std())

    def plot(self, kind: str = "quantile", ax: Axes | None = None) -> Axes:
        """Draw the "quantile" function, "cdf" or "density" of each centre, or its ellipse.

        Examples
        --------
        >>> ax = KMeans(2).fit([Distribution.uniform(k, k + 1) for k in (0, 4)]).plot()
        """
        from transportgeo.plot import statistics

        return statistics.centres(self, kind, ax)

    def _check_estimates(self) -> None:
        if self.cluster_centers_.shape != self.embedding_._points(self.centers_).shape:
            raise ValueError("cluster_centers_ must have a row for each of centers_")

    @property
    def _n_features_out(self) -> int:
        return len(self.cluster_centers_)


def _best_of(n_init: int, points: Array, count: int, seed: int) -> cluster.KMeans:
    """The starts compete on the leading principal scores, and the best goes on in all columns."""
    loadings, variances = principal_loadings(points - points.mean(axis=0), count + _SPARE_AXES)
    scores = loadings.T * variances if variances.size else points
    labels = cluster.KMeans(count, n_init=n_init, random_state=seed).fit_predict(scores)
    start = pd.DataFrame(points).groupby(labels).mean().to_numpy()
    return cluster.KMeans(len(start), init=start, n_init=1, tol=0, random_state=seed).fit(points)
