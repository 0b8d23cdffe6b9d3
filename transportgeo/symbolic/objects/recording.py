"""What the exact algebra tells the checker while a claim runs."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus.constants import digits_may_mislead
from transportgeo.symbolic.calculus.derivatives import differentiate
from transportgeo.symbolic.calculus.nodes import operation, symbols_behind
from transportgeo.symbolic.calculus.sizes import MAX_POWER_BITS, Undecided

ROUNDINGS = (sp.floor, sp.ceiling, sp.frac, sp.Mod)
DISGUISE = (
    "the claim takes the sign or the whole part of a number that is too near 0, or an integer, "
    "for its digits to be trusted"
)


class Inconclusive(Undecided):
    """The claim ran, but something other than exact arithmetic may have settled its result."""


class NeedsRange(Undecided):
    """The claim differentiates in the argument ``args[0]``, which has only one value."""


class Restatement(NamedTuple):
    """Another way to write a number, with the facts that make it the same number."""

    value: sp.Expr
    facts: frozenset[str] = frozenset()


class Held(sp.Dummy):
    """A symbol that stands in for a number, so that ``left <= right`` keeps both of its sides.

    SymPy would compare the numbers themselves at once, by their first digits.
    """

    __slots__ = ("forms", "term", "varies_with")
    forms: tuple[Restatement, ...]  # the first is the number as the algebra gave it
    term: sp.Expr  # the number as the claim wrote it
    varies_with: frozenset[sp.Symbol]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        # SymPy takes a derivative to be 0, without asking, in any symbol that is not listed here.
        return {self, *self.varies_with}

    @property
    def _diff_wrt(self) -> bool:
        return not self.varies_with

    _eval_derivative_n_times = sp.Basic._eval_derivative_n_times  # that of a symbol gives 0

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        if not self.varies_with:
            return sp.Integer(symbol == self)
        value, name = (symbol.forms[0].value, symbol.term) if type(symbol) is Held else [symbol] * 2
        if not value.is_Symbol:
            raise NeedsRange(name.name)
        slope = differentiate(self.forms[0].value, value)
        return held(slope, term=operation("derivative", self.term, name))


@dataclass
class Recording:
    """What one run of a claim relied on."""

    holds_numbers: bool
    outer_trace: Any = None  # that of a debugger, say, before the claim was watched
    in_operation: bool = False  # whether the algebra is at work, and not the claim itself
    # The scalar arguments of a claim that differentiates; None for any other claim.
    scalars: frozenset[sp.Symbol] | None = None
    conditions: list[Boolean] = field(default_factory=list)
    floats: list[object] = field(default_factory=list)
    # The variable of each formula that was shown, with the interval on which the formula holds.
    domains: list[tuple[sp.Symbol, sp.Expr, sp.Expr]] = field(default_factory=list)


_record: ContextVar[Recording | None] = ContextVar("record", default=None)


@contextmanager
def recording(*, holds_numbers: bool) -> Iterator[Recording]:
    """Collect every condition on symbols, and every float, that a calculation relies on."""
    record = Recording(holds_numbers, sys.gettrace())
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)


def current() -> Recording | None:
    """Return the record of the claim that is running, if one is."""
    return _record.get()


def differentiates() -> bool:
    """Tell whether the claim that is running may differentiate what the algebra gives it."""
    record = _record.get()
    return record is not None and record.scalars is not None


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


def held(value: sp.Expr, *others: Restatement, term: sp.Expr | None = None) -> sp.Expr:
    """Return a number, or a stand-in for it if the claim that is running asks for those."""
    record = _record.get()
    if record is None or not record.holds_numbers:
        return value
    symbol = Held()
    symbol.forms = (Restatement(value), *(form for form in others if form.value != value))
    symbol.term = value if term is None else term
    symbol.varies_with = frozenset()
    if record.scalars is not None:
        symbol.varies_with = record.scalars | symbols_behind(value)
    return symbol


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """SymPy takes 1 / (1 + 1/0) to be 0, and nothing can interrupt it in 2**2**100."""
    if base == 0 and exponent.is_negative:
        raise Undecided("The claim divides by zero.")
    if exponent.is_Rational:
        largest = max((max(abs(n.p), n.q) for n in base.atoms(sp.Rational)), default=1)
        if abs(exponent) * (largest.bit_length() - 1) > MAX_POWER_BITS:
            raise Inconclusive("a power in the claim is too large to work out")


def _check_powers(expr: sp.Basic, values: Mapping[Any, sp.Expr]) -> None:
    if isinstance(expr, sp.Piecewise):  # a branch that is not taken needs no value
        return
    for arg in expr.args:
        _check_powers(arg, values)
    if expr.is_Pow:
        check_power(*(arg.xreplace(values) for arg in expr.args))


def substituted(expr: sp.Expr, values: Mapping[Any, sp.Expr]) -> sp.Expr:
    """Give symbols their values, unless SymPy may then work the expression out wrongly."""
    if values:
        _check_powers(expr, values)
        for node in expr.atoms(sp.sign, sp.Heaviside, sp.Rel, *ROUNDINGS):
            operands = [arg.xreplace(values) for arg in node.args]
            if digits_may_mislead(operands, rounds=isinstance(node, ROUNDINGS)):
                raise Inconclusive(DISGUISE)
    return expr.xreplace(values)


def released(expr: sp.Expr) -> sp.Expr:
    """Put the numbers back in the place of their stand-ins."""
    return substituted(expr, {symbol: symbol.forms[0].value for symbol in expr.atoms(Held)})
