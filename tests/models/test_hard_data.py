"""Atoms, floors, breaks and heavy tails: a model is right on them, or says that it is not."""

import warnings

import numpy as np
import pytest
from sklearn.base import clone

import transportgeo as tg
from tests import series as make
from tests.models.test_every_model import MODELS

LINE = (-np.inf, np.inf)
quiet = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")


class Own(tg.TransportModel):
    initial = (0.0,)

    def rule(self, theta, past):
        return theta[0] * past[0]


@pytest.mark.parametrize(
    ("model", "radius"),
    [(tg.Naive(), [1, 2]), (tg.ATM(kind="difference"), [0, 0]), (Own("difference"), [0, 0])],
    ids=repr,
)
def test_early_periods_put_no_floor_under_the_errors_of_a_band(model, radius):
    falling = tg.DistributionSeries([tg.Distribution.uniform(k, k + 1) for k in range(17, -7, -1)])
    assert model.fit(falling).forecast_band(2).radius == pytest.approx(radius, abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("point", [5, 0, 10])
def test_an_atom_that_must_split_goes_to_the_mean(sign, point):
    series = [
        tg.Distribution.uniform(*sorted([0, 10 * sign])),
        tg.Distribution.from_atoms([point * sign]),
    ]
    forecast = tg.ATM(kind="difference", theta=[-0.5], support=LINE).fit(series).forecast()
    assert forecast.mean() == pytest.approx(sign * (point + 5) / 2)


@quiet
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_atoms_that_every_period_has_at_either_end_are_kept(model):
    rng = np.random.default_rng(0)
    scores = [rng.normal(rng.uniform(45, 60), 55, 200).clip(0, 100) for _ in range(12)]
    series = tg.DistributionSeries.from_samples(scores, atoms=[0, 100])
    model = clone(model).fit(series)
    for future in (model.forecast(3), model.simulate(3, 0), model.simulate(3, 0, paths=2)[1]):
        assert 0 == future.quantile(0).min() < future.quantile(1).max() == 100
    ahead = model.forecast()[0]
    for share, seen in (ahead.cdf(0), series.cdf(0)), (ahead.cdf(99.999), series.cdf(99.999)):
        assert abs(share - seen.mean()) < 3 * seen.std()


@quiet
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_an_inner_atom_is_kept_over_the_levels_that_it_holds_in_every_period(model):
    rng = np.random.default_rng(0)
    hours = np.where(rng.random((12, 200)) < 0.4, 40, rng.normal(38, 8, (12, 200)))
    future = clone(model).fit(tg.DistributionSeries.from_samples(hours, atoms=[40])).forecast(3)
    assert future.cdf(40 - 1e-9).max() <= np.mean(hours < 40, axis=1).max() + 1e-9
    assert future.cdf(40).min() >= np.mean(hours <= 40, axis=1).min() - 1e-9


@pytest.mark.parametrize(
    "model",
    [
        tg.ATM(kind="difference"),
        tg.ATM(2, "difference"),
        tg.ATM(kind="difference", lags=[2]),
        tg.ATM(kind="difference", q=1),
        Own("difference"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_explosive_fit_warns_and_says_so_in_its_summary(model, sign):
    calm = np.random.default_rng(0).normal(0, 0.5, 21)
    series = make.shifted(sign * np.array([*calm, 1.0, 3.0, 100.0]))
    with pytest.warns(tg.TransportWarning) as caught:
        model.fit(series)
    assert any("explosive" in str(warning.message) for warning in caught)
    assert "explosive" in model.summary(bootstrap=0)


@pytest.mark.parametrize("model", [tg.ATM(2, "difference"), tg.ATM(), Own("difference")], ids=repr)
def test_a_steady_trend_is_not_called_explosive(model, recwarn):
    series = make.shifted(np.arange(30.0) + 0.05 * make.autoregression([0.0], 30, 0))
    model.fit(series).forecast(5)
    assert not recwarn.list and "explosive" not in model.summary(bootstrap=0)


@pytest.mark.parametrize("model", [tg.Smoothing(), tg.Smoothing(True)], ids=repr)
@pytest.mark.parametrize("seed", range(6))
def test_under_a_heavy_tail_the_median_is_right_or_comes_with_a_warning(model, seed):
    values = np.random.default_rng(seed).lognormal(0, 3, (24, 200))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        median = model.fit(tg.DistributionSeries.from_samples(values)).forecast().quantile(0.5)[0]
    is_warned = any("heavy tail" in str(warning.message) for warning in caught)
    assert is_warned or 1 / 3 < median < 3
    assert not (is_warned and np.median(values, axis=1).min() < median < 1.5)


@pytest.mark.parametrize("seed", range(6))
def test_a_heavy_tail_does_not_move_the_median_of_lqd(seed, recwarn):
    values = np.random.default_rng(seed).lognormal(0, 3, (24, 200))
    forecast = tg.LQD().fit(tg.DistributionSeries.from_samples(values)).forecast()
    assert 0.7 < forecast.quantile(0.5)[0] < 1.4 and not recwarn.list


@pytest.mark.parametrize(
    "shape", [np.sqrt, lambda x: 0.2 + 0.6 * x, lambda x: (2 * x - 0.5).clip(0, 1)]
)
@pytest.mark.parametrize("ends", [(0, 1), (0.2, 0.7)])
def test_a_fitted_map_is_a_map_of_the_support(shape, ends):
    values = np.linspace(*ends, 41) ** np.array([[1.0], [1.3], [0.8]])
    before, after = (tg.DistributionSeries.from_samples(x) for x in (values, shape(values)))
    fitted = tg.TransportRegression(support=(0, 1)).fit(before, after).map_
    both = fitted + tg.TransportMap.from_knots([0, 0.5, 1], [0, 0.25, 1], (0, 1))
    assert both.support == (0, 1)
    assert fitted(0.45) == pytest.approx(shape(np.array(0.45)), abs=0.02)


def test_a_long_exact_forecast_is_not_refused_for_maps_that_it_has_built_already():
    series = tg.DistributionSeries.from_samples(make.sampled(50, 0))
    future = tg.ATM(2, "difference", theta=[-0.25, -0.06]).fit(series).forecast(150)
    # The moves die out geometrically, and their sum is that of an AR(2) to first order.
    assert tg.wasserstein(future[-1], future[60]) < 1e-3
    older, newer = np.diff(series.mean())[-2:]
    total = (-0.25 * newer - 0.06 * (newer + older)) / 1.31
    assert future[-1].mean() == pytest.approx(series[-1].mean() + total, abs=0.05)
