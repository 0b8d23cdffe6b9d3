"""What a proof can take from the hypotheses of a claim."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import sympy as sp

from transportgeo.symbolic.calculus.constants import may_diverge, sign_of
from transportgeo.symbolic.calculus.expansion import coefficients, tidy
from transportgeo.symbolic.calculus.monotone import value_at
from transportgeo.symbolic.calculus.nodes import (
    Expected,
    Lipschitz,
    Norm,
    Ranged,
    X,
    has_infinity,
    is_infinite,
    is_undefined,
    noises_in,
)
from transportgeo.symbolic.calculus.signs import cells, sign_on
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.bounds import is_evident
from transportgeo.symbolic.checker.claims import Side, Sides
from transportgeo.symbolic.checker.lines import ALGEBRA, DEFINITIONS, HYPOTHESIS, Line
from transportgeo.symbolic.checker.scope import Hypothesis
from transportgeo.symbolic.checker.sides import as_formulas
from transportgeo.symbolic.objects import formulas, words
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.scaling import scale
from transportgeo.symbolic.objects.words import Multiple, Unknown, Word


def _only_bounds_infinities(gap: sp.Expr) -> bool:
    """Tell whether each value that may be infinite is bounded from above, if it counts at all.

    A proof takes such values to be finite. ``d + 1 <= d`` holds only if d is not.
    """
    for term in filter(may_diverge, sp.Add.make_args(gap)):
        powers = sp.Mul.make_args(term)
        infinite = [power.as_base_exp() for power in powers if may_diverge(power)]
        sizes = all(isinstance(base, (Norm, Lipschitz, Expected)) and n > 0 for base, n in infinite)
        if not (sizes and is_evident(-term)):
            return False
    return True


def _as_hypotheses(sides: Sides) -> Iterator[Hypothesis]:
    left, right, span = as_formulas(sides)
    gap = tidy(right - left)
    if has_infinity(gap) or is_undefined(gap):
        return
    if may_diverge(left) and may_diverge(right):
        return
    line = Line(left, sides.relation, right, HYPOTHESIS)
    if sides.terms and span is None:
        given = Line(sides.terms[0], sides.relation, sides.terms[1], HYPOTHESIS)
        line = Line(left, sides.relation, right, DEFINITIONS, (given,))
    for each in (gap, -gap) if sides.relation == "=" else (gap,):
        if _only_bounds_infinities(each):
            yield Hypothesis(each, line, span)
    for first, second, facts in sides.forms[:1] if span is None and not may_diverge(gap) else ():
        same = Line(right - left, "=", second - first, " and ".join(sorted(facts)) or ALGEBRA)
        restated = Line(first, sides.relation, second, ALGEBRA, (line, same))
        yield Hypothesis(tidy(second - first), restated)


def read_hypotheses(statements: Iterable[Sides]) -> list[Hypothesis]:
    """Return what the statements say of unknowns. To leave one out only costs a proof."""
    found = []
    for sides in statements:
        with suppress(Undecided):
            found += list(_as_hypotheses(sides))
    return found


def _most_favourable(gap: sp.Expr, symbol: Ranged) -> sp.Expr | None:
    """Give the other unknowns of a linear expression the values that make it largest."""
    for term in sp.Add.make_args(gap):
        share, size = term.as_coeff_Mul()
        if share < 0 and isinstance(size, (Norm, Lipschitz)):
            fixes_two_ends = isinstance(size, Lipschitz) and not any(map(is_infinite, size.span))
            gap += share * int(fixes_two_ends) - term
    for other in gap.free_symbols - {symbol}:
        row = coefficients(gap, other) if isinstance(other, Ranged) else None
        if row is None or len(row) != 2 or not row[1].is_Rational:
            return None
        if not (end := other.bounds[bool(row[1] > 0)]).is_Rational:
            return None
        gap = row[0] + row[1] * end
    return gap


def possible_values(symbol: Ranged, hypothesis: Hypothesis) -> sp.Set:
    """Return an interval that holds each value of an argument that a hypothesis allows."""
    with suppress(Undecided):
        gap = _most_favourable(hypothesis.gap, symbol) if hypothesis.gap.has(symbol) else None
        if gap is None or gap.atoms(sp.Function) - gap.atoms(sp.Abs) or not gap.has(symbol):
            return sp.Reals
        if any(not (power.exp.is_Integer and power.exp > 0) for power in gap.atoms(sp.Pow)):
            return sp.Reals
        parts = list(cells(gap := gap.xreplace({symbol: X}), *symbol.bounds))
        least = 1 if hypothesis.line.relation == "<" else 0
        joints = {end for part in parts for end in part[:2] if not is_infinite(end)}
        points = [end for end in joints if sign_of(value_at(gap, end)) >= least]
        ends = points + [end for part in parts if sign_on(part) >= least for end in part[:2]]
        if ends and all(end.is_Rational or is_infinite(end) for end in ends):
            lo, hi = min(ends), max(ends)
            return sp.Interval(lo, hi, lo not in points, hi not in points)
    return sp.Reals


def _solved_for_map(left: ExactMap, right: ExactMap, unknown: ExactMap) -> ExactMap | None:
    """Solve an equation for a map that it applies once."""
    both = left._word + right._word
    if words.has_tails(both) or not words.is_invertible(both) or left._span != right._span:
        return None
    ((atom, _),) = unknown._word
    loop = words.join(left._word, words.reverse(right._word))
    for i, (other, times) in enumerate(loop):
        rest = words.join(loop[i + 1 :], loop[:i])
        alone = formulas.symbols_inside(unknown._word).isdisjoint(formulas.symbols_inside(rest))
        if other == atom and times in (1, -1) and alone:
            return unknown._with(words.power(rest, -times))
    return None


def at_case(solution: Side, unknowns: Sequence[Any], case: Sequence[Any]) -> Side:
    """Put the values of a case in the place of the unknowns of a solution."""
    pairs = list(zip(unknowns, case))
    numbers = {unknown: value for unknown, value in pairs if isinstance(unknown, Ranged)}
    if not isinstance(solution, Exact):
        return solution.xreplace(numbers)
    maps = {u._word[0][0]: T._word for u, T in pairs if isinstance(T, ExactMap)}

    def rebuilt(word: Word) -> Word:
        parts = []
        for atom, times in word:
            if isinstance(atom, Multiple):
                part = scale(atom.scalar.xreplace(numbers), rebuilt(atom.word))
            else:
                part = maps.get(atom, words.letter(atom))
            parts.append(scale(times.xreplace(numbers), part))
        return words.join(*parts)

    if words.is_opaque(word := rebuilt(solution._word)) or words.symbols_of(word) - {X}:
        raise Undecided("The solution holds more than the arguments.")
    return ExactMap(word, solution._span, solution.variable)


def _made_of(value: Side) -> set[sp.Symbol]:
    return formulas.symbols_inside(value._word) if isinstance(value, Exact) else value.free_symbols


def eliminated(
    statements: Iterable[Sides], values: Mapping[str, Side], solved: Iterable[Side]
) -> dict[str, Side]:
    """Return one argument as an equation among the hypotheses gives it by the others, if any.

    An argument that is part of an earlier solution stays as it is.
    """
    kept = set().union(*map(_made_of, solved))
    values = {name: value for name, value in values.items() if not _made_of(value) & kept}
    for sides in (sides for sides in statements if sides.relation == "="):
        left, right = sides.left, sides.right
        for name, value in reversed(list(values.items())):
            if isinstance(value, Ranged) and not isinstance(left, Exact):
                row = coefficients(left - right, value)
                linear = row is not None and len(row) == 2 and row[1].is_Rational
                if row and linear and not row[0].atoms(sp.Function):
                    return {name: -row[0] / row[1]}
            if not all(isinstance(side, ExactMap) for side in (left, right, value)):
                continue
            simple = [atom for atom, n in value._word if isinstance(atom, Unknown) and n == 1]
            fixed = not noises_in(sp.Tuple(*formulas.symbols_inside(left._word + right._word)))
            is_unknown = fixed and len(simple) == len(value._word) == 1
            if is_unknown and (found := _solved_for_map(left, right, value)) is not None:  # type: ignore[arg-type]
                return {name: found}
    return {}
