"""What the exact algebra tells the checker while a claim runs."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus.sizes import MAX_POWER_BITS, Undecided


class Form(NamedTuple):
    """Another way to write a number, with the facts that make it the same number."""

    value: sp.Expr
    facts: frozenset[str] = frozenset()


class Held(sp.Dummy):
    """A symbol that stands in for a number, so that ``left <= right`` keeps both of its sides.

    SymPy would compare the numbers themselves at once, by their first digits.
    """

    __slots__ = ("forms",)
    forms: tuple[Form, ...]  # the first is the number as the algebra gave it


@dataclass
class Record:
    """What one run of a claim relied on."""

    holds_numbers: bool
    conditions: list[Boolean] = field(default_factory=list)
    floats: list[object] = field(default_factory=list)
    # The variable of each formula that was shown, with the interval on which the formula holds.
    domains: list[tuple[sp.Symbol, sp.Expr, sp.Expr]] = field(default_factory=list)


_record: ContextVar[Record | None] = ContextVar("record", default=None)


@contextmanager
def recording(*, holds_numbers: bool) -> Iterator[Record]:
    """Collect every condition on symbols, and every float, that a calculation relies on."""
    record = Record(holds_numbers)
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def in_claim() -> bool:
    """Tell whether a claim is running, where rounding must decide nothing."""
    return _record.get() is not None


def assume(condition: Boolean) -> None:
    """Note that the result in hand holds only under this condition."""
    if record := _record.get():
        record.conditions.append(condition)


def confine(variable: sp.Symbol, lo: sp.Expr, hi: sp.Expr) -> None:
    """Note that the formula in hand holds only while its variable is from lo to hi."""
    if record := _record.get():
        record.domains.append((variable, lo, hi))


def doubt(number: object = None) -> None:
    """Note that the result in hand rests on a number that may have been rounded."""
    if record := _record.get():
        record.floats.append(number)


def held(value: sp.Expr, *others: Form) -> sp.Expr:
    """Return a number, or a stand-in for it if the claim that is running asks for those."""
    record = _record.get()
    if record is None or not record.holds_numbers:
        return value
    symbol = Held()
    symbol.forms = (Form(value), *(form for form in others if form.value != value))
    return symbol


def _check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """SymPy takes 1 / (1 + 1/0) to be 0, and nothing can interrupt it in 2**2**100."""
    if base == 0 and exponent.is_negative:
        raise Undecided("The claim divides by zero.")
    if exponent.is_Rational:
        largest = max((max(abs(n.p), n.q) for n in base.atoms(sp.Rational)), default=1)
        if abs(exponent) * (largest.bit_length() - 1) > MAX_POWER_BITS:
            raise Undecided("A power in the claim is too large to work out.")


def _check_powers(expr: sp.Basic, values: dict[Held, sp.Expr]) -> None:
    if isinstance(expr, sp.Piecewise):  # a branch that is not taken needs no value
        return
    for arg in expr.args:
        _check_powers(arg, values)
    if expr.is_Pow:
        _check_power(*(arg.xreplace(values) for arg in expr.args))


def released(expr: sp.Expr) -> sp.Expr:
    """Put the numbers back in the place of their stand-ins."""
    values = {symbol: symbol.forms[0].value for symbol in expr.atoms(Held)}
    if values:
        _check_powers(expr, values)
    return expr.xreplace(values)
