"""What CAT, WR, WAR and LQD promise on awkward data."""

import numpy as np
import pytest

import transportgeo as tg
from transportgeo.engine.protocol import fit_of
from transportgeo.models.base.settings import clone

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
def test_pure_shifts_keep_their_shape(model, shape):
    series = [SHAPES[shape](shift) for shift in (0, 0.7, 1.1, -0.4, -0.9, 0.3, 1.6)]
    moves = model.fit(series).forecast(3).quantile(LEVELS) - series[0].quantile(LEVELS)
    assert np.ptp(moves, axis=1).max() < 1e-10
    assert np.ptp(moves[:, 0]) > 1e-3


def test_huge_units_change_no_estimate(model):
    plain = clone(model).fit(from_samples(samples()))
    model.fit(from_samples([x * 1e100 for x in samples()]))
    found = model.forecast(2).quantile(LEVELS) / 1e100
    np.testing.assert_allclose(found, plain.forecast(2).quantile(LEVELS), atol=1e-5)
    assert fit_of(model).listing.values == pytest.approx(fit_of(plain).listing.values, abs=1e-5)


@pytest.mark.parametrize("method", ["linear", "empirical"])
@pytest.mark.parametrize("n", [3, 4, 30])
def test_short_and_ragged_series_give_distributions(model, n, method):
    model.fit(from_samples(samples(n, (1, 12)), method=method))
    for series in (model.forecast(20), model.simulate(5, rng=0)):
        table = series.quantile(LEVELS)
        assert np.isfinite(table).all() and (np.diff(table) >= 0).all()
    assert len(model.residuals_) == n - fit_of(model).dynamics.lookback


def test_resampling_is_centred_on_the_estimate(model):
    dynamics, estimates, data = fit = fit_of(model.fit(from_samples(samples())))
    counts = np.ones((2, len(model.residuals_)))
    counts[1, ::2] = 0
    same, other = dynamics.resampler(estimates, data.coarse)(counts)
    assert same == pytest.approx(list(fit.listing.values.values()))
    assert other != pytest.approx(same)
