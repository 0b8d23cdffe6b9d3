"""Run a claim on one set of values, and collect the two sides that it compares."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product, zip_longest
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom

from transportgeo.algebra import Distribution, TransportMap
from transportgeo.symbolic.calculus.deadlines import check_time
from transportgeo.symbolic.calculus.monotone import solve_condition
from transportgeo.symbolic.calculus.nodes import is_infinite
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.generic import is_generic
from transportgeo.symbolic.checker.lines import Relation, Statement
from transportgeo.symbolic.checker.literals import LiteralReader
from transportgeo.symbolic.checker.watching import watching
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.inputs import ROUNDING_FIX, exact
from transportgeo.symbolic.objects.maps import Below, ExactMap, NotOneStatement
from transportgeo.symbolic.objects.noise import for_each_outcome
from transportgeo.symbolic.objects.recording import (
    DISGUISE,
    Held,
    Inconclusive,
    NeedsRange,
    Recording,
    held,
    recording,
)
from transportgeo.symbolic.objects.terms import named, term_of
from transportgeo.symbolic.objects.vectors import ExactVector

Side: TypeAlias = Exact | sp.Expr
Restated = tuple[sp.Expr, sp.Expr, frozenset[str]]  # two numbers, and the facts that gave them
_ORDERINGS = (sp.Le, sp.Lt, sp.Ge, sp.Gt)
_KINKS = (sp.Derivative, sp.Subs, sp.Heaviside, sp.DiracDelta, sp.re, sp.im)
_MAX_FORMS = 16
_NO_DERIVATIVE = (
    "a derivative in an argument is taken only if the claim keeps to arithmetic and the algebra, "
    "with no if or =="
)
_SETTLED = (
    "the comparison was settled before its sides could be seen; return a pair, or one left <= "
    "right with an argument of the claim or a value of a map or distribution in it"
)


@dataclass(frozen=True)
class Sides:
    """The two sides of a claim, and what their symbols were assumed to satisfy."""

    left: Side
    right: Side
    relation: Relation
    assumed: Boolean
    forms: tuple[Restated, ...] = ()
    terms: tuple[sp.Expr, sp.Expr] | None = None  # the sides as the claim wrote them

    @property
    def symbols(self) -> set[sp.Symbol]:
        """The free symbols of both sides."""
        both = self.left, self.right
        return set().union(
            *(s._parameters if isinstance(s, Exact) else s.free_symbols for s in both)
        )

    @property
    def orders_numbers(self) -> bool:
        """Whether this is an inequality between numbers."""
        return self.relation != "=" and not isinstance(self.left, Exact)


def as_written(statements: Sequence[Sides]) -> list[Statement]:
    """Return the statements as terms, or nothing if some have none."""
    found = [Statement(s.terms[0], s.relation, s.terms[1]) for s in statements if s.terms]
    return found if len(found) == len(statements) else []


def _side(value: object, other: object) -> Side:
    if isinstance(value, ExactMap):
        value = value._beside(other)
    if isinstance(value, Exact):
        value._note_condition()
        return value
    if isinstance(other, ExactMap):
        if isinstance(value, TransportMap) and value._is_identity:
            return other._with(())
        if isinstance(value, int) and not value:
            return other._with(())
    if isinstance(value, (TransportMap, Distribution)):
        raise TypeError(
            "A side of the claim is numeric, so rounding could decide it; build every map and "
            "distribution in the claim with from_sympy."
        )
    if isinstance(value, (bool, np.bool_, Boolean, Below)) and not isinstance(value, sp.Expr):
        raise TypeError("A side of the claim is true or false; return the two things to compare.")
    return exact(value, "A side of the claim", infinite=True)


def _is_statement(result: object) -> bool:
    return isinstance(result, (Below, Boolean, bool, tuple, list)) and not isinstance(
        result, sp.Expr
    )


def _parts(result: object) -> tuple[object, object, Relation]:
    if isinstance(result, (tuple, list)) and len(result) == 2:
        if all(isinstance(side, ExactVector) for side in result):
            return (result[0] - result[1]).norm(), 0, "="
        return result[0], result[1], "="
    if isinstance(result, Below):
        return result.lower, result.upper, "<="
    if isinstance(result, _ORDERINGS):
        return result.lts, result.gts, "<" if isinstance(result, (sp.Lt, sp.Gt)) else "<="
    if isinstance(result, BooleanAtom):
        raise Inconclusive(_SETTLED)
    if isinstance(result, (sp.Implies, sp.Equivalent, sp.And, sp.Or)):
        raise NotOneStatement
    length = f" of length {len(result)}" if isinstance(result, (tuple, list)) else ""
    raise TypeError(
        "A claim or a hypothesis must be a pair (left, right), as in lambda S, T: (S + T, T + S), "
        f"or one inequality between exact things, not {type(result).__name__}{length}."
    )


def _forms(left: object, right: object) -> tuple[Restated, ...]:
    """Write two numbers in each other way that the algebra offered, fewest changes first."""
    pair = sp.Tuple(left, right)
    symbols = sorted(pair.atoms(Held), key=lambda symbol: symbol.dummy_index)
    choices = islice(product(*(range(len(symbol.forms)) for symbol in symbols)), _MAX_FORMS**2)
    found = []
    for choice in sorted(choices, key=sum)[1:_MAX_FORMS]:
        forms = [symbol.forms[i] for symbol, i in zip(symbols, choice)]
        first, second = pair.xreplace({s: form.value for s, form in zip(symbols, forms)})
        found.append((first, second, frozenset().union(*(form.facts for form in forms))))
    return tuple(found)


def _assumed(record: Recording, *sides: Side) -> Boolean:
    conditions = list(record.conditions)
    for variable, lo, hi in record.domains:
        if any(not isinstance(side, Exact) and variable in side.free_symbols for side in sides):
            conditions += [variable >= lo] if not is_infinite(lo) else []
            conditions += [variable <= hi] if not is_infinite(hi) else []
    assumed = solve_condition(sp.And(*conditions))
    if assumed == sp.false:
        raise Undecided(
            "No value of the symbols gives every map in the claim a formula; make them arguments "
            "of the claim, so that they range over numbers."
        )
    return assumed


def _as_sides(result: object, record: Recording) -> Sides:
    first, second, relation = _parts(result)
    for side in (first, second):
        if record.scalars is not None and isinstance(side, sp.Expr) and side.has(*_KINKS):
            raise Inconclusive("the claim differentiates a formula of its own that has a kink")
    left, right = _side(first, second), _side(second, first)
    kinds = [type(side) if isinstance(side, Exact) else None for side in (left, right)]
    if kinds[0] is not kinds[1]:
        raise TypeError(
            "The sides of a claim must be two maps, two distributions or two numbers, not "
            f"{type(left).__name__} and {type(right).__name__}."
        )
    forms = () if isinstance(left, Exact) else _forms(first, second)
    pairs = (first, left), (second, right)
    terms = [term_of(side if isinstance(side, Exact) else given) for given, side in pairs]
    written = (terms[0], terms[1]) if record.holds_numbers else None
    return Sides(left, right, relation, _assumed(record, left, right), forms, written)


class Claim:
    """A user's function, with the floats that are written in it made exact.

    A run gives a list of statements: one for each outcome of the noises, and for hypotheses, one
    for each item of a list.
    """

    def __init__(
        self, function: Callable[..., object], reader: LiteralReader, name: str = "claim"
    ) -> None:
        if not callable(function) or isinstance(function, (sp.Basic, TransportMap)):
            example = "(S + T, T + S)" if name == "claim" else "S <= T"
            raise TypeError(
                f"{name} must be a function of the arguments, as in lambda S, T: {example}, "
                f"not {type(function).__name__}. Text is never evaluated."
            )
        self.signature = inspect.signature(function)
        parameters = self.signature.parameters.values()
        if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
            raise TypeError(f"{name} must name each argument; it cannot take *args or **kwargs.")
        self.is_generic = is_generic(function)
        self._function = reader.read_claim(function)
        self._reader, self._is_hypothesis = reader, name != "claim"

    @property
    def differentiates(self) -> bool:
        """Whether derivatives are taken through the stand-ins, so that numbers cannot serve."""
        return self.is_generic and self._reader.differentiates

    def _call(self, values: dict[str, Any]) -> list[object]:
        parameters, reader = self.signature.parameters, self._reader
        bound = self.signature.bind_partial()
        for name, parameter in parameters.items():
            if isinstance(value := values.get(name), Exact):
                bound.arguments[name] = named(value, sp.Symbol(name))
            elif name in values or parameter.kind is parameter.POSITIONAL_ONLY:
                bound.arguments[name] = values.get(name, parameter.default)
        if reader.branches and reader.disguises:
            raise Inconclusive(DISGUISE)
        with watching(branches=reader.branches) as watch:
            result = self._function(*bound.args, **bound.kwargs)
        self.is_generic &= not watch.tests_equality
        check_time()  # in case the claim has caught the deadline's exception
        is_list = isinstance(result, (tuple, list)) and all(map(_is_statement, result))
        return list(result) if self._is_hypothesis and is_list else [result]  # type: ignore[call-overload]

    def _results(self, values: dict[str, Any]) -> list[object]:
        own = {name: value for name, value in values.items() if name in self.signature.parameters}
        return [result for results in for_each_outcome(self._call, own) for result in results]

    def _run(
        self, values: dict[str, Any], *, results: bool, scalars: bool, known: Sequence[Sides] = ()
    ) -> list[Sides]:
        with recording(holds_numbers=results) as record:
            numbers = {k: v for k, v in values.items() if isinstance(v, sp.Expr)}
            if scalars:
                numbers = {k: held(v, term=sp.Symbol(k)) for k, v in numbers.items()}
            if results and self.differentiates:
                record.scalars = frozenset(v for v in numbers.values() if v.is_Symbol)
            found = []
            for result, before in zip_longest(self._results(values | numbers), known):
                if before is not None and before.orders_numbers:
                    found.append(before)
                else:
                    sides = _as_sides(result, record)
                    found.append(sides if before is None else replace(sides, terms=before.terms))
        if record.floats or self._reader.rounds:
            met = record.floats[0] if record.floats else None
            number = "a float" if met is None else f"the float {met}"
            raise Inconclusive(f"the claim computes {number}, which may be rounded; {ROUNDING_FIX}")
        return found

    def _run_held(self, values: dict[str, Any], errors: list[Exception]) -> list[Sides] | None:
        """Run with stand-ins for the results of the algebra, with and without them for scalars.

        A generic claim does the same with stand-ins as with numbers, so it gets them all at first.
        """
        for scalars in (self.is_generic, not self.is_generic):
            try:
                return self._run(values, results=True, scalars=scalars)
            except (NotOneStatement, NeedsRange):
                raise
            except Exception as error:  # stand-ins cannot do all that numbers can
                if self.is_generic and type(error) is Undecided:  # numbers would fare no better
                    raise
                errors.append(error)
        return None

    def run_on_unknowns(self, values: dict[str, Any]) -> list[Sides] | None:
        """Return the sides with every form that a proof may need, if the claim runs."""
        return self._run_held(values, [])

    def run(self, values: dict[str, Any]) -> list[Sides]:
        """Return the sides at exact values.

        Only an inequality between numbers keeps its stand-ins. For any other claim they show
        whether the numbers themselves are safe to try.
        """
        errors: list[Exception] = []
        found = self._run_held(values, errors)
        if found is not None and (self.differentiates or all(s.orders_numbers for s in found)):
            return found
        try:
            return self._run(values, results=False, scalars=False, known=found or ())
        except (TypeError, Inconclusive) as error:
            # SymPy has compared the numbers, or failed to. The stand-ins may have shown a reason.
            raise next((e for e in errors if isinstance(e, ValueError)), error) from None
        except ValueError as error:
            if self._reader.differentiates and type(error) is ValueError:
                raise next(
                    (e for e in errors if isinstance(e, Undecided)), Inconclusive(_NO_DERIVATIVE)
                ) from None
            raise

    def agrees(self, values: dict[str, Any], index: int, *, holds: bool) -> bool:
        """Tell whether an inequality comes out the same with the numbers themselves.

        A stand-in is never equal to 2, and cancels in ``a / a`` even where it stands for 0.
        """
        if self.differentiates:
            return True
        with suppress(TypeError, ValueError, ZeroDivisionError), recording(holds_numbers=False):
            result = self._results(values)[index]
            if isinstance(result, _ORDERINGS):  # SymPy has left it open
                return self.is_generic
            return result is (sp.true if holds else sp.false)
        return False
