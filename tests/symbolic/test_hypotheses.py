"""Hypotheses and noise: what a witness holds, when there is no proof, and bad input."""

import time

import pytest
import sympy as sp
from sympy import Rational, oo
from sympy.abc import x

import transportgeo as tg

exact, E = tg.TransportMap.from_sympy, tg.expectation
SQUARE, CUBE, ARCH = exact(x**2), exact(x**3), exact(2 * x - x**2)
COIN = tg.Noise([SQUARE, ARCH])


def test_a_witness_satisfies_the_hypotheses():
    def steep(T, c):
        return [T.lipschitz() >= 20, c >= 20, c <= 50]

    witness = tg.check(lambda T, c: T.lipschitz() <= c, assume=steep, seconds=60).witness
    assert 20 <= witness["c"] <= 50
    assert witness["T"].to_numeric().lipschitz() > witness["c"]
    narrow = tg.check(lambda a: a <= 1000.5, assume=lambda a: [a > 1000, a < 1001])
    assert Rational(2001, 2) < narrow.witness["a"] < 1001


@pytest.mark.parametrize(
    ("claim", "options"),
    [
        (lambda S, T: (S, S), {"assume": lambda S, T: S.distance(T) < 0}),
        (lambda a: (a, a + 1), {"assume": lambda a: [a > 1, a < 0]}),
        (lambda T: (T, -T), {"assume": lambda T: T.lipschitz() <= 0.5}),
        (lambda S, T: S <= T, {"S": SQUARE, "T": CUBE, "assume": lambda S, T: S <= T}),
        (lambda a: (a, a), {"a": [1, 2], "assume": lambda a: a > 2}),
        (lambda a: (a, a), {"a": [0], "assume": lambda a: a / a >= 1}),
    ],
)
def test_hypotheses_that_no_case_satisfies_give_no_proof(claim, options):
    result = tg.check(claim, cases=2, **options)
    assert result.verdict == "not refuted in 0 cases"
    assert "no case was found that satisfies the hypotheses" in result.condition


def test_a_list_is_proved_where_its_other_values_break_a_hypothesis():
    def claim(a):
        return (a if a != 7 else 0) ** 2 >= 4

    assert tg.check(claim, a=[1, 2, 3], assume=lambda a: a > 1).status == "proved"
    assert tg.check(claim, a=[1, 2, 7], assume=lambda a: a > 1).status != "proved"


def test_a_hypothesis_that_tests_a_value_is_no_part_of_a_proof():
    def unless_17(a):
        return a >= (0 if a == 17 else 20)

    assert not tg.check(lambda a: a >= 20, assume=unless_17, cases=2)


def test_a_hypothesis_that_holds_only_at_infinity_proves_nothing():
    def infinite(T):
        return T.lipschitz() + 1 <= T.lipschitz()

    assert not tg.check(lambda T, a: a <= 0.5, a=(0, 1), assume=infinite, cases=1)


def test_a_hypothesis_about_one_point_is_not_used_at_another():
    result = tg.check(lambda S, T, x, y: S(y) <= T(y), assume=lambda S, T, x: S(x) <= T(x))
    assert result.status == "refuted"


def test_a_hypothesis_is_not_used_at_a_point_that_exists_in_one_branch_only():
    kink = exact(sp.Piecewise((x / 2, x <= 0.5), ((3 * x - 1) / 2, True)))

    def claim(S, T):
        return -(S + kink) >= -T

    result = tg.check(claim, assume=lambda S, T: S <= T, cases=1)
    assert result.status != "refuted"
    assert not any(step.left == 2 * x for step in result.steps)  # 2 x <= T(...) fails past 1/2


def test_a_witness_for_a_noise_is_maps_with_chances_whose_mean_is_the_identity():
    def claim(e):
        return E(-e), 0

    result = tg.check(claim, e=tg.Noise)
    noise = result.witness["e"]
    assert sum(noise.chances) == 1
    assert sp.expand(sum(chance * T.expr for T, chance in noise)) == x
    mean = sum(chance * (-T).expr for T, chance in noise)
    assert sp.simplify(mean - x - result.difference) == 0
    assert tg.check(claim, **result.witness).difference == result.difference


def test_expectations_of_a_given_noise_are_exact_and_may_be_nested():
    def variance(e, x):
        return E((e(x) - E(e(x))) ** 2), x**2 * (1 - x) ** 2

    assert tg.check(variance, e=COIN).status == "proved"
    assert tg.check(lambda e, z, x: (E(e(x) * z(x)), x**2), e=COIN, z=COIN).status == "proved"
    assert tg.check(lambda e: (E(e.lipschitz()), 2), e=COIN).status == "proved"


@pytest.mark.parametrize("support", [(-1, 3), (0, oo), (-oo, 2), None])
def test_noise_on_other_supports(support):
    assert tg.check(lambda T, e: (E(T + e), T), e=tg.Noise, support=support).cases == 8
    assert tg.check(lambda e: (E(-e), 0), e=tg.Noise, support=support).status == "refuted"


def test_a_claim_with_no_expectation_is_about_every_outcome():
    assert tg.check(lambda e: e <= 0, e=COIN).status == "refuted"
    assert tg.check(lambda T, e: (T + e - e, T), e=tg.Noise, cases=1).status == "proved"


@pytest.mark.parametrize(
    "claim",
    [
        lambda e, x: (E(e(e(x))), x),
        lambda e, x: (E(e)(e(x)), E(e(e(x)))),
        lambda e, x: (E(e(x) * e(x / 2)), x**2 / 2),
        lambda e, x: (E(e(x) * (-(e / 2))(x)), x * E((-(e / 2))(x))),
        lambda e, x: (E(abs(e(x) - x)), 0),
        lambda e, x: (E(abs(e(x) - e(x / 2) - x / 2)), 0),
        lambda e, x: (E(e(x) * abs(e(x) - e(x / 2))), x**2 / 2),
        lambda e, x: E(e(x) ** 2) <= e(x) ** 2,
        lambda e, x: E(sp.sqrt(e(x))) >= sp.sqrt(x),
    ],
)
def test_a_noise_is_not_independent_of_itself(claim):
    assert not tg.check(claim, e=tg.Noise, x=(0.1, 0.2), cases=1)
    assert tg.check(claim, e=tg.Noise).status == "refuted"


@pytest.mark.parametrize(
    "claim",
    [
        lambda T, a, x: (sp.diff((a * T)(x), a), 0),
        lambda T, a, x: (sp.diff((-(a * T))(x), a), 0),
        lambda T, a, x: (sp.diff((a * T).distance(0 * T), a), 0),
        lambda T, a, x: (sp.diff((a * T).derivative(x), a), 0),
        lambda T, a, x: sp.diff((a * T)(x), a) >= (0 if a != 7 else 1),
    ],
)
@pytest.mark.parametrize("over", [(0, 1), float])
def test_a_scalar_inside_a_map_is_not_taken_for_a_constant(claim, over):
    assert not tg.check(claim, a=over, cases=1)


def test_a_kink_is_no_witness_against_a_derivative():
    def claim(T, a):
        return sp.diff((a * T)(0.25), a), 0

    with pytest.raises(ValueError, match="derivative in a may not exist"):
        tg.check(claim, T=SQUARE, a=1)
    assert tg.check(claim, T=SQUARE, a=0.5).left == Rational(1, 16) - Rational(1, 4)


@pytest.mark.parametrize(
    ("claim", "options", "message"),
    [
        (lambda S, T: S <= T, {"assume": lambda Q: Q <= 0}, r"names Q, .* \(S, T\)"),
        (lambda S, T: S <= T, {"assume": "S <= T"}, "assume must be a function"),
        (lambda a: a <= 1, {"assume": lambda a: a != 0}, "pair .* not bool"),
        (lambda S, T: sp.Implies(S <= T, -T <= -S), {}, "assume="),
        (lambda a, b: sp.Implies(a <= b, -b <= -a), {}, "assume="),
        (lambda S, T: (S <= T) >> (-T <= -S), {}, "assume="),
        (
            lambda mu, e: (E(mu + e), mu),
            {"e": tg.Noise},
            "a number or a map, not ExactDistribution",
        ),
        (lambda T, e: (E(e >= T), T), {"e": tg.Noise}, "a number or a map"),
        (lambda x, e: (E(e(x) <= x), 1), {"e": tg.Noise}, "a number or a map"),
        (lambda T, e: (E([T, e]), T), {"e": tg.Noise}, "a number or a map, not list"),
        (lambda T: (E("T"), T), {}, "a number or a map, not str"),
    ],
)
def test_bad_hypotheses_and_expectations_are_refused(claim, options, message):
    with pytest.raises(TypeError, match=message):
        tg.check(claim, **options)


def test_a_noise_must_be_exact_and_centred():
    with pytest.raises(ValueError, match=r"must be the identity, but is x\*\*3/2"):
        tg.Noise([SQUARE, CUBE])
    with pytest.raises(TypeError, match="from_sympy"):
        tg.Noise([SQUARE.to_numeric(), ARCH])
    assert tg.Noise([CUBE, exact((3 * x - x**3) / 2)], [1, 2]).chances == (
        Rational(1, 3),
        Rational(2, 3),
    )


def endless(a):
    for _ in range(10**9):
        a = +a
    return a >= 0


@pytest.mark.parametrize(
    ("claim", "options"),
    [
        (lambda a: (a, a), {"assume": endless}),
        (lambda a, e: endless(E(e(a))), {"a": (0, 1), "e": tg.Noise}),
        (lambda S, T: S.distance(T, oo) <= 10**15 * S.distance(T), {"cases": 100_000}),
    ],
)
def test_the_time_limit_holds_for_hypotheses_noise_and_the_numeric_search(claim, options):
    start = time.monotonic()
    assert "before the time ran out" in tg.check(claim, seconds=0.5, **options).condition
    assert time.monotonic() - start < 10  # each would take minutes
