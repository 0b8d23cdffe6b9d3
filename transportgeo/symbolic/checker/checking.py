"""Prove or refute a claim about maps, scalars and distributions."""

from __future__ import annotations

import inspect
import math
import random
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.algebra import Distribution, TransportMap, checks
from transportgeo.symbolic.calculus.deadlines import OutOfTime, within
from transportgeo.symbolic.calculus.nodes import is_infinite
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.claims import Claim, Inconclusive, Side
from transportgeo.symbolic.checker.literals import Reader
from transportgeo.symbolic.checker.proofs import always_holds
from transportgeo.symbolic.checker.sides import compare_sides, decide
from transportgeo.symbolic.checker.variables import Variable, default_range, read_argument
from transportgeo.symbolic.checker.verdict import Verdict
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.inputs import ROUNDING_FIX, exact_support
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.words import Span

MAX_CASES = 100_000
_MAX_BRANCHES = 64  # of one proof
_CASES_AFTER_PROOF = 8
_MAX_SHOWN = 20  # numbers of a list
_MAX_INCONCLUSIVE = 20  # cases at the start, after which the fault is taken to be in the claim
_Finding = tuple[Verdict, Boolean]  # with what it assumes of the user's own symbols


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


def _bind(
    signature: inspect.Signature, values: tuple[object, ...], named: dict[str, object]
) -> dict[str, object]:
    """Name each value. A keyword may also be a symbol of a map or distribution that is given."""
    families = [value for value in (*values, *named.values()) if isinstance(value, Exact)]
    symbols = {symbol.name for family in families for symbol in family._parameters}
    extra = {k: v for k, v in named.items() if k in symbols and k not in signature.parameters}
    own = {name: value for name, value in named.items() if name not in extra}
    try:
        return dict(signature.bind_partial(*values, **own).arguments) | extra
    except TypeError as error:
        raise TypeError(f"The values do not fit the claim{signature}: {error}.") from None


def _filled_by_distributions(span: Span) -> Span | None:
    """Return the range of the distributions that are pushed through maps of a support."""
    lo, hi = span
    if is_infinite(lo):
        return None if is_infinite(hi) else (hi - 1, hi)
    return (lo, lo + 1) if is_infinite(hi) else span


class _Problem:
    """A claim, with each argument either given or left to range over its values."""

    def __init__(
        self, claim: Claim, values: tuple[object, ...], named: dict[str, object], support: Any
    ) -> None:
        self.claim = claim
        given = _bind(claim.signature, values, named)
        read = {name: read_argument(name, value) for name, value in given.items()}
        maps = [value for value in read.values() if isinstance(value, ExactMap)]
        if support is not ...:
            self.span = exact_support(support)
        else:
            self.span = maps[0]._span if maps else exact_support((0, 1))
        self.x = maps[0].variable if maps else sp.Symbol("x")
        ranging = {
            p.name: Variable(p.name, default_range(p.name, self.span))
            for p in claim.signature.parameters.values()
            if p.name in read or p.default is p.empty
        }
        self.arguments = ranging | read
        self.variables = [v for v in self.arguments.values() if isinstance(v, Variable)]
        confined = maps or support is not ... or any(v.over is TransportMap for v in self.variables)
        self.fills = _filled_by_distributions(self.span) if confined else None

    def values(self, chosen: Iterable[Side]) -> dict[str, Side]:
        """Give each variable its value, in the families that have a symbol of its name too."""
        values = self.arguments | {v.name: value for v, value in zip(self.variables, chosen)}
        scalars = {name: value for name, value in values.items() if not isinstance(value, Exact)}
        for name, family in self.arguments.items():
            if isinstance(family, Exact):
                swaps = {s: scalars[s.name] for s in family._parameters if s.name in scalars}
                values[name] = family.subs(swaps) if swaps else family
        return values

    def prove(self) -> _Finding | None:
        """Run the claim on unknowns, first over whole ranges and then over their parts."""
        if not self.claim.is_generic or not self.variables:
            return None
        tried = 0
        for split in (False, True):
            options = [
                list(v.unknowns(self.span, self.fills, self.x, split=split)) for v in self.variables
            ]
            count = math.prod(map(len, options))
            if tried < count <= _MAX_BRANCHES:
                tried = count
                # Unknowns cannot do all that values can; the search shows real faults.
                with suppress(Exception):
                    if (finding := self._prove_each(product(*options))) is not None:
                        return finding
        return None

    def _prove_each(self, branches: Iterable[Iterable[Side]]) -> _Finding | None:
        assumed = []
        facts: set[str] = set()
        for chosen in branches:
            sides = self.claim.run_on_unknowns(self.values(chosen))
            if sides is None:
                return None
            for condition in sp.And.make_args(sides.assumed):
                if not condition.atoms(sp.Dummy):  # it is about the user's own symbols
                    assumed.append(condition)
                elif not always_holds(condition):
                    return None
            if not (result := compare_sides(sides)):
                return None
            facts.update(result.facts)
        return Verdict("proved", facts=tuple(sorted(facts))), sp.And(*assumed)

    def _decide(self, values: dict[str, Side]) -> _Finding:
        sides = self.claim.run(values)
        result = decide(sides)
        refuted = result.status == "refuted"
        doubtful = sides.orders_numbers and (refuted or (result and not self.claim.is_generic))
        if doubtful and not self.claim.agrees(values, holds=not refuted):
            return Verdict("not refuted"), sp.true
        if clashes := sorted(result.witness.keys() & values.keys()):
            raise TypeError(
                f"{clashes[0]} is both an argument of the claim and a symbol inside it; pass what "
                "has the symbol as an argument too, so that they are one, or rename either."
            )
        if refuted:
            result = replace(result, witness=values | result.witness, relation=sides.relation)
        return result, sides.assumed

    def _try_cases(self, cases: int, findings: list[_Finding]) -> Exception | None:
        """Add to the findings until one is a witness. Return why the first case was left out."""
        options = [v.examples(self.span, self.fills, self.x) for v in self.variables]
        refusal = None
        for tried, row in enumerate(_choices([len(option) for option in options], cases)):
            if tried == _MAX_INCONCLUSIVE and not findings and isinstance(refusal, Inconclusive):
                break
            try:
                finding = self._decide(self.values(option[i] for option, i in zip(options, row)))
            except (ValueError, ArithmeticError) as error:  # too large, or not defined here
                refusal = refusal or error
                continue
            findings.append(finding)
            if finding[0].status == "refuted" or len(findings) == cases:
                break
        return refusal

    def search(self, cases: int, seconds: float) -> _Finding:
        """Compare exact cases, simplest first. Only a full list of cases can be a proof."""
        findings: list[_Finding] = []
        try:
            refusal = within(seconds, partial(self._try_cases, cases, findings))
        except OutOfTime:
            return Verdict("not refuted", "before the time ran out", len(findings)), sp.true
        if not findings and isinstance(refusal, Inconclusive):
            return Verdict("not refuted", f"since {refusal}"), sp.true
        if not findings:
            raise refusal or ValueError("A variable of the claim has no values to try.")
        results, assumed = zip(*findings)
        if results[-1].status == "refuted":
            return replace(results[-1], cases=len(results)), sp.true
        listed = all(isinstance(v.over, sp.FiniteSet) for v in self.variables)
        if listed and sum(map(bool, results)) == math.prod(len(v.over) for v in self.variables):
            facts = sorted({fact for result in results for fact in result.facts})
            return Verdict("proved", cases=len(results), facts=tuple(facts)), sp.And(*assumed)
        note = "" if self.variables else "since the sides are beyond exact comparison"
        return Verdict("not refuted", note, len(results)), sp.true

    def verdict(self, cases: int, deadline: float) -> Verdict:
        """Look for a proof in half of the time, and then for a counterexample."""
        proof = None
        with suppress(OutOfTime):
            proof = within((deadline - time.monotonic()) / 2, self.prove)
        seconds = deadline - time.monotonic()
        if proof is None:
            result, assumed = self.search(cases, seconds)
        else:
            # A few cases show whether the claim is defined anywhere, and guard the proof.
            result, assumed = proof
            with suppress(Undecided):
                guard = self.search(min(cases, _CASES_AFTER_PROOF), seconds)[0]
                result = guard if guard.status == "refuted" else replace(result, cases=guard.cases)
        if result.status == "refuted":
            return result
        scope = "; ".join(self.scope(proved=bool(result)))
        words = [scope and f"{'for all' if result else 'among'} {scope}", result.condition]
        words += [] if assumed == sp.true else [f"when {assumed}"]
        return replace(result, condition=", ".join(filter(None, words)))

    def scope(self, *, proved: bool) -> list[str]:
        """Say in words what each variable ranges over."""
        groups: dict[Any, list[str]] = {}
        for variable in self.variables:
            groups.setdefault(variable.over, []).append(variable.name)
        parts = []
        for over, group in groups.items():
            names = ", ".join(group)
            if over is TransportMap:
                kind = "strictly increasing continuous" if proved else "simple"
                parts.append(f"{kind} maps {names} of {_show(sp.Interval(*self.span))}")
            elif over is Distribution:
                kind = "strictly increasing continuous" if proved else "polynomial"
                where = (
                    f"onto {_show(sp.Interval(*self.fills))}" if self.fills else "of bounded range"
                )
                parts.append(f"{names} with {kind} quantile functions {where}")
            elif over in (sp.Integers, sp.Reals):
                parts.append(f"{'integers' if over == sp.Integers else 'real'} {names}")
            else:
                parts.append(f"{names} in {_show(over)}")
        return parts


def _show(numbers: sp.Set) -> str:
    if isinstance(numbers, sp.FiniteSet) and len(numbers) > _MAX_SHOWN:
        return f"a list of {len(numbers):,} numbers"
    if not isinstance(numbers, sp.Interval):
        return str(numbers)
    left, right = "(" if numbers.left_open else "[", ")" if numbers.right_open else "]"
    return f"{left}{numbers.start}, {numbers.end}{right}"


def check(
    claim: Callable[..., Any],
    /,
    *values: Any,
    support: Any = ...,
    cases: int = 100,
    seconds: float = 20,
    **named: Any,
) -> Verdict:
    """Prove an equation or an inequality, or find an exact counterexample.

    Parameters
    ----------
    claim : callable
        Returns a pair of maps, of distributions or of numbers that it says are equal; or
        ``left <= right`` between numbers or maps; or ``left < right`` between numbers.
        An argument that is given no value ranges over all maps if its name is capitalised or is
        f, g or h; over distributions if it is mu, nu or rho; over the integers if k, m or n; over
        the support if x or y; and otherwise over the real numbers.
    *values, **named
        For an argument of the claim, either its value (an exact map, an exact distribution or a
        number) or its range: a pair ``(low, high)``, a list, ``int``, ``float``, a SymPy
        interval, a symbol with assumptions, ``TransportMap`` or ``Distribution``. A symbol of a
        given map or distribution takes the value or range of the keyword with its name.
    support : pair or None, optional
        Of the maps that range. By default that of the given maps, or else (0, 1).
    cases : int, optional
        The most exact cases to compare.
    seconds : float, optional
        The time limit. A claim that is still open then is "not refuted".

    Returns
    -------
    Verdict
        "proved", with its condition; "refuted", with a witness; or "not refuted in N cases".
        No number of cases that agree makes a proof.

    Examples
    --------
    >>> check(lambda S, T: (-(S + T), -T - S))
    proved for all strictly increasing continuous maps S, T of [0, 1]
    >>> check(lambda T, a, b: (a * (b * T), (a * b) * T), a=(0, 1), b=(0, 1)).verdict
    'proved'
    >>> check(lambda R, S, T: S.distance(T) <= S.distance(R) + R.distance(T)).facts
    ('the triangle inequality',)
    >>> check(lambda T, a, b: ((a + b) * T, a * T + b * T))
    refuted
      T = x**2, a = 1/2, b = 1/2
      left - right = -x**4/8 - x**3/4 + 5*x**2/8 - x/4, which is not 0 at x = 1/2
    """
    cases = checks.as_count("cases", cases, most=MAX_CASES)
    if not checks.is_scalar(seconds) or not seconds > 0:
        raise ValueError(f"seconds must be a positive number, not {seconds!r}.")
    deadline = time.monotonic() + float(seconds)
    verdicts = []
    for binary in (False, True):
        reader = Reader(binary=binary)
        problem = _Problem(Claim(claim, reader), *reader.read((values, named, support)))
        verdicts.append(problem.verdict(cases, deadline))
        if not reader.ambiguous or verdicts[0].status == "not refuted":
            break
    if verdicts[0].status != verdicts[-1].status:
        reason = f"since it may depend on the last digits of a float; {ROUNDING_FIX}"
        return Verdict("not refuted", reason, verdicts[0].cases)
    return verdicts[0]
