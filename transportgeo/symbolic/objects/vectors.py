"""Tangent vectors between exact distributions."""

from __future__ import annotations

import operator
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy as sp

from transportgeo.algebra import TangentVector, checks, log_map
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.integrals import integrate
from transportgeo.symbolic.calculus.norms import by_branch
from transportgeo.symbolic.objects import formulas
from transportgeo.symbolic.objects.formulas import LEVELS
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.recording import doubt, held
from transportgeo.symbolic.objects.terms import written

if TYPE_CHECKING:
    from transportgeo.symbolic.objects.base import Exact


class ExactVector(TangentVector):
    """A sum of multiples of exact quantile functions. Build one with ``log_map``.

    With a numeric vector, or at floats and arrays, it acts as its numeric copy does.

    Examples
    --------
    >>> import transportgeo as tg
    >>> from sympy.abc import u
    >>> v = tg.log_map(tg.Distribution.from_sympy(u**2), tg.Distribution.from_sympy(u))
    >>> v.expr, v.norm()
    (u**2 - u, sqrt(30)/30)
    """

    _term: sp.Expr | None = None
    _labels = None

    def __init__(self, parts: list[tuple[sp.Expr, Exact]]) -> None:
        self._parts = parts

    @cached_property
    def _numeric(self) -> TangentVector:
        base = self._parts[0][1].to_numeric()
        # The weights sum to 0, so any base serves.
        vectors = [float(w) * log_map(law.to_numeric(), base) for w, law in self._parts]
        return sum(vectors[1:], vectors[0])

    @property
    def _grid(self) -> Any:  # type: ignore[override]
        doubt()
        return self._numeric._grid

    @property
    def _table(self) -> Any:  # type: ignore[override]
        doubt()
        return self._numeric._table

    @property
    def _formula(self) -> sp.Expr:
        for _, law in self._parts:
            law._note_condition()
        return formulas.left_continuous(tidy(sum(w * law._formula for w, law in self._parts)))

    @property
    def expr(self) -> sp.Expr:
        """The formula in the level."""
        return tidy(sum(w * law.expr.subs(law.variable, self.variable) for w, law in self._parts))

    @property
    def variable(self) -> sp.Symbol:
        """The symbol in which `expr` is written."""
        return self._parts[0][1].variable

    @written("value")
    def __call__(self, u: Any) -> Any:
        """Evaluate: exactly at an exact level, and as floats at floats and arrays."""
        if not checks.is_scalar(u) or isinstance(u, float):
            return super().__call__(u)
        values = (w * law.quantile(u) for w, law in self._parts)  # type: ignore[attr-defined]
        return held(exact(sum(values), "The vector at u", infinite=True))

    @written(operator.add)
    def __add__(self, other: TangentVector) -> TangentVector:
        if isinstance(other, ExactVector):
            return ExactVector(self._parts + other._parts)
        return super().__add__(other)

    def __neg__(self) -> TangentVector:
        return self * -1

    @written(operator.mul)
    def __mul__(self, a: Any) -> TangentVector:
        if not checks.is_scalar(a):
            return super().__mul__(a)
        scalar = exact(a, "The scalar in a * v")
        return ExactVector([(scalar * w, law) for w, law in self._parts])

    __rmul__ = __mul__

    def __truediv__(self, a: Any) -> TangentVector:
        if not checks.is_scalar(a) or a == 0:
            return super().__truediv__(a)
        return self * (1 / (a if isinstance(a, sp.Expr) else exact(a, "The divisor in v / a")))

    @written("inner")
    def inner(self, other: TangentVector) -> Any:
        """Return the integral over the levels of the product."""
        if not isinstance(other, ExactVector):
            return super().inner(other)
        product = by_branch(self._formula * other._formula, lambda f: integrate(f, *LEVELS))
        return held(self._parts[0][1]._shown(product))

    @written("length")
    def norm(self) -> Any:
        """Return the length, which for ``log_map(nu, base)`` is their W2 distance."""
        return self._parts[0][1]._norm(self._formula, LEVELS, sp.Integer(2))

    def __repr__(self) -> str:
        with suppress(ValueError):
            return f"ExactVector({self._parts[0][1]._text(self.expr)})"
        return "ExactVector(...)"
