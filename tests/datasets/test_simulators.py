from functools import partial

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import transportgeo as tg
from transportgeo.datasets import (
    centred_noise,
    contraction_rate,
    paper_noise,
    simulate_atm,
    simulate_cat,
)

X = np.linspace(0, 1, 41)
NO_NOISE = partial(centred_noise, scale=0)


def always(shock):
    return lambda n, rng: tg.TransportSeries([shock] * n)


def test_centred_noise_has_the_identity_for_its_mean_and_the_papers_has_not():
    assert np.abs(centred_noise(10_000, 0)(X).mean(axis=0) - X).max() < 0.004
    assert np.abs(paper_noise(10_000, 0)(X).mean(axis=0) - X).max() == pytest.approx(
        0.053, abs=0.007
    )


def test_the_papers_noise_follows_its_formula():
    g = CubicSpline([0, 0.33, 0.66, 1], [0, 0.7, 0.8, 1], bc_type="natural")(X)
    for xi, shock in zip(np.random.default_rng(3).uniform(-1, 1, 5), paper_noise(5, 3)):
        h = ((1 - xi) * g + (1 + xi) * X) / 2
        np.testing.assert_allclose(shock(h), ((1 + xi) * g + (1 - xi) * X) / 2, atol=1e-3)


def test_the_oldest_lag_acts_first_and_the_noise_last():
    shock = tg.TransportMap.from_knots([3], [4.5], support=(2, 6))
    maps = [tg.TransportMap.identity((2, 6))] * 2
    for _ in range(4):
        maps.append(-0.7 * maps[-2] + 0.6 * maps[-1] + shock)
    found = simulate_atm([0.6, -0.7], 3, noise=always(shock), burn_in=1, resolution=4000)
    assert found.distance(tg.TransportSeries(maps[3:]), np.inf).max() < 2e-3


def test_a_constant_beta_is_atm():
    cat = simulate_cat(lambda x: -0.4 + 0 * x, 10, 5, burn_in=5)
    assert cat.isclose(simulate_atm(-0.4, 10, 5, burn_in=5))


def test_runs_differ_and_seeds_repeat():
    first, second = simulate_atm(0.5, 5, 1, runs=2, burn_in=0)
    assert not first.isclose(second)
    assert first.isclose(simulate_atm(0.5, 5, 1, runs=2, burn_in=0)[0])


def test_a_falling_map_is_projected_with_one_warning():
    upward = tg.TransportMap.from_knots([0.5], [0.7], support=(0, 1))
    with pytest.warns(tg.TransportWarning, match="projected") as caught:
        maps = simulate_cat(lambda x: np.sign(0.5 - x), 10, noise=always(upward), burn_in=0)
    assert len(caught) == 1 and (np.diff(maps(X)) >= 0).all()


@pytest.mark.parametrize(
    ("coefficients", "rate"),
    [(0, 0), (0.5, 0.5), (-0.8, 0.8), (1, 1), ([0, 0.49], 0.7), (lambda x: 0.3 + 0 * x, 0.3)],
)
def test_without_noise_the_rate_is_the_coefficient(coefficients, rate):
    found = contraction_rate(coefficients, noise=NO_NOISE, runs=2)
    assert found.rate == pytest.approx(rate, abs=0.005)
    assert found.std_error == pytest.approx(0, abs=1e-12)


def test_the_standard_error_of_the_rate_matches_its_spread():
    found = [contraction_rate(0.5, seed, steps=8, runs=40, resolution=20) for seed in range(30)]
    rates, errors, _ = zip(*found)
    assert np.mean(rates) == pytest.approx(0.5, abs=0.03)
    assert np.std(rates) == pytest.approx(np.mean(errors), rel=0.4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulate_atm([], 5), "alpha is empty"),
        (lambda: simulate_atm(np.nan, 5), "NaN"),
        (lambda: simulate_atm(1e6, 5), "limit"),
        (lambda: simulate_atm(0.5, 0), "n must"),
        (lambda: simulate_atm(0.5, 10_000, runs=10_000), "limit"),
        (lambda: simulate_atm(np.sin, 5), "simulate_cat"),
        (lambda: simulate_atm(0.5, 5, noise="paper"), "noise must be a function"),
        (lambda: tg.datasets.simulate(tg.ATM(2, theta=[0.5, None]), 5), "no value for alpha_2"),
        (lambda: tg.datasets.simulate(tg.WR(), 5), "no rule"),
        (lambda: simulate_cat(0.5, 5), "simulate_atm"),
        (lambda: simulate_cat(lambda x: 2 * x, 5), "within"),
        (lambda: centred_noise(5, scale=2), "scale"),
        (lambda: paper_noise(5, through=[(0.1, 0.9), (0.5, 0.9)]), "must increase"),
        (lambda: paper_noise(5, through=[0.1, 0.9]), "pairs"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
