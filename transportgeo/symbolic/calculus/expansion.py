"""Expansion to a ratio of polynomials, with the work counted as it goes.

Whatever is not a sum, a product or a whole power is a *kernel*, and is treated as a variable.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from transportgeo.symbolic.calculus import sizes
from transportgeo.symbolic.calculus.nodes import (
    Expected,
    Functional,
    Inverse,
    Opaque,
    Slope,
    X,
    is_tie,
    walk,
)

Ratio = tuple[PolyElement, PolyElement]
_MAX_FACTOR_DEGREE = 24


def is_radical(expr: sp.Basic) -> bool:
    """Tell whether the node is a power with a fractional exponent."""
    return bool(expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_Integer)


def _as_power(expr: sp.Expr) -> tuple[sp.Expr, int]:
    if is_radical(expr):
        return sp.Pow(expr.base, sp.Rational(1, expr.exp.q), evaluate=False), expr.exp.p
    return (expr.base, int(expr.exp)) if expr.is_Pow and expr.exp.is_Integer else (expr, 1)


def kernels(expr: sp.Expr) -> set[sp.Expr]:
    """Return the variables in which the expression is a rational function."""
    if expr.is_Rational:
        return set()
    if expr.is_Add or expr.is_Mul:
        return set().union(*map(kernels, expr.args))
    base, power = _as_power(expr)
    return {base} if power == 1 or is_radical(expr) else kernels(base)


class _Expander:
    def __init__(self, variables: set[sp.Expr]) -> None:
        ordered = sorted(variables | {X}, key=sp.default_sort_key)
        self.ring = PolyRing(ordered, sp.QQ)
        self.known = {name: (gen, self.ring.one) for name, gen in zip(ordered, self.ring.gens)}
        self.powers: dict[tuple[sp.Expr, int], Ratio] = {}
        self.products = 0

    def times(self, p: PolyElement, q: PolyElement) -> PolyElement:
        self.products += len(p) * len(q)
        sizes.check_size("The work of expanding the formula", self.products, sizes.MAX_PRODUCTS)
        product = p * q
        sizes.check_size("The number of terms in the formula", len(product), sizes.MAX_TERMS)
        _check_degree(max(product.degrees()))
        for c in (product.LC, product.const()):
            sizes.check_digits(c.numerator, c.denominator)
        return product

    def power(self, base: sp.Expr, n: int) -> Ratio:
        if n == 1:
            return self.ratio(base)
        if (base, n) not in self.powers:
            _check_degree(n * max(max(part.degrees()) for part in self.ratio(base)))
            step = 1 if (base, n - 1) in self.powers else n // 2
            (p, q), (r, s) = self.power(base, step), self.power(base, n - step)
            self.powers[base, n] = self.times(p, r), self.times(q, s)
        return self.powers[base, n]

    def ratio(self, expr: sp.Expr) -> Ratio:
        if expr not in self.known:
            self.known[expr] = self._expand(expr)
        return self.known[expr]

    def _expand(self, expr: sp.Expr) -> Ratio:
        p, q = self.ring.one, self.ring.one
        if expr.is_Rational:
            sizes.check_digits(expr.p, expr.q)
            return self.ring(sp.QQ(expr.p, expr.q)), q
        if expr.is_Mul:
            for r, s in map(self.ratio, expr.args):
                p, q = self.times(p, r), self.times(q, s)
            return p, q
        if expr.is_Add:
            p = self.ring.zero
            for r, s in map(self.ratio, sorted(expr.args, key=_exponent)):
                if s == q:
                    p = p + r
                else:
                    _, q_only, s_only = _cofactors(q, s)
                    p, q = self.times(p, s_only) + self.times(r, q_only), self.times(q, s_only)
            return p, q
        base, n = _as_power(expr)
        p, q = self.power(base, abs(n))
        if n < 0 and not p:
            raise sizes.Undecided("The formula divides by zero.")
        return (p, q) if n > 0 else (q, p)


def _exponent(term: sp.Expr) -> int:
    """Order the terms of a sum so that each power is built from the one before."""
    return max(abs(_as_power(factor)[1]) for factor in sp.Mul.make_args(term))


def _check_degree(degree: float) -> None:
    sizes.check_size("The degree of the exact formula", degree, sizes.MAX_DEGREE)


def _dense_size(*polynomials: PolyElement) -> int:
    """Count the coefficients of a dense array that holds any of the polynomials."""
    size = 1
    for degrees in zip(*(p.degrees() for p in polynomials)):
        size *= 1 + max(0, *degrees)
    return size


def _cofactors(p: PolyElement, q: PolyElement) -> Any:
    # A common factor left in is harmless, and the cost of finding one grows with the dense size.
    if p.is_ground or q.is_ground or _dense_size(p, q) > 5_000:
        return p.ring.one, p, q
    return p.cofactors(q)


def ratios(*exprs: sp.Expr) -> list[Ratio]:
    """Return numerators and denominators, in one ring whose symbols are the kernels."""
    expander = _Expander(set().union(*(kernels(sizes.checked(e)) for e in exprs)))
    pairs = (_cofactors(*expander.ratio(expr))[1:] for expr in exprs)
    return [(p.quo_ground(q.LC), q.monic()) for p, q in pairs]


def as_expr(p: PolyElement) -> sp.Expr:
    """Convert back to an expression, evaluating the kernels."""
    return p.as_expr(*(sp.Pow(*k.args) if k.is_Pow else k for k in p.ring.symbols))


def numerator(expr: sp.Expr) -> sp.Expr:
    """Return the expanded numerator."""
    return as_expr(ratios(expr)[0][0])


def factors(expr: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
    """Return a rational constant and factors with their powers; large parts stay whole."""
    constant, found = sp.S.One, []
    for part, direction in zip(ratios(expr)[0], (1, -1)):
        if part.is_ground:
            constant *= as_expr(part) ** direction
            continue
        used = sum(degree > 0 for degree in part.degrees())
        small = max(part.degrees()) <= _MAX_FACTOR_DEGREE and _dense_size(part) <= 600 and used <= 6
        unit, parts = part.factor_list() if small else (sp.QQ.one, [(part, 1)])
        constant *= sp.QQ.to_sympy(unit) ** direction
        found += [(as_expr(p), direction * n) for p, n in parts]
    return constant, found


def coefficients(expr: sp.Expr, variable: sp.Expr = X) -> list[sp.Expr] | None:
    """Return the coefficients of a polynomial, lowest first, or None for anything else."""
    p, q = ratios(expr)[0]
    if variable not in p.ring.symbols:
        return None if expr.has(variable) else [expr]
    index = p.ring.symbols.index(variable)
    if q.degree(index) > 0 or any(k != variable and k.has(variable) for k in p.ring.symbols):
        return None
    below = as_expr(q)
    return [as_expr(p.coeff_wrt(index, n)) / below for n in range(max(p.degree(index), 0) + 1)]


def _tidy_inside(expr: sp.Expr) -> sp.Expr:
    closed = (sp.CRootOf, sp.Integral, Functional, Expected)
    if expr.is_Atom or isinstance(expr, closed) or is_tie(expr):
        return expr
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((tidy(branch), test) for branch, test in expr.args))
    if isinstance(expr, (Inverse, Opaque, Slope)):
        return expr.func(*expr.args[:-1], tidy(expr.args[-1]))
    if expr.is_Pow and expr.base.is_Pow and not expr.base.exp.is_integer:
        # Only a number that is not negative has a real fractional power. A symbolic power may be
        # whole, but a formula in X was proved to take it of no negative number.
        base, power = expr.base.args
        if power.is_integer is False or base.is_nonnegative or base.has(X):
            return _tidy_inside(base ** (power * expr.exp))
    if is_radical(expr):
        base = tidy(expr.base)
        if kernels(base) == {X}:
            constant, parts = factors(base)
            if parts and all(abs(n) > 1 for _, n in parts):
                # A radicand is never negative, so it equals its absolute value.
                roots = (abs(part) ** (n * expr.exp) for part, n in parts)
                return abs(constant) ** expr.exp * sp.Mul(*roots)
        if base.is_Add:
            whole = (base.primitive()[0] ** sp.Rational(1, expr.exp.q)).as_coeff_Mul()[0]
            return whole**expr.exp.p * (base / whole**expr.exp.q) ** expr.exp
        return base**expr.exp
    if isinstance(expr, sp.erfinv):
        # SymPy cancels these only when it knows that the symbols are real.
        sign, inner = tidy(expr.args[0]).as_coeff_Mul()
        if abs(sign) == 1 and isinstance(inner, sp.erf):
            return sign * inner.args[0]
    rational = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)
    return expr.func(*map(_tidy_inside if rational else tidy, expr.args))


@lru_cache(maxsize=4_096)
def tidy(expr: sp.Expr) -> sp.Expr:
    """Expand and cancel. The result equals the input wherever the input is real."""
    if expr.is_Atom:
        return expr
    expr = _tidy_inside(sizes.checked(expr))
    if isinstance(expr, sp.Piecewise) or any(n in (sp.oo, -sp.oo, sp.nan) for n in walk(expr)):
        return expr
    # Powers of a radical fall back to its radicand, which leaves new products to expand.
    for _ in range(4):
        p, q = ratios(expr)[0]
        if not q.is_ground:
            scale, q = q.clear_denoms()
            p *= scale
            if q.terms()[-1][1] < 0:
                p, q = -p, -q
        before, top, bottom = expr, as_expr(p), as_expr(q)
        spread = len(q) == 1 and not bottom.has(X)
        expr = sp.Add(*(term / bottom for term in (sp.Add.make_args(top) if spread else [top])))
        if expr == before or not any(map(is_radical, p.ring.symbols)):
            break
    return sizes.checked(expr)
