import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq
from sympy.abc import a, b, c, x

import transportgeo as tg

exact = tg.TransportMap.from_sympy
HALF = sp.S.Half
T1, T2 = exact(x**2), exact((x + x**2) / 2)
KINKED = sp.Piecewise((x / 2, x < HALF), ((3 * x - 1) / 2, True))
POINTS = np.linspace(0, 1, 13)[1:-1]
p, q = sp.symbols("p q", positive=True)


def same(first, second):
    return sp.expand(first - second) == 0


def scaled(f, scalar, point):
    """The definition of a * T, written with SciPy's root finder."""
    step = f if scalar >= 0 else lambda y: brentq(lambda s: f(s) - y, 0, 1, xtol=1e-15)
    whole, share = divmod(abs(scalar), 1)
    for _ in range(int(whole)):
        point = step(point)
    return point + share * (step(point) - point)


@st.composite
def polynomials(draw):
    """Increasing Bernstein coefficients give an increasing polynomial."""
    steps = draw(st.lists(st.integers(1, 5), min_size=2, max_size=4))
    n, heights = len(steps), np.cumsum([0, *steps]).tolist()
    terms = (h * sp.binomial(n, k) * x**k * (1 - x) ** (n - k) for k, h in enumerate(heights))
    return sp.expand(sum(terms) / heights[-1])


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        ((0.6 + 0.7) * T1, 3 * x**4 / 10 + 7 * x**2 / 10),
        (0.6 * T1 + 0.7 * T1, 63 * x**4 / 250 + 42 * x**3 / 125 + 73 * x**2 / 250 + 3 * x / 25),
        (0.6 * (T1 + T2), 3 * x**4 / 10 + 3 * x**2 / 10 + 2 * x / 5),
        (0.6 * T1 + 0.6 * T2, 27 * x**4 / 250 + 18 * x**3 / 125 + 117 * x**2 / 250 + 7 * x / 25),
        (T1 + T2, x**4 / 2 + x**2 / 2),
        (T2 + T1, x**4 / 4 + x**3 / 2 + x**2 / 4),
    ],
)
def test_the_published_counterexample_comes_out_exactly(result, expected):
    assert result.expr == expected


def test_the_published_distance_comes_out_exactly():
    assert T1.distance(T2) == (-T1).distance(-T2) == sp.Rational(1, 12)


@settings(max_examples=20)
@given(f=polynomials(), hundredths=st.integers(-300, 300))
def test_exact_and_numeric_scaling_agree(f, hundredths):
    scalar, function = hundredths / 100, sp.lambdify(x, f)
    result = scalar * exact(f)
    numeric = scalar * tg.TransportMap.from_function(function, (0, 1), tol=1e-9)
    assert result(POINTS) == pytest.approx(numeric(POINTS), abs=1e-6)
    assert result(POINTS) == pytest.approx([scaled(function, scalar, s) for s in POINTS], abs=1e-11)
    formula = result.expr.subs(x, sp.Rational(1, 3)).evalf(20)
    assert float(formula) == pytest.approx(scaled(function, scalar, 1 / 3), abs=1e-11)


@settings(max_examples=8)
@given(f=polynomials(), g=polynomials())
def test_exact_and_numeric_composition_and_distances_agree(f, g):
    S, T = exact(f), exact(g)
    s, t = (tg.TransportMap.from_function(sp.lambdify(x, e), (0, 1), tol=1e-9) for e in (f, g))
    assert (S - T)(POINTS) == pytest.approx((s - t)(POINTS), abs=1e-7)
    for power in (1, 2, np.inf):
        assert float(S.distance(T, power)) == pytest.approx(s.distance(t, power), abs=1e-7)


@pytest.mark.parametrize("f", [(x + x**5) / 2, (x + x**3 + x**7) / 3])
def test_implicit_inverses_agree_with_mpmath_to_30_digits(f):
    T, point = exact(f), sp.Rational(2, 7)
    with mpmath.workdps(50):
        y = mpmath.mpf(2) / 7
        root = mpmath.findroot(lambda s: sp.lambdify(x, f, "mpmath")(s) - y, 0.5)
        for result, expected in ((-T, root), (-0.5 * T, (y + root) / 2)):
            for value in (result(point), result.expr.subs(x, point)):
                assert abs(mpmath.mpf(value.evalf(40)) - expected) < 1e-35
    assert (T - T).expr == (-T + T).expr == x
    assert sp.lambdify(x, (-T).expr)(2 / 7) == pytest.approx(float(root), abs=1e-15)
    assert (-T).derivative(2 / 7) == pytest.approx(1 / float(f.diff(x).subs(x, root)))


@pytest.mark.parametrize(
    ("f", "support"),
    [
        (2 * x - x**2, (0, 1)),
        (x / (2 - x), (0, 1)),
        (2 * x / (1 + x**2), (0, 1)),
        ((x + sp.sqrt(x)) / 2, (0, 1)),
        (1 - sp.sqrt(1 - x**2), (0, 1)),
        (3 * x**2 - 2 * x**3, (0, 1)),
        ((x + x**3) / 2, (0, 1)),
        ((x**2 + x**4) / 2, (0, 1)),
        (1 - (1 - x) ** 5, (0, 1)),
        (KINKED, (0, 1)),
        (sp.sin(sp.pi * x / 2), (0, 1)),
        (x**3, (-1, 1)),
        (-(x**2) / 3, (-3, 0)),
        (x * abs(x) / 2, (-2, 2)),
        (x**2 / sp.pi, (0, sp.pi)),
    ],
)
def test_closed_form_inverses_take_the_right_branch(f, support):
    inverse = -exact(f, support)
    assert "Implicit" not in str(inverse.expr)
    for share in (sp.Rational(1, 7), sp.Rational(5, 6)):
        point = support[0] + share * (support[1] - support[0])
        assert abs((inverse.expr.subs(x, f.subs(x, point)) - point).evalf(30)) < 1e-25
        assert inverse(float(f.subs(x, point))) == pytest.approx(float(point), abs=1e-12)


@pytest.mark.parametrize(
    "scalar", [0.6, np.float64(0.6), np.float32(0.6), Fraction(3, 5), sp.Float(0.6)]
)
def test_a_float_means_the_fraction_that_was_typed(scalar):
    assert (scalar * T1).expr == 3 * x**2 / 5 + 2 * x / 5


def test_exact_stays_exact_and_numeric_is_catching():
    identity = tg.TransportMap.identity((0, 1))
    assert sum([T1, T2]).expr == (identity + T1 + T2 + identity).expr == (T1 + T2).expr
    assert (T1 / 3).expr == (1 / 3 * T1).expr == x**2 / 3 + 2 * x / 3
    for mixed in (T1 + T2.to_numeric(), T1.to_numeric() + T2):
        assert not mixed.is_exact
        assert mixed(POINTS) == pytest.approx((POINTS**2 + POINTS**4) / 2, abs=1e-6)


@pytest.mark.parametrize(
    "f",
    [
        4 * x**2 - 3 * x,
        x + sp.Rational(10**9 + 1, 10**9) * x * (1 - x),
        x + sp.sin(2 * sp.pi * x) / sp.pi,
        3 * sp.sqrt(x) - 2 * x,
    ],
)
def test_a_map_that_is_not_monotone_is_refused_with_a_point(f):
    with pytest.raises(ValueError, match="not monotone") as error:
        exact(f)
    point = sp.Rational(str(error.value).split("derivative at ")[1].split()[0])
    assert 0 < point < 1
    assert f.diff(x).subs(x, point) < 0


@pytest.mark.parametrize(
    ("f", "error", "message"),
    [
        ("x**2", TypeError, "never evaluated"),
        (c * x, ValueError, "variable="),
        (x / 2, ValueError, "fix the ends"),
        (sp.sqrt(2 * x - 1), ValueError, "not real"),
        (x / (3 - 2 * x) + x * (1 - x) / (1 - 2 * x) / 100, ValueError, "not monotone"),
        (sp.Piecewise((x, x < HALF), (x**2, True)), ValueError, "not monotone"),
        (sp.Piecewise((x, sp.Ne(x, HALF)), (0, True)), ValueError, "not monotone"),
        (sp.Piecewise((x, x < HALF)), ValueError, "no real value"),
        (sp.floor(x), ValueError, "no exact support"),
        ((1 + x) ** 10**6, ValueError, "above the limit"),
    ],
)
def test_bad_formulas_are_refused(f, error, message):
    with pytest.raises(error, match=message):
        exact(f)


@pytest.mark.parametrize("scalar", [9, 100, 1e9, 10**400])
def test_degree_blow_up_is_refused(scalar):
    with pytest.raises(ValueError, match="above the limit.*to_numeric"):
        scalar * T2


def test_flats_and_jumps_swap_and_do_not_cancel():
    flat = exact(sp.Max(0, 2 * x - 1))
    assert [(-flat)(y) for y in (0, HALF, 1)] == [0, sp.Rational(3, 4), 1]
    assert (flat - flat)(sp.Rational(1, 4)) == 0
    jump = exact(sp.Piecewise((x / 2, x < HALF), (x, True)))
    assert (jump + T1)(HALF) == sp.Rational(1, 4)
    assert (-(-jump)).expr == jump.expr  # noqa: B002


def test_a_symbolic_scalar_takes_its_branch_from_its_assumptions():
    n = sp.Symbol("n", negative=True)
    assert same((p * T1).expr, x + p * (x**2 - x))
    assert same((n * T1).expr, x - n * (sp.sqrt(x) - x))
    assert ((p * T1).condition, (n * T1).condition) == (p <= 1, n >= -1)
    either = (a * T1).expr
    assert same(either.subs(a, HALF), (x + x**2) / 2)
    assert same(either.subs(a, -HALF), (x + sp.sqrt(x)) / 2)
    assert either.subs(a, 2) is sp.nan
    assert (a * T1).subs(a, 2).expr == x**4
    assert (p * T1).distance(p * T2) == p / 12


def test_symbols_are_refused_where_numbers_are_needed():
    with pytest.raises(ValueError, match="subs"):
        p * T1 + T2.to_numeric()
    with pytest.raises(ValueError, match="symbolic number of times"):
        sp.Symbol("k", integer=True) * T1
    with pytest.raises(ValueError, match="both the variable"):
        x * T1


def test_symbolic_coefficients_carry_the_condition_of_their_proof():
    family = exact(c * x**2 + (1 - c) * x, variable=x)
    assert family.condition.as_set() == sp.Interval(-1, 1)
    for value in (-HALF, 0, HALF):
        y = family.expr.subs({c: value, x: HALF})
        assert (-family).expr.subs({c: value, x: y}) == HALF
    with pytest.raises(ValueError, match="not monotone"):
        family.subs(c, 2)


@pytest.mark.parametrize("power", [1, 2, 3])
@pytest.mark.parametrize(
    ("f", "g"),
    [(3 * x**2 - 2 * x**3, (x + x**2) / 2), (x / (2 - x), sp.sqrt(x)), (KINKED, x**2)],
)
def test_distances_close_and_agree_with_quadrature(f, g, power):
    distance = exact(f).distance(exact(g), power)
    gap = sp.lambdify(x, abs(f - g) ** power)
    expected = quad(gap, 0, 1, points=[0.5], epsabs=1e-13, limit=200)[0] ** (1 / power)
    assert not distance.has(sp.Integral)
    assert float(distance) == pytest.approx(expected, rel=1e-8)


def test_distances_on_the_whole_line():
    S, T = exact(x + 1, None), exact(x + 3, None)
    assert (S.distance(T), S.distance(T, sp.oo), S.distance(T, over=(0, 5))) == (sp.oo, 2, 10)


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_shift_by_a_symbol_is_infinitely_far_unless_the_symbol_is_zero(power):
    distance = exact(x + c, None, x).distance(exact(x, None), power)
    assert [distance.subs(c, value) for value in (-1, 0, 2)] == [sp.oo, 0, sp.oo]


@pytest.mark.parametrize("tol", [1e-2, 1e-6])
@pytest.mark.parametrize(
    "f", [x**9, x ** sp.Rational(1, 10), KINKED, x + sp.sin(32 * sp.pi * x) / (32 * sp.pi)]
)
def test_a_numeric_copy_keeps_to_its_tolerance(f, tol):
    points = np.append(np.linspace(0, 1, 100_003), np.geomspace(1e-80, 1e-3, 500))
    copy = exact(f).to_numeric(tol)
    assert np.abs(copy(points) - sp.lambdify(x, f)(points)).max() <= tol


def test_a_numeric_copy_finds_a_wiggle_however_narrow():
    # A step up and its return, so that the map is the identity on both sides of them.
    centre, width = sp.Rational(3137, 10_000), sp.Rational(1, 10_000)
    bump = (1 - ((x - centre) / width) ** 2) ** 2 * width / 2
    f = x + sp.Piecewise((bump, abs(x - centre) < width), (0, True))
    smooth = x + x * (1 - x) * width / (1 + ((x - centre) / width) ** 4) ** 2
    points = float(centre) + float(width) * np.linspace(-3, 3, 601)
    for g in (f, smooth):
        T, values = exact(g), sp.lambdify(x, g)(points)
        assert np.abs(T.to_numeric(1e-6)(points) - values).max() <= 1e-6
        assert np.abs((-T).to_numeric(1e-6)(values) - points).max() <= 1e-6


def test_a_numeric_copy_needs_no_points_of_inflection():
    f = sp.erf(5 * x - 1) + sp.erf(9 * x - 7)
    f = (f - f.subs(x, 0)) / (f.subs(x, 1) - f.subs(x, 0))
    points = np.linspace(0, 1, 10_001)
    assert np.abs(exact(f).to_numeric(1e-4)(points) - sp.lambdify(x, f)(points)).max() <= 1e-4


def test_a_sum_of_unrelated_radicals_is_proved_monotone():
    f = sp.sqrt(x) + sp.cbrt(x + 1) + sp.sqrt(x**2 + 1)
    f = (f - 2) / (f.subs(x, 1) - 2)
    assert exact(f)(POINTS) == pytest.approx(sp.lambdify(x, f)(POINTS))


def test_floats_do_not_suffer_from_the_cancellation_in_an_expanded_formula():
    assert exact(1 - (1 - x) ** 60)(POINTS) == pytest.approx(1 - (1 - POINTS) ** 60, abs=1e-14)


def test_the_derivative_at_a_kink_is_from_the_right():
    T = exact(KINKED)
    assert (T.derivative(HALF), T.derivative(0.25), T.derivative(1)) == (3 * HALF, 0.5, 3 * HALF)


def test_modulation_is_exact_if_monotone_and_projected_if_not():
    assert T1.modulate(2 * x - 1)(sp.Rational(1, 4)) == sp.Rational(3, 8)
    step = sp.Piecewise((0, x < HALF), (1, True))
    with pytest.warns(tg.TransportWarning):
        assert not T1.modulate(step).is_exact
    with pytest.raises(ValueError, match="within"):
        T1.modulate(3 * x)


def test_a_pickled_map_still_cancels_and_shows_as_latex():
    T = -0.5 * exact((x + x**5) / 2)
    assert (pickle.loads(pickle.dumps(T)) - T).expr == x
    assert r"\mapsto" in T._repr_latex_()


def test_the_rule_of_a_model_runs_with_symbolic_coefficients():
    older = x + q * ((x + x**2) / 2 - x)
    assert same(tg.ATM(2).rule((p, q), [T1, T2]).expr, older + p * (older**2 - older))
    either = tg.ATM(2).rule((a, b), [T1, T2]).expr.subs({a: -HALF, b: HALF})
    older = older.subs(q, HALF)
    assert (either - (older + sp.sqrt(older)) / 2).subs(x, HALF).equals(0)


@pytest.mark.parametrize(
    ("f", "support"),
    [
        (x**2 / (x**2 + (1 - x) ** 2), (0, 1)),
        (2 * x**2 / (1 + x**2), (0, 1)),
        (-(x**2) / (x**2 + (1 + x) ** 2), (-1, 0)),
        (x / sp.sqrt(2 - x**2), (0, 1)),
        (x / sp.sqrt(2 - x**2), (-1, 0)),
        (sp.tan(sp.pi * x / 4), (-1, 1)),
        (sp.tan(sp.pi * x / 4) + 4, (3, 5)),
        (sp.sinh(x) / sp.sinh(1), (-1, 1)),
        (sp.asinh(x) / sp.asinh(1), (-1, 1)),
        (sp.atanh(x / 2) / sp.atanh(HALF), (-1, 1)),
    ],
)
def test_elementary_inverses_close_and_hold_at_both_ends(f, support):
    inverse = (-exact(f, support)).expr
    assert not inverse.has(sp.Lambda)
    low, high = support
    for point in (low + (high - low) * sp.Rational(k, 5) for k in range(6)):
        assert abs((inverse.subs(x, f.subs(x, point).evalf(60)) - point).evalf(30)) < 1e-25


def test_an_implicit_inverse_of_a_rational_map_finds_a_rational_value():
    assert (-exact(x**3 / (x**3 + (1 - x) ** 3)))(sp.Rational(1, 9)) == sp.Rational(1, 3)


def test_an_implicit_inverse_lambdifies_for_mpmath_and_math():
    inverse = (-exact((x + x**5) / 2)).expr
    precise = sp.lambdify(x, inverse, "mpmath")
    with mpmath.workdps(40):
        root = mpmath.findroot(lambda s: s + s**5 - 1, 0.7)
        assert abs(precise(0.5) - root) < 1e-39
        assert (precise(0), precise(1)) == (0, 1)
    assert sp.lambdify(x, inverse, "math")(0.5) == pytest.approx(float(root), rel=1e-15)


def test_a_distance_that_does_not_close_evaluates_across_a_kink():
    distance = (-0.5 * T1).distance(exact(x**p, variable=x)).subs(p, sp.Rational(2, 3))

    def gap(s):
        return (s + mpmath.sqrt(s)) / 2 - mpmath.cbrt(s) ** 2

    with mpmath.workdps(25):
        kink = mpmath.findroot(gap, (0.01, 0.5), solver="illinois")
        expected = mpmath.quad(gap, [0, kink]) - mpmath.quad(gap, [kink, 1])
        assert abs(distance.evalf(20) - expected) < 1e-20


def test_a_distance_between_nested_radicals_stays_short_and_evaluates():
    distance = (1.2 * exact((1 - sp.sqrt(1 - x**2)) ** 3)).distance(T1, q=2)
    assert distance.count_ops() < 200
    square = quad(
        lambda s: (scaled(lambda y: (1 - np.sqrt(1 - y**2)) ** 3, 1.2, s) - s**2) ** 2, 0, 1
    )
    assert float(distance) == pytest.approx(np.sqrt(square[0]), rel=1e-8)


def test_an_integral_that_diverges_gets_no_digits():
    distance = exact(x + sp.sin(x) / 2, None).distance(exact(x, None))
    assert not distance.evalf().is_Float


def test_a_largest_gap_that_is_reached_twice_comes_back():
    S = exact((2 * x - 1) ** 3 / 2 + HALF)
    points = np.linspace(0, 1, 200_001)
    values = (2 * points - 1) ** 3 / 2 + 0.5
    blended = points + 0.8 * (values - points)
    expected = np.abs(points - ((2 * blended - 1) ** 3 / 2 + 0.5)).max()
    assert float((-(0.8 * S)).distance(S, sp.oo)) == pytest.approx(expected, rel=1e-8)
