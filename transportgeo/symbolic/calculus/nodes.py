"""The SymPy objects that exact maps add: the variable, implicit inverses and unknowns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction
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

    __slots__ = ("atom", "continuous", "domain", "hidden", "image", "is_noise", "twin")
    atom: Any  # the letter of a word that it names
    continuous: bool
    domain: tuple[sp.Expr, sp.Expr]
    image: tuple[sp.Expr, sp.Expr]
    hidden: frozenset[sp.Symbol]  # the scalars and maps that the function is made of
    is_noise: bool  # whether it is random, with the identity as its mean
    twin: Bound  # its name inside an expectation


class Bound(sp.Dummy):
    """The name of a random function inside an expectation, where no substitution may reach it."""

    __slots__ = ("tag",)
    tag: Tag


def symbols_behind(expr: sp.Basic) -> set[sp.Symbol]:
    """Return the free symbols, and those that its unknown maps are made of."""
    found = set(expr.free_symbols)
    for symbol in expr.free_symbols:
        if isinstance(symbol, Tag):
            found |= symbol.hidden
        elif isinstance(symbol, Bound):
            found |= {s for s in symbol.tag.hidden if not isinstance(s, Tag)}
    return found


def noises_in(expr: sp.Basic) -> set[Tag]:
    """Return the noises on which a value depends."""
    return {
        symbol for symbol in symbols_behind(expr) if isinstance(symbol, Tag) and symbol.is_noise
    }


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
        name, n, _ = self.args
        tag = name.tag if isinstance(name, Bound) else name
        if tag.domain == tag.image or n.is_positive:
            return tag.image
        return tag.domain if n.is_negative else (-sp.oo, sp.oo)

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        tag, n, y = self.args
        if not y.has(symbol):
            return sp.S.Zero
        if not (n.is_Integer and isinstance(tag, Tag) and tag.continuous):
            raise Undecided("The chain rule needs a fixed number of continuous maps.")
        step = sp.sign(n)
        slopes = (Slope(tag, step, Opaque(tag, k * step, y)) for k in range(abs(n)))
        return sp.Mul(*slopes) * y.diff(symbol)


class Slope(sp.Function):
    """``Slope(tag, n, y)``: the derivative at y of an unknown map (n = 1) or its inverse (-1)."""

    is_real = True
    is_nonnegative = True

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        if self.has(symbol):
            raise Undecided("An unknown map may have no second derivative.")
        return sp.S.Zero


class Expected(sp.Function):
    """The mean of a number over all the noises in it. It may be infinite."""

    is_extended_real = True

    @classmethod
    def eval(cls, bound: sp.Expr) -> None:
        if noises_in(bound):
            raise Undecided("An expectation is taken at a random point.")

    @classmethod
    def of(cls, value: sp.Expr) -> sp.Expr:
        """Apply to a number."""
        twins = {tag: tag.twin for tag in value.atoms(Tag) if noises_in(tag)}
        return cls(value.xreplace(twins)) if twins else value

    @property
    def inside(self) -> sp.Expr:
        """The random number."""
        (bound,) = self.args
        inner = {mean: mean for mean in bound.atoms(Expected)}
        return bound.xreplace(inner | {twin: twin.tag for twin in bound.atoms(Bound)})

    def _eval_is_finite(self) -> bool | None:
        return is_bounded(self.args[0]) or None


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
        return is_bounded(self.args[0]) or None


class Area(Functional):
    """``Area(f, lo, hi)``: the integral of f."""


class Norm(Functional):
    """``Norm(f, lo, hi, q)``: the L^q norm of f, for q from 1 to infinity."""

    is_extended_nonnegative = True

    @property
    def order(self) -> sp.Expr:
        """The exponent q."""
        return self.args[3]


class Lipschitz(Functional):
    """``Lipschitz(f, lo, hi)``: the least Lipschitz constant of a map f of the interval."""

    is_extended_nonnegative = True

    def _eval_is_finite(self) -> None:
        return None


def _keeps_bounded(node: sp.Basic) -> bool:
    if isinstance(node, Opaque):
        name = node.args[0]
        is_map = isinstance(name, Tag) and name.domain == name.image and not noises_in(name)
        return is_map or not any(map(is_infinite, node.bounds))
    if isinstance(node, (Functional, Expected)):
        return bool(node.is_finite)
    if node.is_Pow:
        return bool(node.exp.is_positive)
    plain = node.is_Add or node.is_Mul or isinstance(node, (sp.Abs, sp.Max, sp.Min, sp.exp))
    return bool(plain or (node.is_Atom and not is_infinite(node)))


def is_bounded(expr: sp.Basic) -> bool:
    """Tell whether a value is certain to be bounded, over a finite interval and over the noise."""
    return all(map(_keeps_bounded, walk(expr)))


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


class Operation(AppliedUndef):
    """An operation of the algebra that is written down and not carried out."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return operation, (self.name, *self.args)  # SymPy 1.13 cannot pickle it otherwise


def operation(name: str, *operands: Any) -> sp.Expr:
    """Return the term of an operation, such as ``distance(S, T, 1)``."""
    return UndefinedFunction(name, bases=(Operation,))(*operands)


def operands(expr: sp.Basic) -> tuple[sp.Basic, ...]:
    """Return the arguments that are evaluated at the current point."""
    if isinstance(expr, (Inverse, Opaque, Slope)):
        return expr.args[-1:]
    if isinstance(expr, ExprCondPair):
        return expr.cond, expr.expr
    closed = (sp.CRootOf, sp.Integral, Functional, Expected)
    return () if isinstance(expr, closed) else expr.args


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
