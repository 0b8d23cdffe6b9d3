"""geomstats' learners against the algebra and closed forms."""

import random

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import transportgeo as tg

# isort: split
from geomstats.geometry.euclidean import Euclidean
from geomstats.learning.frechet_mean import FrechetMean, variance
from geomstats.learning.geodesic_regression import GeodesicRegression
from geomstats.learning.geometric_median import GeometricMedian
from geomstats.learning.kmeans import RiemannianKMeans
from geomstats.learning.knn import KNearestNeighborsClassifier
from geomstats.learning.pca import TangentPCA

SPACE = tg.WassersteinSpace(200)
RNG = np.random.default_rng(0)
SERIES = tg.DistributionSeries.from_samples([RNG.gamma(k, 2, 80) for k in range(1, 13)])
POINTS = SPACE.to_point(SERIES)
# Normal laws are isometric to the half-plane of (mean, sd).
PLANE = np.column_stack([RNG.normal(0, 2, 15), RNG.uniform(1, 4, 15)])
NORMALS = SPACE.to_point([tg.Distribution.normal(*pair) for pair in PLANE])


@pytest.mark.parametrize("weights", [None, np.arange(1.0, 13)])
def test_frechet_mean_is_the_barycenter(weights):
    mean = FrechetMean(SPACE).fit(POINTS, weights=weights).estimate_
    centre = tg.barycenter(SERIES, weights)
    assert_allclose(mean, SPACE.to_point(centre), rtol=1e-12)
    assert tg.wasserstein(SPACE.to_distribution(mean), centre) < SPACE.discretization_error(centre)


def test_pca_variances_sum_to_the_frechet_variance():
    pca, n = TangentPCA(SPACE).fit(POINTS), len(SERIES)
    total = pca.explained_variance_.sum()
    assert total == pytest.approx(variance(SPACE, POINTS, pca.base_point_) * n / (n - 1), rel=1e-12)
    exact = (tg.wasserstein(SERIES, tg.barycenter(SERIES)) ** 2).sum() / (n - 1)
    assert 0 <= exact - total <= (SPACE.discretization_error(SERIES) ** 2).sum() / (n - 1)


def test_pca_of_normal_laws_is_pca_of_their_means_and_deviations():
    pca = TangentPCA(SPACE, 2).fit(NORMALS)
    assert_allclose(pca.explained_variance_, np.linalg.eigvalsh(np.cov(PLANE.T))[::-1], rtol=1e-4)
    assert_allclose(SPACE.metric.norm(pca.components_), 1)
    assert SPACE.belongs(pca.inverse_transform(np.array([[99.0, 99], [-99, -99]]))).all()


def test_geometric_median_of_normal_laws_is_that_of_the_plane():
    median = SPACE.to_distribution(GeometricMedian(SPACE, max_iter=2000).fit(NORMALS).estimate_)
    best = optimize.minimize(lambda at: np.linalg.norm(PLANE - at, axis=1).sum(), [0, 2]).x
    assert_allclose([median.mean(), median.std()], best, atol=1e-3)


def test_kmeans_and_neighbours_tell_apart_laws_that_differ_only_in_spread():
    random.seed(0)
    labels = np.arange(20) % 2
    laws = [tg.Distribution.normal(0, 1 + 3 * label + k / 40) for k, label in enumerate(labels)]
    points = SPACE.to_point(laws)
    kmeans = RiemannianKMeans(SPACE, 2, tol=1e-9).fit(points)
    assert ((kmeans.labels_ == kmeans.labels_[1]) == labels).all()
    assert_allclose(
        kmeans.cluster_centers_[kmeans.labels_[1]], SPACE.to_point(tg.barycenter(laws[1::2]))
    )
    knn = KNearestNeighborsClassifier(SPACE, 3).fit(points[:12], labels[:12])
    assert (knn.predict(points[12:]) == labels[12:]).all()


def test_pairwise_distances_are_those_of_the_plane():
    expected = np.linalg.norm(PLANE[:, None] - PLANE, axis=-1)
    assert_allclose(SPACE.metric.dist_pairwise(NORMALS), expected, rtol=1e-4)


@pytest.mark.parametrize("method", ["extrinsic", "riemannian"])
@pytest.mark.parametrize("center_X", [True, False])
def test_geodesic_regression_recovers_a_geodesic(method, center_X):
    times = np.linspace(0, 1, 20)
    points = SPACE.to_point(tg.geodesic(SERIES[0], SERIES[-1], times))
    model = GeodesicRegression(SPACE, center_X, method, compute_training_score=True)
    assert model.fit(times, points).score(times, points) == pytest.approx(1, abs=1e-12)
    assert model.training_score_ == pytest.approx(1, abs=1e-12)
    assert_allclose(model.coef_, POINTS[-1] - POINTS[0], atol=1e-12)


def test_geodesic_regression_is_the_search_on_a_euclidean_space():
    space, times, weights = tg.WassersteinSpace(3), np.arange(12.0), np.linspace(1, 3, 12)
    points = space.to_point(SERIES)
    ours = GeodesicRegression(space).fit(times, points, weights)
    flat = GeodesicRegression(Euclidean(3), initialization="frechet").fit(times, points, weights)
    assert_allclose(ours.predict(times), flat.predict(times), atol=1e-4)
