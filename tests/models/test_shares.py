import numpy as np
import pytest

import transportgeo as tg
from tests import series as make
from transportgeo.engine import driver
from transportgeo.engine.protocol import fit_of

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")

EDGES = np.array([0, 1, 2, 10, 50, 90])


def life_table(times):
    """Deaths by bin, where the hazards of the first four fall at steady rates of their own."""
    hazards = np.array([0.2, 0.01, 0.03, 0.5]) * np.exp(-np.outer(times, [0.08, 0.05, 0.03, 0.01]))
    return -np.diff(np.exp(-hazards.cumsum(axis=1)), prepend=1, append=0)


def ratings(periods, chances=(0.1, 0.2, 0.0, 0.7), size=200):
    draws = np.random.default_rng(0).choice([1, 2, 3, 5], (periods, size), p=chances)
    return tg.DistributionSeries.from_samples(draws, method="empirical")


def test_hazards_that_fall_at_steady_rates_are_forecast_exactly():
    series = tg.DistributionSeries.from_histogram(EDGES, life_table(np.arange(12)))
    model = tg.Shares().fit(series)
    assert model.bins_.tolist() == np.c_[EDGES[:-1], EDGES[1:]].tolist()
    expected = life_table(np.arange(12, 42))
    np.testing.assert_allclose(np.diff(model.forecast(30).cdf(EDGES)), expected, rtol=1e-8)
    assert "drifts" in model.summary()


def test_shares_that_only_vary_by_chance_are_averaged_and_stay_on_their_values():
    model = tg.Shares().fit(ratings(60))
    forecast = model.forecast(5)[-1]
    assert model.level_rate_ <= 0.15 and not model.trend_
    assert set(forecast.knots[1]) == {1, 2, 5}
    np.testing.assert_allclose(forecast.cdf([1, 2, 4.9]), [0.1, 0.3, 0.3], atol=0.02)
    assert set(model.simulate(3, rng=0).quantile([0, 0.2, 1]).ravel()) <= {1, 2, 3, 4, 5}


def test_a_value_that_most_samples_lack_keeps_a_small_share():
    series = ratings(80, (0.3, 0.3, 0.01, 0.39), size=20)
    share = np.diff(tg.Shares().fit(series).forecast()[0].cdf([2, 3]))
    assert 0.004 < share < 0.025


@pytest.mark.parametrize(
    "law",
    [
        tg.Distribution.from_atoms([3.0]),
        tg.Distribution.from_atoms([-1, 2, 7], [1, 2, 1]),
        tg.Distribution.from_histogram([0, 0, 1, 1, 2, 3, 3], [1, 2, 3, 0, 4, 5]),
    ],
    ids=["point", "atoms", "atoms, bins and a gap"],
)
def test_a_constant_series_forecasts_itself(law):
    assert tg.wasserstein(tg.Shares().fit([law] * 6).forecast(3), law).max() < 1e-6


def test_forecasts_from_many_origins_at_once_are_those_from_each():
    series = tg.DistributionSeries.from_histogram(
        EDGES, np.random.default_rng(0).poisson(999 * life_table(range(16)))
    )
    model = tg.Shares().fit(series[:10])
    together = driver.ahead(fit_of(model.extend(series[10:])), np.array([11, 11, 14]), 3)[-1]
    for row, origin in enumerate([11, 11, 14]):
        assert together[row].isclose(model.extend(series[10:origin]).forecast(3)[-1])


def test_it_has_intervals_and_is_saved(tmp_path):
    counts = np.random.default_rng(0).poisson(5000 * life_table(range(41)))
    series = tg.DistributionSeries.from_histogram(EDGES, counts[:40])
    model = tg.Shares().fit(series)
    _, lower, upper = model.forecast_band(level=0.95).interval(lambda d: d.cdf(1))
    assert 0 < lower < life_table([40])[0, 0] < upper < 0.02
    tg.save(model, tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json").forecast(3).isclose(model.forecast(3))


@pytest.mark.parametrize("method", ["linear", "empirical"])
def test_periods_with_values_of_their_own_are_refused(method):
    with pytest.raises(ValueError, match="same bins or values"):
        tg.Shares().fit(tg.DistributionSeries.from_samples(make.sampled(9, 0), method=method))


@pytest.mark.parametrize("model", [tg.Shares(), tg.Auto(), tg.Auto(horizon=10)], ids=repr)
def test_infant_deaths_do_not_slide_into_the_next_age(shared_data, model):
    file = shared_data / "ssa_life_tables_female.csv"
    series = tg.read(file, value="x", weight="d(x)", width=1)
    deaths = 100_000 * np.diff(model.fit(series.loc[:2007]).forecast(10)[-1].cdf([0, 1, 2]))
    assert np.abs(np.log(deaths / [523, 34])).max() < np.log(1.5)


def test_auto_takes_the_bins_beside_a_shrinking_spike_from_shares(tmp_path):
    counts = np.random.default_rng(0).poisson(1e6 * life_table(range(30)))
    model = tg.Auto().fit(tg.DistributionSeries.from_histogram(EDGES, counts))
    forecast = model.forecast(10)
    np.testing.assert_allclose(np.diff(forecast[-1].cdf(EDGES)), life_table([39])[0], rtol=0.1)
    assert model.bin_weights_[1] > 0.9 and "Shares()" in model.summary(bootstrap=0)
    assert abs(model.simulate(10, 0, paths=4)[0].mean()[-1] - forecast.mean()[-1]) < 3
    tg.save(model, tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json").forecast(10).isclose(forecast)


def test_auto_leaves_a_travelling_bump_to_transport():
    centres = 15 + 0.5 * np.arange(41)[:, None]
    counts = 1 + 200 * np.exp(-((np.arange(60) + 0.5 - centres) ** 2) / 30)
    series = tg.DistributionSeries.from_histogram(np.arange(61), counts)
    auto, shares = (model.fit(series[:36]).forecast(5)[-1] for model in (tg.Auto(), tg.Shares()))
    assert tg.wasserstein(auto, series[-1]) < tg.wasserstein(shares, series[-1]) / 3


def test_auto_lets_counts_grow_past_the_largest_so_far():
    # A spike at 0 shrinks, beside values spread evenly from 1 up to an end that rises steadily.
    t = np.arange(30)[:, None]
    spread = (30 + 0.2 * t - np.arange(36)).clip(0, 1)
    weights = np.hstack([0.3 * 0.9**t, spread / spread.sum(axis=1, keepdims=True)])
    series = tg.DistributionSeries([tg.Distribution.from_atoms(range(37), row) for row in weights])
    model = tg.Auto().fit(series)
    values = model.forecast(30)[-1].knots[1]
    assert model.shares_ is not None and values.max() > 36 and (values == values.round()).all()
