"""A claim with its hypotheses, and what each of its arguments ranges over."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import sympy as sp

from transportgeo.algebra import Distribution, TransportMap
from transportgeo.symbolic.calculus.nodes import Ranged, operation
from transportgeo.symbolic.checker.claims import Claim, Sides, as_written
from transportgeo.symbolic.checker.hypotheses import (
    at_case,
    eliminated,
    possible_values,
    read_hypotheses,
)
from transportgeo.symbolic.checker.lines import Statement
from transportgeo.symbolic.checker.notation import Names
from transportgeo.symbolic.checker.proofs import Prover
from transportgeo.symbolic.checker.variables import (
    BoundVariable,
    Domain,
    default_range,
    read_argument,
    unit_of,
)
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.distributions import ExactDistribution
from transportgeo.symbolic.objects.inputs import exact_support
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.noise import Noise

_MAX_SHOWN = 20  # numbers of a list
_PASSES = 3  # over the hypotheses, each of which carries a bound to one more argument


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


def _show(numbers: sp.Set) -> str:
    if isinstance(numbers, sp.FiniteSet) and len(numbers) > _MAX_SHOWN:
        return f"a list of {len(numbers):,} numbers"
    if not isinstance(numbers, sp.Interval):
        return str(numbers)
    left, right = "(" if numbers.left_open else "[", ")" if numbers.right_open else "]"
    return f"{left}{numbers.start}, {numbers.end}{right}"


class QuantifiedClaim:
    """A claim, with each argument either given or left to range over its values."""

    def __init__(
        self,
        claim: Claim,
        hypotheses: Sequence[Claim],
        values: tuple[object, ...],
        named: dict[str, object],
        support: Any,
    ) -> None:
        self.claim, self.hypotheses = claim, hypotheses
        given = _bind(claim.signature, values, named)
        read = {name: read_argument(name, value) for name, value in given.items()}
        maps = [v.maps[0] if isinstance(v, Noise) else v for v in read.values()]
        maps = [value for value in maps if isinstance(value, ExactMap)]
        if support is not ...:
            span = exact_support(support)
        else:
            span = maps[0]._span if maps else exact_support((0, 1))
        ranging = {
            p.name: BoundVariable(p.name, default_range(p.name, span))
            for p in claim.signature.parameters.values()
            if p.name in read or p.default is p.empty
        }
        self.arguments = ranging | read
        self.declared = [v for v in self.arguments.values() if isinstance(v, BoundVariable)]
        self.variables = self.declared  # until `narrow` cuts their ranges down
        confined = (
            maps
            or support is not ...
            or any(v.over in (TransportMap, Noise) for v in self.declared)
        )
        x = maps[0].variable if maps else sp.Symbol("x")
        self.domain = Domain(span, unit_of(span) if confined else None, x)
        self._check_hypotheses()

    def _check_hypotheses(self) -> None:
        own = self.claim.signature.parameters
        for p in (p for each in self.hypotheses for p in each.signature.parameters.values()):
            if p.name in self.arguments or (p.default is not p.empty and p.name not in own):
                continue
            if p.name not in own:
                raise TypeError(
                    f"assume names {p.name}, which is no argument of the claim; use some of "
                    f"({', '.join(self.arguments)}), or add {p.name} to the claim."
                )
            self.arguments[p.name] = read_argument(p.name, own[p.name].default)

    def values(self, chosen: Iterable[Any], changes: Mapping[str, Any] = {}) -> dict[str, Any]:
        """Give each variable its value, in the families that have a symbol of its name too."""
        values = self.arguments | {v.name: value for v, value in zip(self.variables, chosen)}
        values.update(changes)
        scalars = {name: value for name, value in values.items() if isinstance(value, sp.Expr)}
        for name, family in self.arguments.items():
            if isinstance(family, Exact):
                swaps = {s: scalars[s.name] for s in family._parameters if s.name in scalars}
                values[name] = family.subs(swaps) if swaps else family
        return values

    def whole_unknowns(self) -> list[Any]:
        """Return one unknown for each variable. That of a list has the list's range."""
        hulls = (
            BoundVariable(v.name, sp.Interval(v.over.inf, v.over.sup))
            if isinstance(v.over, sp.FiniteSet) and len(v.over) > 1
            else v
            for v in self.variables
        )
        return [next(v.unknowns(self.domain, split=False)) for v in hulls]

    @property
    def is_listed(self) -> bool:
        """Whether every variable ranges over a list of numbers."""
        return all(isinstance(variable.over, sp.FiniteSet) for variable in self.variables)

    @cached_property
    def statements(self) -> list[Statement]:
        """The claim and then the hypotheses, as terms, if they run on unknowns.

        One that branches takes some branch, so these serve a search but no proof.
        """
        with suppress(Exception):  # unknowns cannot do all that values can
            values = self.values(self.whole_unknowns())
            runs = [each.run_on_unknowns(values) or [] for each in (self.claim, *self.hypotheses)]
            if all(runs):
                return as_written([runs[0][0], *(sides for run in runs[1:] for sides in run)])
        return []

    def assumed(self, values: dict[str, Any]) -> list[Sides]:
        """Return what the hypotheses say of unknowns, as far as a proof may rely on it."""
        found = []
        for hypothesis in self.hypotheses:
            with suppress(Exception):  # unknowns cannot do all that values can
                statements = hypothesis.run_on_unknowns(values) if hypothesis.is_generic else None
                if statements and hypothesis.is_generic:
                    found += [s for s in statements if Prover().always_holds(s.assumed)]
        return found

    def solve(self, chosen: Sequence[Any]) -> tuple[dict[str, Any], list[Sides]]:
        """Solve the equations among the hypotheses for some unknowns, and return what is left."""
        changes: dict[str, Any] = {}
        given = self.assumed(values := self.values(chosen))
        for _ in range(len(given)):
            free = {v.name: values[v.name] for v in self.variables if v.name not in changes}
            if not (change := eliminated(given, free, changes.values())):
                break
            changes |= change
            given = self.assumed(values := self.values(chosen, changes))
        return changes, given

    @cached_property
    def _solution(self) -> tuple[list[Any], dict[str, Any]]:
        with suppress(Exception):  # unknowns cannot do all that values can
            return (unknowns := self.whole_unknowns()), self.solve(unknowns)[0]
        return [], {}

    def completed(self, chosen: list[Any]) -> list[Any]:
        """Change a case so that it meets the equations among the hypotheses, which few would."""
        unknowns, changes = self._solution if self.hypotheses and not self.is_listed else ([], {})
        result = list(chosen)
        for i, variable in enumerate(self.variables):
            if variable.name in changes:
                with suppress(ValueError):
                    value = at_case(changes[variable.name], unknowns, chosen)
                    if isinstance(value, Exact) or variable.over.contains(value) == sp.true:
                        result[i] = value
        return result

    def narrow(self) -> None:
        """Cut the range of each number down to what the hypotheses allow."""
        for _ in range(_PASSES if self.hypotheses else 0):
            before, unknowns = self.variables, self.whole_unknowns()
            narrowed = list(before)
            for hypothesis in read_hypotheses(self.assumed(self.values(unknowns))):
                for i, unknown in enumerate(unknowns):
                    if isinstance(unknown, Ranged) and not isinstance(before[i].over, sp.FiniteSet):
                        narrowed[i] = narrowed[i].within(possible_values(unknown, hypothesis))
            self.variables = narrowed
            if narrowed == before:
                return

    @cached_property
    def _taken(self) -> set[str]:
        families = (value for value in self.arguments.values() if isinstance(value, Exact))
        return {*self.arguments, *(s.name for family in families for s in family._parameters)}

    def names(self, chosen: Iterable[Any], *terms: sp.Basic) -> Names:
        """Return what prints the lines of a proof about these unknowns."""
        known = {}
        for variable, value in zip(self.variables, chosen):
            name = sp.Symbol(variable.name)
            if isinstance(value, Ranged):
                known[value] = name
            elif isinstance(value, ExactDistribution) and isinstance(value._span[0], Ranged):
                start, end = (operation("quantile", name, level) for level in (0, 1))
                known |= {value._span[0]: start, value._span[1] - value._span[0]: end - start}
        own = {s.name for s in sp.Tuple(*terms).free_symbols if not isinstance(s, sp.Dummy)}
        return Names(known, self._taken | own, abbreviates=bool(terms))

    def scope(self, *, proved: bool) -> str:
        """Say in words what each variable ranges over."""
        groups: dict[Any, list[str]] = {}
        for variable in self.declared:
            groups.setdefault(variable.over, []).append(variable.name)
        span, fills, _ = self.domain
        parts = []
        for over, group in groups.items():
            names = ", ".join(group)
            if over is TransportMap:
                kind = "strictly increasing continuous" if proved else "simple"
                parts.append(f"{kind} maps {names} of {_show(sp.Interval(*span))}")
            elif over is Noise:
                kind = "strictly increasing continuous" if proved else "simple"
                parts.append(f"independent centred noise {names} of {kind} maps")
            elif over is Distribution:
                kind = "strictly increasing continuous" if proved else "simple"
                where = f"onto {_show(sp.Interval(*fills))}" if fills else "of bounded range"
                parts.append(f"{names} with {kind} quantile functions {where}")
            elif over in (sp.Integers, sp.Reals):
                parts.append(f"{'integers' if over == sp.Integers else 'real'} {names}")
            else:
                parts.append(f"{names} in {_show(over)}")
        return "; ".join(parts)
