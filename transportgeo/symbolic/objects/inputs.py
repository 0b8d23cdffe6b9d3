"""Turn what a user passes into exact SymPy values. Text is never parsed."""

from __future__ import annotations

import math
import numbers
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from transportgeo.algebra.checks import as_exponent, as_support
from transportgeo.symbolic.calculus import sizes
from transportgeo.symbolic.calculus.implicit import ImplicitInverse
from transportgeo.symbolic.calculus.nodes import Ranged, X, is_infinite, is_undefined, walk
from transportgeo.symbolic.objects.recording import doubt, in_claim, released

ROUNDING_FIX = (
    "write fractions as sympy.Rational, and use SymPy's functions in place of float() and math"
)
_SMALL_DENOMINATOR = 10**6
_FUNCTIONS = (
    sp.exp,
    sp.log,
    sp.sin,
    sp.cos,
    sp.asin,
    sp.acos,
    sp.atan,
    sp.asinh,
    sp.erf,
    sp.erfinv,
)
_REWRITES: dict[Any, Any] = {
    sp.tan: lambda y: sp.sin(y) / sp.cos(y),
    sp.cot: lambda y: sp.cos(y) / sp.sin(y),
    sp.sinh: lambda y: (sp.exp(y) - sp.exp(-y)) / 2,
    sp.cosh: lambda y: (sp.exp(y) + sp.exp(-y)) / 2,
    sp.tanh: lambda y: (sp.exp(2 * y) - 1) / (sp.exp(2 * y) + 1),
    sp.atanh: lambda y: (sp.log(1 + y) - sp.log(1 - y)) / 2,
    sp.erfc: lambda y: 1 - sp.erf(y),
    sp.erfcinv: lambda y: sp.erfinv(1 - y),
    sp.sign: lambda y: sp.Piecewise((-1, y < 0), (1, y > 0), (0, True)),
    sp.Heaviside: lambda y, at=sp.S.Half: sp.Piecewise((0, y < 0), (1, y > 0), (at, True)),
}


def as_typed(value: float | np.floating) -> sp.Rational | None:
    """Read a finite float as what was typed: 0.6 is 3/5, and 1/3 is a third.

    Return None if it looks like neither a short decimal nor a simple fraction.
    """
    decimal = Fraction(str(value))
    if decimal == Fraction(f"{float(value):.12g}"):
        return sp.Rational(decimal)
    simple = _simple_fraction(value)
    # The product is about the chance that a rounded irrational number matches so well.
    if simple is None or simple.denominator**2 * math.ulp(value) > 1e-6:
        return None
    return sp.Rational(simple)


def _simple_fraction(value: float | np.floating) -> Fraction | None:
    decimal = Fraction(str(value))
    simple = decimal.limit_denominator(_SMALL_DENOMINATOR)
    return simple if abs(simple - decimal) <= 4 * math.ulp(value) else None


def _refuse_in_claim(value: object) -> None:
    if in_claim():
        raise sizes.Undecided(f"The claim uses the rounded number {value}; {ROUNDING_FIX}.")


def _from_float(value: Any) -> sp.Expr:
    if not math.isfinite(value):
        return sp.nan if math.isnan(value) else sp.oo * int(math.copysign(1, value))
    # The floats that are written in a claim were made fractions before it ran.
    doubt(value)
    if (typed := as_typed(value)) is not None:
        return typed
    _refuse_in_claim(value)
    return sp.Rational(_simple_fraction(value) or Fraction(str(value)))


def _from_sympy_float(value: sp.Float) -> sp.Expr:
    if is_double(value):
        return _from_float(float(value))
    _refuse_in_claim(value)
    return sp.Rational(Fraction(str(value)))


def is_double(value: sp.Float) -> bool:
    """Tell whether a SymPy float is no more than a Python one."""
    return bool(not value or (value._prec <= 53 and 1e-300 < abs(value) < 1e300))


def has_randomness(value: object) -> bool:
    """Tell whether a value is an expression in variables of ``sympy.stats``, without loading it."""
    return isinstance(value, sp.Expr) and any(hasattr(s, "pspace") for s in value.free_symbols)


def exact(value: Any, name: str, *, infinite: bool = False) -> sp.Expr:
    """Return a real number or an expression with every float made a fraction."""
    if isinstance(value, (str, bytes)):
        raise TypeError(
            f"{name} is a string, and text is never evaluated; build it from SymPy symbols, as in "
            "x = sympy.Symbol('x'); x**2."
        )
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return exact(value[()], name, infinite=infinite)
    if isinstance(value, sp.Poly):
        value = value.as_expr()
    if isinstance(value, sp.Expr) and not isinstance(value, sp.Lambda) and not value.is_Matrix:
        floats = sizes.checked(value).atoms(sp.Float)
        result = released(value.xreplace({n: _from_sympy_float(n) for n in floats}))
        if has_randomness(result):
            raise TypeError(
                f"{name} is a random variable; only Distribution.from_sympy takes one of those."
            )
    elif isinstance(value, numbers.Rational):
        result = sp.Rational(int(value.numerator), int(value.denominator))
    elif isinstance(value, Decimal) and value.is_finite():
        doubt(value)
        result = sp.Rational(Fraction(value))
    elif hasattr(value, "_mpf_"):
        return exact(sp.Float(value, precision=max(53, value.context.prec)), name)
    elif isinstance(value, (numbers.Real, Decimal)):
        result = _from_float(value)
    else:
        raise TypeError(
            f"{name} must be a real number or a SymPy expression, not {type(value).__name__}."
        )
    if infinite and is_infinite(result):
        return result
    if result.is_real is False or (is_undefined(result) and not result.has(sp.Piecewise)):
        raise ValueError(f"{name} must be real and finite, not {value}.")
    return result


def _supported(expr: sp.Expr, name: str) -> sp.Expr:
    for function, rewrite in _REWRITES.items():
        expr = expr.replace(function, rewrite)
    expr = expr.replace(
        lambda node: isinstance(node, (sp.Min, sp.Max)) and node.has(X),
        lambda node: sizes.checked(node.rewrite(sp.Piecewise, deep=False)),
    )
    for node in walk(expr):
        known = (*_FUNCTIONS, sp.Abs, sp.Piecewise, sp.Min, sp.Max, sp.CRootOf, ImplicitInverse)
        if isinstance(node, sp.Expr) and not (
            node.is_Atom or node.is_Add or node.is_Mul or node.is_Pow or isinstance(node, known)
        ):
            raise ValueError(
                f"{name} uses {node.func.__name__}, which has no exact support; use arithmetic, "
                "roots, Piecewise and elementary functions, or build a numeric object."
            )
    return expr


def exact_support(support: Any, name: str = "support") -> tuple[sp.Expr, sp.Expr]:
    """Return the two ends of an interval."""
    if support is None:
        return -sp.oo, sp.oo
    if isinstance(support, sp.Interval):
        support = support.start, support.end
    if isinstance(support, (tuple, list)):
        support = tuple(released(end) if isinstance(end, sp.Expr) else end for end in support)
    as_support(support, name)
    lo, hi = (exact(end, name, infinite=True) for end in support)
    return lo, hi


def support_of_numeric(support: tuple[float, float]) -> tuple[sp.Expr, sp.Expr]:
    """Return the ends of a numeric map's support, which are floats whatever was typed."""
    lo, hi = (as_typed(end) if math.isfinite(end) else None for end in support)
    return exact_support((support[0] if lo is None else lo, support[1] if hi is None else hi))


def exact_exponent(q: Any, name: str) -> sp.Expr:
    """Return the exponent of a norm."""
    as_exponent(name, released(q) if isinstance(q, sp.Expr) else q)
    return exact(q, name, infinite=True)


def formula_in_x(value: Any, variable: Any, name: str) -> tuple[sp.Expr, sp.Symbol | None]:
    """Return a formula written in X, and the symbol in which the user wrote it."""
    if isinstance(value, sp.Lambda) and len(value.variables) == 1 and variable is None:
        value, variable = value.expr, value.variables[0]
    expr = exact(value, name)
    if variable is None:
        # An argument of a claim is a coefficient, and never the variable.
        symbols = expr.free_symbols - expr.atoms(Ranged)
        if len(symbols) > 1:
            names = ", ".join(sorted(map(str, symbols)))
            raise ValueError(
                f"{name} has the free symbols {names}; say which is the variable with variable=."
            )
        variable = next(iter(symbols), None)
    elif not isinstance(variable, sp.Symbol):
        raise TypeError(f"variable must be a sympy.Symbol, not {type(variable).__name__}.")
    elif any(s.name == variable.name for s in expr.free_symbols - {variable}):
        raise ValueError(
            f"{name} has another symbol named {variable}, with other assumptions than variable=; "
            "use the same Symbol for both."
        )
    expr = expr.xreplace({variable: X} | {root: root for root in expr.atoms(sp.CRootOf)})
    for node in walk(expr):
        if node.is_Pow and node.exp.is_Rational:
            sizes.check_size("The degree of the exact formula", abs(node.exp.p), sizes.MAX_DEGREE)
    return _supported(expr, name), variable
