"""Make letters from formulas, proving each one a map or a quantile function."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from transportgeo.algebra.maps.base import MapBase
from transportgeo.symbolic.calculus.constants import at_most, compare
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.monotone import NotMonotone, prove_monotone, value_at
from transportgeo.symbolic.calculus.nodes import Ranged, X, is_infinite, is_undefined
from transportgeo.symbolic.calculus.signs import first_cell_with_sign
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.inputs import formula_in_x
from transportgeo.symbolic.objects.scaling import scale, substitute
from transportgeo.symbolic.objects.words import Formula, Span, Word, letter


def prove_formula(expr: sp.Expr, span: Span, *, quantile: bool = False) -> Formula:
    """Prove that a formula in X is a map of the interval, or a quantile function on it."""
    name = "The quantile function" if quantile else "The map"
    proof = prove_monotone(expr, *span, name)
    limits, invertible = (proof.start, proof.end), proof.invertible
    if quantile:
        return Formula(
            formulas.left_continuous(expr), span, limits, invertible, proof.condition, True
        )
    for end, limit, side in zip(span, limits, (1, -1)):
        value = limit if is_infinite(end) else value_at(expr, end)
        value = limit if is_undefined(value) else tidy(value)
        if not (at_most(value, end) and at_most(end, value)):
            hint = "; if it has symbols, give them assumptions" if value.free_symbols else ""
            raise ValueError(
                f"The map must fix the ends of its support, but sends {end} to {value}; rescale "
                f"it, or pass another support={hint}."
            )
        if (step := compare(limit, end)) == -side:
            raise NotMonotone(
                f"The map is not monotone: it is {end} at {end}, and {limit} beside it."
            )
        invertible &= step == 0
    flat = formulas.flatten(expr, *span, continuous=invertible)
    return Formula(flat, span, span, invertible, proof.condition)


def with_values(word: Word, values: dict[sp.Symbol, sp.Expr]) -> Word:
    """Substitute into a word, and prove each formula again."""

    def prove(atom: Formula) -> Formula:
        lo, hi = (end.xreplace(values) for end in atom.domain)
        assumes = atom.assumes.xreplace(values)
        if assumes == sp.false:
            raise ValueError(
                f"The formula was derived for {atom.assumes} only; substitute first, and then "
                "take the barycentre or modulate."
            )
        proved = prove_formula(atom.expr.xreplace(values), (lo, hi), quantile=atom.tails)
        return replace(proved, condition=proved.condition & assumes, assumes=assumes)

    return substitute(word, values, prove)


def read_modulation(beta: Any, variable: sp.Symbol, span: Span) -> sp.Expr | None:
    """Return beta as a formula in X, or None if it works on floats only."""
    if isinstance(beta, sp.Expr) and not isinstance(beta, sp.Lambda):
        named = variable if variable in beta.free_symbols else None
        return formula_in_x(beta, named, "beta")[0]
    if isinstance(beta, MapBase) and not isinstance(beta, Exact):
        return None
    point = Ranged.within("x", *span)
    with suppress(TypeError, ValueError, AttributeError, IndexError):
        return formula_in_x(beta(point), point, "beta")[0]
    return None


def modulated(word: Word, share: sp.Expr, span: Span) -> Word:
    """Return the word that scales by a formula in X at each point."""
    if not share.has(X):
        if share.is_number and not at_most(abs(share), sp.S.One):
            raise ValueError(f"beta must stay within [-1, 1], but is {share}.")
        return scale(share, word)
    if (point := first_cell_with_sign(1 - share**2, *span, -1)) is not None:
        value = value_at(share, point)
        raise ValueError(f"beta must stay within [-1, 1], but is {value} at {point}.")
    expr = formulas.blend(share, X, formulas.formula(word, *span))
    if first_cell_with_sign(share, *span, -1) is not None:
        back = formulas.formula(formulas.inverse(word), *span)
        expr = sp.Piecewise((formulas.blend(-share, X, back), share < 0), (expr, True))
    atom = prove_formula(expr, span)
    assumes = words.condition_of(word)
    return letter(replace(atom, condition=atom.condition & assumes, assumes=assumes))
