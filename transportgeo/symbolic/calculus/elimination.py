"""Polynomial equations that radicals and implicit inverses satisfy, found by resultants."""

from __future__ import annotations

import math
from functools import lru_cache

import sympy as sp
from sympy.polys.rings import PolyRing

from transportgeo.symbolic.calculus.expansion import as_expr, is_radical, kernels, numerator, ratios
from transportgeo.symbolic.calculus.nodes import Inverse, X, walk
from transportgeo.symbolic.calculus.sizes import NUMERIC_FIX, Undecided, shape

Z = sp.Dummy("z")
_V = sp.Dummy("v")
_MAX_KERNELS = 8
_MAX_WORK = 60_000  # coefficients of a resultant, times the size of its Sylvester matrix


def is_algebraic(expr: sp.Expr) -> bool:
    """Tell whether the expression is built from X and fractions by arithmetic and roots."""
    return all(
        node == X
        or node.is_Rational
        or node.is_Add
        or node.is_Mul
        or (node.is_Pow and node.exp.is_Rational)
        or isinstance(node, sp.CRootOf)
        or (isinstance(node, Inverse) and is_algebraic(node.formula))
        for node in walk(expr)
    )


def _named(expr: sp.Expr, kernel: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Write _V for a kernel. Return the expression, and another that vanishes for that _V."""
    if is_radical(kernel):
        # One root of the base stands for all its radicals, which are then eliminated together.
        same = [node for node in walk(expr) if is_radical(node) and node.base == kernel.base]
        order = math.lcm(*(node.exp.q for node in same))
        swaps = {node: _V ** (node.exp * order) for node in same}
        return expr.xreplace(swaps), _V**order - kernel.base
    if isinstance(kernel, sp.CRootOf):
        return expr.xreplace({kernel: _V}), kernel.poly.as_expr(_V)
    relation = _annihilator(kernel.formula).xreplace({X: _V, Z: kernel.args[3]})
    return expr.xreplace({kernel: _V}), relation


def _resultant(expr: sp.Expr, kernel: sp.Expr) -> sp.Expr:
    parts = [top.clear_denoms()[1] for top, _ in ratios(*_named(expr, kernel))]
    # SymPy eliminates the first variable of a ring.
    others = [symbol for symbol in parts[0].ring.symbols if symbol != _V]
    p, relation = (part.set_ring(PolyRing([_V, *others], sp.ZZ)) for part in parts)
    if not p or p.degree() == 0:
        return as_expr(p)
    m, n = p.degree(), relation.degree()
    work = max(m, n) * min(m, n) ** 2 * 2 ** (len(others) - 1)
    for i, j in zip(p.degrees()[1:], relation.degrees()[1:]):
        work *= 1 + n * i + m * j
    digits = max(int(abs(c)).bit_length() for f in (p, relation) for c in f.values())
    if work * (1 + digits // 200) > _MAX_WORK:
        raise Undecided(f"The radicals and implicit inverses are too large; {NUMERIC_FIX}.")
    return as_expr(p.resultant(relation))


@lru_cache(maxsize=1_024)
def _eliminate(expr: sp.Expr) -> sp.Expr:
    """Return a polynomial, perhaps 0, that vanishes wherever an algebraic expression does."""
    for _ in range(_MAX_KERNELS):
        expr = numerator(expr)
        found = kernels(expr) - {X, Z}
        if not found:
            return numerator(expr)
        # The largest kernel cannot be inside another, so it never comes back.
        expr = _resultant(expr, max(found, key=lambda k: (shape(k), sp.default_sort_key(k))))
    raise Undecided(f"The formula has too many radicals to eliminate; {NUMERIC_FIX}.")


def _annihilator(expr: sp.Expr) -> sp.Expr:
    """Return a nonzero polynomial in X and Z that vanishes when Z is the expression."""
    polynomial = _eliminate(Z - expr)
    if polynomial == 0:
        raise Undecided(f"The radicals of the formula could not be eliminated; {NUMERIC_FIX}.")
    return polynomial


def zero_candidates(expr: sp.Expr) -> sp.Poly:
    """Return a nonzero polynomial between whose roots a continuous expr is never or always 0.

    If z^k Q(x, z) vanishes at z = expr and Q(x, 0) is not 0, then expr is either 0 or bounded
    away from 0 near x. So its zeros are open and closed between the roots of Q(x, 0).
    """
    polynomial = _eliminate(expr)
    if polynomial == 0:
        polynomial = sp.Poly(_annihilator(numerator(expr)), Z).coeffs()[-1]
    return sp.Poly(polynomial, X)


def zero_gap(number: sp.Expr) -> sp.Rational:
    """Return a bound such that an algebraic number is 0 or larger in size (Cauchy's bound)."""
    sizes = [abs(c) for c in sp.Poly(_annihilator(number), Z).coeffs()]
    return sizes[-1] / (sizes[-1] + max(sizes))
