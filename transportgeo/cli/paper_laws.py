"""The statements of Zhu and Müller's paper, and its errata, as claims for the checker."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy.abc import x as _x

from transportgeo.algebra import TransportMap, barycenter
from transportgeo.symbolic import Noise, expectation

_UNIT, _SIGNED, _NEGATIVE = (0, 1), (-1, 1), (-1, 0)
_A, _B = sp.Rational(3, 5), sp.Rational(7, 10)
_EXAMPLE = {"S": TransportMap.from_sympy(_x**2), "T": TransportMap.from_sympy((_x + _x**2) / 2)}
_FLAT = TransportMap.from_sympy(sp.Max(0, 2 * _x - 1))


def _example(leading: sp.Expr) -> Callable[..., Any]:
    """The claim that gives a * S + a * T of the counterexample, with a coefficient of x**4."""
    return lambda S, T, x: (
        (_A * S + _A * T)(x),
        leading * x**4 + (36 * x**3 + 117 * x**2 + 70 * x) / 250,
    )


def _noise(g: Any, xi: Any) -> Any:
    """The noise of the simulations, with its second factor corrected."""
    return -((1 - xi) / 2 * g) + (1 + xi) / 2 * g


SECTIONS: dict[str, list[tuple[str, Callable[..., Any], dict[str, Any]]]] = {
    "The algebra of transports": [
        ("(R + S) + T = R + (S + T)", lambda R, S, T: ((R + S) + T, R + (S + T)), {}),
        ("T + id = T", lambda T: (T + 0 * T, T), {}),
        ("T - T = id", lambda T: (T - T, 0 * T), {}),
        ("Erratum: T - T = id, if T has a flat piece", lambda T: (T - T, 0 * T), {"T": _FLAT}),
        ("Not a law: S + T = T + S", lambda S, T: (S + T, T + S), {}),
        (
            "a * (b * T) = (a b) * T, for a, b in [0, 1]",
            lambda T, a, b: (a * (b * T), (a * b) * T),
            {"a": _UNIT, "b": _UNIT},
        ),
        ("d1(S, T) = d1(-S, -T)", lambda S, T: (S.distance(T), (-S).distance(-T)), {}),
    ],
    "The counterexample, with S = x**2, T = (x + x**2)/2, a = 0.6 and b = 0.7": [
        (
            "Not a law: (a + b) * S = a * S + b * S",
            lambda S: ((_A + _B) * S, _A * S + _B * S),
            {"S": _EXAMPLE["S"]},
        ),
        (
            "Not a law: a * (S + T) = a * S + a * T",
            lambda S, T: (_A * (S + T), _A * S + _A * T),
            _EXAMPLE,
        ),
        ("Erratum: in a * S + a * T, x**4 has the coefficient 0.6**3", _example(_A**3), _EXAMPLE),
        ("in a * S + a * T, x**4 has the coefficient 0.108", _example(_A**3 / 2), _EXAMPLE),
    ],
    "ATM(1), and the condition of Theorem 1": [
        ("E (T + e) = T", lambda T, e: (expectation(T + e), T), {"e": Noise}),
        (
            "d1(a * S, a * T) = |a| d1(S, T), for |a| <= 1",
            lambda S, T, a: ((a * S).distance(a * T), abs(a) * S.distance(T)),
            {"a": _SIGNED},
        ),
        (
            "E d1(S + e, T + e) = d1(S, T), so that L = 1",
            lambda S, T, e: (expectation((S + e).distance(T + e)), S.distance(T)),
            {"e": Noise},
        ),
        (
            "E d1(a * S + e, a * T + e) = |a| d1(S, T), for |a| <= 1",
            lambda S, T, a, e: (
                expectation((a * S + e).distance(a * T + e)),
                abs(a) * S.distance(T),
            ),
            {"a": _SIGNED, "e": Noise},
        ),
    ],
    "The estimator of ATM(1)": [
        (
            "E (a * T + e)(x) - x = a (T(x) - x), for a in [0, 1]",
            lambda T, a, e, x: (expectation((a * T + e)(x)) - x, a * (T(x) - x)),
            {"a": _UNIT, "e": Noise},
        ),
        (
            "E (a * T + e)(x) - x = a (x - (-T)(x)), for a in [-1, 0]",
            lambda T, a, e, x: (expectation((a * T + e)(x)) - x, a * (x - (-T)(x))),
            {"a": _NEGATIVE, "e": Noise},
        ),
        (
            "Erratum: the first holds for a in [-1, 0] too",
            lambda T, a, e, x: (expectation((a * T + e)(x)) - x, a * (T(x) - x)),
            {"a": _NEGATIVE, "e": Noise},
        ),
    ],
    "ATM(p), and the derivatives of Algorithm 1": [
        (
            "d/da (a * T)(x) = T(x) - x, for a in (0, 1)",
            lambda T, a, x: (sp.diff((a * T)(x), a), T(x) - x),
            {"a": _UNIT},
        ),
        (
            "d/da (a * T)(x) = T(T(x)) - T(x), for a in (1, 2)",
            lambda T, a, x: (sp.diff((a * T)(x), a), T(T(x)) - T(x)),
            {"a": (1, 2)},
        ),
        (
            "d/da (a * T)(x) = x - (-T)(x), for a in (-1, 0)",
            lambda T, a, x: (sp.diff((a * T)(x), a), x - (-T)(x)),
            {"a": _NEGATIVE},
        ),
        (
            "(a * T)'(x) = 1 + a (T'(x) - 1), for a in (0, 1)",
            lambda T, a, x: ((a * T).derivative(x), 1 + a * (T.derivative(x) - 1)),
            {"a": _UNIT},
        ),
        (
            "(a * T)'(x) = (1 + (a - 1) (T'(T(x)) - 1)) T'(x), for a in (1, 2)",
            lambda T, a, x: (
                (a * T).derivative(x),
                (1 + (a - 1) * (T.derivative(T(x)) - 1)) * T.derivative(x),
            ),
            {"a": (1, 2)},
        ),
        (
            "Erratum: (a * T)'(x) = 1 + |a| (1 - (-T)'(x)), for a in (-1, 0)",
            lambda T, a, x: ((a * T).derivative(x), 1 + abs(a) * (1 - (-T).derivative(x))),
            {"a": sp.Interval.open(-1, 0)},
        ),
        (
            "(a * T)'(x) = 1 + |a| ((-T)'(x) - 1), for a in (-1, 0)",
            lambda T, a, x: ((a * T).derivative(x), 1 + abs(a) * ((-T).derivative(x) - 1)),
            {"a": _NEGATIVE},
        ),
    ],
    "The simulations, whose noise mixes a map g with the identity by a share xi": [
        (
            "Erratum: the lags may act in either order",
            lambda S, T, a, b: (b * S + a * T, a * T + b * S),
            {"a": _UNIT, "b": _UNIT},
        ),
        (
            "Erratum: ((1 + xi) g(1) + (1 + xi)) / 2 = 1",
            lambda g, xi: (((1 + xi) * g(1) + (1 + xi)) / 2, 1),
            {"xi": _SIGNED},
        ),
        (
            "((1 + xi) g(1) + (1 - xi)) / 2 = 1",
            lambda g, xi: (((1 + xi) * g(1) + (1 - xi)) / 2, 1),
            {"xi": _SIGNED},
        ),
        (
            "the noise at -xi is the inverse of the noise at xi",
            lambda g, xi: (_noise(g, -xi), -_noise(g, xi)),
            {"xi": _SIGNED},
        ),
        (
            "Erratum: the noises at xi and at -xi have the mean id",
            lambda g, xi: (barycenter([_noise(g, xi), _noise(g, -xi)]), 0 * g),
            {"xi": _SIGNED},
        ),
    ],
}
UNCHECKED = (
    "Not checked, since they are no equations: the limit theorems, the grid spacing in "
    "Algorithm 1,\nand the repeated lag in the second simulation."
)
