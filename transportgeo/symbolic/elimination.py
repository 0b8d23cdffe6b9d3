"""Polynomial equations that radicals and implicit inverses satisfy, found by resultants."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from transportgeo.symbolic.expansion import as_expr, is_radical, kernels, numerator, ratios
from transportgeo.symbolic.nodes import Inverse, X, walk
from transportgeo.symbolic.sizes import Undecided, shape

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


def _relation(kernel: sp.Expr) -> sp.Expr:
    """Return an expression that vanishes when _V is the kernel."""
    if is_radical(kernel):
        return _V**kernel.exp.q - kernel.base
    if isinstance(kernel, sp.CRootOf):
        return kernel.poly.as_expr(_V)
    return annihilator(kernel.formula).xreplace({X: _V, Z: kernel.args[3]})


def _resultant(expr: sp.Expr, kernel: sp.Expr) -> sp.Expr:
    (p, _), (relation, _) = ratios(expr, _relation(kernel))
    ring = p.ring
    old, new = ring.symbols.index(kernel), ring.symbols.index(_V)
    # SymPy eliminates the first variable, so the kernel and _V both move there.
    rest = [i for i in range(ring.ngens) if i not in (old, new)]
    target = sp.polys.rings.PolyRing([_V, *(ring.symbols[i] for i in rest)], sp.ZZ)
    p, relation = (
        target({(m[i], *(m[j] for j in rest)): c.numerator for m, c in f.clear_denoms()[1].items()})
        for f, i in ((p, old), (relation, new))
    )
    if not p or p.degree() == 0:
        return as_expr(p)
    m, n = p.degree(), relation.degree()
    work = max(m, n) * min(m, n) ** 2
    for i, j in zip(p.degrees()[1:], relation.degrees()[1:]):
        work *= 1 + n * i + m * j
    digits = max(int(abs(c)).bit_length() for f in (p, relation) for c in f.values())
    if work * (1 + digits // 200) > _MAX_WORK:
        raise Undecided("The radicals and implicit inverses are too large to eliminate.")
    return as_expr(p.resultant(relation))


@lru_cache(maxsize=1_024)
def eliminate(expr: sp.Expr) -> sp.Expr:
    """Return a polynomial, perhaps 0, that vanishes wherever an algebraic expression does."""
    for _ in range(_MAX_KERNELS):
        expr = numerator(expr)
        found = kernels(expr) - {X, Z}
        if not found:
            return numerator(expr)
        # The largest kernel cannot be inside another, so it never comes back.
        expr = _resultant(expr, max(found, key=lambda k: (shape(k), sp.default_sort_key(k))))
    raise Undecided("The formula has too many radicals to eliminate.")


def annihilator(expr: sp.Expr) -> sp.Expr:
    """Return a nonzero polynomial in X and Z that vanishes when Z is the expression."""
    polynomial = eliminate(Z - expr)
    if polynomial == 0:
        raise Undecided("The radicals of the formula could not be eliminated.")
    return polynomial


def zero_candidates(expr: sp.Expr) -> sp.Poly:
    """Return a nonzero polynomial between whose roots a continuous expr is never or always 0.

    If z^k Q(x, z) vanishes at z = expr and Q(x, 0) is not 0, then expr is either 0 or bounded
    away from 0 near x. So its zeros are open and closed between the roots of Q(x, 0).
    """
    polynomial = eliminate(expr)
    if polynomial == 0:
        polynomial = sp.Poly(annihilator(numerator(expr)), Z).coeffs()[-1]
    return sp.Poly(polynomial, X)


def zero_gap(number: sp.Expr) -> sp.Rational:
    """Return a bound such that an algebraic number is 0 or larger in size (Cauchy's bound)."""
    sizes = [abs(c) for c in sp.Poly(annihilator(number), Z).coeffs()]
    return sizes[-1] / (sizes[-1] + max(sizes))
