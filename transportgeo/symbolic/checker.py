"""Prove or refute a claim about maps, scalars and distributions."""

from __future__ import annotations

import inspect
import math
import random
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from transportgeo.algebra import Distribution, TransportMap, checks
from transportgeo.symbolic import sides
from transportgeo.symbolic.generic import is_generic
from transportgeo.symbolic.inputs import exact_support
from transportgeo.symbolic.maps import ExactMap
from transportgeo.symbolic.nodes import Ranged, is_infinite
from transportgeo.symbolic.sizes import Undecided
from transportgeo.symbolic.variables import Variable, default_range, read_argument
from transportgeo.symbolic.verdict import Verdict
from transportgeo.symbolic.words import Span

MAX_CASES = 100_000
_MAX_BRANCHES = 64  # of one proof
_CASES_AFTER_PROOF = 8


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


class _Problem:
    """A claim, with each argument either given or left to range over its values."""

    def __init__(
        self,
        claim: Callable[..., Any],
        values: tuple[Any, ...],
        named: dict[str, Any],
        support: Any,
    ) -> None:
        if not callable(claim) or isinstance(claim, (sp.Basic, TransportMap)):
            raise TypeError(
                "claim must be a function that returns a pair, as in lambda S, T: (S + T, T + S), "
                f"not {type(claim).__name__}. Text is never evaluated."
            )
        self.claim, self.signature = claim, inspect.signature(claim)
        parameters = self.signature.parameters.values()
        if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
            raise TypeError("The claim must name each argument; it cannot take *args or **kwargs.")
        try:
            bound = self.signature.bind_partial(*values, **named).arguments
        except TypeError as error:
            raise TypeError(f"The values do not fit the claim{self.signature}: {error}.") from None
        read = {name: read_argument(name, value) for name, value in bound.items()}
        maps = [value for value in read.values() if isinstance(value, ExactMap)]
        self.span: Span = (
            maps[0]._span
            if maps and support is ...
            else exact_support((0, 1) if support is ... else support)
        )
        self.x = maps[0].variable if maps else sp.Symbol("x")
        self.arguments = {
            p.name: read.get(p.name, Variable(p.name, default_range(p.name, self.span)))
            for p in parameters
            if p.name in read or p.default is p.empty
        }
        self.variables = [v for v in self.arguments.values() if isinstance(v, Variable)]
        confined = maps or support is not ... or any(v.over is TransportMap for v in self.variables)
        self.fills = self.span if confined and not any(map(is_infinite, self.span)) else None
        if confined and self.fills is None and sp.Interval(*self.span) != sp.Reals:
            end = next(end for end in self.span if not is_infinite(end))
            self.fills = (end, end + 1) if end == self.span[0] else (end - 1, end)

    def values(self, chosen: Any) -> dict[str, Any]:
        return self.arguments | {v.name: value for v, value in zip(self.variables, chosen)}

    def call(self, values: dict[str, Any]) -> Any:
        bound = self.signature.bind_partial()
        bound.arguments.update(values)
        bound.apply_defaults()
        return self.claim(*bound.args, **bound.kwargs)

    def prove(self) -> Boolean | None:
        """Run the claim on unknowns. Return what the proof assumes, or None if there is none."""
        if not is_generic(self.claim):
            return None
        for split in (False, True):
            options = [
                list(v.unknowns(self.span, self.fills, self.x, split=split)) for v in self.variables
            ]
            if math.prod(map(len, options)) <= _MAX_BRANCHES:
                assumed = self._prove_each(product(*options))
                if assumed is not None:
                    return assumed
        return None

    def _prove_each(self, branches: Any) -> Boolean | None:
        assumed = []
        for chosen in branches:
            try:
                pair = sides.run(self.call, self.values(chosen))
                if pair.assumed.atoms(Ranged) or not sides.is_proved(pair):
                    return None
            except Exception:
                # Unknowns cannot do all that values can; the search shows real faults.
                return None
            assumed.append(pair.assumed)
        return sp.And(*assumed)

    def search(self, cases: int, seconds: float) -> tuple[Verdict, Boolean]:
        """Compare exact cases, simplest first. Only a full list of cases can be a proof."""
        options = [v.examples(self.span, self.fills, self.x) for v in self.variables]
        sizes = [len(row) for row in options]
        tried = proved = 0
        deadline = time.monotonic() + seconds
        assumed: list[Boolean] = []
        refusal: Exception | None = None
        for row in _choices(sizes, cases):
            if tried and time.monotonic() > deadline:
                break
            values = self.values(option[i] for option, i in zip(options, row))
            try:
                pair = sides.run(self.call, values)
                result = sides.decide(pair)
            except (ValueError, ZeroDivisionError) as error:  # too large, or not defined here
                refusal = refusal or error
                continue
            tried, proved = tried + 1, proved + bool(result)
            assumed.append(pair.assumed)
            if result.status == "refuted":
                return replace(result, cases=tried, witness=values | result.witness), sp.true
            if tried == cases:
                break
        if not tried:
            raise refusal or ValueError("A variable of the claim has no values to try.")
        listed = all(isinstance(v.over, sp.FiniteSet) for v in self.variables)
        if listed and proved == math.prod(sizes):
            return Verdict("proved", cases=tried), sp.And(*assumed)
        note = "" if self.variables else "since the sides are beyond exact comparison"
        return Verdict("not refuted", note, tried), sp.true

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
    """Prove that the two sides of a claim are equal, or find an exact counterexample.

    Parameters
    ----------
    claim : callable
        Returns a pair of maps, of distributions or of numbers. An argument that is given no
        value ranges over all maps if its name is capitalised or is f, g or h; over distributions
        if it is mu, nu or rho; over the integers if k, m or n; over the support if x or y; and
        otherwise over the real numbers.
    *values, **named
        For an argument of the claim, either its value (an exact map, an exact distribution or a
        number) or its range: a pair ``(low, high)``, a list, ``int``, ``float``, a SymPy
        interval, a symbol with assumptions, ``TransportMap`` or ``Distribution``.
    support : pair or None, optional
        Of the maps that range. By default that of the given maps, or else (0, 1).
    cases : int, optional
        The most exact cases to compare.
    seconds : float, optional
        The search starts no new case after this long.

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
    >>> check(lambda T, a, b: ((a + b) * T, a * T + b * T))
    refuted
      T = x**2, a = 1/2, b = 1/2
      left - right = -x**4/8 - x**3/4 + 5*x**2/8 - x/4, which is not 0 at x = 1/2
    """
    cases = checks.as_count("cases", cases, most=MAX_CASES)
    if not checks.is_scalar(seconds) or not seconds > 0:
        raise ValueError(f"seconds must be a positive number, not {seconds!r}.")
    problem = _Problem(claim, values, named, support)
    assumed = problem.prove() if problem.variables else None
    if assumed is None:
        result, assumed = problem.search(cases, seconds)
    else:
        # A few cases show whether the claim is defined anywhere, and guard the proof.
        try:
            result = problem.search(min(cases, _CASES_AFTER_PROOF), seconds)[0]
        except Undecided:
            result = Verdict("proved")
        if result.status != "refuted":
            result = Verdict("proved", cases=result.cases)
    if result.status == "refuted":
        return result
    scope = "; ".join(problem.scope(proved=bool(result)))
    words = [f"{'for all' if result else 'among'} {scope}" if scope else result.condition]
    words += [] if assumed == sp.true else [f"when {assumed}"]
    return replace(result, condition=", ".join(filter(None, words)))
