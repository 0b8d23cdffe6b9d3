"""Search for a chain of facts that proves an equation or an inequality between expressions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import combinations
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus.constants import magnitude, may_diverge
from transportgeo.symbolic.calculus.expansion import kernels, tidy
from transportgeo.symbolic.calculus.nodes import (
    Expected,
    Functional,
    Lipschitz,
    Opaque,
    Ranged,
    Slope,
    X,
    has_infinity,
    is_undefined,
)
from transportgeo.symbolic.calculus.signs import singular_parts
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.bounds import is_evident
from transportgeo.symbolic.checker.facts import ARITHMETIC, FACTS, Fact
from transportgeo.symbolic.checker.identities import everywhere
from transportgeo.symbolic.checker.inequalities import ABOVE, BELOW, Bound, Majorant
from transportgeo.symbolic.checker.lines import ALGEBRA, RANGES, Line, Relation, by_sign
from transportgeo.symbolic.checker.samples import Samples
from transportgeo.symbolic.checker.scope import Hypothesis, Scope, lies_in, powers_of
from transportgeo.symbolic.objects.equality import is_identically_zero

_MAX_DEPTH = 7  # moves in a row that do not simplify the goal
_MAX_GOALS = 80  # that one search takes apart
_MAX_BLIND_GOALS = 20  # where no sample meets the hypotheses, so that false goals look true
_MAX_REWRITES = 24
_BOUNDED = (Functional, Expected, Opaque, Slope, sp.Abs)
_MONOTONE = next(fact.name for fact in FACTS if fact.name.endswith("of maps"))


def _is_zero(gap: sp.Expr) -> bool:
    return is_identically_zero(gap.replace(sp.Abs, magnitude))


def _rewrites(
    sides: Sequence[sp.Expr], facts: Sequence[Fact], *, expand: bool
) -> Iterator[tuple[list[sp.Expr], list[Line]]]:
    """Apply the first identity that changes a side, again and again. Yield the sides and lines."""
    rules = [(fact.name, rule) for fact in facts for rule in fact.identities]
    rules += [(fact.name, rule) for fact in facts for rule in fact.expansions if expand]
    sides, lines = list(sides), []
    for _ in range(_MAX_REWRITES):
        for name, rule in rules:
            with suppress(Undecided):
                if (new := [everywhere(rule, side) for side in sides]) != sides:
                    lines += [Line(a, "=", b, name) for a, b in zip(sides, new) if a != b]
                    sides = new
                    break
        else:
            return
        yield sides, list(lines)


def _by_identities(left: sp.Expr, right: sp.Expr, facts: Sequence[Fact]) -> Line | None:
    for (first, second), lines in _rewrites((left, right), facts, expand=True):
        if _is_zero(first - second):
            return Line(left, "=", right, ALGEBRA, tuple(lines))
    return None


def _shortest_by_identities(left: sp.Expr, right: sp.Expr) -> Line | None:
    """Prove an equation by rewriting, and then without each fact that it can do without."""
    if _is_zero(left - right):
        return Line(left, "=", right, ALGEBRA)
    proof = _by_identities(left, right, FACTS)
    used = {line.fact for line in proof.uses} if proof else set()
    for name in sorted(used) if len(used) > 1 else ():
        fewer = [fact for fact in FACTS if fact.name in used - {name}]
        if shorter := _by_identities(left, right, fewer):
            proof, used = shorter, used - {name}
    return proof


class _Move(NamedTuple):
    """Goals that imply another, and a function that makes its line from theirs."""

    goals: Sequence[sp.Expr]
    conclude: Callable[..., Line]


def _multiples(goal: sp.Expr, gap: sp.Expr) -> Iterator[sp.Expr]:
    """Yield the multiples of a hypothesis that cancel some terms of a goal."""
    found = []
    for term in (term for term in sp.Add.make_args(gap) if not term.is_number):
        shares = [c for part in sp.Add.make_args(goal) if sp.denom(c := part / term).is_number]
        likely = (c for c in shares if c.is_nonnegative or c.as_coeff_Mul()[0] > 0)
        found += [sp.Add(*shares), sp.Add(*(c for c in likely if not c.is_nonpositive))]
    yield from (share for share in dict.fromkeys(found) if share != 0)


@lru_cache(maxsize=1_024)
def _size(goal: sp.Expr) -> int:
    """Count the unknowns in a goal. A move that leaves fewer is cheap to follow."""
    constants = goal.atoms(Lipschitz)
    rest = goal.xreplace({constant: sp.Dummy() for constant in constants})
    return len(constants) + 2 * len(rest.atoms(*_BOUNDED))


def _by_estimate(goal: sp.Expr, bound: Line, provisos: int, *lines: Line) -> Line:
    """Conclude a goal from a bound, which rests on the first few lines, and from the others."""
    return Line.about(goal, ALGEBRA, replace(bound, uses=lines[:provisos]), *lines[provisos:])


def _lifted(rule: Bound, node: sp.Expr, side: int, scope: Scope) -> Iterator[Majorant]:
    """Yield the bounds of a node, and for an expectation, the means of those of what it holds."""
    yield from rule(node, side, scope)
    if isinstance(node, Expected) and isinstance(node.inside, _BOUNDED):
        for value, provided in rule(node.inside, side, scope):
            yield Majorant(Expected.of(value), provided)


class Prover:
    """A search for the shortest proofs, under some hypotheses."""

    def __init__(self, hypotheses: Sequence[Hypothesis] = ()) -> None:
        self._given = hypotheses
        self._proved: dict[sp.Expr, Line] = {}
        self._failed: dict[sp.Expr, int] = {}  # the greatest depth that was not enough
        self._moves: dict[sp.Expr, list[_Move]] = {}
        self._budget = 0

    @cached_property
    def _hypotheses(self) -> list[Hypothesis]:
        """The hypotheses, as they were given and as the identities simplify them."""
        found = list(self._given)
        for gap, line, span in self._given:
            for (new,), lines in (
                list(_rewrites([gap], FACTS, expand=False))[-1:] if not span else ()
            ):
                strict = line.relation == "<"
                found.append(
                    Hypothesis(tidy(new), Line.about(new, ALGEBRA, line, *lines, strict=strict))
                )
        return found

    @cached_property
    def _samples(self) -> Samples:
        return Samples((gap, span) for gap, _, span in self._given)

    def _instances(self, scope: Scope) -> Iterator[tuple[sp.Expr, Line]]:
        for gap, line, span in self._hypotheses:
            if span is None:
                yield gap, line
            for point in scope.points() if span else ():
                with suppress(Undecided):
                    if span and lies_in(point, span):
                        left, right = (
                            side.xreplace({X: point}) for side in (line.left, line.right)
                        )
                        yield (
                            tidy(gap.xreplace({X: point})),
                            Line(left, line.relation, right, line.fact),
                        )

    def _by_hypotheses(self, scope: Scope) -> Iterator[_Move]:
        for gap, line in self._instances(scope):
            for share in _multiples(scope.goal, gap):
                conclude = partial(Line.about, scope.goal, ALGEBRA, line)
                yield _Move([share, scope.goal - share * gap], conclude)

    def _by_rewriting(self, scope: Scope) -> Iterator[_Move]:
        for expand in (False, True):
            for (below, above), lines in list(_rewrites(by_sign(scope.goal), FACTS, expand=expand))[
                -1:
            ]:
                yield _Move([above - below], partial(Line.about, scope.goal, ALGEBRA, *lines))

    def _by_bound(self, name: str, rule: Bound, scope: Scope) -> Iterator[_Move]:
        """Put a bound in the place of a node, on the side toward which the goal falls."""
        goal = scope.goal
        for node in sorted(kernels(goal), key=sp.default_sort_key):
            row = powers_of(goal, node) if isinstance(node, _BOUNDED) else None
            for side in (ABOVE, BELOW) if row else ():
                signs = [-side * c for c in row[1:] if c != 0]  # type: ignore[index]
                if any(map(self._looks_false, signs)):
                    continue
                for value, provided in _lifted(rule, node, side, scope):
                    low, high = (node, value)[::side]
                    rest = sp.Add(*(c * value**n for n, c in enumerate(row or ())))
                    # A higher power keeps the order of two numbers only if neither is negative.
                    more = [low] if len(row or ()) > 2 else []
                    conclude = partial(
                        _by_estimate, goal, Line(low, "<=", high, name), len(provided)
                    )
                    yield _Move([*provided, *signs, *more, rest], conclude)

    def _by_fact(self, fact: Fact, scope: Scope) -> Iterator[_Move]:
        for bound in fact.bounds:
            with suppress(Undecided):
                yield from self._by_bound(fact.name, bound, scope)
        for reduction in fact.reductions:
            with suppress(Undecided):
                for goals in reduction(scope):
                    yield _Move(goals, partial(Line.about, scope.goal, fact.name))

    def _looks_false(self, goal: sp.Expr) -> bool:
        return bool(goal < 0) if goal.is_Rational else self._samples.refute(goal)

    def _promising_moves(self, goal: sp.Expr) -> list[_Move]:
        scope = Scope(goal, self._hypotheses, self._samples)
        sources = [self._by_hypotheses(scope), self._by_rewriting(scope)]
        sources += [self._by_fact(fact, scope) for fact in (*FACTS, ARITHMETIC)]
        found = []
        for source in sources:
            with suppress(Undecided):
                for goals, conclude in source:
                    if not any(has_infinity(g) or is_undefined(g) for g in goals):
                        goals = list(map(tidy, goals))
                        if goal not in goals and not any(map(self._looks_false, goals)):
                            found.append(_Move(goals, conclude))
        return found

    def _within(self, goal: sp.Expr, depth: int) -> Line | None:
        if goal not in self._proved and goal not in self._failed:
            self._failed[goal] = 0
            if is_evident(goal):
                self._proved[goal] = Line.about(goal, RANGES)
        if goal in self._proved or depth <= self._failed[goal]:
            return self._proved.get(goal)
        if goal not in self._moves:
            if self._budget <= 0:
                return None
            self._budget -= 1
            self._moves[goal] = self._promising_moves(goal)
        self._failed[goal] = depth  # which also keeps a goal from proving itself
        for goals, conclude in sorted(self._moves[goal], key=lambda m: sum(map(_size, m.goals))):
            lines = []
            for each in goals:
                if (line := self._within(each, depth - (_size(each) >= _size(goal)))) is None:
                    break
                lines.append(line)
            else:
                return self._proved.setdefault(goal, conclude(*lines))
        return None

    def nonnegative(self, goal: sp.Expr) -> Line | None:
        """Prove that an expression is not negative."""
        if has_infinity(goal) or is_undefined(goal):
            return None
        with suppress(Undecided):
            if self._looks_false(goal):
                return None
            if is_evident(goal):
                return Line.about(goal, RANGES)
            self._budget, goal = _MAX_GOALS if self._samples else _MAX_BLIND_GOALS, tidy(goal)
            for depth in range(1, _MAX_DEPTH + 1):
                if line := self._within(goal, depth):
                    return line
        return None

    def positive(self, goal: sp.Expr) -> Line | None:
        """Prove that a finite expression is positive."""
        if is_evident(goal, strict=True) or is_evident(goal := tidy(goal), strict=True):
            return Line.about(goal, RANGES, strict=True)
        # A goal is positive if it is at least a multiple of something that is.
        constant = goal.as_coeff_Add()[0]
        margins: list[tuple[sp.Expr, list[Line]]] = [
            (constant / n, []) for n in (2, 2**20) if constant > 0
        ]
        given = self._instances(Scope(goal, self._hypotheses, self._samples))
        strict = [(gap, line) for gap, line in given if line.relation == "<"]
        for gap, line in strict:
            shares = [c for c in _multiples(goal, gap) if is_evident(c, strict=True)]
            margins += [(c * gap, [line]) for c in [*shares, sp.S.One]]
        margins += [(a * b, [first, second]) for (a, first), (b, second) in combinations(strict, 2)]
        for margin, lines in margins:
            if rest := self.nonnegative(goal - margin):
                return Line.about(goal, ALGEBRA, *lines, rest, strict=True)
        low, high = (side.as_coeff_Mul() for side in by_sign(goal))
        if low[0] == high[0] and isinstance(low[1], Opaque) and isinstance(high[1], Opaque):
            (tag, n, y), z = low[1].args, high[1].args[2]
            same_map = high[1].args[:2] == (tag, n) and tag.continuous
            if same_map and (inner := self.positive(z - y)):
                return Line.about(goal, _MONOTONE, inner, strict=True)
        return None

    def prove(self, left: sp.Expr, relation: Relation, right: sp.Expr) -> Line | None:
        """Return a proof, or None if none is found.

        Integrals that may be infinite are limits of finite ones, which keeps <= between continuous
        functions of them, but not <.
        """
        if left == right and relation != "<":
            return Line(left, relation, right, ALGEBRA)
        steps = sp.Tuple(left, right).atoms(sp.sign, sp.floor, sp.ceiling, sp.Mod, sp.Piecewise)
        may_jump = any(map(may_diverge, steps))
        if relation == "<=" and not may_jump and (right == sp.oo or left == -sp.oo):
            return Line(left, relation, right, RANGES)
        if has_infinity(gap := right - left) or is_undefined(gap):
            return None
        with suppress(Undecided):
            if relation == "<":
                return None if any(map(_may_be_infinite, (left, right))) else self.positive(gap)
            if relation == "<=":
                if may_jump:
                    return None
                return Line(left, "=", right, ALGEBRA) if _is_zero(gap) else self.nonnegative(gap)
            if _is_zero(gap):
                return Line(left, "=", right, ALGEBRA)
            if self._looks_false(gap) or self._looks_false(-gap):
                return None
            if (line := _shortest_by_identities(left, right)) or may_jump:
                return line
            if (above := self.nonnegative(gap)) and (below := self.nonnegative(-gap)):
                return Line(left, "=", right, ALGEBRA, (above, below))
        return None

    def always_holds(self, condition: Boolean) -> bool:
        """Tell whether a condition is certain to hold over the whole range of its symbols."""
        if isinstance(condition, (sp.And, sp.Or)):
            combine = all if isinstance(condition, sp.And) else any
            return combine(map(self.always_holds, condition.args))
        if isinstance(condition, (sp.Le, sp.Lt, sp.Ge, sp.Gt)):
            strict = isinstance(condition, (sp.Lt, sp.Gt))
            return self.prove(condition.lts, "<" if strict else "<=", condition.gts) is not None
        if isinstance(condition, sp.Ne):
            return _is_never_zero(condition.lhs - condition.rhs)
        return condition == sp.true


def _is_never_zero(expr: sp.Expr) -> bool:
    return is_evident(expr, strict=True) or is_evident(-expr, strict=True)


def _may_be_infinite(side: sp.Expr) -> bool:
    """A formula may be so at a pole, as the quantile of an unbounded law is at 1."""
    if may_diverge(side) or has_infinity(side) or side.has(Slope):
        return True
    return not all(map(_is_never_zero, singular_parts(side)))


class Confined(Ranged):
    """One of the user's own symbols, with the range that a condition gives it."""

    __slots__ = ("symbol",)
    symbol: sp.Symbol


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
    found = {symbol: Confined.within(symbol.name, *ends) for symbol, ends in bounds.items()}
    for symbol, confined in found.items():
        confined.symbol = symbol
    return found
