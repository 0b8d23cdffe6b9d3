"""Invert a non-decreasing formula: in closed form where that is quick, and implicitly otherwise.

No general solver is called. Each rule knows its branch from the fact that the formula increases.
"""

from __future__ import annotations

import math
from contextlib import suppress

import sympy as sp

from transportgeo.symbolic.calculus.constants import between, compare, limit_at, sign_of
from transportgeo.symbolic.calculus.expansion import (
    as_expr,
    coefficients,
    kernels,
    numerator,
    ratios,
    tidy,
)
from transportgeo.symbolic.calculus.implicit import ImplicitInverse
from transportgeo.symbolic.calculus.nodes import X, is_infinite, is_tie, parameters, walk
from transportgeo.symbolic.calculus.signs import (
    UNDO,
    Piece,
    assemble,
    cells,
    continuous_pieces,
    merged,
    pieces,
    real_roots,
    sign_on,
)
from transportgeo.symbolic.calculus.sizes import Undecided

_MAX_DECOMPOSED_DEGREE = 32
_WAVES = sp.sin(X), sp.cos(X)


def _quadratic(f: sp.Expr, y: sp.Expr, lo: sp.Expr, hi: sp.Expr, rising: bool) -> sp.Expr | None:
    """Solve N(x) = y D(x) for degrees up to two, where f = N / D is monotone."""
    top, bottom = (coefficients(as_expr(part)) for part in ratios(f)[0])
    if top is None or bottom is None or max(len(top), len(bottom)) > 3:
        return None
    c, b, a = (n - y * d for n, d in zip([*top, 0, 0][:3], [*bottom, 0, 0][:3]))
    if a == 0:
        return -c / b
    # At the solution, 2ax + b equals D f', whose sign is that of the square root.
    slope = tidy(f.diff(X) * sum(d * X**n for n, d in enumerate(bottom)))
    increasing = rising and len(bottom) == 1
    sign = sign_of(bottom[0]) if increasing else _sign_inside(slope, lo, hi)
    root = sign * sp.sqrt(tidy(b**2 - 4 * a * c))
    if a.is_number:
        return (root - b) / (2 * a)
    # The leading coefficient may vanish, so the root is written with it below the line.
    end = hi if is_infinite(lo) else lo
    if is_infinite(end):
        return None
    constant, linear = tidy(a * end**2 + b * end + c), tidy(2 * a * end + b)
    if tidy(slope.xreplace({X: end})) != 0:
        return end - 2 * constant / tidy(linear + root)
    # With slope 0 at the end, that is 0/0 there, until the square root of the rise is cancelled.
    level = f.xreplace({X: end})
    rise = _sign_inside(f - level, lo, hi) * (y - level)
    constant, linear, square = (tidy(v / rise) for v in (constant, linear, b**2 - 4 * a * c))
    return end - 2 * constant * sp.sqrt(rise) / (linear * sp.sqrt(rise) + sign * sp.sqrt(square))


def _sign_inside(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> int:
    """Return the sign of an expression that does not change sign, but may touch zero."""
    point = between(lo, hi)
    while not (sign := sign_of(expr.xreplace({X: point}))):
        point = between(lo, point)
    return sign


def _in_one_function(f: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Write f in terms of exp(X), tan(X), cot(X) or the logarithm of a ratio."""
    hole = sp.Dummy(positive=True)
    powers = {node: hole ** (node.exp / X) for node in f.atoms(sp.exp) if (node.exp / X).is_Integer}
    options = [(sp.exp(X), powers)]
    options += [(top / bottom, {top: hole * bottom}) for top, bottom in (_WAVES, _WAVES[::-1])]
    if len(logs := [node for node in walk(f) if isinstance(node, sp.log) and node.has(X)]) == 2:
        first, second = logs
        options.append((sp.log(first.args[0] / second.args[0]), {first: hole + second}))
    for inner, swaps in options:
        outer = tidy(f.xreplace(swaps))
        # Of tan and cot, the one with a polynomial outside it has no pole in the interval.
        if f != inner and not outer.has(X) and (swaps is powers or outer.is_polynomial(hole)):
            return outer.xreplace({hole: X}), inner
    return None


def _as_outer_and_inner(f: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """Write f as outer(inner(X)), with both simpler than f."""
    row = coefficients(f)
    if row is not None and len(row) > 3:
        n = len(row) - 1
        centre = tidy(-row[-2] / (n * row[-1]))
        if centre != 0 and tidy(f - row[-1] * (X - centre) ** n - f.xreplace({X: centre})) == 0:
            return row[-1] * X**n + f.xreplace({X: centre}), X - centre
        if n <= _MAX_DECOMPOSED_DEGREE and all(c.is_Rational for c in row):
            *outers, inner = sp.decompose(f, X)
            if outers:
                outer = outers.pop()
                for polynomial in reversed(outers):
                    outer = polynomial.xreplace({X: outer})
                return tidy(outer), inner
    for node in walk(f):
        if node not in (f, X) and node.has(X):
            hole = sp.Dummy(real=True)
            outer = f.xreplace({node: hole})
            if not outer.has(X):
                return outer.xreplace({hole: X}), node
    if (split := _in_one_function(f)) is not None:
        return split
    if kernels(f) == {X}:
        order = math.gcd(*(power for part in ratios(f)[0] for (power,) in part.monoms()))
        if order > 1 and f != X**order:
            hole = sp.Dummy(positive=True)
            return tidy(f).xreplace({X: hole ** sp.Rational(1, order)}).xreplace(
                {hole: X}
            ), X**order
    if isinstance(f, sp.Add) and (roots := [n for n in walk(f) if n.is_Pow and n.base == X]):
        order = sp.ilcm(1, *(n.exp.q for n in roots if n.exp.is_Rational), 1)
        if order > 1:
            hole = sp.Dummy(positive=True)
            return f.xreplace({X: hole**order}).xreplace({hole: X}), X ** sp.Rational(1, order)
    return None


def _solve(
    f: sp.Expr, y: sp.Expr, lo: sp.Expr, hi: sp.Expr, rising: bool = False
) -> sp.Expr | None:
    """Solve f(x) = y in closed form, for f strictly monotone and continuous from lo to hi."""
    if isinstance(f, ImplicitInverse) and f.args[3] == X:
        return f.formula.xreplace({X: y})
    if f.args == (X,) and f.func in UNDO:
        return UNDO[f.func](y)
    if isinstance(f, (sp.sin, sp.cos)) and f.args == (X,):
        shift = sp.pi / 2 if isinstance(f, sp.sin) else 0
        turn = sp.floor((between(lo, hi) - shift) / sp.pi)
        if not turn.is_Integer:
            return None
        if shift:
            return (turn + 1) * sp.pi - (-1) ** turn * sp.asin(y)
        return turn * sp.pi + sp.acos((-1) ** turn * y)
    if f in (sp.sin(X) / sp.cos(X), sp.cos(X) / sp.sin(X)):
        start, sign = (0, 1) if f == sp.sin(X) / sp.cos(X) else (sp.pi / 2, -1)
        turn = sp.floor((between(lo, hi) - start) / sp.pi + sp.S.Half)
        return start + turn * sp.pi + sign * sp.atan(y) if turn.is_Integer else None
    if f.is_Pow and f.exp == X and not f.base.has(X):
        return sp.log(y) / sp.log(f.base)
    if f.is_Pow and f.base == X and not f.exp.has(X):
        if not f.exp.is_Integer or compare(lo, sp.S.Zero) >= 0:
            return y ** (1 / f.exp)
        below = -(((-1) ** f.exp * y) ** (1 / f.exp))
        above = compare(hi, sp.S.Zero) > 0
        return sp.Piecewise((below, y < 0), (y ** (1 / f.exp), True)) if above else below
    if (solution := _quadratic(f, y, lo, hi, rising)) is not None:
        return solution
    if (split := _as_outer_and_inner(f)) is None:
        return _by_squaring(f, y, lo, hi)
    outer, inner = split
    if len(line := coefficients(outer) or []) == 2:
        return _solve(inner, (y - line[0]) / line[1], lo, hi)
    # An inner part of a one-to-one function is one-to-one, and so monotone if it has no pole.
    if not parameters(inner) and len(list(continuous_pieces(inner, lo, hi))) > 1:
        return None
    ends = [limit_at(inner, lo, 1), limit_at(inner, hi, -1)]
    if compare(*ends) > 0:
        ends.reverse()
    middle = _solve(outer, y, *ends)
    return None if middle is None else _solve(inner, middle, lo, hi)


def _by_squaring(f: sp.Expr, y: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr | None:
    """Solve where the square of f is rational, and is monotone because f keeps one sign."""
    if kernels(f) == {X} or kernels(square := tidy(f**2)) != {X}:
        return None
    if sign_of(limit_at(f, lo, 1)) * sign_of(limit_at(f, hi, -1)) < 0:
        return None
    return _solve(square, y**2, lo, hi)


def invert_piece(piece: Piece, y: sp.Expr = X) -> sp.Expr:
    """Return the point of a strictly increasing piece where it equals y."""
    with suppress(Undecided):
        if (solution := _solve(piece.expr, X, piece.lo, piece.hi, rising=True)) is not None:
            return tidy(solution).xreplace({X: y})
    return ImplicitInverse.of(piece.expr, piece.lo, piece.hi, y)


def invert(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Invert a strictly increasing continuous formula."""
    try:
        parts = merged(pieces(expr, lo, hi))
    except Undecided:
        return ImplicitInverse.of(expr, lo, hi, X)
    joints = [-sp.oo, *(tidy(limit_at(part.expr, part.hi, -1)) for part in parts[:-1]), sp.oo]
    return assemble([Piece(a, b, invert_piece(p)) for a, b, p in zip(joints, joints[1:], parts)])


def is_flat(piece: Piece) -> bool:
    """Tell whether a non-decreasing piece is constant."""
    slope = tidy(piece.expr.diff(X))
    if slope == 0 or parameters(slope):
        return slope == 0
    return all(sign_on(cell) == 0 for cell in cells(slope, piece.lo, piece.hi))


def generalised_inverse(
    expr: sp.Expr, domain: tuple[sp.Expr, sp.Expr], image: tuple[sp.Expr, sp.Expr]
) -> list[Piece]:
    """Swap the axes of a non-decreasing formula: flats become jumps, and jumps flats."""
    parts, level = [], image[0]
    for piece in merged(pieces(expr, *domain)):
        start, end = (
            tidy(limit_at(piece.expr, piece.lo, 1)),
            tidy(limit_at(piece.expr, piece.hi, -1)),
        )
        if compare(level, start) < 0:
            parts.append(Piece(level, start, piece.lo))
        if not is_flat(piece):
            parts.append(Piece(start, end, invert_piece(piece)))
        level = end
    if compare(level, image[1]) < 0:
        parts.append(Piece(level, image[1], domain[1]))
    return parts


def _cubic(node: ImplicitInverse) -> sp.Expr:
    """Write the inverse of a cubic with real radicals, or with a sine where none exist."""
    row = coefficients(node.formula)
    if row is None or len(row) != 4 or not all(c.is_Rational for c in row):
        return node
    y = node.args[3]
    centre = -row[2] / (3 * row[3])
    p = node.formula.diff(X).xreplace({X: centre}) / row[3]
    q = (y - node.formula.xreplace({X: centre})) / row[3]  # s**3 + p s = q, for s = x - centre
    if p > 0:
        root = sp.sqrt(tidy(q**2 / 4 + p**3 / 27))
        return centre + sp.cbrt(root + q / 2) - sp.cbrt(root - q / 2)
    if p < 0 and row[3] < 0:
        radius = sp.sqrt(-p / 3)
        return centre - 2 * radius * sp.sin(sp.asin(tidy(q / (2 * radius**3))) / 3)
    return node


def presentable(expr: sp.Expr) -> sp.Expr:
    """Replace implicit inverses by standard SymPy objects where these exist.

    Calculations keep the implicit form, whose polynomial equation is the smaller one.
    """

    def standard(node: ImplicitInverse) -> sp.Expr:
        gap = node.formula - node.args[3]
        row = None if node.free_symbols else coefficients(numerator(gap))
        if row and len(row) <= _MAX_DECOMPOSED_DEGREE + 1 and all(c.is_Rational for c in row):
            roots = real_roots(sp.Poly(row[::-1], X), *node.args[1:3])
            return roots[0] if len(roots) == 1 else node
        if not node.free_symbols and coefficients(node.formula) is None:
            return invert_piece(Piece(node.args[1], node.args[2], node.formula), node.args[3])
        return _cubic(node)

    found = [node for node in walk(expr) if isinstance(node, ImplicitInverse)]
    inner = {node: node.func(*node.args[:3], presentable(node.args[3])) for node in found}
    return expr.xreplace(
        {k: standard(v) if isinstance(v, ImplicitInverse) else v for k, v in inner.items()}
        | {node: node for node in walk(expr) if is_tie(node)}
    )
