import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.integrate import quad
from sympy import stats as variables
from sympy.abc import m, s, t, u, x

import transportgeo as tg

law = tg.Distribution.from_sympy
HALF = sp.S.Half
SCORE = sp.sqrt(2) * sp.erfinv(2 * u - 1)
UNIFORM, SKEWED = law(u), law(2 + 3 * u**2)


def two_atoms(high):
    return law(sp.Piecewise((0, u < HALF), (high, True)))


@pytest.mark.parametrize(
    ("quantile", "frozen"),
    [
        (2 + 3 * u, stats.uniform(2, 3)),
        (-2 * sp.log(1 - u), stats.expon(scale=2)),
        (1 + 2 * SCORE, stats.norm(1, 2)),
        ((1 - u) ** sp.Rational(-1, 5), stats.pareto(5)),
        (1 - sp.sqrt(1 - u), stats.beta(1, 2)),
        (sp.sin(sp.pi * u / 2) ** 2, stats.arcsine()),
    ],
)
def test_moments_close_and_functions_agree_with_scipy(quantile, frozen):
    mu, levels = law(quantile), np.array([0.01, 0.3, 0.9])
    values = frozen.ppf(levels)
    moments = [mu.mean(), mu.var(), mu.moment(3)]
    assert not any(moment.has(sp.Integral) for moment in moments)
    assert list(map(float, moments)) == pytest.approx([*frozen.stats("mv"), frozen.moment(3)])
    assert mu.quantile(levels) == pytest.approx(values)
    assert mu.cdf(values) == pytest.approx(levels)
    assert (mu.cdf(-sp.oo), mu.cdf(sp.oo)) == (0, 1)
    assert mu.pdf(values) == pytest.approx(frozen.pdf(values))
    assert mu.to_numeric().quantile(levels) == pytest.approx(values, abs=2e-6)


def test_moments_that_diverge_are_infinite_or_refused():
    assert law(1 / sp.sqrt(1 - u)).var() == sp.oo
    with pytest.raises(ValueError, match="does not exist"):
        law(sp.tan(sp.pi * (u - HALF))).mean()


def test_the_optimal_map_pushes_one_onto_the_other_and_has_slope_one_beyond():
    T = SKEWED - UNIFORM
    assert T.expr == 2 + 3 * x**2
    assert (UNIFORM + T).expr == SKEWED.expr
    assert (T(-1), T(5)) == (1, 9)
    points = np.linspace(-3, 8, 23)
    numeric = SKEWED.to_numeric() - UNIFORM.to_numeric()
    for scalar in (-1.5, 0.4, 2):
        assert (scalar * T)(points) == pytest.approx((scalar * numeric)(points), abs=1e-5)


def test_normal_laws_with_symbols_give_the_textbook_formulas():
    general, standard = law(m + s * SCORE, variable=u), law(SCORE)
    assert general.condition == (s > 0)
    assert (general.mean(), general.var()) == (m, s**2)
    assert (general - standard).expr == m + s * x
    assert sp.expand((standard - general).expr - (x - m) / s) == 0
    assert sp.expand(tg.wasserstein(general, standard) ** 2 - m**2 - (s - 1) ** 2) == 0


def test_geodesics_and_barycentres_average_the_quantile_functions():
    assert sp.expand(tg.geodesic(UNIFORM, SKEWED, t).expr - (1 - t) * u - t * SKEWED.expr) == 0
    middle = tg.barycenter([UNIFORM, SKEWED], [3, 1])
    assert middle.expr == tg.geodesic(UNIFORM, SKEWED, 0.25).expr
    length = sp.sqrt(sp.integrate((2 + 3 * u**2 - u) ** 2, (u, 0, 1)))
    assert tg.wasserstein(UNIFORM, middle) == length / 4


def test_atoms_move_whole_and_never_split():
    mu, nu = two_atoms(1), two_atoms(2)
    assert (mu + (nu - mu)).expr == nu.expr
    assert (mu.cdf(0), mu.quantile(HALF), mu.var()) == (HALF, 0, HALF**2)
    assert tg.wasserstein(mu, UNIFORM) == sp.sqrt(sp.Rational(1, 12))
    with pytest.raises(ValueError, match="split"):
        UNIFORM - mu


def test_exact_with_numeric_is_numeric():
    assert tg.wasserstein(UNIFORM, tg.Distribution.uniform(0, 2)) == pytest.approx(3**-0.5)
    pushed = tg.Distribution.uniform(0, 1) + tg.TransportMap.from_sympy(x**2)
    assert pushed.mean() == pytest.approx(1 / 3, abs=1e-7)


def test_bad_quantile_functions_and_pushes_are_refused():
    with pytest.raises(ValueError, match="not monotone"):
        law(1 - u)
    with pytest.raises(TypeError, match="never evaluated"):
        law("u")
    with pytest.raises(ValueError, match="support"):
        SKEWED + tg.TransportMap.from_sympy(x**2)


@pytest.mark.parametrize("support", [(0, 1), None])
def test_the_map_to_a_push_forward_has_slope_one_beyond_the_source(support):
    pushed = UNIFORM + tg.TransportMap.from_sympy(x**3, support)
    assert [(pushed - UNIFORM)(point) for point in (-2, HALF, 3)] == [-2, HALF**3, 3]
    assert (UNIFORM - pushed)([-2.0, 0.125, 3.0]) == pytest.approx([-2, 0.5, 3])
    assert (pushed + (SKEWED - pushed)).expr == SKEWED.expr


def test_a_scalar_past_its_condition_scales_again_or_is_refused():
    pushed = UNIFORM + t * tg.TransportMap.from_sympy(x**2)
    assert (pushed - UNIFORM).subs({t: 2}).expr == x**4
    a = sp.Symbol("a", positive=True)
    mean = tg.barycenter([UNIFORM + a * tg.TransportMap.from_sympy((x + x**2) / 2), UNIFORM])
    assert mean.subs({a: 1}).expr == (3 * u + u**2) / 4
    with pytest.raises(ValueError, match="substitute first"):
        mean.subs({a: 2})


def test_mass_is_never_sent_to_infinity():
    with pytest.raises(ValueError, match="to infinity"):
        tg.geodesic(UNIFORM, law(-sp.log(1 - u)), 2)


def test_the_lognormal_is_accepted_and_its_mean_evaluates():
    assert float(law(sp.exp(SCORE)).mean().evalf(10)) == pytest.approx(np.exp(0.5))


def test_a_numeric_copy_keeps_to_its_tolerance_far_from_zero_and_in_the_tails():
    levels = stats.norm.cdf(np.linspace(-5.99, 5.99, 20_001))
    copy = law(1000 + SCORE).to_numeric(1e-4)
    assert np.abs(copy.quantile(levels) - stats.norm(1000).ppf(levels)).max() <= 1e-4


def test_a_numeric_copy_keeps_a_gap_that_rounding_steps_over():
    def line(xs, ys):
        rows = zip(xs, xs[1:], ys, ys[1:])
        return sp.Piecewise(
            *(((c + (8 * x - a) * sp.S(d - c) / (b - a)) / 8, 8 * x <= b) for a, b, c, d in rows)
        )

    S = tg.TransportMap.from_sympy(line([0, 1, 6, 8], [0, 3, 6, 8]))
    T = tg.TransportMap.from_sympy(line([0, 1, 4, 8], [0, 7, 7, 8]))
    mu = law(line([0, 4, 5, 8], [0, 2, 3, 8]))
    levels = np.linspace(0.001, 0.999, 997)
    expected = (mu.to_numeric() + S.to_numeric() - T.to_numeric()).quantile(levels)
    assert (mu + S - T).to_numeric().quantile(levels) == pytest.approx(expected, abs=1e-6)


def test_the_cauchy_and_logistic_laws_have_their_textbook_cdfs():
    assert law(sp.tan(sp.pi * (u - HALF))).cdf(x) == HALF + sp.atan(x) / sp.pi
    assert sp.cancel(law(sp.log(u) - sp.log(1 - u)).cdf(x) - 1 / (1 + sp.exp(-x))) == 0


def test_the_lognormal_with_symbols_has_its_textbook_moments():
    sd = sp.Symbol("sd", positive=True)
    lognormal = law(sp.exp(m + sd * SCORE), variable=u)
    assert lognormal.condition == sp.true
    assert sp.expand(lognormal.mean() - sp.exp(m + sd**2 / 2)) == 0
    assert sp.expand(lognormal.var() - (sp.exp(sd**2) - 1) * sp.exp(2 * m + sd**2)) == 0


@pytest.mark.parametrize(
    ("quantile", "mean"),
    [
        (-sp.log(-sp.log(u)), sp.EulerGamma),
        (sp.exp(u) / sp.sqrt(1 - u), sp.E * sp.sqrt(sp.pi) * sp.erf(1)),
        (sp.exp(u**2) / 10**30, sp.sqrt(sp.pi) * sp.erfi(1) / (2 * 10**30)),
    ],
)
def test_every_digit_of_a_mean_that_does_not_close_is_right(quantile, mean):
    assert abs(law(quantile).mean().evalf(20) / mean.evalf(30) - 1) < 1e-19


def test_a_jump_at_an_end_carries_no_mass_whatever_the_scalar():
    share = sp.Symbol("share", positive=True)
    late_jump = tg.TransportMap.from_sympy(sp.Piecewise((0, x < 1), (1, True)))
    assert (UNIFORM + share * late_jump).support == (0, 1 - share)
    assert tg.geodesic(two_atoms(1), law(-sp.log(1 - u)), t).support == (0, sp.oo)


@pytest.mark.parametrize(
    ("quantile", "mean"),
    [
        (sp.Min(-sp.log(1 - u), 1), 1 - np.exp(-1)),
        (sp.Max(0, sp.log(u / (1 - u))), np.log(2)),
        (sp.Min(SCORE, 1), stats.norm.sf(1) - stats.norm.pdf(1)),
        (sp.Min(sp.sin(u), HALF), 1.5 - np.pi / 12 - np.cos(np.pi / 6)),
        (sp.Min(u + sp.exp(u), 2), quad(lambda v: min(v + np.exp(v), 2), 0, 1, epsabs=1e-10)[0]),
    ],
)
def test_a_censored_law_has_its_mean(quantile, mean):
    assert float(law(quantile).mean()) == pytest.approx(mean)


NORMAL = variables.Normal("Z", 0, 1)


@pytest.mark.parametrize(
    ("variable", "frozen"),
    [
        (NORMAL, stats.norm()),
        (1 - 2 * variables.Exponential("E", 1), stats.weibull_max(1, loc=1, scale=2)),
        (sp.exp(NORMAL), stats.lognorm(1)),
        (variables.Pareto("P", 1, 3), stats.pareto(3)),
        (variables.Binomial("B", 3, HALF), stats.binom(3, 0.5)),
    ],
)
def test_a_random_variable_gives_its_own_law(variable, frozen):
    levels = np.array([0.01, 0.3, 0.9])
    assert law(variable).quantile(levels) == pytest.approx(frozen.ppf(levels))
    assert float(law(variable).mean()) == pytest.approx(frozen.mean())


def test_a_random_variable_is_never_taken_for_the_level():
    for variable in (NORMAL**2, NORMAL + variables.Normal("Y", 0, 1), variables.Poisson("N", 1)):
        with pytest.raises(ValueError, match="quantile function as a formula"):
            law(variable)
    with pytest.raises(TypeError, match="random variable"):
        tg.TransportMap.from_sympy(NORMAL)
