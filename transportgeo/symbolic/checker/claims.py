"""Run a claim on one set of values, and collect the two sides that it compares."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, product
from typing import Literal, TypeAlias

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean, BooleanAtom

from transportgeo.algebra import Distribution, TransportMap
from transportgeo.symbolic.calculus.deadlines import check_time
from transportgeo.symbolic.calculus.monotone import solve_condition
from transportgeo.symbolic.calculus.nodes import is_infinite
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.checker.generic import is_generic
from transportgeo.symbolic.checker.literals import Reader, noticing_floats
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.inputs import ROUNDING_FIX, exact
from transportgeo.symbolic.objects.maps import Below, ExactMap
from transportgeo.symbolic.objects.recording import Held, Record, held, recording

Side: TypeAlias = Exact | sp.Expr
Relation = Literal["=", "<=", "<"]
Restated = tuple[sp.Expr, sp.Expr, frozenset[str]]  # two numbers, and the facts that gave them
_ORDERINGS = (sp.Le, sp.Lt, sp.Ge, sp.Gt)
_MAX_FORMS = 16
_SETTLED = (
    "the comparison was settled before its sides could be seen; return a pair, or one left <= "
    "right with an argument of the claim or a value of a map or distribution in it"
)


class Inconclusive(Undecided):
    """The claim ran, but something other than exact arithmetic may have settled its result."""


@dataclass(frozen=True)
class Sides:
    """The two sides of a claim, and what their symbols were assumed to satisfy."""

    left: Side
    right: Side
    relation: Relation
    assumed: Boolean
    forms: tuple[Restated, ...] = ()

    @property
    def orders_numbers(self) -> bool:
        """Whether this is an inequality between numbers."""
        return self.relation != "=" and not isinstance(self.left, Exact)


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


def _parts(result: object) -> tuple[object, object, Relation]:
    if isinstance(result, (tuple, list)) and len(result) == 2:
        return result[0], result[1], "="
    if isinstance(result, Below):
        return result.lower, result.upper, "<="
    if isinstance(result, _ORDERINGS):
        return result.lts, result.gts, "<" if isinstance(result, (sp.Lt, sp.Gt)) else "<="
    if isinstance(result, BooleanAtom):
        raise Inconclusive(_SETTLED)
    length = f" of length {len(result)}" if isinstance(result, (tuple, list)) else ""
    raise TypeError(
        "A claim must return a pair (left, right), as in lambda S, T: (S + T, T + S), or one "
        f"inequality between exact things, not {type(result).__name__}{length}."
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


def _assumed(record: Record, *sides: Side) -> Boolean:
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


class Claim:
    """A user's function, with the floats that are written in it made exact."""

    def __init__(self, function: Callable[..., object], reader: Reader) -> None:
        if not callable(function) or isinstance(function, (sp.Basic, TransportMap)):
            raise TypeError(
                "claim must be a function that returns a pair, as in lambda S, T: (S + T, T + S), "
                f"not {type(function).__name__}. Text is never evaluated."
            )
        self.signature = inspect.signature(function)
        parameters = self.signature.parameters.values()
        if any(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in parameters):
            raise TypeError("The claim must name each argument; it cannot take *args or **kwargs.")
        self.is_generic = is_generic(function)
        self._function = reader.read(function)
        self._rounds = reader.rounds

    def _call(self, values: dict[str, Side]) -> object:
        parameters = self.signature.parameters
        bound = self.signature.bind_partial()
        bound.arguments.update({name: values[name] for name in parameters if name in values})
        for name, parameter in parameters.items():
            if parameter.kind is parameter.POSITIONAL_ONLY and name not in values:
                bound.arguments[name] = parameter.default
        with noticing_floats():
            result = self._function(*bound.args, **bound.kwargs)
        check_time()  # in case the claim has caught the deadline's exception
        return result

    def _run(self, values: dict[str, Side], *, results: bool, scalars: bool) -> Sides:
        with recording(holds_numbers=results) as record:
            if scalars:
                values = {k: v if isinstance(v, Exact) else held(v) for k, v in values.items()}
            first, second, relation = _parts(self._call(values))
            left, right = _side(first, second), _side(second, first)
        if record.floats or self._rounds:
            met = record.floats[0] if record.floats else None
            number = "a float" if met is None else f"the float {met}"
            raise Inconclusive(f"the claim computes {number}, which may be rounded; {ROUNDING_FIX}")
        kinds = [type(side) if isinstance(side, Exact) else None for side in (left, right)]
        if kinds[0] is not kinds[1]:
            raise TypeError(
                "The sides of a claim must be two maps, two distributions or two numbers, not "
                f"{type(left).__name__} and {type(right).__name__}."
            )
        forms = () if isinstance(left, Exact) else _forms(first, second)
        return Sides(left, right, relation, _assumed(record, left, right), forms)

    def _run_held(self, values: dict[str, Side], errors: list[Exception]) -> Sides | None:
        """Run with stand-ins for the results of the algebra, with and without them for scalars.

        A generic claim does the same with stand-ins as with numbers, so it gets them all at first.
        """
        for scalars in (self.is_generic, not self.is_generic):
            try:
                return self._run(values, results=True, scalars=scalars)
            except Exception as error:  # stand-ins cannot do all that numbers can
                if self.is_generic and type(error) is Undecided:  # numbers would fare no better
                    raise
                errors.append(error)
        return None

    def run_on_unknowns(self, values: dict[str, Side]) -> Sides | None:
        """Return the sides of a generic claim with every form that a proof may need, if it runs."""
        return self._run_held(values, [])

    def run(self, values: dict[str, Side]) -> Sides:
        """Return the sides at exact values.

        Only an inequality between numbers keeps its stand-ins. For any other claim they show
        whether the numbers themselves are safe to try.
        """
        errors: list[Exception] = []
        if (sides := self._run_held(values, errors)) and sides.orders_numbers:
            return sides
        try:
            return self._run(values, results=False, scalars=False)
        except (TypeError, Inconclusive) as error:
            # SymPy has compared the numbers, or failed to. The stand-ins may have shown a reason.
            raise next((e for e in errors if isinstance(e, ValueError)), error) from None

    def agrees(self, values: dict[str, Side], holds: bool) -> bool:
        """Tell whether an inequality comes out the same with the numbers themselves.

        A stand-in is never equal to 2, and cancels in ``a / a`` even where it stands for 0.
        """
        with suppress(TypeError, ValueError, ZeroDivisionError), recording(holds_numbers=False):
            result = self._call(values)
            if isinstance(result, _ORDERINGS):  # SymPy has left it open
                return self.is_generic
            return result is (sp.true if holds else sp.false)
        return False
