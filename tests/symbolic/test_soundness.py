"""No verdict is false: not through infinity, not through rounding, and not on random claims."""

import math
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from types import SimpleNamespace

import pytest
import sympy as sp
from sympy import Rational, oo
from sympy.abc import u, x
from sympy.core.sympify import converter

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


def small_integer(T):
    n = 10
    return int(1 - 1 / n**20) * T, T


def small_integer_in_a_branch(T):
    n = 10
    return (int(1 - 1 / n**20) if n == 10 else 1) * T, T


@pytest.mark.parametrize(
    "claim",
    [
        small_integer,
        small_integer_in_a_branch,
        lambda T: (int(sum(1 - (k * k + k * k) ** (k * 200) for k in [-1])) * T, T),
        lambda T: (int(1 - 1 / len([T, T]) ** 200) * T, T),
        lambda T: (sum(int(1 - k**-200) for k in range(2, 3)) * T, T),
        lambda T: (sum(int(1 - k**-200) for k in (2,)) * T, T),
        lambda T: (int(1 - 1 / int(Rational(5, 2)) ** 200) * T, T),
    ],
)
def test_division_of_integers_in_a_claim_is_exact(claim):
    assert tg.check(claim, cases=1).status == tg.check(claim, SQUARE).status == "refuted"


def test_a_python_that_was_never_tested_gets_no_proof_from_its_instructions(monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 99, 0, "final", 0))
    result = tg.check(lambda S, T: (-(S + T), -T - S), cases=2)
    assert result.status == "not refuted" and "version of Python" in result.condition
    assert not tg.check(small_integer, SQUARE)
    assert tg.check(lambda S, T: (S + T, T + S)).status == "refuted"


@pytest.mark.parametrize("numeral", ["1 - 1e-20", "1-1e-20", "1+1e-400", "0.99999999999999999"])
def test_rounding_by_the_compiler_is_noticed_with_no_source(numeral):
    assert tg.check(eval(f"lambda T: (({numeral}) * T, T)"), cases=1).status == "not refuted"
    assert tg.check(eval("lambda T: (1e-400 * T, 0)"), cases=1).status == "not refuted"
    assert tg.check(eval("lambda T: ((1 - 0.75) * T, T / 4)"), cases=1).status == "proved"


@pytest.mark.parametrize(
    ("claim", "true"),
    [
        (lambda a: (a, 1) <= (17, 0), False),
        (lambda a: [a + 1, 1] <= [18, 0], False),
        (lambda a: (a, 0) < (17, 1), True),
    ],
)
def test_an_order_between_tuples_gets_no_false_verdict(claim, true):
    for cases in (1, 100):
        assert tg.check(claim, a=(0, 17), cases=cases).status != ("refuted" if true else "proved")


ZERO = sp.atan(Rational(1, 2)) + sp.atan(Rational(1, 3)) - sp.pi / 4


@pytest.mark.parametrize("f", [sp.erf, sp.sinh])
@pytest.mark.parametrize(
    "zero",
    [
        lambda f, a: sp.sign(f(ZERO)),
        lambda f, a: sp.sign(f(a * ZERO)),
        lambda f, a: sp.floor(f(a * ZERO)) + sp.ceiling(f(a * ZERO)) ** 2 * 2,
        lambda f, a: 1 if f(a * ZERO) > 0 or f(a * ZERO) < 0 else 0,
        lambda f, a: 1 if f(a * ZERO) else 0,
        lambda f, a: 0 if f(a * ZERO) == 0 else 1,
        lambda f, a: sp.Piecewise((1, f(a * ZERO) ** 2 > 0), (0, True)),
    ],
)
def test_a_zero_in_disguise_decides_nothing(zero, f):
    for a in (1, (1, 2)):
        assert tg.check(lambda a: (zero(f, a), 0), a=a, cases=2).status != "refuted"
        assert not tg.check(lambda a: zero(f, a) ** 2 + a >= 1 + a, a=a, cases=2)


def test_a_step_outside_the_real_numbers_is_no_witness():
    assert tg.check(lambda a: sp.sqrt(a) ** 2 >= 0, cases=8).status != "refuted"
    assert tg.check(lambda a: abs(sp.sqrt(a)) <= 1, a=(-4, 1), cases=8).status == "not refuted"
    assert tg.check(lambda a: 1 / (1 / a) > 0, a=(0, 1), cases=8).status != "refuted"


def test_a_claim_that_keeps_a_counter_gets_no_verdict():
    calls = 0

    def claim(T):
        nonlocal calls
        calls += 1
        return T(Rational(1, 2)) + calls, T(Rational(1, 2)) + 1

    assert "each time that it is run" in tg.check(claim).condition


def test_a_claim_that_branches_does_not_work_out_a_tower_of_powers():
    assert "too large" in tg.check(lambda n: (2**2**n if n == 100 else 0, 0), n=100).condition


def test_a_check_that_ends_in_another_thread_hides_no_float():
    started, overlapping, ended = Event(), Event(), Event()
    settings = SimpleNamespace(one=1 - TINY)

    def first(a):
        started.set()
        overlapping.wait(30)
        return a, a

    def second(a):
        overlapping.set()
        ended.wait(30)
        return settings.one * a - a, 0

    with ThreadPoolExecutor(1) as pool:
        pool.submit(tg.check, first, a=1, seconds=90).add_done_callback(lambda _: ended.set())
        started.wait(30)
        assert "float" in tg.check(second, a=Rational(1, 3), seconds=90).condition
    assert float not in converter


def test_a_debugger_keeps_its_trace_function():
    def trace(*_):
        return None

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        tg.check(lambda T: (T + T, 2 * T), cases=1)
        assert sys.gettrace() is trace
    finally:
        sys.settrace(before)
