import pytest
import sympy as sp
from sympy import oo
from sympy.abc import x

import transportgeo as tg

W, G = tg.wasserstein, tg.geodesic
SQUARE, CUBE = (tg.TransportMap.from_sympy(x**n) for n in (2, 3))
UNIT = (0, 1)


def d(S, T, q=1):
    return S.distance(T, q)


# A law with a word of each fact that its proof needs, and a near miss that is false.
PAIRS = [
    (
        lambda R, S, T: abs(d(S, R) - d(R, T)) <= d(S, T),
        "triangle",
        lambda R, S, T: d(S, R) + d(R, T) <= d(S, T),
    ),
    (
        lambda E, S, T: (d(E + S, E + T, oo), d(S, T, oo)),
        "variable",
        lambda E, S, T: (d(S + E, T + E, oo), d(S, T, oo)),
    ),
    (
        lambda S, T: d(-S / 2, -T / 2) <= d(S, T),
        "inversion linearity",
        lambda S, T: d(-S / 2, -T / 2) <= d(S, T) / 3,
    ),
    (
        lambda S, T: d(S, T, 2) <= d(S, T, oo),
        "Hölder",
        lambda S, T: d(S, T, oo) <= d(S, T, 2),
    ),
    (
        lambda mu, nu: abs(mu.mean() - nu.mean()) <= W(mu, nu, 1),
        "integrals",
        lambda mu, nu: abs(mu.mean() - nu.mean()) < W(mu, nu, 1),
    ),
    (lambda S, T: d(S, T) < 2, "integrals", lambda S, T: d(S, T) > 0),
    (lambda T: SQUARE + T <= T, "maps", lambda T: SQUARE + T >= T),
    (lambda T: T + CUBE <= T + SQUARE, "", lambda T: T + CUBE <= SQUARE + T),
    (lambda T, x, y: T(x * y) <= T(x), "maps", lambda T, x, y: T(y) <= T(x)),
    (lambda a, b: 2 * a * b <= a**2 + b**2, "", lambda a, b: 3 * a * b <= a**2 + b**2),
    (lambda a: min(a, 1) <= max(a, 0), "", lambda a: 1 / a <= 1),
]


@pytest.mark.parametrize(("holds", "facts", "fails"), PAIRS)
def test_a_proof_names_its_facts_and_a_near_miss_is_refuted(holds, facts, fails):
    result = tg.check(holds, cases=1)
    assert result.status == "proved"
    assert len(result.facts) == len(facts.split())
    assert all(word in repr(result).partition("by ")[2] for word in facts.split())
    # A refutation could hide a wrong proof, but only within the first case here.
    assert tg.check(fails, cases=1).status != "proved"
    assert tg.check(fails).status == "refuted"


def test_wasserstein_space_is_flat():
    def claim(mu0, mu1, rho, t, bend):
        chord = (1 - t) * W(mu0, rho) ** 2 + t * W(mu1, rho) ** 2
        return W(G(mu0, mu1, t), rho) ** 2, chord - bend * t * (1 - t) * W(mu0, mu1) ** 2

    assert tg.check(claim, t=UNIT, bend=1, cases=1).facts == ("linearity of the integral",)
    assert not tg.check(claim, t=UNIT, bend=0.99, cases=1)


def test_noise_can_move_two_maps_apart():
    S, T = tg.TransportMap.from_sympy(2 * x - x**2), tg.TransportMap.from_sympy(x)
    result = tg.check(lambda S, T, E: d(S + E, T + E) <= d(S, T), S, T, SQUARE)
    assert result.left == sp.integrate((2 * x - x**2) ** 2 - x**2, (x, 0, 1))
    assert repr(result).endswith("1/5 <= 1/6 is false")


def test_given_maps_are_ordered_at_every_point_or_cross_at_one():
    assert tg.check(lambda: CUBE <= SQUARE).status == "proved"
    early, late = (sp.Piecewise((x / 2, test), (x, True)) for test in (x < 0.3, x <= 0.3))
    S, T = map(tg.TransportMap.from_sympy, (early, late))
    assert tg.check(lambda: T <= S).status == "proved"
    assert tg.check(lambda: S <= T).point == sp.Rational(3, 10)


def test_a_proof_may_rest_on_the_condition_of_the_users_own_symbol():
    p = sp.Symbol("p", positive=True)
    result = tg.check(lambda S, T: d(p * S, p * T) <= d(S, T), cases=1)
    assert (result.status, result.condition[-11:]) == ("proved", "when p <= 1")


def test_an_inequality_that_branches_is_searched_along_its_own_branches():
    assert tg.check(lambda T, a: d(T, 0 * T) <= (0 if a == 2 else 1)).witness["a"] == 2
    assert tg.check(lambda a: (a if a == 2 else 0) <= a / 2, a=2).status != "proved"
    assert tg.check(lambda a: (0 if a == 2 else a) <= 1, a=2).status != "refuted"


def test_a_comparison_whose_sides_are_never_seen_decides_nothing():
    result = tg.check(lambda a: 0 <= a <= 1, a=2)
    assert result.verdict == "not refuted in 0 cases"
    assert "one left <= right" in result.condition


@pytest.mark.parametrize(
    ("claim", "ranges"),
    [
        (lambda a, n: a**n >= 0, {"a": (-1, 1), "n": sp.Naturals}),
        (lambda a, n: (abs(a**n), a**n), {"a": (-1, 1), "n": sp.Naturals}),
        (lambda a: a * sp.tan(a) >= 0, {"a": (0.5, 3)}),
        (lambda a: a > 0, {"a": UNIT}),
        (lambda S, T: d(S, T) <= d(S, T, oo), {"support": (0, 9)}),
    ],
)
def test_a_claim_that_fails_in_a_corner_of_its_range_is_not_proved(claim, ranges):
    assert tg.check(claim, cases=1, **ranges).status != "proved"
    assert tg.check(claim, **ranges).status == "refuted"
