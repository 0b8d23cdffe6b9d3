"""Intervals for one number, and the law of one new value."""

import numpy as np
import pytest
from scipy import stats

import transportgeo as tg
from tests import series as make

from_samples = tg.DistributionSeries.from_samples


def test_with_errors_of_one_size_the_interval_is_students():
    band = tg.Naive().fit(make.shifted(np.arange(40) % 2)).forecast_band()
    estimate, lower, upper = band.interval(lambda d: d.quantile(0.5))
    weights = 0.9 ** np.arange(29)
    half = stats.t.ppf(0.95, weights.sum() ** 2 / (weights @ weights))
    assert np.ravel([estimate, lower, upper]) == pytest.approx([1, 1 - half, 1 + half])


def test_recent_errors_count_for_more():
    moves = np.where(np.arange(80) % 2, 1, -1) * np.where(np.arange(80) < 40, 10, 1)
    calmer, wilder = (
        tg.Naive().fit(make.shifted(m.cumsum())).forecast_band() for m in (moves, moves[::-1])
    )
    widths = [np.ptp(band.interval(lambda d: d.mean())[1:]) for band in (calmer, wilder)]
    assert widths[0] < widths[1] / 4 and calmer.radius[0] < wilder.radius[0] / 4
    assert np.ptp(calmer.quantile(0.5)[1:]) < np.ptp(wilder.quantile(0.5)[1:]) / 4


def test_a_skewed_number_gets_a_lopsided_interval_with_a_plausible_low_end():
    rng = np.random.default_rng(0)
    series = from_samples(
        20 * rng.lognormal(0, 0.55, (150, 1)) * rng.exponential(size=(150, 200)) - 9
    )
    band = tg.Mean().fit(series).forecast_band()
    (estimate,), (lower,), (upper,) = band.interval(lambda d: d.quantile(0.95))
    assert 0 < lower < np.quantile(series.quantile(0.95), 0.2)
    assert upper - estimate > 1.3 * (estimate - lower)


@pytest.mark.parametrize(
    ("statistic", "low", "high"),
    [
        (lambda d: d.cdf(0.001), 0, 1),
        (lambda d: 1 - d.cdf(15), 0, 1),
        (lambda d: d.gini(), 0, 1),
        (lambda d: d.quantile(0.8), 0, np.inf),
        (lambda d: d.std(), 0, np.inf),
        (lambda d: d.tail_mean(0.9, upper=True), 0, np.inf),
    ],
)
def test_the_ends_are_values_that_the_number_can_have(statistic, low, high):
    rain = from_samples(make.rainfall(30, 0), atoms=[0])
    estimate, lower, upper = tg.Naive().fit(rain).forecast_band(2, 0.95).interval(statistic)
    assert (low <= lower).all() and (lower <= estimate).all() and (estimate <= upper).all()
    assert (upper <= high).all() and (lower < upper).all()


def test_intervals_cover_and_are_narrower_than_the_band():
    rng, hits, ratios = np.random.default_rng(0), [], []
    for _ in range(100):
        series = from_samples(rng.normal(rng.normal(size=(31, 1)) / 4, 1, (31, 25)))
        band = tg.Mean().fit(series[:30]).forecast_band()
        for level in (0.1, 0.9):
            _, lower, upper = band.interval(lambda d, u=level: d.quantile(u))
            hits.append(lower[0] <= series[30].quantile(level) <= upper[0])
            ratios.append((upper - lower)[0] / np.ptp(band.quantile(level)[1:]))
    assert 0.84 < np.mean(hits) < 0.96 and np.mean(ratios) < 0.8


def test_a_faulty_statistic_is_named():
    band = tg.Naive().fit(make.shifted(np.arange(20.0))).forecast_band(2)
    for statistic, message in (
        (0.5, "must be a function"),
        (lambda d: d.quantile([0.1, 0.9]), "one number for each"),
        (lambda d: np.nan * d.mean(), "NaN"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            band.interval(statistic)


def test_the_predictive_law_of_independent_samples_has_their_true_tails():
    rng = np.random.default_rng(0)
    laws = [
        tg.Mean().fit(from_samples(rng.normal(size=(200, 21)))).predictive()[0] for _ in range(8)
    ]
    breaches = stats.norm.cdf([law.quantile([0.01, 0.05, 0.95, 0.99]) for law in laws]).mean(axis=0)
    assert breaches == pytest.approx([0.01, 0.05, 0.95, 0.99], abs=0.005)


def test_the_predictive_law_adds_the_variance_of_the_errors():
    locations = np.cumsum(np.where(np.arange(60) % 2, 2, -2))
    series = tg.Distribution.normal(0, 1) + tg.TransportMap.shift(locations)
    law = tg.Naive().fit(series).predictive(2)
    assert law.var() == pytest.approx([1 + 2**2, 1], rel=0.01)
    assert law.index.tolist() == [60, 61]


def test_the_predictive_law_keeps_dry_days_and_the_floor():
    rain = from_samples(make.rainfall(30, 0), atoms=[0])
    law = tg.Mean().fit(rain).predictive()[0]
    pooled = rain[-19:].cdf([0, 0.2]).mean(axis=0)  # over the periods that its errors come from
    assert law.support[0] == 0 and law.cdf([0, 0.2]) == pytest.approx(pooled, abs=0.03)


def test_too_short_a_history_for_a_predictive_law_is_said():
    with pytest.raises(ValueError, match="at least 5 periods for 2 step"):
        tg.Naive().fit(make.shifted([0.0, 1, 3, 2])).predictive(2)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_wild_day_does_not_carry_the_other_end_past_all_experience(sign):
    rng = np.random.default_rng(1)
    scales = np.append(8 + 10 * rng.lognormal(0, 0.7, 80), [160, 15])
    series = from_samples(sign * (scales[:, None] * rng.exponential(size=(82, 200)) - 9))
    ends = tg.Mean().fit(series).forecast_band().interval(lambda d: d.quantile(0.5 + 0.45 * sign))
    lowest = (sign * series.quantile(0.5 + 0.45 * sign)).min()
    assert 0 < (sign * np.array(ends)).min() < 1.5 * lowest


def test_a_trend_that_slows_is_not_taken_for_a_wall():
    y = -50 * np.exp(-np.arange(50) / 8) + 0.1 * (-1) ** np.arange(50)
    band = tg.Naive().fit(make.shifted(y)).forecast_band(10)
    estimate, lower, upper = band.interval(lambda d: d.mean())
    assert (upper - estimate)[-1] >= (estimate - lower)[-1]  # every past error was upward


def test_nothing_passes_a_cap_at_which_every_period_has_an_atom():
    scores = np.minimum(np.random.default_rng(0).normal(88, 12, (30, 100)), 100)
    model = tg.ATM(1, "difference").fit(from_samples(scores, atoms=[100]))
    band = model.forecast_band()
    assert model.predictive().quantile(1)[0] == band.upper(0.9)[0] == 100
    assert band.interval(lambda d: d.quantile(0.83)).upper[0] <= 100


def _dry_days(rng):
    return np.maximum(rng.gamma(1, 5 * np.exp(0.2 * rng.normal()), 90) - 4, 0)


def _hours(rng):
    return np.where(rng.random(300) < 0.4, 40, rng.normal(38 + rng.normal(), 8, 300))


@pytest.mark.parametrize(("draw", "atom"), [(_dry_days, 0), (_hours, 40)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_share_at_an_atom_is_covered_and_one_new_value_falls_on_it_as_often(draw, atom, sign):
    rng, held, chances, shares = np.random.default_rng(0), [], [], []
    for _ in range(15):
        values = sign * np.array([draw(rng) for _ in range(80)])
        model = tg.WAR().fit(from_samples(values[:40], atoms=[sign * atom]))

        def on_atom(d):
            return d.cdf(sign * atom) - d.cdf(sign * atom - 1e-9)

        _, lower, upper = model.forecast_band().interval(on_atom)
        later = np.mean(values[40:] == sign * atom, axis=1)
        held.append(np.mean((lower <= later) & (later <= upper)))
        chances.append(on_atom(model.predictive())[0])
        shares.append(later.mean())
    assert np.mean(held) >= 0.86
    assert np.mean(chances) == pytest.approx(np.mean(shares), abs=0.04)


def test_one_new_count_is_mostly_a_whole_number():
    rng = np.random.default_rng(0)
    counts = np.array([rng.poisson(3 * np.exp(0.1 * rng.normal()), 200) for _ in range(40)])
    law = tg.ATM().fit(from_samples(counts, method="empirical")).predictive()[0]
    for count in (1, 2, 3, 4):
        mass = law.cdf(count) - law.cdf(count - 1e-9)
        assert mass == pytest.approx(np.mean(counts == count), abs=0.02)


@pytest.mark.parametrize(
    ("statistic", "least", "most"),
    [
        (lambda d: d.gini(), 0, 1),
        (lambda d: d.quantile(0.9) / d.quantile(0.7), 1, np.inf),
        (lambda d: np.log(d.mean()), -np.inf, np.inf),
    ],
)
def test_a_number_that_some_outcomes_lack_still_gets_an_interval(statistic, least, most):
    rng = np.random.default_rng(0)
    rain = np.array([_dry_days(rng) * rng.lognormal() for _ in range(40)])
    rain[30] = 0
    band = tg.Mean().fit(from_samples(rain, atoms=[0])).forecast_band(2)
    estimate, lower, upper = band.interval(statistic)
    assert np.all((least <= lower) & (lower < estimate) & (estimate < upper) & (upper <= most))
    assert np.isfinite([lower, upper]).all()
