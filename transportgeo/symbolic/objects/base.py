"""What exact maps and exact distributions share: a word, and the symbol it is shown in."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.algebra.checks import unwrap
from transportgeo.symbolic.calculus.constants import at_most, compare
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.inverses import presentable
from transportgeo.symbolic.calculus.nodes import Opaque, X, has_infinity
from transportgeo.symbolic.calculus.norms import norm, unevaluated_norm
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.copies import DEFAULT_TOLERANCE
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.recording import (
    Restatement,
    assume,
    confine,
    doubt,
    held,
    in_claim,
)
from transportgeo.symbolic.objects.words import Span, Word

_LONGEST_REPR = 200


def _wants_exact(point: Any) -> bool:
    if isinstance(point, (float, np.floating)):
        return in_claim()
    return isinstance(point, (str, bytes)) or (
        np.ndim(point) == 0 and not isinstance(point, np.ndarray)
    )


class Exact:
    """An object that is backed by a word of exact formulas."""

    _word: Word
    _variable: sp.Symbol
    _formula: sp.Expr
    _span: Span
    _term: sp.Expr | None = None  # how the claim that is running wrote it
    to_numeric: Callable[..., Any]
    subs: Callable[..., Any]

    def _hold(self, word: Word, variable: sp.Symbol) -> None:
        if variable in words.symbols_of(word):
            raise ValueError(
                f"The symbol {variable} is both the variable and a coefficient or scalar; use "
                "another symbol for one of them."
            )
        self._word, self._variable = word, variable
        self._note_condition()

    def _note_condition(self) -> None:
        assume(self.condition)

    @property
    def is_exact(self) -> bool:
        """Whether a SymPy expression backs the object."""
        return True

    @property
    def variable(self) -> sp.Symbol:
        """The symbol in which `expr` is written."""
        return self._variable

    @property
    def condition(self) -> Boolean:
        """What symbolic coefficients and scalars must satisfy for `expr` to be proved valid."""
        return words.condition_of(self._word)

    @property
    def _domain(self) -> Span:
        return formulas.LEVELS

    @cached_property
    def _expr(self) -> sp.Expr:
        return self._shown(self._formula)

    @property
    def expr(self) -> sp.Expr:
        """The formula, as a SymPy expression in `variable`."""
        self._check_known()
        self._note_condition()
        confine(self._variable, *self._domain)
        return self._expr

    @cached_property
    def _numeric_curves(self) -> Any:
        return self.to_numeric()._curves

    @property
    def _curves(self) -> Any:
        doubt()  # each time, since a copy that has rounded to the identity passes for exact
        return self._numeric_curves

    @property
    def _parameters(self) -> set[sp.Symbol]:
        return words.symbols_of(self._word) - {X}

    def _shown(self, expr: sp.Expr) -> sp.Expr:
        return presentable(expr).xreplace({X: self._variable})

    def _norm(self, gap: sp.Expr, span: Span, q: sp.Expr, *others: Restatement) -> sp.Expr:
        """Return a distance. A proof may need it as it stands, even where it has a value."""
        if in_claim():
            with suppress(Undecided):
                others += (Restatement(unevaluated_norm(tidy(gap), *span, q)),)
        return held(self._shown(norm(gap, *span, q)), *others)

    def _check_known(self) -> None:
        """Refuse a question that an unknown would answer wrongly for some of its values."""
        if words.is_opaque(self._word):
            raise Undecided("A map that stands for all maps has no formula.")

    def _for_all_values(self, value: sp.Expr) -> sp.Expr:
        """Keep from a claim an infinite result, which is finite where a share of it is 0."""
        if in_claim() and self._parameters and has_infinity(value):
            raise Undecided("A value may be infinite or not, by its symbols; give them values.")
        return value

    def _check_ends_known(self) -> None:
        """Keep a claim from inverting a word whose image depends on whether a share is 0."""
        if in_claim() and formulas.may_lose_a_tail(self._word):
            raise Undecided("A range may be bounded or not, by its symbols; give them values.")

    def _is_close_numerically(self, other: Any, rtol: float, atol: float) -> bool:
        """Compare the default numeric copy, and if that fails one as fine as the tolerance."""
        copy = self.to_numeric()
        if copy.isclose(other, rtol=rtol, atol=atol):
            return True
        extent = float(np.ptp(copy.knots[1]))
        tol = max(atol + rtol * extent, 1e-10 * extent) / 2
        near = copy.isclose(other, rtol=rtol + 2 * DEFAULT_TOLERANCE, atol=atol)
        if not near or not 0 < tol < DEFAULT_TOLERANCE * extent:
            return False
        other = other.to_numeric(tol) if isinstance(other, Exact) else other
        return bool(self.to_numeric(tol).isclose(other, rtol=rtol, atol=atol))

    def _check_numbers(self) -> None:
        """Begin floating-point work."""
        doubt()
        if self._parameters or words.is_opaque(self._word):
            names = ", ".join(sorted(map(str, self._parameters)))
            raise ValueError(
                f"Floating-point work needs numbers, but the symbols {names} are free; give them "
                "values with .subs({symbol: value}), or keep every operand exact."
            )

    def _values(self, values: Any, value: Any) -> dict[sp.Symbol, sp.Expr]:
        pairs = {values: value} if value is not None else values
        if not isinstance(pairs, Mapping) or not all(isinstance(s, sp.Symbol) for s in pairs):
            raise TypeError("Write .subs({symbol: value}) or .subs(symbol, value), with Symbols.")
        if self._variable in pairs:
            raise ValueError(f"{self._variable} is the variable; evaluate at a point instead.")
        given = {symbol: exact(v, f"The value of {symbol}") for symbol, v in pairs.items()}
        for symbol, number in given.items():
            if number.is_number and sp.check_assumptions(number, symbol) is False:
                raise ValueError(f"{number} breaks the assumptions of the symbol {symbol}.")
        return given

    def _at(
        self,
        x: Any,
        span: Span,
        name: str,
        exactly: Callable[[sp.Expr], sp.Expr],
        roughly: Callable[[Any], Any],
    ) -> Any:
        """Evaluate exactly at an exact point, and in floating point at floats and arrays."""
        self._note_condition()
        if not (_wants_exact(x) or (np.ndim(x) == 0 and self._parameters)):
            self._check_numbers()
            with np.errstate(all="ignore"):
                return unwrap(np.array(roughly(x), dtype=float))
        point = exact(x, name, infinite=True)
        for low, high in ((span[0], point), (point, span[1])):
            if at_most(low, high):
                continue
            with suppress(Undecided):
                if compare(low, high) > 0:
                    raise ValueError(
                        f"{name} is {point}, outside the support ({span[0]}, {span[1]}); clip it."
                    )
            # A proof covers only values for which the claim is defined, so this needs no mention.
            if not point.has(Opaque):
                assume(low <= high)
        value = presentable(self._for_all_values(exactly(point)))
        if not in_claim() and (isinstance(x, sp.Float) or type(x).__name__ == "mpf"):
            bits = x._prec if isinstance(x, sp.Float) else x.context.prec
            return value.evalf(sp.core.evalf.prec_to_dps(bits))
        return held(value)

    def _text(self, expr: Any) -> str:
        text = str(expr)
        return text if len(text) <= _LONGEST_REPR else f"{text[:90]} ... {text[-60:]}"

    def _latex_line(self, name: str, tail: str = "") -> str:
        when = "" if self.condition == sp.true else rf",\quad {sp.latex(self.condition)}"
        left = f"{name}({sp.latex(self._variable)})"
        return rf"$\displaystyle {left} = {sp.latex(self.expr)}{tail}{when}$"
