"""Exact comparison of numbers. An answer is certain, or else `Undecided` is raised."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from functools import cmp_to_key, lru_cache
from itertools import combinations

import sympy as sp

from transportgeo.symbolic.calculus.elimination import is_algebraic, zero_gap
from transportgeo.symbolic.calculus.expansion import numerator, tidy
from transportgeo.symbolic.calculus.intervals import as_rational, enclose
from transportgeo.symbolic.calculus.nodes import (
    Expected,
    Functional,
    Inverse,
    Opaque,
    Slope,
    X,
    has_infinity,
    is_infinite,
    is_undefined,
    walk,
)
from transportgeo.symbolic.calculus.sizes import Undecided, shape

_MAX_BITS = 4_000
_NOT_REWRITTEN = (Inverse, Opaque, Slope, sp.Integral, sp.CRootOf, sp.Piecewise)


def _bounded_sign(value: sp.Expr, bits: int) -> int:
    lo, hi = enclose(value, bits=bits)
    return int(lo > 0) - int(hi < 0)


@lru_cache(maxsize=8_192)
def sign_of(value: sp.Expr) -> int:
    """Return the sign of a number, or of an expression for all values of its symbols."""
    if value.is_Rational or is_infinite(value):
        return int(sp.sign(value))
    if is_undefined(value):
        raise Undecided("The formula has no value there.")
    with suppress(Undecided):
        if sign := _bounded_sign(value, 80):
            return sign
    value = tidy(value)
    if value == 0:
        return 0
    if value.free_symbols:
        for form in (value, sp.factor_terms(value)):
            if form.is_positive or form.is_negative:
                return 1 if form.is_positive else -1
        raise Undecided(f"The sign of {value} depends on its symbols; give them assumptions.")
    with suppress(Undecided):
        if sign := _bounded_sign(value, 320):
            return sign
    if is_algebraic(value):
        top = numerator(value)
        gap = zero_gap(top)
        for bits in (320, 1_200, _MAX_BITS):
            if sign := _bounded_sign(value, bits):
                return sign
            if all(abs(as_rational(end)) < gap for end in enclose(top, bits=bits)):
                return 0
    elif is_zero_by_rewriting(value) or _is_logarithm_of_one(numerator(value)):
        return 0
    if any(_vanishes_at(value, node) for node in walk(value) if isinstance(node, Inverse)):
        return 0
    raise Undecided("A number could not be told from zero.")


def _vanishes_at(value: sp.Expr, root: Inverse) -> bool:
    """Tell whether a number is a finite multiple of the equation that defines a root."""
    equation = numerator(root.formula.xreplace({X: root}) - root.args[3])
    return equation != 0 and is_finite(tidy(value / equation))


def is_finite(value: sp.Expr) -> bool:
    """Tell whether a number has finite bounds."""
    with suppress(Undecided):
        return not any(is_infinite(as_rational(end)) for end in enclose(value))
    return False


def _is_logarithm_of_one(value: sp.Expr) -> bool:
    """Tell whether a sum of logarithms of algebraic numbers is 0, by multiplying the numbers."""
    terms = value.primitive()[1].as_coefficients_dict().items()
    if not all(isinstance(term, sp.log) and abs(n) <= 8 for term, n in terms):
        return False
    product = sp.Mul(*(term.args[0] ** n for term, n in terms))
    return is_algebraic(product) and sign_of(product - 1) == 0


def is_zero_by_rewriting(expr: sp.Expr) -> bool:
    """Try SymPy's identities for logarithms and trigonometry on a small expression."""
    if shape(expr)[0] > 120 or expr.has(*_NOT_REWRITTEN):
        return False
    # Expanding a logarithm factors its integers, and a power of a wave has many terms.
    if any(max(abs(n.p), n.q) > 10**15 for n in expr.atoms(sp.Rational)) or any(
        power.exp.is_Integer and abs(power.exp) > 8 for power in expr.atoms(sp.Pow)
    ):
        return False
    if tidy(sp.expand_log(expr.rewrite(sp.asinh, sp.log), factor=True)) == 0:
        return True
    waves = expr.atoms(sp.sin, sp.cos)
    return 0 < len(waves) <= 4 and tidy(expr.rewrite((sp.sin, sp.cos), sp.exp).expand()) == 0


def _is_near_whole(number: sp.Expr, *, zero_only: bool) -> bool:
    with suppress(Undecided):
        lo, hi = enclose(number, bits=64)
        if zero_only:
            return bool(lo <= 0 <= hi)
        return bool(hi - lo >= 1 or sp.floor(as_rational(hi)) >= as_rational(lo))
    return True


def digits_may_mislead(operands: Iterable[sp.Expr], *, rounds: bool) -> bool:
    """Tell whether SymPy, which goes by digits, may get a sign, an order or a whole part wrong.

    That takes an irrational number that is 0, or if the operands are rounded an integer, in
    disguise or very nearly.
    """
    parts = [e for e in operands if not is_infinite(e)]
    pairs = list(combinations(parts, 2))
    parts += [a - b for a, b in pairs] + [a / b for a, b in pairs if rounds and b != 0]
    wholes = [part.as_independent(*part.free_symbols, as_Add=True)[0] for part in parts]
    inner = [n for part in parts for n in walk(part) if isinstance(n, sp.Expr) and n.is_number]
    return any(
        _is_near_whole(number, zero_only=not (rounds and number in wholes))
        for number in dict.fromkeys(wholes + inner)
        if not number.is_Number
    )


def may_diverge(value: sp.Expr) -> bool:
    """Tell whether a value holds an integral or a norm that is not known to be finite."""
    return any(not node.is_finite for node in value.atoms(Functional, Expected)) or not all(
        map(is_finite, value.atoms(sp.Integral))
    )


def times(scalar: sp.Expr, value: sp.Expr) -> sp.Expr:
    """Multiply an integral or a supremum by a factor of its formula: 0 times infinity is 0."""
    if not scalar.free_symbols or not has_infinity(value):
        return scalar * value
    powers = (f.base if f.is_Pow and f.exp.is_number else f for f in sp.Mul.make_args(scalar))
    vanishes = sp.Or(*(sp.Eq(f.args[0] if isinstance(f, sp.Abs) else f, 0) for f in powers))
    keeps_sign = is_infinite(value) and at_most(sp.S.Zero, scalar)
    return sp.Piecewise((0, vanishes), (value if keeps_sign else scalar * value, True))


def compare(a: sp.Expr, b: sp.Expr) -> int:
    """Return the sign of a - b, where either may be infinite."""
    if a == b:
        return 0
    if is_infinite(a) or is_infinite(b):
        if may_diverge(a) or may_diverge(b):
            raise Undecided("An integral could not be shown to be finite.")
        return 1 if a == sp.oo or b == -sp.oo else -1
    return sign_of(a - b)


def at_most(a: sp.Expr, b: sp.Expr) -> bool:
    """Tell whether a <= b is certain."""
    with suppress(Undecided):
        return compare(a, b) <= 0
    with suppress(Undecided):
        return bool((b - a).is_nonnegative or enclose(b - a)[0] >= 0)
    return False


def magnitude(value: sp.Expr) -> sp.Expr:
    """Return the absolute value, without Abs if the value is certain to keep to one side of 0."""
    if at_most(sp.S.Zero, value):
        return value
    return -value if at_most(value, sp.S.Zero) else abs(value)


def extreme(values: Iterable[sp.Expr], side: int) -> sp.Expr:
    """Return the least (side -1) or the greatest (side 1) value."""
    best, *rest = values
    for value in rest:
        if at_most(side * best, side * value):
            best = value
        elif not at_most(side * value, side * best):
            symbolic = bool(best.free_symbols or value.free_symbols)
            best = (sp.Max if side > 0 else sp.Min)(best, value, evaluate=symbolic)
    return best


def inside(points: Iterable[sp.Expr], lo: sp.Expr, hi: sp.Expr) -> list[sp.Expr]:
    """Return the distinct points strictly between lo and hi, in order."""
    kept = [p for p in dict.fromkeys(points) if compare(lo, p) < 0 and compare(p, hi) < 0]
    kept.sort(key=cmp_to_key(compare))
    return [p for i, p in enumerate(kept) if i == 0 or compare(kept[i - 1], p)]


def _simplest(lo: sp.Expr, hi: sp.Expr) -> sp.Rational:
    if lo < 0 < hi:
        return sp.S.Zero
    if hi <= 0:
        return -_simplest(-hi, -lo)
    wholes = []
    while (whole := sp.floor(lo)) + 1 >= hi:
        wholes.append(whole)
        lo, hi = 1 / (hi - whole), sp.oo if lo == whole else 1 / (lo - whole)
    return sp.continued_fraction_reduce([*wholes, whole + 1])


def between(lo: sp.Expr, hi: sp.Expr) -> sp.Expr:
    """Return a simple point strictly between lo and hi: a fraction, if they are numbers."""
    if lo.is_Rational and hi.is_Rational:
        return _simplest(lo, hi)
    if lo.free_symbols or hi.free_symbols:
        return hi - 1 if is_infinite(lo) else lo + 1 if is_infinite(hi) else (lo + hi) / 2
    for bits in (80, 320, _MAX_BITS):
        a = lo if lo.is_Rational else as_rational(enclose(lo, bits=bits)[1])
        b = hi if hi.is_Rational else as_rational(enclose(hi, bits=bits)[0])
        if a < b:
            return _simplest(a, b)
    raise Undecided("Two points of the formula could not be told apart.")


def _may_lose_a_term(expr: sp.Expr) -> bool:
    """Tell whether some coefficient of a function of X is 0 for some values of its symbols."""
    for node in walk(expr):
        if (node.is_Add or node.is_Mul) and node.has(X):
            for term, weight in node.as_coefficients_dict(X).items():
                if term.has(X) and weight.free_symbols and not _has_one_sign(weight):
                    return True
    return False


def _has_one_sign(value: sp.Expr) -> bool:
    with suppress(Undecided):
        return sign_of(value) != 0
    return False


def _limit_for_all_values(expr: sp.Expr, point: sp.Expr, side: int) -> sp.Expr:
    """SymPy's limit holds for most values of a symbol: log(1 + t X) grows, unless t is 0."""
    direction = "+" if side > 0 else "-"
    if not _may_lose_a_term(expr):
        return sp.limit(expr, X, point, direction)
    terms = expr.as_coefficients_dict(X)
    if any(map(_may_lose_a_term, terms)):
        return sp.nan
    return sp.Add(*(weight * sp.limit(term, X, point, direction) for term, weight in terms.items()))


def limit_at(expr: sp.Expr, point: sp.Expr, side: int) -> sp.Expr:
    """Return the limit of a formula with no branches, from the right (1) or the left (-1)."""
    value = expr.xreplace({X: point})
    if is_infinite(value) or not (is_undefined(value) or value.has(sp.oo, -sp.oo)):
        return value
    if expr.free_symbols - {X}:
        # SymPy keeps a sum such as oo + m unless it knows that m is finite.
        real = {s: sp.Dummy(real=True) for s in expr.free_symbols if not s.is_real}
        if is_infinite(value := value.xreplace(real)):
            return value
    if shape(expr)[0] <= 150 and not expr.has(Inverse, Opaque):
        with suppress(NotImplementedError, ValueError, TypeError, sp.PoleError):
            value = _limit_for_all_values(expr, point, side)
            if is_infinite(value) or not (
                is_undefined(value) or value.has(sp.Limit, sp.oo, -sp.oo)
            ):
                return value
    raise Undecided(
        f"The limit of the formula at {point} could not be found; if it has symbols, give them "
        "assumptions such as positive=True."
    )
