"""Compare exact cases of a claim, until one is a witness."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.symbolic.calculus.deadlines import OutOfTime, within
from transportgeo.symbolic.calculus.nodes import Ranged
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.claims import Claim, Sides, as_written
from transportgeo.symbolic.checker.counterexamples import Search
from transportgeo.symbolic.checker.lines import Line, Statement
from transportgeo.symbolic.checker.problems import QuantifiedClaim
from transportgeo.symbolic.checker.sides import at_values, decide
from transportgeo.symbolic.checker.variables import BoundVariable
from transportgeo.symbolic.checker.verdict import Verdict
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.recording import Inconclusive, NeedsRange

_MAX_INCONCLUSIVE = 20  # cases at the start, after which the fault is taken to be in the claim
_SIMPLE_FIRST = 30  # cases, before the numeric search; a simple witness is easier to read
_CASES_A_CLIMB = 6
_MAX_CLIMBS = 200
_MAX_CANDIDATES = 3  # from the numeric search, that the exact algebra does not confirm
_NEARBY = sp.Rational(1, 2**30)


class Finding(NamedTuple):
    """What one case has shown. A line is a proof."""

    result: Line | Verdict
    assumed: Boolean  # of the user's own symbols
    chosen: list[Any]
    sides: Sides

    @property
    def refutes(self) -> bool:
        """Whether the case is a witness."""
        return isinstance(self.result, Verdict) and self.result.status == "refuted"


def _with_total(total: int, sizes: list[int]) -> Iterator[tuple[int, ...]]:
    if not sizes:
        yield from [()] if total == 0 else []
        return
    for first in range(min(total + 1, sizes[0])):
        for rest in _with_total(total - first, sizes[1:]):
            yield first, *rest


def _choices(sizes: list[int], cases: int) -> Iterator[tuple[int, ...]]:
    """Yield indices with the smallest sums, then each value of each variable, then mixtures."""
    totals = range(sum(sizes) - len(sizes) + 1)
    ordered = (row for total in totals for row in _with_total(total, sizes))
    if math.prod(sizes) <= cases:
        yield from ordered
        return
    seen = set()
    shuffler = random.Random(0)
    base = [min(j % 2, size - 1) for j, size in enumerate(sizes)]
    sweep = (
        (*base[:j], i, *base[j + 1 :])
        for i in range(max(sizes))
        for j, size in enumerate(sizes)
        if i < size
    )
    drawn = (tuple(map(shuffler.randrange, sizes)) for _ in range(4 * cases))
    for rows in (islice(ordered, math.ceil(0.4 * cases)), sweep, drawn):
        for row in rows:
            if row not in seen:
                seen.add(row)
                yield row


def _formulas(sides: Sides) -> tuple[object, object]:
    left, right = (s._word if isinstance(s, Exact) else s for s in (sides.left, sides.right))
    return left, right


class CaseSearch:
    """A search through the cases of a problem, and what it has found so far."""

    def __init__(self, problem: QuantifiedClaim, most: int, *, proved: bool) -> None:
        self._problem, self._most, self._proved = problem, most, proved
        self._differentiated: set[str] = set()
        self._keeps_state = False
        self._start = time.monotonic()
        self.findings: list[Finding] = []
        self.refusal: Exception | None = None  # why the first case was left out
        self.excluded = 0  # cases that are certain to break a hypothesis
        self.satisfied = not problem.hypotheses  # whether some case has met them all
        self.out_of_time = False
        self._written: dict[Claim, list[Sides]] = {}

    @property
    def written(self) -> list[Statement]:
        """The claim and then the hypotheses, from the latest case; nothing if one has not run."""
        claim, hypotheses = self._problem.claim, self._problem.hypotheses
        if any(each not in self._written for each in (claim, *hypotheses)):
            return []
        given = [sides for each in hypotheses for sides in self._written[each]]
        return as_written(self._written[claim][:1] + given)

    def run(self, seconds: float) -> None:
        """Compare cases, simplest first."""
        try:
            within(seconds, lambda: self._run(seconds))
        except OutOfTime:
            self.out_of_time = True

    def _run(self, seconds: float) -> None:
        for tried, chosen in enumerate(self._candidates(seconds)):
            stuck = not self.findings and isinstance(self.refusal, Inconclusive)
            if self._keeps_state or (tried >= _MAX_INCONCLUSIVE and stuck):
                return
            try:
                if self._satisfies(chosen):
                    self.satisfied = True
                    self.findings.append(self._decide(self._problem.claim, chosen))
            except (ValueError, ArithmeticError) as error:  # too large, or not defined here
                self.refusal = self.refusal or error
            if self.findings and (self.findings[-1].refutes or len(self.findings) == self._most):
                return

    def _candidates(self, seconds: float) -> Iterator[list[Any]]:
        problem = self._problem
        options = [variable.examples(problem.domain) for variable in problem.variables]
        # Many cases may break a hypothesis, and those do not count.
        count = 2 * self._most + 30 if problem.hypotheses else self._most
        rows = _choices([len(option) for option in options], count)
        rows = islice(rows, count) if problem.hypotheses and not problem.is_listed else rows
        examples = (problem.completed([each[i] for each, i in zip(options, row)]) for row in rows)
        for tried, chosen in enumerate(examples, 1):
            yield chosen
            enough = len(self.findings) >= min(self._most - 2, _SIMPLE_FIRST) and self.satisfied
            if enough or tried >= 2 * _SIMPLE_FIRST or time.monotonic() > self._start + seconds / 4:
                break
        if not (self._proved or problem.is_listed):
            yield from self._numeric(min(self._most // _CASES_A_CLIMB, _MAX_CLIMBS), claim=True)
        yield from examples
        if not self.satisfied and not problem.is_listed:
            yield from self._numeric(_CASES_A_CLIMB, claim=False)

    def _numeric(self, climbs: int, *, claim: bool) -> Iterator[list[Any]]:
        """Yield what the numeric algebra finds: counterexamples, or else any case at all."""
        problem = self._problem
        with suppress(ValueError, ArithmeticError):
            if climbs and (stated := problem.statements or self.written):
                given = {
                    k: v for k, v in problem.arguments.items() if not isinstance(v, BoundVariable)
                }
                target: Statement | None = stated[0] if claim else None
                search = Search(target, stated[1:], problem.variables, given, problem.domain)
                yield from islice(search.candidates(climbs), _MAX_CANDIDATES)

    def _satisfies(self, chosen: list[Any]) -> bool:
        for hypothesis in self._problem.hypotheses:
            finding = self._decide(hypothesis, chosen)
            if finding is None:  # an empty list
                continue
            if not isinstance(finding.result, Line) or finding.assumed != sp.true:
                self.excluded += finding.refutes and not finding.sides.symbols
                return False
        return True

    def _sides(self, claim: Claim, chosen: list[Any]) -> list[Sides]:
        """Run a claim. An argument in which it differentiates is a symbol until the run ends."""
        problem = self._problem
        values, ranges = problem.values(chosen), {v.name: v.over for v in problem.variables}
        symbols = {}
        for name in self._differentiated:
            over = ranges[name] if isinstance(ranges.get(name), sp.Interval) else sp.Reals
            lo, hi = max(over.inf, values[name] - _NEARBY), min(over.sup, values[name] + _NEARBY)
            symbols[name] = Ranged.within(name, lo, hi)
        try:
            found = claim.run(problem.values(chosen, symbols))
        except NeedsRange as error:
            if error.args[0] in self._differentiated:
                raise
            self._differentiated.add(error.args[0])
            return self._sides(claim, chosen)
        if symbols:
            found = [at_values(s, {symbols[k]: values[k] for k in symbols}) for s in found]
            if any(sides.assumed == sp.false for sides in found):
                raise Undecided("The claim has no value there.")
        return found

    def _decide(self, claim: Claim, chosen: list[Any]) -> Any:
        """Return the finding for the first statement that fails, or else for one that is open."""
        values, statements = self._problem.values(chosen), self._sides(claim, chosen)
        self._written[claim] = statements
        is_hypothesis = claim is not self._problem.claim
        findings: dict[object, Finding] = {}
        for index, sides in enumerate(statements):
            if (key := (_formulas(sides), sides.relation)) in findings:
                continue
            result = decide(sides)
            holds = isinstance(result, Line)
            fails = not isinstance(result, Line) and result.status == "refuted"
            doubtful = fails or (holds and (is_hypothesis or not claim.is_generic))
            if doubtful and sides.orders_numbers and not claim.agrees(values, index, holds=holds):
                result, fails = Verdict("not refuted"), False
            findings[key] = Finding(result, sides.assumed, chosen, sides)
            if fails and isinstance(result, Verdict):
                if not is_hypothesis:
                    self._check_repeats(claim, chosen, statements)
                return findings[key]._replace(result=_with_witness(result, values, sides))
        if not (self.findings or is_hypothesis or claim.is_generic):
            self._check_repeats(claim, chosen, statements)
        ordered = sorted(findings.values(), key=lambda finding: isinstance(finding.result, Line))
        assumed = sp.And(*(finding.assumed for finding in ordered))
        return ordered[0]._replace(assumed=assumed) if ordered else None

    def _check_repeats(self, claim: Claim, chosen: list[Any], before: list[Sides]) -> None:
        """Refuse a claim that may keep state, if it says something else when it is run again."""
        again = before if claim.is_generic else self._sides(claim, chosen)
        if list(map(_formulas, again)) != list(map(_formulas, before)):
            self.findings.clear()
            self._keeps_state = True
            self.refusal = Inconclusive("the claim gives other sides each time that it is run")
            raise self.refusal


def _with_witness(result: Verdict, values: dict[str, Any], sides: Sides) -> Verdict:
    if clashes := sorted(result.witness.keys() & values.keys()):
        raise TypeError(
            f"{clashes[0]} is both an argument of the claim and a symbol inside it; pass what "
            "has the symbol as an argument too, so that they are one, or rename either."
        )
    return replace(result, witness=values | result.witness, relation=sides.relation)
