"""The SymPy objects that exact maps add: the variable, implicit inverses and unknowns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from transportgeo.symbolic.sizes import MAX_NESTING, Undecided, check_size

# Fixed indices keep a pickled formula valid in another process.
X = sp.Dummy("x", dummy_index=1, real=True)
ROOT_SYMBOL = sp.Symbol("_r")
_BOUND = [sp.Dummy(name, dummy_index=2, real=True) for name in "tsw"]


class Ranged(sp.Dummy):
    """A scalar that stands for every value from ``bounds[0]`` to ``bounds[1]``."""

    __slots__ = ("bounds",)
    bounds: tuple[sp.Expr, sp.Expr]


class Opaque(sp.Function):
    """``Opaque(tag, n, y)``: the n-th iterate, at y, of a map that has no formula."""

    is_real = True

    @classmethod
    def eval(cls, tag: sp.Dummy, n: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        if isinstance(y, cls) and y.args[0] == tag:
            return cls(tag, n + y.args[1], y.args[2])
        return y if n == 0 else None


class ImplicitInverse(sp.Function):
    """``ImplicitInverse(f, lo, hi, y)``: where in [lo, hi] the increasing ``f`` equals y."""

    is_real = True
    is_commutative = True

    @classmethod
    def of(cls, formula: sp.Expr, lo: sp.Expr, hi: sp.Expr, y: sp.Expr) -> sp.Expr:
        """Invert a formula in X."""
        # Each level of nesting binds a symbol of its own, so that substitution cannot capture.
        level = len({node.variables for node in formula.atoms(sp.Lambda)})
        check_size("The nesting of implicit inverses", level + 1, MAX_NESTING)
        return cls(sp.Lambda(_BOUND[level], formula.xreplace({X: _BOUND[level]})), lo, hi, y)

    @classmethod
    def eval(cls, f: sp.Lambda, lo: sp.Expr, hi: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        if y.free_symbols:
            return None
        return next((end for end in (lo, hi) if (end.is_finite or y == end) and f(end) == y), None)

    @property
    def formula(self) -> sp.Expr:
        """The function that is inverted, in X."""
        return self.args[0](X)

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        f, y = self.formula, self.args[3]
        drift = sp.S.Zero if symbol == X else f.diff(symbol)
        return (y.diff(symbol) - drift.xreplace({X: self})) / f.diff(X).xreplace({X: self})

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        from transportgeo.symbolic.intervals import approximate

        try:
            return None if self.free_symbols else sp.Float(approximate(self, prec), precision=prec)
        except Undecided:
            return None

    def _eval_expand_basic(self, **hints: Any) -> sp.Expr:
        return self

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        f, y = self.args[0], self.args[3]
        name = sp.Symbol(f.variables[0].name)
        rule = rf"{name} \mapsto {printer._print(f(name))}"
        text = rf"\left({rule}\right)^{{-1}}\left({printer._print(y)}\right)"
        return text if exp is None else rf"\left[{text}\right]^{{{exp}}}"

    def _numpycode(self, printer: Any) -> str:
        f, rest = self.args[0], ", ".join(map(printer._print, self.args[1:]))
        name = sp.Symbol(f"_bound_{f.variables[0].name}")
        return f"ImplicitInverse(lambda {name}: {printer._print(f(name))}, {rest})"

    _pythoncode = _numpycode

    def _mpmathcode(self, printer: Any) -> str:
        return f"{self._numpycode(printer)[:-1]}, precise=True)"

    @staticmethod
    def _imp_(f: Any, lo: Any, hi: Any, y: Any, precise: bool = False) -> Any:
        # SymPy's lambdify looks for this name.
        from transportgeo.symbolic.floats import bisect
        from transportgeo.symbolic.intervals import solve

        return solve(f, lo, hi, y) if precise else bisect(f, float(lo), float(hi), y)


class UnclosedIntegral(sp.Integral):
    """An integral with a quadrature of its own: SymPy's takes minutes on inverses and radicals."""

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        from transportgeo.symbolic.quadrature import quadrature

        try:
            return None if self.free_symbols else sp.Float(quadrature(self, prec), precision=prec)
        except Undecided:
            return None


def unevaluated_integral(expr: sp.Expr, lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Return an integral over X as it stands."""
    return UnclosedIntegral(expr, (X, lo, hi))


def operands(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the arguments that are evaluated at the current point."""
    if isinstance(expr, (ImplicitInverse, Opaque)):
        return expr.args[-1:]
    if isinstance(expr, ExprCondPair):
        return expr.cond, expr.expr
    return () if isinstance(expr, (sp.CRootOf, sp.Integral)) else expr.args


def walk(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Yield each distinct node once, outermost first, without entering bound formulas."""
    seen, stack = set(), [expr]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(operands(node)))


def switches(expr: sp.Basic) -> Iterator[sp.Basic]:
    """Yield each condition on X and each absolute value, outermost first."""
    return (n for n in walk(expr) if (n.is_Relational or isinstance(n, sp.Abs)) and n.has(X))


def switch_test(switch: sp.Basic) -> sp.Expr:
    """Return the formula whose sign decides a switch."""
    return switch.lhs - switch.rhs if switch.is_Relational else switch.args[0]


def parameters(expr: sp.Basic) -> set[sp.Symbol]:
    """Return the free symbols other than X."""
    return expr.free_symbols - {X}


def is_tie(expr: sp.Basic) -> bool:
    """Tell whether a node is the Min or Max of numbers that could not be told apart.

    It must not be rebuilt, or SymPy tries too, by minimal polynomials and with no limit.
    """
    return isinstance(expr, (sp.Min, sp.Max)) and not expr.free_symbols


def is_undefined(expr: sp.Basic) -> bool:
    """Tell whether SymPy has met 0/0, a pole or a complex number."""
    return any(n in (sp.nan, sp.zoo, sp.I) or isinstance(n, sp.AccumBounds) for n in walk(expr))


def is_infinite(expr: sp.Basic) -> bool:
    """Tell whether a value is plus or minus infinity."""
    return expr in (sp.oo, -sp.oo)
