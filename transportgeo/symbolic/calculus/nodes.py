"""The SymPy objects that exact maps add: the variable, implicit inverses and unknowns."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy.functions.elementary.piecewise import ExprCondPair

from transportgeo.symbolic.calculus.sizes import Undecided

# Fixed indices keep a pickled formula valid in another process.
X = sp.Dummy("x", dummy_index=1, real=True)
ROOT_SYMBOL = sp.Symbol("_r")
_INNER = sp.Dummy("s", dummy_index=3, real=True)


class Ranged(sp.Dummy):
    """A scalar that stands for every value from ``bounds[0]`` to ``bounds[1]``."""

    __slots__ = ("bounds",)
    bounds: tuple[sp.Expr, sp.Expr]

    @classmethod
    def within(cls, name: str, lo: sp.Expr, hi: sp.Expr, **known: bool) -> Ranged:
        """Return a new symbol, with the SymPy assumptions that its bounds give or are known."""
        signs = {
            "positive": lo.is_positive,
            "nonnegative": lo.is_nonnegative,
            "nonpositive": hi.is_nonpositive,
            "negative": hi.is_negative,
        }
        facts = [fact for fact, holds in (*signs.items(), *known.items()) if holds]
        symbol = cls(name, real=True, **dict.fromkeys(facts, True))
        symbol.bounds = lo, hi
        return symbol


class Tag(sp.Dummy):
    """The name of a non-decreasing function that takes `domain` into `image`."""

    __slots__ = ("continuous", "domain", "image")
    continuous: bool
    domain: tuple[sp.Expr, sp.Expr]
    image: tuple[sp.Expr, sp.Expr]


class Opaque(sp.Function):
    """``Opaque(tag, n, y)``: the n-th iterate, at y, of a map that has no formula."""

    is_real = True

    @classmethod
    def eval(cls, tag: Tag, n: sp.Expr, y: sp.Expr) -> sp.Expr | None:
        if isinstance(y, cls) and y.args[0] == tag:
            return cls(tag, n + y.args[1], y.args[2])
        return y if n == 0 else None

    @property
    def bounds(self) -> tuple[sp.Expr, sp.Expr]:
        """An interval that holds the value."""
        tag, n, _ = self.args
        if tag.domain == tag.image or n.is_positive:
            return tag.image
        return tag.domain if n.is_negative else (-sp.oo, sp.oo)


class Functional(sp.Function):
    """A number that depends on a whole formula, and is not worked out. It may be infinite."""

    is_extended_real = True

    @classmethod
    def of(cls, formula: sp.Expr, lo: sp.Expr, hi: sp.Expr, *rest: sp.Expr) -> sp.Expr:
        """Apply to a formula in X, from lo to hi."""
        if formula.has(Functional):
            raise Undecided("A formula depends on an integral of unknown maps.")
        return cls(formula.xreplace({X: _INNER}), lo, hi, *rest)

    @property
    def span(self) -> tuple[sp.Expr, sp.Expr]:
        """The interval on which the formula is taken."""
        return self.args[1], self.args[2]

    def at(self, point: sp.Expr) -> sp.Expr:
        """Return the formula at a point."""
        return self.args[0].xreplace({_INNER: point})

    def _eval_is_finite(self) -> bool | None:
        if any(map(is_infinite, self.span)):
            return None
        return all(map(_keeps_bounded, walk(self.args[0]))) or None


class Area(Functional):
    """``Area(f, lo, hi)``: the integral of f."""


class Norm(Functional):
    """``Norm(f, lo, hi, q)``: the L^q norm of f, for q from 1 to infinity."""

    is_extended_nonnegative = True

    @property
    def order(self) -> sp.Expr:
        """The exponent q."""
        return self.args[3]


def _keeps_bounded(node: sp.Basic) -> bool:
    """Tell whether a node is certain to be bounded if its operands are."""
    if isinstance(node, Opaque):
        tag = node.args[0]
        return tag.domain == tag.image or not any(map(is_infinite, node.bounds))
    if node.is_Pow:
        return bool(node.exp.is_positive)
    return bool(node.is_Add or node.is_Mul or (node.is_Atom and not is_infinite(node)))


class Inverse(sp.Function):
    """``Inverse(f, lo, hi, y)``: where in [lo, hi] the increasing ``f`` equals y.

    This is all that bounds and resultants need to know. `ImplicitInverse` gives it digits.
    """

    is_real = True
    is_commutative = True

    @property
    def formula(self) -> sp.Expr:
        """The function that is inverted, in X."""
        return self.args[0](X)


def operands(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the arguments that are evaluated at the current point."""
    if isinstance(expr, (Inverse, Opaque)):
        return expr.args[-1:]
    if isinstance(expr, ExprCondPair):
        return expr.cond, expr.expr
    return () if isinstance(expr, (sp.CRootOf, sp.Integral, Functional)) else expr.args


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


def has_infinity(expr: sp.Basic) -> bool:
    """Tell whether infinity is a part of a value, and not merely an end of an integral in it."""
    return any(map(is_infinite, walk(expr)))
