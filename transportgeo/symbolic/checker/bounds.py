"""Signs that follow from the ranges of the symbols alone, with no fact about maps."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp

from transportgeo.symbolic.calculus.expansion import factors, kernels, ratios, tidy
from transportgeo.symbolic.calculus.intervals import as_rational, enclose
from transportgeo.symbolic.calculus.nodes import (
    Expected,
    Functional,
    Opaque,
    Ranged,
    Slope,
    X,
    is_infinite,
    walk,
)
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.samples import Samples
from transportgeo.symbolic.objects.equality import avoids_signs

_MAX_SYMBOLS = 6  # of a polynomial whose coefficients are tested


def _as_ranged(node: sp.Expr) -> Ranged:
    """Return a symbol for all values of a node."""
    if isinstance(node, (Functional, Expected, Slope)):
        never_negative = (
            node.inside if isinstance(node, Expected) else node
        ).is_extended_nonnegative
        return Ranged.within("integral", sp.S.Zero if never_negative else -sp.oo, sp.oo)
    if isinstance(node, Opaque):
        return Ranged.within("value", *node.bounds)
    return Ranged.within("value", *map(as_rational, enclose(node)))


def _in_ranged_symbols(expr: sp.Expr) -> sp.Expr:
    """Forget all about each value of an unknown map, and each integral, but its range."""
    kinds = (Opaque, Functional, Expected, Slope)
    unknown = (node for node in walk(expr) if isinstance(node, kinds))
    return expr.xreplace({node: _as_ranged(node) for node in unknown})


def _chart(symbol: Ranged) -> sp.Expr:
    """Return a formula that fills the range of a symbol as a new one runs over the positives."""
    lo, hi = symbol.bounds
    t = sp.Dummy(positive=True)
    if is_infinite(lo):
        return t - sp.Dummy(positive=True) if is_infinite(hi) else hi - t
    return lo + t if is_infinite(hi) else (lo + hi * t) / (1 + t)


def _by_coefficients(expr: sp.Expr) -> bool:
    """Tell whether a polynomial in bounded kernels has no negative Bernstein coefficient."""
    found = kernels(expr)
    if len(found) > _MAX_SYMBOLS:
        return False
    expr = expr.xreplace({k: _as_ranged(k) for k in found if not isinstance(k, Ranged)})
    # The bounds of one symbol may hold others, as those of a quantile do.
    charts: dict[Ranged, sp.Expr] = {}
    while ranged := expr.atoms(Ranged):
        charts |= {symbol: _chart(symbol) for symbol in ranged - charts.keys()}
        expr = expr.xreplace(charts)
    top, bottom = ratios(expr)[0]
    positive = all(kernel.is_positive for kernel in kernels(expr))
    return positive and all(c >= 0 for c in (*top.values(), *bottom.values()))


def _in_one_symbol(expr: sp.Expr) -> bool:
    """Test every cell between the zeros of a formula in one symbol."""
    (symbol,) = expr.free_symbols
    if not isinstance(symbol, Ranged) or any(end.free_symbols for end in symbol.bounds):
        return False
    if expr.has(sp.tan, sp.Min, sp.Max):  # cells are not cut at their poles and kinks
        return False
    return bool(avoids_signs(expr.xreplace({symbol: X}), [-1], symbol.bounds).holds)


def _factor_is_nonnegative(factor: sp.Expr) -> bool:
    if enclose(factor)[0] >= 0:
        return True
    with suppress(Undecided):
        if _by_coefficients(factor):
            return True
    return len(factor.free_symbols) == 1 and _in_one_symbol(factor)


def _without_digits(expr: sp.Expr) -> sp.Expr:
    """Put its bounds in the place of each irrational number.

    SymPy takes a sign from digits, which are noise for a 0 in disguise, and estimates for an
    integral.
    """
    numbers = (n for n in walk(expr) if isinstance(n, sp.Expr) and n.is_number and not n.is_Number)
    return expr.xreplace({number: _as_ranged(number) for number in numbers})


def is_evident(expr: sp.Expr, *, strict: bool = False) -> bool:
    """Tell whether an expression is never negative, or if strict, is always positive."""
    if expr.is_Rational:
        return bool(expr > 0 if strict else expr >= 0)
    with suppress(Undecided):
        expr = _in_ranged_symbols(expr)
        plain = _without_digits(expr)
        if plain.is_positive or (plain.is_nonnegative and not strict):
            return True
        # This also refuses an expression that may not be real, whose square may be negative.
        low = enclose(expr)[0]
        if low > 0 or strict:
            return bool(low > 0)
        if low == 0 or tidy(expr) == 0:
            return True
        if Samples().refute(expr):
            return False
        constant, parts = factors(tidy(expr))
        for part, power in parts:
            if power % 2 == 0 or _factor_is_nonnegative(part):
                continue
            if not _factor_is_nonnegative(-part):
                return False
            constant = -constant
        return bool(constant >= 0)
    return False
