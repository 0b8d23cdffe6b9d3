"""Claims that fail, or have no value, only in a corner of their range."""

import math
import time
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from sympy import Rational, oo
from sympy.abc import u, x
from sympy.core.sympify import converter

import transportgeo as tg

exact, law, G = tg.TransportMap.from_sympy, tg.Distribution.from_sympy, tg.geodesic
HALF, UNIT, HALF_LINE = sp.S.Half, (0, 1), (0, oo)
SQUARE, ROOT, STILL = exact(x**2), exact(sp.sqrt(x)), exact(x, HALF_LINE)
KINK = exact(sp.Piecewise((x / 2, x <= HALF), ((3 * x - 1) / 2, True)))
EARLY, LATE = (exact(sp.Piecewise((x / 2, test), (x, True))) for test in (x < HALF, x <= HALF))
UNIFORM, PARETO, EXPONENTIAL = law(u), law(1 / (1 - u)), law(-sp.log(1 - u))


def mixture(t):
    return tg.barycenter([UNIFORM, EXPONENTIAL], [1 - t, t])


@pytest.mark.parametrize(
    "claim",
    [
        # Infinity is not less than itself.
        lambda t: PARETO.quantile(t) < PARETO.quantile(t) + 1,
        lambda t: EXPONENTIAL.quantile(t) < EXPONENTIAL.quantile(t) + 1,
        lambda t: ROOT.derivative(t) < ROOT.derivative(t) + 1,
        lambda t: (4 * t * (EXPONENTIAL - UNIFORM))(1) < (4 * t * (EXPONENTIAL - UNIFORM))(1) + 1,
        # At t = 0 the law is bounded, and a map out of it has slope 1 at 2.
        lambda t: ((UNIFORM - G(UNIFORM, EXPONENTIAL, t))(2), G(UNIFORM, EXPONENTIAL, t).cdf(2)),
        lambda t: ((-(t * (EXPONENTIAL - UNIFORM)))(2), G(UNIFORM, EXPONENTIAL, t).cdf(2)),
        lambda t: ((UNIFORM - mixture(t))(2), mixture(t).cdf(2)),
        # A formula reads 0/0, or loses its leading term, for one value of t.
        lambda t: (law(u + u / (u + t)).quantile(0), 0),
        lambda t: ((SQUARE - t * SQUARE).derivative(0), 0),
        lambda t: (exact(x + sp.log(1 + t * x), HALF_LINE).distance(STILL, 2), oo),
        # At t = 0 the kink is at the point, and the slope is that to its right.
        lambda t: ((t * SQUARE + KINK).derivative(HALF), HALF),
        # The maps differ at their jump alone.
        lambda t: ((t * EARLY).distance(t * LATE, oo), 0),
    ],
)
def test_a_claim_that_fails_for_one_value_is_not_proved(claim):
    # With one case, the search cannot cover for a wrong proof.
    assert tg.check(claim, t=UNIT, cases=1).status != "proved"
    assert tg.check(claim, t=UNIT).status == "refuted"


def test_a_supremum_counts_the_value_at_a_jump():
    assert EARLY.distance(LATE, oo) == EARLY.distance(LATE, oo, over=(0, 0.5)) == Rational(1, 4)
    assert EARLY.distance(LATE) == 0


def test_an_unbounded_law_goes_through_a_map_with_a_jump():
    censored = PARETO + exact(sp.Piecewise((0, x < 2), (x, True)), HALF_LINE)
    assert (censored.cdf(0), censored.quantile(Rational(3, 4))) == (HALF, 4)


def test_a_proof_leaves_out_the_values_of_a_symbol_at_which_a_formula_has_a_pole():
    family = law(u + u / (u + sp.Symbol("t", nonnegative=True)), variable=u)
    assert repr(tg.check(lambda: (family.quantile(0), 0))) == "proved when t > 0"


@pytest.mark.parametrize(
    "claim",
    [
        lambda T: T.derivative() >= 0,
        lambda T: T.expr <= 1,
        lambda T: (sp.sqrt(T.expr), x),
        lambda T: (UNIFORM + T).expr <= u,
    ],
)
def test_the_variable_of_a_formula_stays_where_the_formula_holds(claim):
    result = tg.check(claim, SQUARE)
    assert result.status != "refuted"
    assert not result or "<= 1" in result.condition


def test_a_variable_that_is_bound_again_adds_no_condition():
    assert repr(tg.check(lambda T: (exact(T.expr), T), SQUARE)) == "proved"
    assert repr(tg.check(lambda T: (T.modulate(T), T.modulate(x**2)), SQUARE)) == "proved"


@pytest.mark.parametrize("function", [sp.erf, sp.atan, sp.sinh])
def test_a_sign_is_not_read_from_the_digits_of_a_zero_in_disguise(function):
    zero = sp.atan(HALF) + sp.atan(Rational(1, 3)) - sp.pi / 4
    assert not tg.check(lambda a: function(a * zero) < 0, a=1)
    assert not tg.check(lambda a: function(a * zero) > 0, a=1)


def test_a_case_that_divides_by_zero_is_no_witness():
    assert tg.check(lambda a: 1 / (1 + 1 / a**2) > 0, cases=9).status != "refuted"
    guarded = tg.check(lambda a: (sp.Piecewise((7, sp.Eq(a, 0)), (1 / a, True)), 7), a=[0])
    assert guarded.status == "proved"


NEARLY_STILL = exact(x + x * (1 - x) / 10**20)
SETTINGS = SimpleNamespace(rate=0.5)


@cache
def share(n):
    return 1 - 0.5**n


@pytest.mark.parametrize(
    "claim",
    [
        lambda a: (0.99999999999999999 * a, a),
        lambda a: (1e-400 * a, 0),
        lambda a: (2**1e-20 * a, a),
        lambda a: (1 // 0.1 * a, 9 * a),
        lambda a: (a * np.exp(-800), 0),
        lambda a: (a * (1 - np.exp(-60)) - a, 0),
        lambda a: (a - float(a), sp.exp(-float("inf"))),
        lambda a: (a - np.float64(a), 0),
        lambda a: (a - sp.Float(a), 0),
        lambda a: (a - a.n(), 0),
        lambda a: (sp.nsimplify(sp.sqrt(6 * a), rational=True) ** 2, 2),
        lambda a: (math.floor(sp.cos(a**60)), 1),
        lambda a: (1 - SETTINGS.rate ** (180 * a) - 1, 0),
        lambda a: (share(180 * a) - 1, 0),
        lambda a: (tg.barycenter([NEARLY_STILL, NEARLY_STILL]) + SQUARE, SQUARE),
        lambda a: (NEARLY_STILL.modulate(np.cos), 0 * SQUARE),
        lambda a: (NEARLY_STILL.to_numeric(), 0 * SQUARE),
        lambda a: (a * NEARLY_STILL([0.5])[0], a / 2),
        lambda a: (sum(a * 2**-k for k in range(1, 61)) - a, 0),
    ],
)
def test_a_float_that_leaves_no_trace_proves_nothing(claim):
    assert not tg.check(claim, a=Rational(1, 3))
    assert float not in converter


def test_a_case_that_overflows_a_float_is_left_out():
    assert tg.check(lambda a: (math.exp(math.exp(a)) * 0, 0), a=[0, 100]).status == "not refuted"


@pytest.mark.parametrize(
    "claim",
    [lambda n: ((2**2**n + 1) % 2, 1), lambda n: (HALF**2**n, (n * SQUARE)(HALF))],
)
def test_a_tower_of_powers_is_left_out_before_it_is_worked_out(claim):
    start = time.monotonic()
    assert tg.check(claim, n=[1, 100]).status != "refuted"
    assert time.monotonic() - start < 10


def annotated(S, T, a):
    def distance(first, second) -> float:
        return first.distance(second)

    return distance(a * S, a * T) <= np.abs(a) * distance(S, T)


@pytest.mark.parametrize(
    ("claim", "ranges"),
    [
        (annotated, {"a": (-1, 1)}),
        (
            lambda R, S, T, q: S.distance(T, q) <= S.distance(R, q) + R.distance(T, q),
            {"q": [1, 2, oo]},
        ),
        (
            lambda E, S, T, q: ((E + S).distance(E + T, q), S.distance(T, q)),
            {"q": math.inf},
        ),
        (lambda T, a: (math.floor(a) * T + (a - math.floor(a)) * T, a * T), {}),
    ],
)
def test_other_spellings_of_a_law_are_proved(claim, ranges):
    assert tg.check(claim, cases=1, **ranges).status == "proved"


def test_an_empty_range_is_refused():
    with pytest.raises(ValueError, match="must range over"):
        tg.check(lambda n: (n, n), n=sp.Range(0))
