"""Lazy expressions in batches of maps.

An expression evaluates at points without building composed knots, and differentiates itself
with respect to its scalars. Its knots are built, exactly, only when something asks for them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves.knots import isotonic, trace
from transportgeo.algebra.curves.merging import blend, compose
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.errors import warn
from transportgeo.limits import MAX_COMPOSED_KNOTS, MAX_REPEAT_KNOTS, MAX_REPEATS, check_limit

# Past this scalar, squaring the map is quicker than applying it again and again.
LARGEST_LAZY_SCALAR = 32
_DEEPEST = 40
_COSTLIEST = 2048
_FEW_MAPS = 8


class Derivatives(NamedTuple):
    """An expression at some points, with its derivatives in x and in each scalar."""

    value: Array
    slope: Array | float
    by_scalar: dict[Scaled, Array]


class Expression:
    """A batch of ``n`` maps on one support. Points have shape (1 or n, k)."""

    parts: tuple[Expression, ...] = ()
    depth = 0
    is_monotone = True  # whether evaluating it is; its curves always are
    _latest: tuple[Array, Array] | None = None
    cost = 1  # how many maps one evaluation applies
    repeats = 1  # how often it applies its parts
    group = 0  # if the rows come in groups, such as a panel's units in each period, their size
    n: int
    support: Support
    curves: Curves

    def _built_on(self, *parts: Expression) -> None:
        # Cutting off a deep history keeps a long loop from overflowing the stack, and cutting
        # off a costly one keeps nested repeats from taking exponential time.
        kept, cost, depth, n = [], 0, 0, 1
        for part in parts:
            if part.depth >= _DEEPEST or part.cost > _COSTLIEST:
                part = Knots(part.curves, part.support)
            kept.append(part)
            self.is_monotone &= part.is_monotone
            self.group = self.group or part.group
            cost, depth, n = cost + part.cost, max(depth, part.depth), max(n, part.n)
        self.parts, self.support = tuple(kept), parts[0].support
        self.cost, self.depth, self.n = cost, depth + 1, n

    def evaluate(self, x: Array) -> Array:
        return self.curves.evaluate(x)

    def differentiate(self, x: Array, in_x: bool = True) -> Derivatives:
        """The values and derivatives at x. Without ``in_x``, the slope means nothing."""
        if in_x:
            return Derivatives(*self.curves.value_and_slope(x), {})
        # The map that acts first meets the very same points at every step of a fit.
        if self._latest is None or self._latest[0] is not x:
            self._latest = x, self.evaluate(x)
        return Derivatives(self._latest[1], 1.0, {})

    @cached_property
    def inverse(self) -> Expression:
        return Inverted(self)

    @property
    def is_invertible(self) -> bool:
        return all(part.is_invertible for part in self.parts)

    def walk(self) -> Iterator[Expression]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def operands(self) -> list[Curves]:
        """The maps that it applies, each as often as it does. One that is built counts whole."""
        if not self.parts or "curves" in vars(self):
            return [self.curves]
        return [curves for part in self.parts for curves in part.operands()] * self.repeats

    def _check_growth(self) -> None:
        """Refuse, before any is built, the knots that repeated composition would pile up."""
        operands = self.operands()
        in_a_row = [curves.x.size // curves.n for curves in operands]
        added = sum(in_a_row) - max(in_a_row)
        if len(operands) > _FEW_MAPS:  # fewer cost a small multiple of what is held already
            held = sum(curves.x.size for curves in set(operands))
            added = max(added, self.n * sum(in_a_row) - held)
        fix = "call simplify(tol) between the steps"
        check_limit("The number of knots that composing would add", added, MAX_COMPOSED_KNOTS, fix)


class Knots(Expression):
    """Maps given by their curves."""

    # A flat piece has no one inverse. Maps between distributions know the way back, by mass.
    reverse: Callable[[], Expression] | None = None
    pairs: tuple[Array, Array] | None = None  # points whose images are known, and those images

    def __init__(self, curves: Curves, support: Support, pairs: tuple[Array, Array] | None = None):
        self.curves, self.support, self.n = curves, support, curves.n
        self.pairs = pairs

    def evaluate(self, x: Array) -> Array:
        return self.pairs[1] if self.pairs and x is self.pairs[0] else self.curves.evaluate(x)

    @property
    def is_invertible(self) -> bool:
        return not (self.curves.has_jumps or self.curves.has_flats)

    @cached_property
    def inverse(self) -> Expression:
        return self.reverse() if self.reverse and self.curves.has_flats else Inverted(self)


class Stacked(Knots):
    """The rows of several batches, which are joined only if something reads them."""

    def __init__(self, batches: list[Expression]) -> None:
        self.batches, self.support = batches, batches[0].support
        self.n, self.group = sum(batch.n for batch in batches), batches[0].group

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return Curves.concatenate(batch.curves for batch in self.batches)

    def reverse(self) -> Stacked:  # type: ignore[override]
        return Stacked([batch.inverse for batch in self.batches])


class Shift(Expression):
    """Translations of the whole line."""

    def __init__(self, by: Array) -> None:
        self.by, self.n, self.support = by.reshape(-1, 1), by.size, (-np.inf, np.inf)

    def evaluate(self, x: Array) -> Array:
        return x + self.by

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return Curves.from_table(np.zeros(1), self.by)


class Chain(Expression):
    """Maps applied one after another, the first part first."""

    def __init__(self, *parts: Expression) -> None:
        self._built_on(*[p for part in parts for p in _links(part)])

    def evaluate(self, x: Array) -> Array:
        for part in self.parts:
            x = part.evaluate(x)
        return x

    def differentiate(self, x: Array, in_x: bool = True) -> Derivatives:
        return _chain_rule(self.parts, x, in_x)

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        self._check_growth()
        return _composed(self.parts, {})

    @cached_property
    def inverse(self) -> Expression:
        # Where a flat meets a jump, the inverse of the whole is not the chain of inverses.
        if self.is_invertible:
            return Chain(*(part.inverse for part in reversed(self.parts)))
        return Inverted(self)


def _composed(parts: tuple[Expression, ...], known: dict[tuple[Expression, ...], Curves]) -> Curves:
    """A long chain is composed by halves, which saves meeting its first knots again and again."""
    if len(parts) <= _FEW_MAPS:
        return reduce(compose, (part.curves for part in parts))
    if parts not in known:
        half = len(parts) // 2
        known[parts] = compose(_composed(parts[:half], known), _composed(parts[half:], known))
    return known[parts]


def _links(part: Expression) -> tuple[Expression, ...]:
    return part.parts if isinstance(part, Chain) and part.cost <= _COSTLIEST else (part,)


def _chain_rule(parts: tuple[Expression, ...], x: Array, in_x: bool) -> Derivatives:
    stages: list[Derivatives] = []
    for part in parts:
        stages.append(part.differentiate(x, in_x or bool(stages)))
        x = stages[-1].value
    _, slope, by_scalar = stages.pop() if stages else Derivatives(x, 1.0, {})
    for stage in reversed(stages):
        for node, change in stage.by_scalar.items():
            change = change * slope
            by_scalar[node] = by_scalar[node] + change if node in by_scalar else change
        slope = stage.slope * slope
    return Derivatives(x, slope, by_scalar)


class Inverted(Expression):
    def __init__(self, inner: Expression) -> None:
        self._built_on(inner)
        self.__dict__["inverse"] = inner

    def differentiate(self, x: Array, in_x: bool = True) -> Derivatives:
        if not self.parts[0].parts:
            return super().differentiate(x, in_x)
        value, slope, _ = super().differentiate(x)
        forward = self.parts[0].differentiate(value, in_x=False).by_scalar
        return Derivatives(value, slope, {node: -slope * d for node, d in forward.items()})

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return self.parts[0].curves.swapped.fixing(self.support)


class Scaled(Expression):
    """``a * inner``, for one scalar or a column with one for each row."""

    def __init__(self, a: float | Array, inner: Expression) -> None:
        self._built_on(inner)
        self.a = a
        if isinstance(a, float):
            self.least = self.most = a
        else:
            self.least, self.most, self.n = a.min(), a.max(), max(self.n, len(a))
        size = max(-self.least, self.most)
        self.is_large = size > LARGEST_LAZY_SCALAR
        if self.is_large:
            self.curves  # noqa: B018 - a refusal must come now, not at first use
        else:
            self.cost *= int(size) + 1
            self.repeats = math.ceil(size) or 1

    def evaluate(self, x: Array) -> Array:
        if self.is_large:
            return self.curves.evaluate(x)
        return _scale_points(self.a, self.least, self.most, self.parts[0], x)

    def differentiate(self, x: Array, in_x: bool = True) -> Derivatives:
        if not isinstance(self.a, float):
            return super().differentiate(x, in_x) if self.is_large else self._by_row(x, in_x)
        sign = -1 if self.a < 0 else 1
        step = self.parts[0].inverse if self.a < 0 else self.parts[0]
        whole, share = divmod(abs(self.a), 1)
        start = _chain_rule((step,) * int(whole), x, in_x)
        end = step.differentiate(start.value, in_x or whole > 0)
        move = end.value - start.value
        slope = 1 - share + share * end.slope
        by_scalar = {node: share * change for node, change in end.by_scalar.items()}
        for node, change in start.by_scalar.items():
            by_scalar[node] = by_scalar[node] + slope * change
        by_scalar[self] = move if sign > 0 else -move
        slope = slope * start.slope if whole else slope
        return Derivatives(start.value + share * move, slope, by_scalar)

    def _by_row(self, x: Array, in_x: bool) -> Derivatives:
        """The same for a column of scalars: each row takes its steps, and sits out the others."""
        total = Derivatives(x, 1.0, {})
        for sign, most in ((1, self.most), (-1, -self.least)):
            if most < 0 or (sign < 0 and most == 0):
                continue
            step = self.parts[0] if sign > 0 else self.parts[0].inverse
            size = np.where((self.a < 0) == (sign < 0), np.abs(self.a), -1)
            for done in range(int(most) + 1):
                end = step.differentiate(total.value, in_x or bool(total.by_scalar))
                share, move = np.clip(size - done, 0, 1), end.value - total.value
                slope = 1 - share + share * end.slope
                by_scalar = {node: share * change for node, change in end.by_scalar.items()}
                by_scalar[self] = sign * (np.floor(size) == done) * move
                for node, change in total.by_scalar.items():
                    by_scalar[node] = by_scalar.get(node, 0) + slope * change
                total = Derivatives(total.value + share * move, slope * total.slope, by_scalar)
        return total

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        if not self.is_large:  # which has a limit of its own, and none for shifts
            self._check_growth()
        inner = self.parts[0]
        scalars = np.broadcast_to(np.ravel(self.a), self.n)
        kinds = np.where(scalars < 0, np.ceil(scalars) - 1, np.floor(scalars))
        groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
        pieces = []
        for rows in groups:
            step = (inner.inverse if scalars[rows[0]] < 0 else inner).curves.broadcast(self.n)
            pieces.append(_scale(step if len(groups) == 1 else step.take(rows), abs(scalars[rows])))
        if len(pieces) == 1:
            return pieces[0]
        return Curves.concatenate(pieces).take(np.concatenate(groups).argsort())


def _scale_points(a: float | Array, least: float, most: float, maps: Expression, x: Array) -> Array:
    if most > 0:
        x = _advance(a if least >= 0 else np.maximum(a, 0), most, maps, x)
    if least < 0:
        x = _advance(-a if most <= 0 else np.maximum(-a, 0), -least, maps.inverse, x)
    return x


def _advance(a: float | Array, most: float, maps: Expression, x: Array) -> Array:
    for done in range(math.ceil(most)):
        share = a if most <= 1 else np.clip(a - done, 0, 1)
        moved = maps.evaluate(x)
        x = moved if isinstance(share, float) and share == 1 else x + share * (moved - x)
    return x


def _scale(curves: Curves, scalars: Array) -> Curves:
    """``a * T`` for non-negative scalars with the same whole part."""
    whole = int(scalars[0])
    moves = curves.y - curves.x
    if whole > 1 and not curves.steps(moves).any():  # shifts, for which any scalar is quick
        with np.errstate(over="ignore"):
            shifted = curves.x + scalars.repeat(curves.sizes) * moves
        if np.isfinite(shifted).all():
            return curves.with_values(shifted)
    if whole > 1:
        check_limit("The scalar in a * T", whole, MAX_REPEATS, "use a smaller one")
    if whole > 8:
        size, fix = whole * curves.x.size, "use a smaller scalar, or simplify(tol) first"
        check_limit("The number of knots in a * T", size, MAX_REPEAT_KNOTS, fix)
    shares = (scalars - whole).repeat(curves.sizes)
    factors = []
    if shares.any() or not whole:
        factors.append(curves.with_values(blend(curves.x, curves.y, shares)))
    while whole:
        if whole % 2:
            factors.insert(0, curves)
        whole //= 2
        curves = compose(curves, curves) if whole else curves
    return reduce(compose, factors)


class Modulated(Expression):
    """``beta(x) * inner`` at each x. Its curves are the nearest monotone ones."""

    is_monotone = False

    def __init__(self, beta: Callable[[Array], Array], inner: Expression) -> None:
        self._built_on(inner)
        self.beta = beta

    @property
    def is_invertible(self) -> bool:
        return False

    def evaluate(self, x: Array) -> Array:
        scalars = self.beta(x)
        return _scale_points(scalars, scalars.min(), scalars.max(), self.parts[0], x)

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        inner = self.parts[0].curves
        return Curves.concatenate([self._traced(inner.row(row)) for row in range(self.n)])

    def _traced(self, inner: Curves) -> Curves:
        one = Modulated(self.beta, Knots(inner, self.support))
        knots = np.concatenate([inner.x, inner.y])
        low, high = knots.min(), knots.max()
        span = high - low or 1.0
        tail = span * np.geomspace(1 / 64, 1024, 65)
        x = np.concatenate([knots, np.linspace(low, high, 257), low - tail, high + tail])
        x = np.unique(np.clip(x, *self.support))
        x, y = trace(lambda points: one.evaluate(points[None])[0], x, 1e-7 * span)
        fall = (np.maximum.accumulate(y) - y).max()
        if fall > 1e-9 * span + ROUNDING * max(-low, high):
            warn(
                f"The modulated map falls by up to {fall:.3g}, so it is replaced by the nearest "
                "non-decreasing map."
            )
            y = isotonic(y, np.gradient(x))
        y = np.clip(np.maximum.accumulate(y), *self.support)
        return Curves(x, y).pinned(self.support).fixing(self.support)
