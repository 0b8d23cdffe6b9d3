"""Look for a counterexample in the numeric algebra, and round it to fractions.

What is found here is only a candidate: it becomes a witness once the exact algebra confirms it.
"""

from __future__ import annotations

import math
import operator
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from transportgeo.algebra import (
    Distribution,
    TransportMap,
    barycenter,
    exp_map,
    geodesic,
    log_map,
    wasserstein,
)
from transportgeo.symbolic.calculus.deadlines import check_time
from transportgeo.symbolic.calculus.nodes import Ranged
from transportgeo.symbolic.checker.lines import Relation, Statement
from transportgeo.symbolic.checker.notation import name_of
from transportgeo.symbolic.checker.samples import calculate
from transportgeo.symbolic.checker.variables import BoundVariable, Domain
from transportgeo.symbolic.objects.base import Exact
from transportgeo.symbolic.objects.distributions import exact_distribution
from transportgeo.symbolic.objects.maps import exact_map
from transportgeo.symbolic.objects.noise import Noise, centred, chance_beside
from transportgeo.symbolic.objects.terms import Given

_STARTS = 12  # random cases, from the best of which a climb starts
_PATIENCE = 25  # steps without a gain, after which it ends
_MOST_STEPS = 250
_MOST_KNOTS = 4
_DENOMINATORS = (1, 2, 4, 10, 20, 100, 1_000, 10**4, 10**6, 10**9)
_CLEAR = 1e-7  # a gap, in units of the sides, that rounding does not explain
_STEP = 1e-7  # of a difference quotient


class Shape(NamedTuple):
    """The inner knots of a curve across the unit square, and where a distribution lies."""

    knots: tuple[tuple[Any, Any], ...] = ()
    start: Any = 0
    width: Any = 1

    def through(self, across: Sequence[Any], up: Sequence[Any]) -> list[list[Any]]:
        """Return the knots, with both ends, stretched over a rectangle."""
        rows = zip((0, 0), *self.knots, (1, 1))
        return [[lo + (hi - lo) * t for t in row] for row, (lo, hi) in zip(rows, (across, up))]

    @property
    def is_valid(self) -> bool:
        """Whether the curve is strictly increasing and continuous."""
        rows = self.through((0, 1), (0, 1))
        return self.width > 0 and all(b - a > 1e-9 for row in rows for a, b in pairwise(row))

    @property
    def chance(self) -> Any:
        """The chance of this map in a noise."""
        x, y = (np.diff([Fraction(t) for t in row]) for row in self.through((0, 1), (0, 1)))
        return chance_beside(max(y / x))


Case = dict[str, Any]  # a shape or a number for each variable


def _on_one_support(first: Any, second: Any) -> tuple[Any, Any]:
    """Take a map between distributions as a map of the other's support, as a claim does."""
    if not isinstance(first, TransportMap) or first.support == second.support:
        return first, second
    support = min(first.support, second.support, key=lambda ends: sum(map(math.isinf, ends)))
    return first.on(support), second.on(support)


def _distance(first: Any, second: Any, *rest: Any) -> float:
    return TransportMap.distance(*_on_one_support(first, second), *rest)


_OPERATIONS: dict[str | None, Callable[..., Any]] = {
    "plus": lambda first, second: operator.add(*_on_one_support(first, second)),
    "scale": operator.mul,
    "inverse": operator.neg,
    "value": lambda f, x: f(x),
    "slope": TransportMap.derivative,
    "lipschitz": lambda T: T.lipschitz(),
    "distance": _distance,
    "barycenter": barycenter,
    "quantile": Distribution.quantile,
    "cdf": Distribution.cdf,
    "pdf": Distribution.pdf,
    "mean": Distribution.mean,
    "var": Distribution.var,
    "moment": lambda mu, n: np.mean(mu.quantile((np.arange(4096) + 0.5) / 4096) ** n),
    "map_to": lambda mu, nu: nu - mu,
    "wasserstein": wasserstein,
    "geodesic": geodesic,
    "log_map": lambda base, nu: log_map(nu, base),
    "exp_map": lambda base, v: exp_map(v, base),
    "inner": lambda v, w: v.inner(w),
    "length": lambda v: v.norm(),
}


def _excess(left: Any, relation: Relation, right: Any) -> float:
    """Return by how much a statement fails, from -1 to 1, in units of its sides."""
    if isinstance(left, TransportMap):
        left, right = _on_one_support(left, right)
        x = np.union1d(left.knots[0], right.knots[0])
        gaps = left(x) - right(x)
        gaps = gaps[abs(gaps) > _CLEAR]
        return -1.0 if not gaps.size else 1.0 if relation == "=" else gaps.max() / abs(gaps).max()
    if isinstance(left, Distribution):
        return 1.0 if wasserstein(left, right) > _CLEAR else -1.0
    size = abs(left) + abs(right)
    if left == right or abs(left - right) < 1e-11 * (1 + size):
        return 1.0 if relation == "<" else -1.0  # or a climb would settle where the sides meet
    gap = (left - right) / size
    return abs(gap) if relation == "=" else gap


class Search:
    """A climb, from random starts, toward values that meet the hypotheses and break the claim."""

    def __init__(
        self,
        claim: Statement | None,
        hypotheses: Sequence[Statement],
        variables: Sequence[BoundVariable],
        given: Mapping[str, Any],
        domain: Domain,
    ) -> None:
        self._claim, self._hypotheses, self._variables = claim, hypotheses, variables
        self._given, self._domain = given, domain
        self._rng = random.Random(0)
        self._copies: dict[int, Any] = {}
        self._support = tuple(map(float, domain.span))
        self._numbers = {
            v.name: [float(n) for n in v.examples(domain)]
            for v in variables
            if isinstance(v.over, sp.Set)
        }

    def _copy(self, value: Any) -> Any:
        """Return the numeric form of what the claim was given."""
        if isinstance(value, Noise):
            return [(self._copy(T), float(chance)) for T, chance in value]
        if isinstance(value, Exact) and id(value) not in self._copies:
            self._copies[id(value)] = value.to_numeric(1e-5)
        return self._copies.get(id(value), float(value) if isinstance(value, sp.Expr) else value)

    def _numeric(self, variable: BoundVariable, value: Any) -> Any:
        if not isinstance(value, Shape):
            return float(value)
        if variable.over is Distribution:
            ends = self._domain.fills or (value.start, value.start + value.width)
            return Distribution.from_quantiles(*value.through((0.0, 1.0), tuple(map(float, ends))))
        window = tuple(map(float, self._domain.window))
        x, y = np.array(value.through(window, window), dtype=float)
        T = TransportMap.from_knots(x, y, self._support)
        if variable.over is TransportMap:
            return T
        p = float(value.chance)
        other = np.r_[x[0], (x - p * y)[1:-1] / (1 - p), x[-1]]
        return [(T, p), (TransportMap.from_knots(x, other, self._support), 1 - p)]

    def _value(self, term: sp.Basic, values: Case, outcomes: list[tuple[Case, float]]) -> Any:
        def value(part: sp.Basic) -> Any:
            return self._value(part, values, outcomes)

        name = name_of(term)
        if term.is_Symbol:
            return self._copy(term.value) if isinstance(term, Given) else values[term.name]
        if isinstance(term, sp.Tuple):
            return list(map(value, term))
        if name == "expectation":
            found = [self._value(term.args[0], values | maps, outcomes) for maps, _ in outcomes]
            chances = [chance for _, chance in outcomes]
            is_map = isinstance(found[0], TransportMap)
            return barycenter(found, chances) if is_map else np.dot(found, chances)
        if name == "derivative":
            inner, by = term.args[0], term.args[1].name
            moved = self._value(inner, values | {by: values[by] + _STEP}, outcomes)
            return round((moved - value(inner)) / _STEP, 5)
        return _OPERATIONS[name](*map(value, term.args)) if name else calculate(term, value)

    def _score(self, case: Case) -> float:
        """Return more than `_CLEAR` for a counterexample, and below -1 if a hypothesis fails."""
        check_time()
        with suppress(ValueError, ArithmeticError), np.errstate(all="ignore"):
            values = {name: self._copy(value) for name, value in self._given.items()}
            values |= {v.name: self._numeric(v, case[v.name]) for v in self._variables}
            noises = {name: value for name, value in values.items() if isinstance(value, list)}
            outcomes = [
                ({name: T for name, (T, _) in zip(noises, row)}, math.prod(p for _, p in row))
                for row in product(*noises.values())
            ]

            def excess(statement: Statement) -> float:
                left, relation, right = statement
                everywhere = [values | maps for maps, _ in outcomes]
                return max(
                    _excess(
                        self._value(left, v, outcomes), relation, self._value(right, v, outcomes)
                    )
                    for v in everywhere[: None if _is_random(left, right, names=noises) else 1]
                )

            failures = [gap for gap in map(excess, self._hypotheses) if not gap <= 1e-12]
            score = -2 - sum(failures) if failures else excess(self._claim) if self._claim else 1
            return -math.inf if math.isnan(score) else score
        return -math.inf

    def _near_an_edge(self) -> float:
        """Return a share, which is often near 0 or 1: that makes spikes and near-jumps."""
        share = self._rng.random() ** self._rng.choice([1, 1, 3, 8])
        return self._rng.choice([share, 1 - share])

    def _with_knot(self, shape: Shape) -> Shape:
        points = [(0, 0), *shape.knots, (1, 1)]
        i = self._rng.randrange(len(points) - 1)
        knot = tuple(a + (b - a) * self._near_an_edge() for a, b in zip(*points[i : i + 2]))
        return shape._replace(knots=(*shape.knots[:i], knot, *shape.knots[i:]))  # type: ignore[arg-type]

    def _with_spike(self, shape: Shape) -> Shape:
        """Change a curve over a short stretch only."""
        points = [(0, 0), *shape.knots, (1, 1)]
        i = self._rng.randrange(len(points) - 1)
        start = self._rng.random()
        shares = start, start + (1 - start) * self._rng.random() ** 2
        ends = [tuple(a + (b - a) * t for a, b in zip(*points[i : i + 2])) for t in shares]
        peak = tuple(a + (b - a) * self._near_an_edge() for a, b in zip(*ends))
        return shape._replace(knots=(*shape.knots[:i], ends[0], peak, ends[1], *shape.knots[i:]))  # type: ignore[arg-type]

    def _number(self, variable: BoundVariable, near: float | None = None) -> float:
        rng, known = self._rng, self._numbers[variable.name]
        if not isinstance(variable.over, sp.Interval) or rng.random() < 0.3:
            return rng.choice(known[: rng.choice([6, 16, 32])])
        lo, hi = float(variable.over.inf), float(variable.over.sup)
        if near is None and math.isfinite(hi - lo):
            return lo + (hi - lo) * self._near_an_edge()
        centre = rng.choice(known[:12]) if near is None else near
        value = centre + rng.gauss(0, min(hi - lo, 2) * 10 ** -rng.uniform(0, 2.5))
        return value if lo < value < hi else centre

    def _changed(self, case: Case, variable: BoundVariable) -> Any:
        rng, shape = self._rng, case[variable.name]
        if not isinstance(shape, Shape):
            return self._number(variable, shape)
        move = rng.random()
        if move < 0.1:  # two maps that differ in one place only
            shape = rng.choice([value for value in case.values() if isinstance(value, Shape)])
            return self._with_spike(shape) if move < 0.07 and len(shape.knots) < 3 else shape
        if move < 0.2 and variable.over is Distribution and not self._domain.fills:
            return Shape(
                shape.knots, shape.start + rng.gauss(0, 0.5), shape.width * rng.uniform(0.5, 2)
            )
        if not shape.knots or (move < 0.3 and len(shape.knots) < _MOST_KNOTS):
            return self._with_knot(shape)
        i = rng.randrange(len(shape.knots))
        points = [(0, 0), *shape.knots, (1, 1)]
        toward = [rng.choice([points[i], points[i + 2]])[axis] for axis in (0, 1)]
        knot = tuple(a + (b - a) * rng.random() ** 2 for a, b in zip(shape.knots[i], toward))
        kept = () if move > 0.95 else (knot,)
        return shape._replace(knots=(*shape.knots[:i], *kept, *shape.knots[i + 1 :]))  # type: ignore[arg-type]

    def _start(self) -> Case:
        case: Case = {}
        for variable in self._variables:
            if isinstance(variable.over, sp.Set):
                case[variable.name] = self._number(variable)
                continue
            shape, kind = Shape(), self._rng.random()
            if kind < 0.3:
                few = [s for s in case.values() if isinstance(s, Shape) and len(s.knots) < 2]
                shape = self._with_spike(self._rng.choice([shape, *few]))
            for _ in range(self._rng.choice([0, 1, 1, 1, 2, 3]) if kind >= 0.3 else 0):
                shape = self._with_knot(shape)
            case[variable.name] = shape if shape.is_valid else Shape()
        return case

    def _climb(self) -> Case | None:
        starts = (self._start() for _ in range(_STARTS))
        score, case = max(((self._score(case), case) for case in starts), key=lambda row: row[0])
        last_gain = 0
        for step in range(_MOST_STEPS):
            if score > 1e-3 or step > last_gain + _PATIENCE:
                break
            variable = self._rng.choice(self._variables)
            value = self._changed(case, variable)
            if isinstance(value, Shape) and not value.is_valid:
                continue
            if (new := self._score(other := case | {variable.name: value})) >= score:
                last_gain = (
                    step if new - score > 0.01 * min(abs(score), abs(1 + score)) else last_gain
                )
                score, case = new, other
        return case if score > _CLEAR else None

    def _in_fractions(self, variable: BoundVariable, value: Any, bottom: int) -> Any:
        """Round to multiples of 1 / bottom. Return None if that leaves the variable's range."""

        def rounded(number: Any) -> Fraction:
            return Fraction(round(number * bottom), bottom)

        if isinstance(value, Shape):
            knots = dict.fromkeys((rounded(x), rounded(y)) for x, y in value.knots)
            inner = tuple(knot for knot in knots if knot not in ((0, 0), (1, 1)))
            shape = Shape(inner, rounded(value.start), rounded(value.width))
            return shape if shape.is_valid else None
        if not isinstance(variable.over, sp.Interval):
            return value
        return rounded(value) if sp.Rational(rounded(value)) in variable.over else None

    def _simpler(self, variable: BoundVariable, value: Any) -> Iterator[Any]:
        """Yield a value with fewer knots, and in smaller fractions."""
        if isinstance(value, Shape):
            yield Shape()
            for i in range(len(value.knots)):
                yield value._replace(knots=value.knots[:i] + value.knots[i + 1 :])
        yield from (self._in_fractions(variable, value, bottom) for bottom in _DENOMINATORS)

    def _rounded(self, case: Case) -> Case | None:
        """Round all values together, as they may share knots, and then simplify each in turn."""
        enough = min(self._score(case) / 2, 1e-3)

        def first_that_fails(options: Iterable[Case]) -> Case | None:
            valid = (each for each in options if None not in each.values())
            return next((each for each in valid if self._score(each) > enough), None)

        found = first_that_fails(
            {v.name: self._in_fractions(v, case[v.name], bottom) for v in self._variables}
            for bottom in _DENOMINATORS
        )
        for variable in [*self._variables] * 2 if found else ():
            values = self._simpler(variable, (case := found or case)[variable.name])
            found = first_that_fails(case | {variable.name: value} for value in values) or case
        return found

    def _exact(self, variable: BoundVariable, value: Any) -> Any:
        if isinstance(variable.over, sp.Set):
            if isinstance(value, Fraction):
                return sp.Rational(value)
            return variable.examples(self._domain)[self._numbers[variable.name].index(value)]
        domain = self._domain
        if variable.over is Distribution:
            u = sp.Symbol("u")
            ends = domain.fills or (value.start, value.start + value.width)
            return exact_distribution(_polyline(value.through((0, 1), ends), u), u)
        formula = _polyline(value.through(domain.window, domain.window), domain.x)
        if domain.window != domain.span:
            inside = (domain.x > domain.window[0]) & (domain.x < domain.window[1])
            formula = sp.Piecewise((formula, inside), (domain.x, True))
        T = exact_map(formula, domain.span, domain.x)
        return T if variable.over is TransportMap else centred(T, value.chance)

    def candidates(self, climbs: int) -> Iterator[list[Any]]:
        """Yield exact values of the variables at which the claim fails numerically."""
        for _ in range(climbs):
            try:
                case = self._climb()
                case = case and self._rounded(case)
            except (KeyError, TypeError, AttributeError):  # a term has no numeric form
                return
            if case:
                yield [self._exact(variable, case[variable.name]) for variable in self._variables]


def _is_random(*terms: sp.Basic, names: Mapping[str, Any]) -> bool:
    """Tell whether a noise is left outside every expectation."""
    return any(
        term.name in names
        if term.is_Symbol and not isinstance(term, (Given, Ranged))
        else name_of(term) != "expectation" and _is_random(*term.args, names=names)
        for term in terms
    )


def _polyline(knots: Sequence[Sequence[Any]], x: sp.Symbol) -> sp.Expr:
    points = zip(*(map(sp.sympify, row) for row in knots))
    rows = [(c + (x - a) * (d - c) / (b - a), x <= b) for (a, c), (b, d) in pairwise(points)]
    return sp.Piecewise(*rows[:-1], (rows[-1][0], True))
