"""Differentiate a number in one of its symbols, where the derivative is certain to exist."""

from __future__ import annotations

import sympy as sp

from transportgeo.symbolic.calculus.constants import at_most, is_finite, sign_of
from transportgeo.symbolic.calculus.nodes import (
    Area,
    Expected,
    Inverse,
    Norm,
    Opaque,
    X,
    has_infinity,
    switch_test,
    symbols_behind,
    walk,
)
from transportgeo.symbolic.calculus.sizes import Undecided

_SMOOTH = (
    *(sp.Symbol, sp.Add, sp.Mul, sp.Pow, sp.exp, sp.log, sp.sin, sp.cos, sp.asin, sp.acos),
    *(sp.atan, sp.asinh, sp.erf, sp.erfinv),
)


def _one_branch(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """Resolve each condition and absolute value, which must not change over the symbol's range."""
    for node in walk(expr):
        if (node.is_Relational or isinstance(node, sp.Abs)) and node.has(symbol):
            test = switch_test(node)
            if node.is_Relational:
                outcome = node.func(sign_of(test), 0)
            else:
                outcome = test if at_most(sp.S.Zero, test) else sign_of(test) * test
            return _one_branch(expr.xreplace({node: outcome}), symbol)
    return expr


def _is_smooth(node: sp.Basic, symbol: sp.Symbol) -> bool:
    """Tell whether the symbol reaches a node only through operands that SymPy can follow."""
    if isinstance(node, (Opaque, Inverse)):
        return not any(symbol in symbols_behind(arg) for arg in node.args[:-1])
    return isinstance(node, _SMOOTH)


def _is_polynomial_in(mean: Area | Norm | Expected, symbol: sp.Symbol) -> bool:
    """Tell whether a finite integral is a polynomial in the symbol, with integrals as weights."""
    ends = mean.args[1:]
    values = (node for node in walk(mean.args[0]) if isinstance(node, Opaque))
    return bool(mean.is_finite) and not any(symbol in symbols_behind(n) for n in (*ends, *values))


def differentiate(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """Return the derivative, or refuse if there may be a kink or a dependence that is hidden."""
    expr = _one_branch(expr, symbol)
    if has_infinity(expr) or any(not is_finite(part) for part in expr.atoms(sp.Integral)):
        raise Undecided("A value that may be infinite has no derivative.")
    means = {}
    for node in walk(expr):
        if symbol not in symbols_behind(node) or _is_smooth(node, symbol):
            continue
        if isinstance(node, Area) and _is_polynomial_in(node, symbol):
            means[node] = Area.of(differentiate(node.at(X), symbol), *node.span)
        elif isinstance(node, Norm) and node.order.is_even and _is_polynomial_in(node, symbol):
            power = Area.of(differentiate(node.at(X) ** node.order, symbol), *node.span)
            means[node] = power / (node.order * node ** (node.order - 1))
        elif isinstance(node, Expected) and _is_polynomial_in(node, symbol):
            means[node] = Expected.of(differentiate(node.inside, symbol))
        else:
            raise Undecided(f"The derivative in {symbol.name} may not exist there.")
    names = {node: sp.Dummy(real=True) for node in means}
    plain = expr.xreplace(names)
    slope = plain.diff(symbol) + sum(plain.diff(names[node]) * means[node] for node in means)
    return slope.xreplace({name: node for node, name in names.items()})
