"""The variables of a claim: what each ranges over, its examples, and its unknown form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any, NamedTuple

import sympy as sp

from transportgeo.algebra import Distribution, TransportMap
from transportgeo.symbolic.calculus.constants import between, inside
from transportgeo.symbolic.calculus.nodes import Ranged, is_infinite
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.distributions import ExactDistribution, exact_distribution
from transportgeo.symbolic.objects.equality import simple_points
from transportgeo.symbolic.objects.formulas import LEVELS, WHOLE_LINE
from transportgeo.symbolic.objects.inputs import exact, exact_support
from transportgeo.symbolic.objects.maps import ExactMap, exact_map
from transportgeo.symbolic.objects.noise import Noise, centred, chance_beside
from transportgeo.symbolic.objects.words import Span, Unknown, letter

_HALF = sp.S.Half
_MAX_CUT_LENGTH = 6  # of a range that a proof cuts at every integer
_LEVEL = sp.Symbol("u")
_FRACTIONS = (
    "1/2 2 -1 -1/2 0 1 3/2 1/3 -2 2/3 3 -3/2 -1/3 1/4 3/4 5/2 -2/3 4/3 -3 -5/2 2/5 4 7/10 -3/4 "
    "1/10 9/10 -4 7/2 5 -1/10 6 -5 7 10 -10 100"
)
SCALARS = [sp.Rational(text) for text in _FRACTIONS.split()]


def _unit_maps(s: sp.Expr) -> list[sp.Expr]:
    """Increasing polynomials of [0, 1]: above, below and across the diagonal, and on it."""
    return [
        s**2,
        (s + s**2) / 2,
        s**3,
        2 * s - s**2,
        s,
        3 * s**2 - 2 * s**3,
        (3 * s - s**2) / 2,
        (s + s**3) / 2,
        (2 * s + s**2) / 3,
        2 * s - 3 * s**2 + 2 * s**3,
        1 - (1 - s) ** 3,
        s**4,
        (5 * s - 2 * s**2) / 3,
        (s + 4 * s**2 - 2 * s**3) / 3,
    ]


def _local_maps(s: sp.Expr) -> list[sp.Expr]:
    """Maps that move only the points of [0, 1], so that their distances are finite."""
    return [sp.Piecewise((f, (s > 0) & (s < 1)), (s, True)) for f in (s**2, (3 * s - s**2) / 2)]


@lru_cache(maxsize=32)
def _example_maps(span: Span, x: sp.Symbol) -> tuple[ExactMap, ...]:
    """Return simple maps of an interval, simplest first."""
    lo, hi = span
    if span == WHOLE_LINE:
        shapes = [x + 1, 2 * x, x**3, x, x / 2 - 1, x + x**3, 3 * x + 2, x - 2, x**3 + 1]
        shapes[2:2] = _local_maps(x)
    elif is_infinite(lo) or is_infinite(hi):
        end, side = (hi, -1) if is_infinite(lo) else (lo, 1)
        s = side * (x - end)
        outward = [2 * s, s**2, *_local_maps(s), s + s**2, s, s / 2, s**3, s / 2 + s**2]
        shapes = [end + side * f for f in outward]
    else:
        s = (x - lo) / (hi - lo)
        # The last two keep their degree under composition, so they reach large scalars.
        others = [s / (2 - s), sp.Piecewise((s / 2, s <= _HALF), ((3 * s - 1) / 2, True))]
        shapes = [lo + (hi - lo) * f for f in _unit_maps(s) + others]
    return tuple(exact_map(shape, span, x) for shape in shapes)


@lru_cache(maxsize=32)
def _example_noises(span: Span, x: sp.Symbol) -> tuple[Noise, ...]:
    """Return noises that are a simple map or one other, simplest first."""
    maps = _example_maps(span, x)
    # On a bounded support the simplest moves a point up or down by as much.
    even = [centred(maps[0], _HALF)] if unit_of(span) == span else []
    slopes = ((T, T.lipschitz()) for T in (*maps[len(even) : 2], maps[-1], *maps[2:6]))
    return (*even, *(centred(T, chance_beside(c)) for T, c in slopes if c != sp.oo))


@lru_cache(maxsize=32)
def _example_distributions(span: Span | None) -> tuple[ExactDistribution, ...]:
    """Return simple distributions that fill an interval, or that have various supports."""
    u = _LEVEL
    shapes = list(dict.fromkeys([u, *_unit_maps(u)]))
    if span is None:
        spread = [2 * u + 1, u**2 - 1, 3 * u - u**2, u / 2 + 3]
        return tuple(map(exact_distribution, shapes[:2] + spread[:2] + shapes[2:6] + spread[2:]))
    return tuple(exact_distribution(span[0] + (span[1] - span[0]) * shape) for shape in shapes)


@lru_cache(maxsize=256)
def _example_numbers(over: sp.Set, like: sp.Symbol | None) -> tuple[sp.Expr, ...]:
    """Return simple numbers of an interval, or of a range of integers."""
    lo, hi = over.inf, over.sup
    if isinstance(over, sp.Interval):
        own = [between(lo, hi), lo, hi, *islice(simple_points(lo, hi), 15)]
    else:
        own = [lo, hi, *(end + step for step in range(-8, 9) for end in (lo, hi))]
    found = [v for v in dict.fromkeys(SCALARS + own) if v.is_finite and v in over]
    found = [v for v in found if like is None or sp.check_assumptions(v, like)]
    # The ends come early, since claims often fail there alone.
    return tuple(dict.fromkeys(found[:4] + [v for v in found if v in (lo, hi)] + found))


def unit_of(span: Span) -> Span | None:
    """Return a bounded support, or the first unit of a half-line."""
    lo, hi = span
    if is_infinite(lo):
        return None if is_infinite(hi) else (hi - 1, hi)
    return (lo, lo + 1) if is_infinite(hi) else span


class Domain(NamedTuple):
    """Where the maps and the distributions of a claim live."""

    span: Span
    fills: Span | None  # the range of the distributions, if they are pushed through maps
    x: sp.Symbol

    @property
    def window(self) -> Span:
        """A bounded part of the support."""
        return unit_of(self.span) or LEVELS


@dataclass(frozen=True)
class BoundVariable:
    """A name that ranges over maps, noises, distributions, or a set of numbers."""

    name: str
    over: Any  # TransportMap, Noise, Distribution, or a SymPy set
    like: sp.Symbol | None = None  # whose assumptions, such as even, an example must meet too

    def examples(self, domain: Domain) -> tuple[Any, ...]:
        """Return the values that a search tries, simplest first."""
        span, fills, x = domain
        if self.over is Noise:
            return _example_noises(span, x)
        if self.over is TransportMap:
            return _example_maps(span, x)
        if self.over is Distribution:
            return _example_distributions(fills)
        if isinstance(self.over, sp.FiniteSet):
            return self.over.args
        return _example_numbers(self.over, self.like)

    def within(self, numbers: sp.Set) -> BoundVariable:
        """Return the variable with its range cut down to an interval, unless nothing is left."""
        if isinstance(numbers, sp.Interval) and not isinstance(self.over, sp.Interval):
            lo = sp.floor(numbers.inf) + 1 if numbers.left_open else sp.ceiling(numbers.inf)
            hi = sp.ceiling(numbers.sup) - 1 if numbers.right_open else sp.floor(numbers.sup)
            numbers = sp.Range(lo, hi + 1) if lo.is_finite or hi.is_finite else sp.Reals
        over = self.over if numbers == sp.Reals else self.over & numbers
        kept = isinstance(over, (sp.Interval, sp.Range, sp.FiniteSet)) and over.is_empty is False
        return replace(self, over=over) if kept and self.like is None else self

    def unknowns(self, domain: Domain, *, split: bool) -> Iterator[Any]:
        """Yield unknowns that together stand for every value."""
        (span, fills, x), tag = domain, sp.Dummy(self.name)
        if self.over is TransportMap or self.over is Noise:
            yield ExactMap(letter(Unknown(tag, span, span, is_noise=self.over is Noise)), span, x)
        elif self.over is Distribution:
            start = Ranged.within(f"{self.name}_start", *WHOLE_LINE)
            width = Ranged.within(f"{self.name}_width", sp.S.Zero, sp.oo)
            image = fills or (start, start + width)
            yield ExactDistribution(letter(Unknown(tag, LEVELS, image, tails=True)), _LEVEL)
        elif isinstance(self.over, sp.FiniteSet):
            yield from self.over.args
        else:
            lo, hi = self.over.inf, self.over.sup
            integer = not isinstance(self.over, sp.Interval)
            # Scaling has one formula between neighbouring integers.
            short = not integer and hi - lo <= _MAX_CUT_LENGTH
            cuts = range(int(lo), int(hi) + 1) if short else [0] if integer else [-1, 0, 1]
            joints = inside(map(sp.Integer, cuts), lo, hi) if split else []
            for a, b in pairwise([lo, *joints, hi]):
                nonzero = 0 not in self.over
                signs = {"positive": nonzero and a == 0, "negative": nonzero and b == 0}
                yield Ranged.within(self.name, a, b, integer=integer, **signs)


def _range_of_symbol(symbol: sp.Symbol) -> sp.Set:
    """Return the set that the assumptions of a symbol describe."""
    if symbol.is_integer:
        lo = 1 if symbol.is_positive else 0 if symbol.is_nonnegative else -sp.oo
        stop = 0 if symbol.is_negative else 1 if symbol.is_nonpositive else sp.oo
        return sp.Integers if (lo, stop) == (-sp.oo, sp.oo) else sp.Range(lo, stop)
    lo, hi = (0 if symbol.is_nonnegative else -sp.oo), (0 if symbol.is_nonpositive else sp.oo)
    return sp.Interval(lo, hi, bool(symbol.is_positive), bool(symbol.is_negative))


def default_range(name: str, span: Span) -> Any:
    """Return what a name ranges over by the usual conventions."""
    stem = name.rstrip("0123456789_")
    if name[0].isupper() or stem in ("f", "g", "h"):
        return TransportMap
    if stem in ("mu", "nu", "rho", "μ", "ν", "ρ"):
        return Distribution
    if stem in ("x", "y"):
        return sp.Interval(*span)
    return sp.Integers if stem in ("k", "m", "n") else sp.Interval(*WHOLE_LINE)


def read_argument(name: str, value: Any) -> Any:
    """Return a `BoundVariable` if the value describes a range, and the exact value if not."""
    if isinstance(value, (Exact, Noise)):
        return value
    if isinstance(value, (TransportMap, Distribution)):
        raise TypeError(f"{name} is numeric, and a proof needs a formula; use from_sympy.")
    if value is TransportMap or value is Distribution or value is Noise:
        return BoundVariable(name, value)
    if value is int or value is float:
        return BoundVariable(name, sp.Integers if value is int else sp.Interval(*WHOLE_LINE))
    if isinstance(value, sp.Symbol):
        return BoundVariable(name, _range_of_symbol(value), value)
    if isinstance(value, tuple):
        return BoundVariable(name, sp.Interval(*exact_support(value, name)))
    if isinstance(value, (list, set, range)) and 0 < len(value) <= 10_000:
        items = (exact(item, f"A value of {name}", infinite=True) for item in value)
        return BoundVariable(name, sp.FiniteSet(*items))
    if isinstance(value, sp.Interval) and not value.free_symbols:
        return BoundVariable(name, sp.Interval(*exact_support(value, name), *value.args[2:]))
    if isinstance(value, sp.FiniteSet):
        return read_argument(name, list(value))
    if isinstance(value, sp.Range) and not value.free_symbols and value.size != 0:
        return BoundVariable(name, value)
    if any(value is s for s in (sp.Integers, sp.Naturals, sp.Naturals0)):
        return BoundVariable(name, value)
    if isinstance(value, (sp.Set, list, set, range)):
        raise ValueError(
            f"{name} must range over an interval, the integers, or a list of 1 to 10,000 numbers."
        )
    return exact(value, name, infinite=True)
