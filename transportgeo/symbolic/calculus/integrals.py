"""Definite integrals. One that does not close by a rule here stays an exact `sympy.Integral`."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, partial

import sympy as sp
from sympy.integrals.manualintegrate import manualintegrate
from sympy.integrals.rationaltools import ratint

from transportgeo.symbolic.calculus.constants import between, limit_at, sign_of, times
from transportgeo.symbolic.calculus.expansion import (
    as_expr,
    coefficients,
    factors,
    is_radical,
    kernels,
    ratios,
    tidy,
)
from transportgeo.symbolic.calculus.implicit import ImplicitInverse
from transportgeo.symbolic.calculus.intervals import enclose
from transportgeo.symbolic.calculus.inverses import invert_piece
from transportgeo.symbolic.calculus.nodes import (
    Area,
    Opaque,
    X,
    has_infinity,
    is_infinite,
    is_undefined,
    walk,
)
from transportgeo.symbolic.calculus.quadrature import unevaluated_integral
from transportgeo.symbolic.calculus.signs import Piece, cells, merged, pieces, sign_on
from transportgeo.symbolic.calculus.sizes import Undecided, shape

_MAX_SUBSTITUTIONS = 3
_MAX_WAVE_DEGREE = 12
_NEAR = sp.Rational(1, 2**40)
_W = sp.Dummy("w", real=True)


def _power_rule(expr: sp.Expr) -> sp.Expr | None:
    """Integrate a polynomial times a power of a linear function."""
    powers = [f for f in sp.Mul.make_args(expr) if f.is_Pow and coefficients(f) is None]
    if not powers:
        row = coefficients(expr)
        return None if row is None else sp.Add(*(c * X**n / n for n, c in enumerate(row, 1)))
    base, power = powers[0].args
    line = coefficients(base)
    if power.has(X) or line is None or len(line) != 2:
        return None
    row = coefficients((expr / powers[0]).xreplace({X: (X - line[0]) / line[1]}))
    if row is None or any((power + n).is_zero is None for n in range(1, len(row) + 1)):
        return None
    terms = (
        c * (sp.log(base**2) / 2 if (power + n).is_zero else base ** (power + n) / (power + n))
        for n, c in enumerate(row, 1)
    )
    return sp.Add(*terms) / line[1]


def _rational_rule(expr: sp.Expr) -> sp.Expr | None:
    if kernels(expr) != {X}:
        return None
    poles = [(sp.degree(part, X), -n) for part, n in factors(expr)[1] if n < 0]
    if any(degree > 2 for degree, _ in poles) or sum(d * n for d, n in poles) > 16:
        return None
    total = sp.Add(*(ratint(term, X, real=True) for term in sp.Add.make_args(sp.apart(expr, X))))
    return total.replace(sp.log, lambda y: sp.log(y**2) / 2)


def _conic_rule(expr: sp.Expr, point: sp.Expr) -> sp.Expr | None:
    """Integrate a polynomial over the root of a quadratic, which SymPy's rules do at once."""
    found = kernels(expr) - {X}
    root = found.pop() if len(found) == 1 else X
    if not (is_radical(root) and root.exp == sp.S.Half and kernels(root.base) == {X}):
        return None
    root = sp.sqrt(root.base)
    if len(coefficients(root**2) or ()) != 3 or coefficients(top := tidy(expr * root)) is None:
        return None
    result = manualintegrate(top / root, X)
    if result.has(sp.Integral, sp.Piecewise):
        return None
    return result.replace(sp.log, lambda y: sp.log(sign_of(y.xreplace({X: point})) * y))


def _wave_rule(expr: sp.Expr) -> sp.Expr | None:
    """Integrate a power of X times exponentials and waves of linear functions, by parts."""
    power, rest = sp.Mul(*sp.Mul.make_args(expr)).as_independent(sp.exp, sp.sin, sp.cos)
    row = coefficients(power)
    if row is None or len(row) > _MAX_WAVE_DEGREE or shape(rest)[0] > 40:
        return None
    if any(n.is_Pow and n.has(X) and not (n.exp.is_Integer and 0 < n.exp < 9) for n in walk(rest)):
        return None
    total = sp.S.Zero
    for term in sp.Add.make_args(rest.rewrite((sp.sin, sp.cos), sp.exp).expand()):
        rate = sp.expand(term.diff(X) / term)
        if rate.has(X) or rate.is_zero is None:
            return None
        if rate == 0:
            total += term * _power_rule(power)
        else:
            total += term * sum(
                power.diff(X, k) * (-1) ** k / rate ** (k + 1) for k in range(len(row))
            )
    total = sp.expand(total.expand(complex=True)) if total.has(sp.I) else total
    return None if total.has(sp.I, sp.re, sp.im) else total


def _gaussian_rule(expr: sp.Expr) -> sp.Expr | None:
    """Integrate X**n exp(-X**2), with or without a factor erf(X), by parts."""
    bell = sp.exp(-(X**2))
    rest, growth = expr.as_independent(sp.exp, as_Add=False)
    growth = sp.powsimp(growth)
    row = coefficients(growth.exp) if isinstance(growth, sp.exp) else None
    if row is not None and row[2:] == [-1] and row[1] != 0:
        # Completing the square gives the moments of a lognormal law.
        centre = row[1] / 2
        found = _gaussian_rule(rest.xreplace({X: X + centre}) * bell)
        return found and sp.exp(row[0] + centre**2) * found.xreplace({X: X - centre})

    def moment(n: int, scale: int) -> sp.Expr:
        if n == 0:
            return sp.sqrt(sp.pi / scale) / 2 * sp.erf(sp.sqrt(scale) * X)
        lower = (n - 1) * moment(n - 2, scale) if n > 1 else 0
        return (lower - X ** (n - 1) * bell**scale) / (2 * scale)

    def with_erf(n: int) -> sp.Expr:
        if n == 0:
            return sp.sqrt(sp.pi) / 4 * sp.erf(X) ** 2
        lower = (n - 1) * with_erf(n - 2) if n > 1 else 0
        return (lower - X ** (n - 1) * bell * sp.erf(X)) / 2 + moment(n - 1, 2) / sp.sqrt(sp.pi)

    for factor, rule in ((bell, lambda n: moment(n, 1)), (bell * sp.erf(X), with_erf)):
        if (row := coefficients(expr / factor)) is not None and len(row) <= _MAX_WAVE_DEGREE:
            return sp.Add(*(c * rule(n) for n, c in enumerate(row)))
    return None


def _substitutions(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> list[sp.Expr]:
    """List the monotone kernels that are worth making the variable."""
    kinds = (ImplicitInverse, sp.log, sp.erfinv, sp.asin, sp.acos)
    found = []
    for kernel in sorted(walk(expr), key=shape):
        if not kernel.has(X) or not (isinstance(kernel, kinds) or is_radical(kernel)):
            continue
        argument = kernel.base if kernel.is_Pow else kernel.args[-1]
        signs = {sign_on(cell) for cell in cells(argument.diff(X), lo, hi)}
        if signs in ({1}, {-1}):
            found.append(argument ** sp.Rational(1, kernel.exp.q) if kernel.is_Pow else kernel)
    return list(dict.fromkeys(found))[:2]


def _substitute(piece: Piece, kernel: sp.Expr, depth: int) -> sp.Expr | None:
    """Integrate by making the kernel the variable."""
    lo, hi, expr = piece
    point = between(lo, hi)
    sign = sign_of(kernel.xreplace({X: between(point, hi)}) - kernel.xreplace({X: point}))
    x = invert_piece(Piece(lo, hi, sign * kernel), sign * _W)
    if x.has(ImplicitInverse):
        return None
    swaps = {kernel: _W, X: x}
    if kernel.is_Pow:
        same = (n for n in walk(expr) if is_radical(n) and n.base == kernel.base)
        swaps |= {n: _W ** (n.exp / kernel.exp) for n in same}
    integrand = (sign * expr.xreplace(swaps) * x.diff(_W)).xreplace({_W: X})
    start, end = (limit_at(kernel, lo, 1), limit_at(kernel, hi, -1))[::sign]
    return _sum(_closed(part, depth + 1) for part in merged(pieces(integrand, start, end)))


def _sum(values: Iterable[sp.Expr | None]) -> sp.Expr | None:
    """Add values, stopping at the first that is missing."""
    found = []
    for value in values:
        if value is None:
            return None
        found.append(value)
    return None if is_undefined(result := sp.Add(*found)) else result


@lru_cache(maxsize=4_096)
def _term(piece: Piece, depth: int) -> sp.Expr | None:
    lo, hi, expr = piece
    conic_rule = partial(_conic_rule, point=between(lo, hi))
    with suppress(Undecided):
        for rule in (_power_rule, _rational_rule, _gaussian_rule, _wave_rule, conic_rule):
            if (found := rule(expr)) is not None:
                return _end_value(found, hi, -1) - _end_value(found, lo, 1)
        if depth < _MAX_SUBSTITUTIONS and shape(expr)[0] < 400:
            for kernel in _substitutions(expr, lo, hi):
                if (found := _substitute(piece, kernel, depth)) is not None:
                    return found
    return None


def _split_logarithms(piece: Piece) -> sp.Expr:
    """Write the logarithm of a product of linear functions as a sum."""
    swaps = {}
    for node in walk(piece.expr):
        if isinstance(node, sp.log) and kernels(node.args[0]) == {X}:
            constant, parts = factors(node.args[0])
            point = {X: between(piece.lo, piece.hi)}
            if len(parts) > 1 and all(n % 2 and sp.degree(part, X) == 1 for part, n in parts):
                logs = (n * sp.log(sign_of(part.xreplace(point)) * part) for part, n in parts)
                swaps[node] = sp.log(abs(constant)) + sp.Add(*logs)
    return piece.expr.xreplace(swaps)


def _closed(piece: Piece, depth: int) -> sp.Expr | None:
    """Return an integral in closed form, if every term of it has one."""
    top, bottom = map(as_expr, ratios(tidy(_split_logarithms(piece)))[0])
    # Terms that differ only in their power of X and their coefficient are integrated together.
    groups: dict[tuple[sp.Expr, sp.Expr], list[sp.Expr]] = {}
    for term in sp.Add.make_args(top):
        number, term = term.as_coeff_Mul()
        scalar, varying = term.as_independent(X, as_Add=False)
        power = sp.Mul(*(f for f in sp.Mul.make_args(varying) if f.is_polynomial(X)))
        groups.setdefault((scalar, varying / power), []).append(number * power)
    below, bottom = sp.factor_terms(bottom).as_independent(X, as_Add=False)

    def value(scalar: sp.Expr, kernel: sp.Expr) -> sp.Expr | None:
        integrand = sp.Add(*groups[scalar, kernel]) * kernel / bottom
        found = _term(piece._replace(expr=integrand), depth)
        return None if found is None else times(scalar / below, found)

    return _sum(value(*key) for key in groups)


def _divergence(piece: Piece) -> sp.Expr:
    """Return what the ends add where the formula grows like 1/x or faster, and otherwise 0."""
    found = sp.S.Zero
    for end, side in ((piece.lo, 1), (piece.hi, -1)):
        with suppress(Undecided):
            distance = -side * X if is_infinite(end) else side * (X - end)
            if _looks_small(piece.expr * distance, end, side):
                continue
            if sign := sign_of(limit_at(piece.expr * distance, end, side)):
                found += sign * sp.oo
    return found


def _looks_small(expr: sp.Expr, end: sp.Expr, side: int) -> bool:
    """Spare a limit that takes seconds. A wrong yes only leaves the integral as it stands."""
    with suppress(Undecided):
        if not is_infinite(end):
            near, nearer = (enclose(abs(expr), end + side * _NEAR**k, bits=128) for k in (1, 2))
            return bool(1_000 * nearer[1] < near[0])
    return False


def _definite(piece: Piece, power: sp.Expr) -> sp.Expr:
    lo, hi, base = piece
    if power.is_even and base.could_extract_minus_sign():
        base = -base
    piece = Piece(lo, hi, base**power)
    with suppress(Undecided):
        parts = merged(pieces(piece.expr, lo, hi))
        if (value := _sum(_closed(part, 0) for part in parts)) is not None:
            return value
    if (value := _divergence(piece)) != 0:
        return value
    return unevaluated_integral(piece.expr, lo, hi)


def _end_value(antiderivative: sp.Expr, point: sp.Expr, side: int) -> sp.Expr:
    """Take a limit term by term if that gives an answer, which keeps each limit small."""
    with suppress(Undecided):
        terms = [limit_at(term, point, side) for term in sp.Add.make_args(tidy(antiderivative))]
        if not is_undefined(value := sp.Add(*terms)):
            return value
    return limit_at(antiderivative, point, side)


def total(values: list[sp.Expr]) -> sp.Expr:
    """Add exact values, and tidy the sum if it is small enough."""
    value = sp.Add(*values)
    if value == sp.nan:
        raise ValueError("The integral does not exist: it diverges to both infinities.")
    if has_infinity(value):
        # SymPy takes a sum with an infinite branch in one term to be infinite.
        return sp.piecewise_fold(value)
    with suppress(Undecided):
        value = tidy(value)
    return value


def integrate(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr, power: sp.Expr = sp.S.One) -> sp.Expr:
    """Integrate a power of a formula in X that is finite strictly between lo and hi.

    If the integral does not close, the power is left unexpanded, so that it is short.
    """
    if expr.has(Opaque):
        return Area.of(expr**power, lo, hi)
    try:
        parts = merged(pieces(expr, lo, hi))
    except Undecided:
        return unevaluated_integral(expr**power, lo, hi)
    return total([_definite(part, power) for part in parts])
