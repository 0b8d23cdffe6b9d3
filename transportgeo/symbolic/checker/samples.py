"""Try a goal on a few smooth maps in floating point, so that a search follows only true goals.

Nothing here is part of a proof: a wrong answer can only cost one.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import reduce
from itertools import islice, product
from typing import Any

import numpy as np
import sympy as sp

from transportgeo.symbolic.calculus.deadlines import check_time
from transportgeo.symbolic.calculus.nodes import (
    Area,
    Expected,
    Functional,
    Lipschitz,
    Norm,
    Opaque,
    Ranged,
    Slope,
    Tag,
    X,
    noises_in,
)
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import floats, formulas, words
from transportgeo.symbolic.objects.floats import Array

_KNOTS = np.linspace(0, 1, 129)
_NODES = (np.arange(256) + 0.5) / 256
_KEPT, _DRAWN = 10, 150
_SLACK = 0.01  # of the size of the terms; it covers the error of the grids
_FUNCTIONS: dict[Any, Callable[..., Any]] = floats.FUNCTIONS | {
    sp.Add: lambda *terms: reduce(lambda a, b: a + b, terms),
    sp.Mul: lambda *terms: reduce(lambda a, b: a * b, terms),
    sp.Pow: np.float_power,
    sp.Max: lambda *terms: reduce(np.maximum, terms),
    sp.Min: lambda *terms: reduce(np.minimum, terms),
    sp.Mod: np.mod,
    sp.sign: np.sign,
    sp.floor: np.floor,
    sp.ceiling: np.ceil,
}


def calculate(expr: sp.Basic, value: Callable[[sp.Basic], Any]) -> Any:
    """Do one step of arithmetic in floats, given a function that works out the operands."""
    if expr in (sp.true, sp.false):
        return bool(expr)
    if expr.is_Number or (expr.is_number and not expr.args):
        return float(expr)
    if isinstance(expr, sp.Piecewise):
        rows = np.broadcast_arrays(*(value(part) for row in expr.args for part in row.args))
        return np.select(list(rows[1::2]), list(rows[::2]), np.nan)[()]
    if expr.func not in _FUNCTIONS:
        raise Undecided(f"{expr.func.__name__} has no numeric form.")
    return _FUNCTIONS[expr.func](*map(value, expr.args))


def _finite(ends: Iterable[float], length: float) -> tuple[float, float]:
    """Cut off the infinite ends of an interval."""
    lo, hi = ends
    if math.isinf(lo):
        lo = -length / 2 if math.isinf(hi) else hi - length
    return lo, lo + length if math.isinf(hi) else hi


class _Assignment:
    """A value for each symbol and each unknown map, drawn when it is first needed."""

    def __init__(self, seed: int) -> None:
        self._rng = random.Random(seed)
        self._is_tight = seed % 2 == 0
        self._drawn: dict[object, Any] = {}

    def __call__(self, expr: sp.Basic, x: Any = None, outcome: frozenset[Tag] = frozenset()) -> Any:
        """Return the value at X = x. Each noise has two outcomes; `outcome` lists the second's."""
        if expr == X:
            return x
        if expr.is_Symbol:
            return self._once(expr, lambda: self._number(expr))
        if isinstance(expr, Functional):
            return self._once((expr, outcome), lambda: self._functional(expr, outcome))
        if isinstance(expr, Expected):
            noises = list(noises_in(inside := expr.inside))
            rows = product((False, True), repeat=len(noises))
            outcomes = [frozenset(n for n, second in zip(noises, row) if second) for row in rows]
            return sum(self(inside, x, each) for each in outcomes) / len(outcomes)
        if isinstance(expr, (Opaque, Slope)):
            tag, n, y = expr.args[0], self(expr.args[1]), self(expr.args[2], x, outcome)
            outcome &= noises_in(tag)
            graph = self._once((tag, outcome), lambda: self._graph(tag, outcome))
            start, end = graph if n > 0 else graph[::-1]
            if isinstance(expr, Slope):
                return np.interp(y, start, np.gradient(end, start), 1, 1)
            for _ in range(round(abs(n))):
                y = np.interp(y, start, end) + y - np.clip(y, start[0], start[-1])
            return y
        return calculate(expr, lambda part: self(part, x, outcome))

    def _once(self, key: object, draw: Callable[[], Any]) -> Any:
        if key not in self._drawn:
            self._drawn[key] = draw()
        return self._drawn[key]

    def _number(self, symbol: sp.Symbol) -> float:
        lo, hi = 0 if symbol.is_nonnegative else -math.inf, 0 if symbol.is_nonpositive else math.inf
        if isinstance(symbol, Ranged):
            lo, hi = map(self, symbol.bounds)
        value = self._rng.uniform(*_finite((lo, hi), self._rng.choice([0.3, 2, 6])))
        return round(value) if symbol.is_integer else value

    def _graph(self, tag: Tag, outcome: frozenset[Tag]) -> tuple[Array, Array]:
        start, end = (_finite(map(self, span), 4) for span in (tag.domain, tag.image))
        x = start[0] + (start[1] - start[0]) * _KNOTS
        formula = formulas.formula(words.letter(tag.atom), *tag.domain)
        if tag.hidden and not formula.has(tag):
            return x, self(formula, x, outcome)
        # Half of the maps keep to one side of the diagonal, so that some pairs are in order.
        bend, wave = self._once(tag, lambda: [self._rng.uniform(-1, 1) for _ in range(2)])
        wave *= self._rng.random() < 0.5 if not tag.is_noise else 1
        move = (0.6 * bend + 0.35 * wave * (1 - 2 * _KNOTS)) * _KNOTS * (1 - _KNOTS)
        return x, end[0] + (end[1] - end[0]) * (_KNOTS + (-move if outcome else move))

    def _functional(self, node: Functional, outcome: frozenset[Tag]) -> float:
        lo, hi = _finite(map(self, node.span), 8)
        largest = isinstance(node, Lipschitz) or (isinstance(node, Norm) and node.order == sp.oo)
        x = lo + (hi - lo) * (np.linspace(0, 1, 513) if largest else _NODES)
        y = self(node.at(X), x, outcome) + 0 * x
        if largest:
            return np.abs(np.diff(y) / np.diff(x) if isinstance(node, Lipschitz) else y).max()
        if isinstance(node, Area):
            return (hi - lo) * y.mean()
        return ((hi - lo) * (np.abs(y) ** float(node.order)).mean()) ** (1 / float(node.order))

    def _make_tight(self, gap: sp.Expr) -> None:
        """Give a new symbol the value at which a hypothesis only just holds."""
        for term in sp.Add.make_args(gap):
            share, symbol = term.as_coeff_Mul()
            is_new = isinstance(symbol, Ranged) and symbol not in self._drawn
            if is_new and not symbol.is_integer and not (gap - term).has(symbol):
                outcomes = frozenset[Tag](), frozenset(noises_in(gap))
                value = -min(self(gap - term, None, each) for each in outcomes) / float(share)
                if self(symbol.bounds[0]) <= value <= self(symbol.bounds[1]):
                    self._drawn.setdefault(symbol, value)

    def satisfies(self, gap: sp.Expr, span: words.Span | None) -> bool:
        """Tell whether a number, or a formula over an interval, is not negative."""
        lo, hi = _finite(map(self, span), 8) if span else (0, 0)
        if span is None and self._is_tight:
            self._make_tight(gap)
        outcomes = frozenset[Tag](), frozenset(noises_in(gap))
        return all(np.min(self(gap, lo + (hi - lo) * _KNOTS, each)) > -1e-9 for each in outcomes)


class Samples:
    """Some values of the unknowns that satisfy the hypotheses; none, if none are found."""

    def __init__(self, hypotheses: Iterable[tuple[sp.Expr, words.Span | None]] = ()) -> None:
        given = list(hypotheses)
        drawn = map(_Assignment, range(_DRAWN))
        self._samples: list[_Assignment] = []
        with suppress(Undecided), np.errstate(all="ignore"):
            fitting = (one for one in drawn if all(one.satisfies(*each) for each in given))
            self._samples = list(islice(fitting, _KEPT))

    def __len__(self) -> int:
        return len(self._samples)

    def refute(self, goal: sp.Expr) -> bool:
        """Tell whether an expression is clearly negative for some sample."""
        check_time()
        with suppress(Undecided, OverflowError), np.errstate(all="ignore"):
            for sample in self._samples:
                terms = [sample(term) for term in sp.Add.make_args(goal)]
                if sum(terms) < -_SLACK * sum(map(abs, terms)) - 1e-6:
                    return True
        return False
