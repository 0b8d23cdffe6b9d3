"""The embedding and what stands on it, and the descriptive statistics of cases."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist, squareform
from sklearn import decomposition
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import transportgeo as tg
from transportgeo import Distribution, DistributionSeries, stats
from transportgeo.testing import distribution_series

U = Distribution.uniform
RNG = np.random.default_rng(0)
IS_WIDE = np.arange(30) % 2 == 1
LAWS = DistributionSeries.from_samples(
    [RNG.normal(0, 1 + 2 * wide, RNG.integers(40, 80)) for wide in IS_WIDE],
    [f"case {k}" for k in range(30)],
)
COLUMN = pd.Series(list(LAWS), LAWS.index, name="value")
NORMALS = tg.Gaussian.from_samples(
    [RNG.normal(size=(50, 2)) @ [[1, 2 * wide - 1], [0, 0.5]] for wide in IS_WIDE]
)
ESTIMATORS = [stats.Embedding(20), stats.PCA(2), stats.KMeans(2, rng=0)]


def shifts(by):
    return U(0, 1) + tg.TransportMap.shift(by)


@pytest.fixture
def ozone(shared_data):
    table = pd.read_csv(shared_data / "castnet_ozone_quantiles.csv")
    wide = table.pivot(index="station", columns="level")
    return {
        name: DistributionSeries.from_quantiles(wide[name].columns, wide[name])
        for name in table.columns[2:]
    }


def test_the_values_of_histdawass(ozone):
    laws, *weather = ozone.values()
    parts = stats.decompose(laws.loc["I1"], laws.loc["I2"])
    assert parts == pytest.approx((20.839344, 8.026036, 0.685415), abs=1e-6)
    found = [stats.correlation(laws, other) for other in weather]
    assert found == pytest.approx([0.247279, 0.639187, 0.401962], abs=1e-6)
    two = stats.KMeans(2, rng=0).fit(laws)
    assert two.inertia_ == pytest.approx(3119.3228, abs=1e-4)
    assert sorted(np.bincount(two.labels_)) == [16, 62]
    assert stats.KMeans(3, rng=0).fit(laws).inertia_ <= 2012.085  # where R stops
    depths = pd.Series(stats.depth(laws), laws.index).round(4)
    assert (depths.idxmax(), depths.max()) == ("I71", 0.8394)
    assert (depths.idxmin(), depths.min()) == ("I69", 0.0218)


def test_two_clusters_of_bike_days_are_the_working_days(shared_data):
    table = pd.read_csv(shared_data / "bikeshare_hourly.csv")
    counts = table.pivot(index="date", columns="hour", values="rentals").fillna(0)
    days = DistributionSeries.from_histogram(np.arange(25), counts)
    agree = stats.KMeans(2, rng=0).fit_predict(days) == table.groupby("date")["workingday"].first()
    assert max(agree.mean(), 1 - agree.mean()) >= 0.94


@settings(max_examples=30)
@given(distribution_series(atoms=True, gaps=True))
def test_on_the_knots_the_embedding_is_exact_and_can_be_undone(series):
    for embedding in stats.Embedding(None), stats.Embedding(200):
        points = embedding.fit_transform(series)
        assert_allclose(squareform(pdist(points)), series.pairwise_distances(), atol=1e-9)
        assert tg.wasserstein(embedding.inverse_transform(points), series).max() < 1e-9


@pytest.mark.parametrize(
    "law", [scipy.stats.norm(), scipy.stats.lognorm(1), scipy.stats.poisson(3)]
)
def test_elsewhere_distances_are_a_little_short(law):
    series = DistributionSeries.from_samples([law.rvs(150 + k, random_state=k) for k in range(20)])
    embedding = stats.Embedding()
    points, exact = embedding.fit_transform(series), squareform(series.pairwise_distances())
    losses, finer = (
        exact - pdist(one) for one in (points, stats.Embedding(1000).fit_transform(series))
    )
    assert losses.min() >= 0 and finer.min() > -1e-12 and finer.sum() < losses.sum() / 5
    back = embedding.inverse_transform(points)
    assert_allclose(back.mean(), series.mean())
    assert (tg.wasserstein(back, series) < 0.1 * series.std()).all()


def test_many_laws_on_the_same_levels_get_the_vectors_that_each_gets_alone():
    series = DistributionSeries.from_samples(RNG.poisson(3, (40, 1)) + RNG.random((40, 9)))
    embedding = stats.Embedding(4).fit(series)
    assert_allclose(embedding.transform(series), [embedding.transform(mu) for mu in series])


@pytest.mark.parametrize("n_levels", [100, None])
def test_a_vector_that_is_no_distribution_gives_the_nearest(n_levels):
    embedding = stats.Embedding(n_levels).fit([U(0, 2)])
    assert embedding.inverse_transform(-embedding.transform(U(0, 2))).support == pytest.approx(
        (-1, -1)
    )


def test_normal_laws_are_embedded_by_their_log_maps():
    embedding, centre = stats.Embedding(), tg.barycenter(NORMALS)
    points = embedding.fit_transform(NORMALS)
    assert_allclose(np.linalg.norm(points, axis=1), tg.wasserstein(NORMALS, centre))
    assert_allclose(points.mean(axis=0), 0, atol=1e-9)
    assert embedding.inverse_transform(points).isclose(NORMALS)
    with pytest.raises(TypeError, match="do not mix"):
        embedding.transform(LAWS)


def test_pca_of_diagonal_normal_laws_is_pca_of_their_means_and_deviations():
    table = RNG.uniform(1, 3, (20, 4)) * [1, 2, 3, 4]
    laws = tg.Gaussian(table[:, :2], [np.diag(row[2:] ** 2) for row in table])
    ours, theirs = stats.PCA(4).fit(laws), decomposition.PCA(4).fit(table)
    assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_)
    assert_allclose(np.abs(ours.transform(laws)), np.abs(theirs.transform(table)), atol=1e-8)
    assert ours.inverse_transform(ours.transform(series=laws)).isclose(laws)
    assert stats.variance(laws) == pytest.approx(table.var(axis=0).sum())


@pytest.mark.parametrize("laws", [LAWS, COLUMN, NORMALS], ids=["series", "column", "normal"])
def test_kmeans_finds_the_groups_and_their_barycentres(laws):
    model = stats.KMeans(2, rng=0).fit(laws)
    assert len(set(zip(model.labels_, IS_WIDE))) == 2
    assert model.predict(laws).tolist() == model.labels_.tolist()
    for k, centre in enumerate(model.centers_):
        assert tg.wasserstein(centre, tg.barycenter(laws[model.labels_ == k])) < 1e-9
    squares = (
        tg.wasserstein(list(laws) if laws is COLUMN else laws, model.centers_[model.labels_]) ** 2
    )
    assert model.inertia_ == pytest.approx(-model.score(laws))
    assert model.inertia_ == pytest.approx(squares.sum(), rel=0.1 if laws is NORMALS else 1e-3)


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_units_and_origin_do_not_matter(unit, origin):
    moved = LAWS + tg.TransportMap.from_knots([-20, 20], [origin - 20 * unit, origin + 20 * unit])
    assert_allclose(stats.depth(moved), stats.depth(LAWS), atol=1e-5)
    assert stats.correlation(moved, LAWS) == pytest.approx(1)
    assert (
        stats.KMeans(3, 0).fit(moved).predict(moved) == stats.KMeans(3, 0).fit_predict(LAWS)
    ).all()


@pytest.mark.parametrize("laws", [LAWS, COLUMN, NORMALS], ids=["series", "column", "normal"])
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learn_runs_each_estimator(estimator, laws):
    pipeline = make_pipeline(clone(estimator), LogisticRegression(C=100))
    assert cross_val_score(pipeline, laws, IS_WIDE, cv=2, error_score="raise").mean() > 0.9
    name = next(key for key in pipeline.get_params() if "__n_" in key and "init" not in key)
    search = GridSearchCV(pipeline, {name: [2, 3]}, cv=2, error_score="raise").fit(laws, IS_WIDE)
    assert pickle.loads(pickle.dumps(search)).score(laws, IS_WIDE) > 0.9


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_column_of_a_frame_gives_named_columns_with_its_index(estimator):
    frame = COLUMN.to_frame().assign(age=range(30))
    for selection in "value", ["value"]:
        both = make_column_transformer((clone(estimator), selection), remainder="passthrough")
        table = both.set_output(transform="pandas").fit_transform(frame)
        assert table.index.equals(frame.index)
        assert_allclose(table.iloc[:, :-1], clone(estimator).fit_transform(LAWS))
    with pytest.raises(TypeError, match="one column"):
        clone(estimator).fit(frame)
    with pytest.raises(ValueError, match="not fitted"):
        clone(estimator).transform(LAWS)


@pytest.mark.parametrize("laws", [LAWS, NORMALS], ids=["series", "normal"])
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_an_estimator_is_saved_fitted_or_not(estimator, laws, tmp_path):
    path, fitted = tmp_path / "estimator.json", clone(estimator).fit(laws[:20])
    tg.save([clone(estimator), fitted], path)
    blank, again = tg.load(path)
    assert vars(blank) == estimator.get_params() and vars(again).keys() == vars(fitted).keys()
    assert_allclose(again.transform(laws), fitted.transform(laws), rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("estimator", "name"), [*zip(ESTIMATORS, ["edges_", "axes_", "cluster_centers_"])]
)
def test_an_estimator_that_lost_a_row_does_not_load(estimator, name, tmp_path):
    fitted = clone(estimator).fit(LAWS)
    setattr(fitted, name, getattr(fitted, name)[:-1])
    tg.save(fitted, tmp_path / "estimator.json")
    with pytest.raises(ValueError, match=f"damaged: {name} must"):
        tg.load(tmp_path / "estimator.json")


def test_a_case_that_a_merge_left_empty_is_named():
    with pytest.raises(ValueError, match="no distribution for new.*dropna"):
        stats.depth(COLUMN.reindex([*COLUMN.index, "new"]))


def test_more_clusters_than_different_cases_are_refused():
    with pytest.raises(ValueError, match="only 2 different distributions among the 4 cases"):
        stats.KMeans(3).fit(shifts([0, 1, 0, 1]))
    assert stats.KMeans(1).fit(shifts([1, 1])).inertia_ == 0


def test_only_the_estimators_import_scikit_learn():
    program = (
        "import sys, transportgeo as tg; tg.stats.depth, tg.save; print('sklearn' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


@pytest.mark.parametrize("n", [1, 9, 300])
def test_the_depth_of_shifts_follows_their_ranks_with_ties_and_a_typo(n):
    values = np.append(1e9, RNG.integers(20, size=n - 1) / 10)
    expected = 1 - np.abs(np.sign(values[:, None] - values).mean(axis=1))
    assert_allclose(stats.depth(shifts(values)), expected, atol=1e-5)


def test_depth_is_the_length_of_the_mean_unit_vector():
    vectors = tg.log_map(LAWS[1:], LAWS[0])
    pull = (1 / vectors.norm() / len(LAWS)) @ vectors
    assert stats.depth(LAWS)[0] == pytest.approx(1 - pull.norm(), abs=1e-4)


def test_the_correlation_of_shifts_is_pearsons_and_goes_by_label():
    x, y = RNG.normal(size=(2, 30))
    a, b = (pd.Series(list(shifts(one)), LAWS.index) for one in (x, x + y))
    assert stats.correlation(a, b[::-1]) == pytest.approx(np.corrcoef(x, x + y)[0, 1])
    with pytest.raises(ValueError, match="only b has other"):
        stats.correlation(a, b.rename({"case 3": "other"}))
    with pytest.raises(ValueError, match="in b are all the same"):
        stats.correlation(a, [U(0.1, 0.7)] * 30)


@settings(max_examples=30)
@given(distribution_series(atoms=True, gaps=True))
def test_the_parts_sum_to_the_squared_distance(series):
    parts = stats.decompose(series, series[0])
    assert_allclose(sum(parts), tg.wasserstein(series, series[0]) ** 2, atol=1e-9)


def test_a_far_location_leaves_the_shape_its_digits():
    # The correlation of the two quantile functions is the root of 3 / 4.
    parts = stats.decompose(U(1e8 - 3**0.5, 1e8 + 3**0.5), Distribution.from_atoms([-1, 1]))
    assert parts == pytest.approx((1e16, 0, 2 - 3**0.5), abs=1e-6)
