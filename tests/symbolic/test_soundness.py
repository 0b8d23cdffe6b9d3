"""No verdict is false: not through infinity, not through rounding, and not on random claims."""

import math
from collections import Counter

import pytest
import sympy as sp
from sympy import Rational, oo
from sympy.abc import u, x

import transportgeo as tg
from tests.symbolic import random_claims

exact, law = tg.TransportMap.from_sympy, tg.Distribution.from_sympy
SQUARE, STILL = exact(x**2), exact(x, None)
UNIFORM, PARETO = law(u), law(1 / (1 - u))
TINY, SIXTY = 1e-20, 60


@pytest.mark.parametrize(("support", "q"), [(None, 2), (None, oo), ((0, oo), 1)])
def test_a_distance_on_an_unbounded_support_is_not_taken_to_be_infinite(support, q):
    def claim(T):
        return (T / 2).distance(0 * T, q), T.distance(0 * T, q)

    assert not tg.check(claim, support=support, cases=1)
    result = tg.check(claim, support=support)
    assert 0 < 2 * result.left == result.right < oo


def test_a_map_that_returns_to_the_diagonal_has_a_finite_distance():
    T = exact(x + 1 / (1 + x**2), None)
    assert float(T.distance(STILL, 2)) == pytest.approx(math.sqrt(math.pi / 2))


@pytest.mark.parametrize(
    ("claim", "ranges"),
    [
        (lambda T: T.distance(0 * T) < T.distance(0 * T) + 1, {"support": None}),
        (lambda T: (1 / (1 + T.distance(0 * T)), 0), {"support": None}),
        (lambda c: (exact(x + c, None).distance(STILL), oo), {}),
        (lambda c: (exact(c * x, None).distance(STILL, oo), oo), {"c": (1, 2)}),
        (lambda t: (tg.geodesic(UNIFORM, PARETO, t).var(), oo), {"t": (0, 1)}),
    ],
)
def test_a_value_that_is_infinite_only_at_times_proves_nothing(claim, ranges):
    assert tg.check(claim, cases=1, **ranges).status != "proved"
    assert tg.check(claim, **ranges).status == "refuted"


def share(n):
    return 1 - 0.5**n


@pytest.mark.parametrize(
    "claim",
    [
        lambda T, n: ((1 - 0.5**n) * T, T),
        lambda T, n: (share(n) * T, T),
        lambda T, n: ((1 - TINY) * T, T),
        lambda T, n: ((1 - 2**-SIXTY) * T, T),
        lambda T, n: (T.distance(0 * T) + 1e-20, T.distance(0 * T)),
        lambda T, n: T(0.5) + 1e-20 <= T(0.5),
        lambda T, n: (tg.geodesic(UNIFORM, UNIFORM + T, 1 - 0.5**n), UNIFORM + T),
    ],
)
def test_arithmetic_on_the_floats_of_a_claim_is_exact(claim):
    assert tg.check(claim, n=60).status == "refuted"


def test_a_float_in_the_rule_of_a_model_is_exact():
    class Damped(tg.TransportModel):
        order, initial = 1, (0.0,)

        def rule(self, theta, past):
            return (1 - 0.5 ** theta[0]) * past[0]

    model = Damped()
    assert tg.check(lambda T: (model.rule([2], [T]), Rational(3, 4) * T), cases=1)
    assert not tg.check(lambda T: (model.rule([60], [T]), T), cases=1)


def test_a_float_is_the_fraction_that_was_typed():
    assert tg.check(lambda T, n: ((1 - 0.5**n) * T, (1 - Rational(1, 2) ** n) * T), n=51)
    assert tg.check(lambda a: (a**0.5, sp.sqrt(a)), a=[0.25, 0.5, 0.3])
    assert tg.check(lambda T: ((0.6 + 0.7) * T, 0.6 * T + 0.7 * T), SQUARE).status == "refuted"


@pytest.mark.parametrize(
    ("claim", "a"),
    [
        (lambda a: ((1 - math.exp(-a)) * SQUARE, SQUARE), 60),
        (lambda a: (a + math.exp(-a) - a, 0), 60),
        (lambda a: (a - float(a), 0), Rational(1, 3)),
        (lambda a: ((1 - 1e-20) * SQUARE, a * SQUARE), 1),
        (lambda a: (STILL + tg.TransportMap.shift(0.5**a), STILL), 2_000),
        (lambda a: (a * SQUARE, SQUARE), 1 - 0.5**52),
        (lambda a: (a, 1 - Rational(1, 2) ** 52), 1 - 0.5**52),
        (lambda a: (a, Rational(1, 2) ** 51), 0.5**51),
    ],
)
def test_a_float_that_may_have_been_rounded_decides_nothing(claim, a):
    result = tg.check(claim, a=a)
    assert result.status == "not refuted"
    assert "float" in result.condition


def test_random_claims_get_no_false_verdict():
    counts = Counter()
    assert [fault for seed in range(16) for fault in random_claims.judge(seed, counts)[1]] == []
    assert min(counts[f"{status}, with hypotheses or noise"] for status in ("proved", "refuted"))
    assert counts["steps tried"] > counts["proofs tried"] == counts["proved"]


def test_the_judges_catch_a_false_proof_and_a_false_witness():
    true = random_claims.Claim("map", "S + T - T", "=", "S", (0, 1), {}, 5)
    false = true._replace(left="T + S - T")
    assert any(random_claims.faults_of_proof(false, random_claims.verdict_of(true), 0, Counter()))
    assert any(random_claims.faults_of_witness(true, random_claims.verdict_of(false)))
