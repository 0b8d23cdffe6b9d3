"""Random maps whose mean is the identity, and expectations over them."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from transportgeo.algebra import TransportMap, checks
from transportgeo.symbolic.calculus.nodes import Expected, X
from transportgeo.symbolic.calculus.sizes import Undecided, check_size
from transportgeo.symbolic.objects import formulas
from transportgeo.symbolic.objects.equality import compare_words
from transportgeo.symbolic.objects.inputs import exact
from transportgeo.symbolic.objects.maps import ExactMap, exact_map
from transportgeo.symbolic.objects.means import expected_word, mean_word, read_weights
from transportgeo.symbolic.objects.recording import held, in_claim
from transportgeo.symbolic.objects.terms import written

_MAX_OUTCOMES = 256  # of all the noises of a claim together


class Noise:
    """A random map whose mean is the identity: a few exact maps, with their chances.

    In ``tg.check``, the class itself makes an argument range over all such random maps,
    independent of each other and of the other arguments. An instance fixes the argument, and is
    what a witness holds. Iterating over it gives ``(map, chance)`` pairs.

    Parameters
    ----------
    maps : list of TransportMap
        Exact maps of one support.
    chances : list of numbers, optional
        In any units. By default they are equal.

    Examples
    --------
    >>> import transportgeo as tg
    >>> from sympy.abc import x
    >>> tg.check(lambda T, e: (tg.expectation(T + e), T), e=tg.Noise).verdict
    'proved'
    >>> tg.Noise([tg.TransportMap.from_sympy(f) for f in (x**2, 2 * x - x**2)])
    Noise(x**2 with chance 1/2, -x**2 + 2*x with chance 1/2)
    """

    def __init__(self, maps: Iterable[TransportMap], chances: Iterable[Any] | None = None) -> None:
        given = list(maps)
        members = [T for T in given if isinstance(T, ExactMap) and not T._parameters]
        if not members or len(members) < len(given):
            raise TypeError(
                "maps must be exact maps with no free symbols; build them with from_sympy."
            )
        shares, _ = read_weights(chances, len(members), "maps")
        if any(share.free_symbols for share in shares):
            raise TypeError("chances must be numbers, with no free symbols.")
        self.maps = tuple(T for T, share in zip(members, shares) if share != 0)
        self.chances = tuple(share / sum(shares) for share in shares if share != 0)
        mean = _mean(self.maps, self.chances)
        if not compare_words(mean._word, (), mean._span).holds:
            raise ValueError(
                f"The mean of a noise must be the identity, but is {mean.expr}; change the maps "
                "or their chances."
            )

    def __iter__(self) -> Iterator[tuple[ExactMap, sp.Expr]]:
        return zip(self.maps, self.chances)

    def __len__(self) -> int:
        return len(self.maps)

    def __repr__(self) -> str:
        return f"Noise({', '.join(f'{T.expr} with chance {chance}' for T, chance in self)})"


def chance_beside(steepest: Any) -> sp.Rational:
    """Return a chance for a map, small enough that one other map can centre it."""
    return sp.Rational(1, math.floor(steepest) + 1)


def centred(T: ExactMap, chance: sp.Expr) -> Noise:
    """Return the noise that is T with a given chance, and one other map otherwise."""
    other = (X - chance * formulas.formula(T._word, *T._span)) / (1 - chance)
    flat = formulas.flatten(other, *T._span, continuous=True).xreplace({X: T.variable})
    return Noise([T, exact_map(flat, T._span, T.variable)], [chance, 1 - chance])


def _mean(values: Any, chances: Any) -> Any:
    first = values[0]
    if isinstance(first, ExactMap):
        members = [first._word_of(T) or () for T in values]  # only an identity may be numeric
        return first._with(mean_word(members, chances, first._span))
    return exact(sp.Add(*(p * value for p, value in zip(chances, values))), "A mean", infinite=True)


class _Reached(BaseException):
    """A run has come to an expectation that is not yet known. No claim may catch this."""

    def __init__(self, place: object, value: Any) -> None:
        self.place, self.value = place, value


class _Known(NamedTuple):
    place: object
    mean: Any


@dataclass
class _Pass:
    """One run of a claim on one outcome of its noises."""

    known: list[_Known] = field(default_factory=list)
    calls: int = 0


_pass: ContextVar[_Pass | None] = ContextVar("pass", default=None)


def for_each_outcome(run: Callable[[dict[str, Any]], Any], values: Mapping[str, Any]) -> list[Any]:
    """Run a claim on each outcome of the noises among its values, and return the results.

    The claim sees plain maps. Each round stops all the runs at the first expectation that is not
    yet known, and averages what they passed to it.
    """
    noises = {name: value for name, value in values.items() if isinstance(value, Noise)}
    if not noises:
        return [run(dict(values))]
    count = math.prod(map(len, noises.values()))
    check_size("The number of outcomes of the noises", count, _MAX_OUTCOMES, "use fewer maps")
    outcomes = list(product(*noises.values()))
    chances = [math.prod(chance for _, chance in outcome) for outcome in outcomes]
    known: list[_Known] = []
    while True:
        results, stops = [], []
        for outcome in outcomes:
            token = _pass.set(_Pass(known))
            try:
                results.append(run({**values, **{k: T for k, (T, _) in zip(noises, outcome)}}))
            except _Reached as stop:
                stops.append(stop)
            finally:
                _pass.reset(token)
        if not stops:
            return results
        if results or len({stop.place for stop in stops}) > 1:
            raise Undecided("Whether the claim takes an expectation depends on the noise.")
        known.append(_Known(stops[0].place, _mean([stop.value for stop in stops], chances)))


def _read(value: Any) -> Any:
    if isinstance(value, TransportMap):
        if in_claim() and not isinstance(value, ExactMap) and not value._is_identity:
            raise TypeError("tg.expectation in a claim needs an exact map; use from_sympy.")
        return value
    if not checks.is_scalar(value) or isinstance(value, (bool, np.bool_)):
        raise TypeError(f"tg.expectation takes a number or a map, not {type(value).__name__}.")
    if isinstance(value, sp.Basic) and not isinstance(value, sp.Expr):
        raise TypeError("tg.expectation takes a number or a map, not a comparison.")
    return exact(value, "The value", infinite=True) if in_claim() else value


@written("expectation")
def expectation(value: Any) -> Any:
    """Return the mean of a number or a map of a claim, over the claim's noises.

    The mean of a map is taken at each point. What holds no noise is its own mean.

    Examples
    --------
    >>> import transportgeo as tg
    >>> def claim(S, T, e):
    ...     return tg.expectation((S + e).distance(T + e)), S.distance(T)
    >>> tg.check(claim, e=tg.Noise).verdict
    'proved'
    """
    if isinstance(value, Noise):
        return value.maps[0]._with(())
    value = _read(value)
    if type(value) is TransportMap:
        return value
    if (run := _pass.get()) is not None:
        caller = sys._getframe(2)  # past the wrapper that `written` adds
        place = caller.f_code, caller.f_lasti
        if run.calls == len(run.known):
            raise _Reached(place, value)
        if run.known[run.calls].place != place:
            raise Undecided("Whether the claim takes an expectation depends on the noise.")
        value = run.known[run.calls].mean
        run.calls += 1
    if isinstance(value, ExactMap):
        return value._with(expected_word(value._word, value._span))
    return held(Expected.of(value)) if in_claim() else value
