"""Lipschitz constants, means of maps and tangent vectors stay exact."""

import math

import numpy as np
import pytest
import sympy as sp
from sympy import Rational, oo
from sympy.abc import a, u, x

import transportgeo as tg

exact, law, HALF = tg.TransportMap.from_sympy, tg.Distribution.from_sympy, sp.S.Half
SQUARE, CUBE = exact(x**2), exact(x**3)
UNIFORM, BENT = law(u), law(u**2)


@pytest.mark.parametrize(
    ("formula", "support", "constant"),
    [
        (x, (0, 1), 1),
        (3 * x**2 - 2 * x**3, (0, 1), Rational(3, 2)),
        (sp.sin(sp.pi * x / 2), (0, 1), sp.pi / 2),
        (sp.sqrt(x), (0, 1), oo),
        (sp.Max(0, 3 * x - 2), (0, 1), 3),
        (sp.Piecewise((x / 2, x < HALF), (x, True)), (0, 1), oo),
        (sp.Piecewise((x / 2, x < 1), (1, True)), (0, 1), oo),
        (x / 2 + 1, None, HALF),
        (x**3, None, oo),
    ],
)
def test_the_lipschitz_constant_of_a_formula(formula, support, constant):
    assert exact(formula, support).lipschitz() == constant


def test_the_lipschitz_constant_of_knots():
    knots = tg.TransportMap.from_knots
    assert knots([0, 1, 2], [0, 4, 5]).lipschitz() == 4
    assert knots([0, 2], [0, 1]).lipschitz() == 1  # beyond the knots
    assert knots([0.5, 0.5], [0.2, 0.6], (0, 1)).lipschitz() == math.inf
    T = knots([0.1, 0.3, 0.7], [0.01, 0.6, 0.61], (0, 1))
    assert (T - T).lipschitz() == pytest.approx(1)


def test_the_mean_of_exact_maps_is_exact():
    mean = tg.barycenter([SQUARE, CUBE], [1, 2])
    assert mean.expr == x**2 / 3 + 2 * x**3 / 3
    assert (mean - mean).expr == x
    assert tg.barycenter([tg.TransportMap.identity((0, 1)), SQUARE]).expr == (x + x**2) / 2
    assert tg.barycenter([SQUARE, CUBE], [1 - a, a]).subs({a: 1}).expr == x**3
    with pytest.raises(ValueError, match="negative"):
        tg.barycenter([SQUARE, CUBE], [2, -1])


def test_a_numeric_member_or_a_matrix_of_weights_gives_a_numeric_mean():
    mixed = tg.barycenter([SQUARE, CUBE.to_numeric()])
    assert not mixed.is_exact and mixed(0.5) == pytest.approx(3 / 16, abs=1e-6)
    rows = tg.barycenter([SQUARE, CUBE], [[1, 0], [1, 1]])
    np.testing.assert_allclose(rows(0.5), [1 / 4, 3 / 16], atol=1e-6)


def test_the_log_map_of_exact_distributions_is_exact():
    v, w = tg.log_map(BENT, UNIFORM), tg.log_map(law(2 * u), UNIFORM)
    assert (v - w / 2).expr == u**2 - 3 * u / 2
    assert v(HALF) == -Rational(1, 4)
    assert v.inner(w) == sp.integrate((u**2 - u) * u, (u, 0, 1))
    assert v.norm() ** 2 == sp.integrate((u**2 - u) ** 2, (u, 0, 1))
    assert tg.exp_map(v / 2, UNIFORM).expr == (u + u**2) / 2
    assert tg.exp_map(3 * w, UNIFORM).expr == 4 * u


def test_an_exact_vector_serves_where_a_numeric_one_does():
    v, copies = tg.log_map(BENT, UNIFORM), (BENT.to_numeric(), UNIFORM.to_numeric())
    numeric = tg.log_map(*copies)
    np.testing.assert_allclose(v([0.5, 1]), [-0.25, 0], atol=1e-6)
    assert (numeric - v).norm() < 1e-9 > (v - numeric).norm()
    assert len([1, 2] * v) == 2
    # 3 u**2 - 2 u falls at first, so it is projected.
    assert tg.exp_map(3 * v, UNIFORM).isclose(tg.exp_map(3 * numeric, copies[1]), rtol=1e-6)


def test_claims_about_vectors_get_verdicts():
    def bound(mu, nu, rho):
        v, w = tg.log_map(nu, mu), tg.log_map(rho, mu)
        return v.inner(w) <= v.norm() * w.norm()

    assert tg.check(bound, cases=1).facts == ("Hölder's inequality",)
    assert tg.check(lambda mu, nu: (tg.exp_map(tg.log_map(nu, mu), mu), nu), cases=1)
    assert tg.check(lambda mu, nu: (tg.log_map(nu, mu), -tg.log_map(mu, nu)), cases=1)
    assert tg.check(lambda mu, nu: (tg.log_map(nu, mu), tg.log_map(mu, nu))).status == "refuted"
