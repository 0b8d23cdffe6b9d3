"""What CAT, WR, WAR and LQD promise on awkward data."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import transportgeo as tg
from transportgeo.inference.rolling import clone

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::transportgeo.TransportWarning"
)
LEVELS = np.linspace(0.003, 0.997, 113)
from_samples = tg.DistributionSeries.from_samples


@pytest.fixture(params=[tg.CAT(), tg.CAT("difference"), tg.WR(), tg.WAR(2), tg.LQD()], ids=repr)
def model(request):
    return clone(request.param)


def samples(n=25, sizes=(40, 41)):
    rng = np.random.default_rng(1)
    means = np.cumsum(rng.normal(size=n)) / 2
    return [rng.normal(mean, rng.uniform(1, 2), rng.integers(*sizes)) for mean in means]


SHAPES = {
    "sample": lambda shift: tg.Distribution.from_samples(samples()[0] + shift),
    "large": lambda shift: tg.Distribution.from_samples(samples(1, (5000, 5001))[0] + shift),
    "atoms": lambda shift: tg.Distribution.from_atoms(np.array([-1, 2, 7]) + shift, [1, 5, 3]),
    "point": lambda shift: tg.Distribution.from_atoms([0.1 + shift]),
    "gap": lambda shift: tg.Distribution.from_histogram(np.arange(-1, 3) + shift, [2, 0, 1]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_constant_series_forecasts_itself(model, shape):
    mu = SHAPES[shape](0)
    forecasts = model.fit([mu] * 7).forecast(3)
    assert tg.wasserstein(forecasts, mu).max() < 1e-12
    assert model.loss_ < 1e-20


@pytest.mark.parametrize("shape", SHAPES)
def test_pure_shifts_keep_their_shape(model, shape):
    series = [SHAPES[shape](shift) for shift in (0, 0.7, 1.1, -0.4, -0.9, 0.3, 1.6)]
    moves = model.fit(series).forecast(3).quantile(LEVELS) - series[0].quantile(LEVELS)
    assert np.ptp(moves, axis=1).max() < 1e-10
    assert np.ptp(moves[:, 0]) > 1e-3


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, -1e6), (1e100, 0)])
def test_forecasts_move_with_the_units(model, scale, offset):
    plain = clone(model).fit(from_samples(samples()))
    model.fit(from_samples([x * scale + offset for x in samples()]))
    found = (model.forecast(2).quantile(LEVELS) - offset) / scale
    np.testing.assert_allclose(found, plain.forecast(2).quantile(LEVELS), atol=1e-5)
    assert model._parameters() == pytest.approx(plain._parameters(), abs=1e-5)


@pytest.mark.parametrize("method", ["linear", "empirical"])
@pytest.mark.parametrize("n", [3, 4, 30])
def test_short_and_ragged_series_give_distributions(model, n, method):
    model.fit(from_samples(samples(n, (1, 12)), method=method))
    for series in (model.forecast(20), model.simulate(5, rng=0)):
        table = series.quantile(LEVELS)
        assert np.isfinite(table).all() and (np.diff(table) >= 0).all()
    assert len(model.residuals_) == n - model._lookback


def test_forecasts_keep_to_a_support(model):
    rng = np.random.default_rng(2)
    series = from_samples([rng.beta(0.3 + k / 2, 0.5, 50) for k in range(12)])
    table = model.set_params(support=(0, 1)).fit(series).forecast(5).quantile([0, 1])
    assert table.min() >= 0 and table.max() <= 1
    with pytest.raises(ValueError, match="outside the support"):
        model.set_params(support=(0, 0.5)).fit(series)


def test_dry_days_survive(model):
    rng = np.random.default_rng(3)
    rain = [rng.exponential(size=200) * (rng.random(200) < 0.35) for _ in range(15)]
    forecast = model.fit(from_samples(rain, atoms=[0])).forecast()[0]
    assert 0.5 < forecast.cdf(0) < 0.75
    assert forecast.mean() == pytest.approx(0.35, abs=0.1)


def test_the_estimates_alone_restore_a_fit(model):
    series = from_samples(samples(sizes=(30, 50)))
    expected = model.fit(series).forecast(2)
    restored = clone(model)
    restored._attach(series, None)
    vars(restored).update({name: getattr(model, name) for name in model._estimates})
    for copy in (restored, pickle.loads(pickle.dumps(model))):
        assert copy.forecast(2).isclose(expected)
        assert copy.loss_ == model.loss_


def test_a_batch_of_origins_matches_them_one_by_one(model):
    series = from_samples(samples())
    history = model.fit(series[:18])._grid.sample(series)
    together = model._ahead(history, None, range(18, 22), 2)[1].table
    for row, origin in zip(together, range(18, 22)):
        alone = model._ahead(history[:origin], None, range(origin, origin + 1), 2)[1]
        np.testing.assert_allclose(row, alone.table[0], atol=1e-10)


def test_resampling_is_centred_on_the_estimate(model):
    counts = np.ones(len(model.fit(from_samples(samples())).residuals_))
    estimate = list(model._parameters().values())
    assert model._reweighted(counts) == pytest.approx(estimate)
    counts[::2] = 0
    assert model._reweighted(counts) != pytest.approx(estimate)


def test_too_few_periods_and_no_fit_are_named(model):
    with pytest.raises(ValueError, match="needs at least"):
        model.fit(from_samples(samples(1)))
    with pytest.raises(ValueError, match="not fitted"):
        model.forecast()


def test_no_optimiser_is_imported_without_a_projection():
    code = (
        "import sys, transportgeo as tg\n"
        "series = tg.DistributionSeries.from_samples([[k % 3, 4 + k % 3] for k in range(9)])\n"
        "for model in tg.CAT(), tg.WR(), tg.WAR(2), tg.LQD(): model.fit(series).forecast(2)\n"
        "assert 'scipy.optimize' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, timeout=120)
