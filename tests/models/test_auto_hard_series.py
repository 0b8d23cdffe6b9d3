"""Auto on long cycles, shocks and rare covariates."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import transportgeo as tg
from tests import series as make
from tests.benchmarks.measure import peak_memory
from transportgeo.models.auto.seasons import seasons_in_calendar

series_of = tg.DistributionSeries.from_samples
pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.DataWarning")


def means(model, steps=1, **exog):
    return model.forecast_band(steps, **exog).interval(lambda d: d.mean())


def noise(n=40, seed=0):
    return np.random.default_rng(seed).normal(100, 10, (n, 60))


@pytest.fixture
def life_tables(shared_data):
    return tg.read(shared_data / "ssa_life_tables_female.csv", value="x", weight="d(x)", width=1)


def opening_hours():
    hours = pd.date_range("2024-01-01", periods=24 * 21, freq="h")
    return hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 17)]


@pytest.mark.parametrize(
    ("index", "seasons"),
    [
        (pd.date_range("2024-01-01 13:05", periods=300, freq="5min"), (288, 2016)),
        (pd.period_range("2024-01-01", periods=9000, freq="min"), (1440, 10080)),
        (pd.date_range("2024-03-20", periods=500, freq="h", tz="Europe/Oslo"), (24, 168)),
        (opening_hours(), (8, 40)),
        (pd.period_range("2024", periods=30, freq="D"), (7, 365)),
        (pd.bdate_range("2024", periods=30), (5, 261)),
        (pd.date_range("2024", periods=30, freq="W"), (52,)),
        (pd.date_range("2024", periods=30, freq="s"), ()),
        (pd.date_range("2024", periods=30, freq="5h"), ()),
    ],
)
def test_the_calendar_gives_the_seasons(index, seasons):
    assert seasons_in_calendar(index) == seasons


@pytest.mark.parametrize(("days", "horizon"), [(14, 1), (12, 288)])  # to a Monday, and a Saturday
def test_five_minute_periods_are_forecast_no_worse_than_by_a_week_ago(days, horizon):
    index = pd.date_range("2024-01-01", periods=288 * (days + 1), freq="5min")
    day = 3 * np.sin(2 * np.pi * np.arange(index.size) / 288)
    shifts = day * np.where(index.day_of_week > 4, 0.35, 1)
    series = make.shifted(shifts + np.random.default_rng(0).normal(0, 0.1, index.size), index)
    model, tomorrow = tg.Auto(horizon=horizon).fit(series[:-288]), series[-288:].mean()
    week_ago = series.mean()[-288 - 2016 : -2016]
    assert model.season_ == (288, 2016)
    assert np.abs(model.forecast(288).mean() - tomorrow).mean() < np.abs(week_ago - tomorrow).mean()


def test_days_have_a_week_and_a_year_only_if_they_show_them(tmp_path):
    t, rng = np.arange(830), np.random.default_rng(0)
    index, weekly = pd.period_range("2020", periods=800, freq="D"), 9.0 * (t % 7 == 5)
    both = weekly + 5 * np.sin(2 * np.pi * t / 365)
    model = tg.Auto().fit(make.shifted(both[:800] + rng.normal(0, 0.3, 800), index))
    assert model.season_ == (7, 365)
    assert make.locations(model.forecast(30)) == approx(both[800:], abs=0.4)
    tg.save(model, tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json").forecast(3).isclose(model.forecast(3))
    assert tg.Auto().fit(make.shifted(weekly[:800] + rng.normal(0, 0.3, 800), index)).season_ == 7


@pytest.mark.parametrize(
    "index", [range(1950, 1990), pd.period_range("1950", periods=40, freq="Y")]
)
def test_yearly_data_gets_no_season_unless_it_is_given(index):
    series = make.shifted(np.arange(40) % 5 + make.autoregression([0.0], 40, 0) / 9, index)
    assert tg.Auto().fit(series).season_ is None
    assert tg.Auto(season=5).fit(series).season_ == 5


@pytest.mark.parametrize("coefficients", [[1.2, -0.8], [0, 0, 0, 0.9]])
def test_a_cycle_of_no_fixed_phase_is_followed_in_yearly_data(coefficients):
    y = make.autoregression(coefficients, 100, 0)
    model = tg.Auto().fit(make.shifted(y, range(1900, 2000)))
    expected = y[::-1][: len(coefficients)] @ coefficients
    assert make.locations(model.forecast())[0] == approx(expected, rel=0.25, abs=0.2)
    assert isinstance(model.members_[0], tg.WAR)


def test_life_tables_have_no_season(life_tables):
    assert tg.Auto().fit(life_tables.loc[1950:]).season_ is None


def test_after_1918_the_interval_holds_a_return_and_a_stay(life_tables):
    with pytest.warns(tg.DataWarning, match="Period 1918 .* one_off"):
        model = tg.Auto(horizon=5).fit(life_tables.loc[:1918])
    _, lower, upper = means(model, 5)
    outcomes = life_tables.loc[1919:1923].mean(), life_tables.loc[1918].mean()
    assert model.outliers_ == [1918]
    assert all(((lower <= outcome) & (outcome <= upper)).all() for outcome in outcomes)
    settled = tg.Auto(horizon=5, one_off=[1918]).fit(life_tables.loc[:1918])
    estimate, lower, _ = means(settled, 5)
    assert estimate == approx(57, abs=1) and lower[0] > 52 and settled.outliers_ == []


def test_a_last_period_in_other_units_may_return_or_stay():
    values = noise()
    values[-1] *= 100
    model = tg.Auto().fit(series_of(values))
    estimate, lower, upper = means(model)
    assert model.outliers_ == [39] and estimate == approx(100, abs=2)
    assert lower < 100 and upper > values[-1].mean()


@pytest.mark.parametrize("periods", [[20, 30], [20, 21], [0], [38], [3, 11, 26, 33]])
@pytest.mark.parametrize("cells", [slice(None), 7], ids=["whole", "one value"])
def test_outlying_periods_are_named_and_steer_nothing(periods, cells):
    values = noise()
    values[periods, cells] *= 100
    model = tg.Auto().fit(series_of(values))
    assert model.outliers_ == periods
    assert model.forecast()[0].quantile([0.5, 1]) == approx([100, 123], abs=5)
    assert np.ptp(means(model)) < 10


@pytest.mark.parametrize("length", [2, 3, 6])
@pytest.mark.parametrize("factor", [3, 100])
def test_a_new_level_is_no_outlier(length, factor):
    values = noise()
    values[-length:] *= factor
    assert tg.Auto().fit(series_of(values)).outliers_ == []


def test_ordinary_series_seldom_have_outliers():
    series = [
        make.autoregression([a], n, seed) for a in (0, 1) for n in (8, 16) for seed in range(9)
    ]
    series.append(1.5 ** np.arange(30))
    assert not any(tg.Auto(season=None).fit(make.shifted(y)).outliers_ for y in series)


@pytest.mark.parametrize(
    "names", [["2002-12", "2003-11", "2003-12"], [pd.Period("2003-12")], "2003"]
)
def test_one_off_periods_teach_nothing(names, tmp_path):
    index, t = pd.period_range("2000", periods=48, freq="M"), np.arange(60)
    truth, is_named = 0.5 * t + 9 * (t % 12 == 11), pd.Series(False, index)
    is_named.loc[names] = True
    models = [
        tg.Auto(one_off=names).fit(make.shifted(truth[:48] + size * is_named.to_numpy(), index))
        for size in (-3, 1000)
    ]
    assert models[0].forecast(12).isclose(models[1].forecast(12))
    assert make.locations(models[0].forecast(12)) == approx(truth[48:], abs=1)
    tg.save(models[1], tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json").forecast().isclose(models[1].forecast())


def test_after_a_one_off_the_interval_is_that_of_one_more_step():
    series = make.shifted(make.autoregression([1.0], 80, 0))
    two = np.ptp(means(tg.Auto().fit(series[:-1]), 2), axis=0)
    (settled,) = np.ptp(means(tg.Auto(one_off=[79]).fit(series)), axis=0)
    assert settled == approx(two[1], rel=0.15) and two[1] > 1.3 * two[0]


def test_one_off_periods_do_not_narrow_the_interval():
    series = make.shifted(make.autoregression([0.0], 90, 0))
    _, lower, upper = means(tg.Auto(one_off=range(65, 88)).fit(series))
    assert upper - lower == approx(2 * 1.645, rel=0.25)


def test_a_shock_in_counts_leaves_the_forecast_on_whole_numbers():
    values = np.random.default_rng(0).poisson(3, (20, 200))
    values[12] += 50
    model = tg.Auto().fit(series_of(values, method="empirical"))
    assert model.outliers_ == [12]
    assert model.forecast().cdf([3, 3.9])[0] == approx([0.6472, 0.6472], abs=0.03)


def test_a_backtest_checks_the_settings_against_the_whole_series():
    series = series_of(noise(16), range(2000, 2016))
    result = tg.backtest([tg.Auto(one_off=[2014], season=8)], series, start=-4, refit=2)
    assert result.problems.empty
    with pytest.raises(ValueError, match="one_off names 1914"):
        tg.backtest([tg.Auto(one_off=[1914])], series)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"season": 11}, "season of 11 needs two whole cycles, or 22 periods"),
        ({"season": (4, 12)}, "season of 12 needs"),
        ({"season": 20_000}, "10,?080"),
        ({"season": "weekly"}, "season must be a number of periods"),
        ({"one_off": [2005, 1918]}, "one_off names 1918, .* from 2000 to 2019"),
        ({"one_off": range(2000, 2020)}, "one_off must leave"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        tg.Auto(**settings).fit(series_of(noise(20), range(2000, 2020)))


@pytest.mark.parametrize("periods", [[5, 9], [20, 36], [30]])
def test_a_rare_covariate_is_kept_if_its_effect_is_clear(periods):
    holiday = pd.DataFrame({"holiday": np.isin(np.arange(41), [*periods, 40]).astype(float)})
    values = noise(40) / 10 + 90
    model = tg.Auto().fit(series_of(values + 50 * holiday[:40].to_numpy()), exog=holiday[:40])
    assert model.forecast(exog=holiday[40:]).mean() == approx(150, abs=1) and not model.outliers_
    idle = tg.Auto().fit(series_of(values), exog=holiday[:40])
    assert idle.forecast().mean() == approx(100, abs=0.3)


def test_memory_grows_no_faster_than_the_horizon():
    series = make.shifted(make.autoregression([0.5], 200, 0))
    near, far = (peak_memory(lambda h=h: tg.Auto(horizon=h).fit(series)) for h in (8, 80))
    assert far < 10 * near


def test_tangent_smoothing_recovers_two_cycles_and_a_slope():
    t, x = np.arange(203), np.random.default_rng(0).normal(size=203)
    y = (t % 3 == 0) + np.cos(2 * np.pi * t / 20) + 2 * x
    model = tg.TangentSmoothing(season=(3, 20)).fit(make.shifted(y[:200]), exog=x[:200])
    assert make.locations(model.forecast(3, exog=x[200:])) == approx(y[200:], abs=0.05)


def test_samples_of_rounded_values_are_not_taken_for_fixed_bins():
    samples = np.random.default_rng(0).lognormal(5, 1, (60, 40)).round()
    assert tg.Auto().fit(series_of(samples, method="linear")).shares_ is None
