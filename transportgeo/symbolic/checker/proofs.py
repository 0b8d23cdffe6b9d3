"""Search for a chain of facts that proves an equation or an inequality between expressions."""

from __future__ import annotations

from contextlib import suppress

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus.constants import magnitude, may_diverge
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.nodes import Ranged, has_infinity, is_undefined
from transportgeo.symbolic.calculus.signs import singular_parts
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.bounds import is_evident, looks_false
from transportgeo.symbolic.checker.facts import IDENTITIES, RULES, Step
from transportgeo.symbolic.objects.equality import is_identically_zero

Facts = frozenset[str]
_MAX_DEPTH = 7
_MAX_GOALS = 60  # that one search looks at


class _Search:
    """A depth-first search for a proof that an expression is not negative."""

    def __init__(self) -> None:
        self.results: dict[sp.Expr, Facts | None] = {}

    def prove(self, goal: sp.Expr, depth: int = 0) -> Facts | None:
        if has_infinity(goal) or is_undefined(goal):
            return None
        with suppress(Undecided):
            if goal not in self.results and len(self.results) < _MAX_GOALS:
                self.results[goal] = None  # a goal that is being proved cannot prove itself
                self.results[goal] = self._by_rules(goal, depth)
        return self.results.get(goal)

    def _by_rules(self, goal: sp.Expr, depth: int) -> Facts | None:
        if looks_false(goal):
            return None
        if is_evident(goal):
            return Facts()
        goal = tidy(goal)
        for rule in RULES if depth < _MAX_DEPTH else ():
            with suppress(Undecided):
                for step in rule(goal):
                    if (facts := self._all_of(step, depth + 1)) is not None:
                        return facts
        return None

    def _all_of(self, step: Step, depth: int) -> Facts | None:
        facts = step.facts
        for goal in step.goals:
            if (more := self.prove(goal, depth)) is None:
                return None
            facts |= more
        return facts


def _is_zero(gap: sp.Expr) -> bool:
    return is_identically_zero(gap.replace(sp.Abs, magnitude))


def prove_equal(left: sp.Expr, right: sp.Expr) -> Facts | None:
    """Return the facts by which two expressions are equal, or None if no proof is found."""
    if left == right:
        return Facts()
    gap = left - right
    if has_infinity(gap) or is_undefined(gap):
        return None
    if _is_zero(gap):
        return Facts()
    for rule in IDENTITIES:
        with suppress(Undecided):
            for step in rule(gap):
                if _is_zero(step.goals[0]):
                    return step.facts
    return None


def _is_never_zero(expr: sp.Expr) -> bool:
    return is_evident(expr, strict=True) or is_evident(-expr, strict=True)


def _may_be_infinite(side: sp.Expr) -> bool:
    """A formula may be so at a pole, as the quantile of an unbounded law is at 1."""
    if may_diverge(side) or has_infinity(side):
        return True
    return not all(map(_is_never_zero, singular_parts(side)))


def prove_ordered(left: sp.Expr, right: sp.Expr, *, strict: bool = False) -> Facts | None:
    """Return the facts by which left is at most right, or None if no proof is found.

    Integrals that may be infinite are limits of finite ones, which keeps <= between continuous
    functions of them, but not <.
    """
    steps = sp.Tuple(left, right).atoms(sp.sign, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise)
    if any(map(may_diverge, steps)):
        return None
    if not strict:
        if right == sp.oo or left == -sp.oo:
            return Facts()
        facts = prove_equal(left, right)
        return _Search().prove(right - left) if facts is None else facts
    if any(map(_may_be_infinite, (left, right))):
        return None
    with suppress(Undecided):
        gap = tidy(right - left)
        if is_evident(right - left, strict=True) or is_evident(gap, strict=True):
            return Facts()
        # What is left of a positive constant makes the difference.
        constant = gap.as_coeff_Add()[0]
        return _Search().prove(gap - constant / 2**20) if constant > 0 else None
    return None


def always_holds(condition: Boolean) -> bool:
    """Tell whether a condition is certain to hold over the whole range of its symbols."""
    if isinstance(condition, (sp.And, sp.Or)):
        combine = all if isinstance(condition, sp.And) else any
        return combine(map(always_holds, condition.args))
    if isinstance(condition, (sp.Le, sp.Lt, sp.Ge, sp.Gt)):
        strict = isinstance(condition, (sp.Lt, sp.Gt))
        return prove_ordered(condition.lts, condition.gts, strict=strict) == Facts()
    if isinstance(condition, sp.Ne):
        return _is_never_zero(condition.lhs - condition.rhs)
    return condition == sp.true


def ranges_under(condition: Boolean) -> dict[sp.Symbol, Ranged]:
    """Return a ranged symbol for each of the user's own symbols that a condition bounds."""
    bounds: dict[sp.Symbol, list[sp.Expr]] = {}
    for test in sp.And.make_args(condition):
        if not isinstance(test, (sp.Le, sp.Lt, sp.Ge, sp.Gt)):
            continue
        for symbol, number, end in ((test.gts, test.lts, 0), (test.lts, test.gts, 1)):
            if type(symbol) is sp.Symbol and number.is_Rational:
                lo = sp.S.Zero if symbol.is_nonnegative else -sp.oo
                hi = sp.S.Zero if symbol.is_nonpositive else sp.oo
                bounds.setdefault(symbol, [lo, hi])[end] = number
    return {symbol: Ranged.within(symbol.name, *ends) for symbol, ends in bounds.items()}
