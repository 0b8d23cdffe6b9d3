"""Monotone piecewise-linear curves, the one representation of maps and quantile functions."""

from __future__ import annotations

import array
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.limits import MAX_KNOTS, check_limit

# Coordinates closer than this, relative to their size, differ by rounding alone.
ROUNDING = 1e-14
# With few rows, or many points in each, a loop beats setting up one search of the whole batch.
_FEW_ROWS, _MANY_POINTS = 10, 100


class Limits(NamedTuple):
    """A curve at some points: just before, at and just after each."""

    left: Array
    value: Array
    right: Array


class Curves:
    """A batch of non-decreasing polylines, stored end to end. One curve is a batch of one.

    Row ``r`` has the knots ``starts[r]:starts[r + 1]`` and slope 1 beyond them. A run of knots
    with equal ``x`` is a jump, and the value there is the last knot but one. So a run of two is
    left-continuous, and a run of three has its value in the middle.
    """

    def __init__(self, x: Array, y: Array, starts: Array | None = None) -> None:
        self.x, self.y = x, y
        self.starts = np.array([0, x.size]) if starts is None else starts
        self.n = self.starts.size - 1

    @classmethod
    def from_table(cls, x: Array, y: Array) -> Curves:
        """Rows of equal length. A one-dimensional ``x`` is shared by all of them."""
        if x.shape != y.shape:
            x, y = np.broadcast_arrays(x, y)
        curves = cls(x.ravel(), y.ravel(), np.arange(0, y.size + 1, y.shape[1]))
        curves.__dict__["width"] = y.shape[1]
        return curves

    @classmethod
    def from_rows(cls, x: Array, y: Array, rows: Array, n: int) -> Curves:
        return cls(x, y, rows.searchsorted(np.arange(n + 1)))

    @classmethod
    def concatenate(cls, parts: Iterable[Curves]) -> Curves:
        """One batch of all rows. Buffers grow in place, so a generator's parts never pile up."""
        x, y, starts = array.array("d"), array.array("d"), [0]
        for part in parts:
            size = len(x) + part.x.size
            check_limit("The number of knots", size, MAX_KNOTS, "simplify or subsample them")
            starts.extend([size] if part.n == 1 else (len(x) + part.starts[1:]).tolist())
            for buffer, values in ((x, part.x), (y, part.y)):
                buffer.frombytes(np.ascontiguousarray(values, dtype=float).data.cast("B"))
        return cls(np.frombuffer(x), np.frombuffer(y), np.array(starts))

    def __reduce__(self) -> tuple[Any, ...]:
        return Curves, (self.x, self.y, self.starts)

    @property
    def sizes(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @property
    def first(self) -> Array:
        return self.starts[:-1]

    @cached_property
    def last(self) -> Array:
        return self.starts[1:] - 1

    @property
    def rows(self) -> Array:
        """The row of each knot."""
        return np.arange(self.n).repeat(self.sizes)

    @cached_property
    def width(self) -> int:
        """The number of knots in a row, or 0 if rows differ in it."""
        sizes = self.sizes
        return int(sizes[0]) if self.n == 1 or (sizes == sizes[0]).all() else 0

    @cached_property
    def shared_x(self) -> Array | None:
        """The abscissae, if every row has the same ones."""
        x = self.x[: self.width]
        if self.n == 1 or (self.width and (self.x.reshape(self.n, -1) == x).all()):
            return x
        return None

    def repeats(self, values: Array) -> Array:
        """For each knot but the last, whether the next in its row has the same value."""
        same = values[1:] == values[:-1]
        if self.n > 1:
            same[self.last[:-1]] = False
        return same

    def steps(self, values: Array) -> Array:
        """The rise from each knot to the next in its row, and 0 at the end of a row."""
        rise = np.empty_like(values)
        np.subtract(values[1:], values[:-1], out=rise[:-1])
        rise[self.last] = 0
        return rise

    @cached_property
    def has_jumps(self) -> bool:
        return bool(self.repeats(self.x).any())

    @cached_property
    def has_flats(self) -> bool:
        return bool(self.repeats(self.y).any())

    @cached_property
    def staircase(self) -> tuple[Array, Array] | None:
        """For one curve of flats and jumps alone: where each flat ends, and its height."""
        if self.n > 1 or not self.has_flats:
            return None
        wide = self.x[1:] > self.x[:-1]
        return None if (wide > self.repeats(self.y)).any() else (self.x[1:][wide], self.y[1:][wide])

    def take(self, rows: Array | slice) -> Curves:
        if isinstance(rows, slice):
            start, stop, step = rows.indices(self.n)
            if step == 1:
                knots = slice(self.starts[start], self.starts[stop])
                starts = self.starts[start : stop + 1] - knots.start
                return Curves(self.x[knots], self.y[knots], starts)
            rows = np.arange(start, stop, step)
        sizes = self.sizes[rows]
        starts = np.concatenate([[0], sizes.cumsum()])
        check_limit("The number of knots", starts[-1], MAX_KNOTS, "call simplify(tol) first")
        picks = np.arange(starts[-1]) + (self.first[rows] - starts[:-1]).repeat(sizes)
        return Curves(self.x[picks], self.y[picks], starts)

    def row(self, position: int) -> Curves:
        return self.take(slice(position, position + 1))

    def broadcast(self, n: int) -> Curves:
        return self if self.n == n else self.take(np.zeros(n, dtype=np.intp))

    def keep(self, mask: Array) -> Curves:
        kept = np.flatnonzero(mask)
        return Curves(self.x[kept], self.y[kept], kept.searchsorted(self.starts))

    def with_values(self, y: Array) -> Curves:
        return Curves(self.x, y, self.starts)

    def left_continuous(self) -> Curves:
        """Only the two ends of each jump, and no knot twice."""
        if not self.has_jumps:
            return self
        same = self.repeats(self.x)
        ends = self.keep(~(np.append(same, False) & np.append(False, same)))
        return ends.keep(np.append(True, ~(ends.repeats(ends.x) & ends.repeats(ends.y))))

    def as_quantiles(self) -> Curves:
        """Left-continuous, and without the jumps at levels 0 and 1, which hold no mass."""
        if not self.has_jumps:
            return self
        same = self.repeats(self.x)
        idle = np.append(same, False) & (self.x == 0) | np.append(False, same) & (self.x == 1)
        return self.keep(~idle).left_continuous()

    @cached_property
    def swapped(self) -> Curves:
        """The left-continuous inverse."""
        return Curves(self.y, self.x, self.starts).left_continuous()

    def pinned(self, support: Support) -> Curves:
        """With a fixed point added at each finite end of the support."""
        curves = self
        for end, at, beside in ((support[1], 1, "last"), (support[0], 0, "first")):
            if not np.isfinite(end):
                continue
            edge = getattr(curves, beside)
            loose = (curves.x[edge] != end) | (curves.y[edge] != end)
            if not loose.any():
                continue
            # A jump that this creates keeps its old value, which may be where an atom goes.
            twice = loose & (curves.x[edge] == end) & (at == 0)
            where = np.concatenate([edge[loose], edge[twice]]) + at
            ends = np.full(loose.sum(), end)
            curves = Curves(
                np.insert(curves.x, where, np.append(ends, curves.x[edge[twice]])),
                np.insert(curves.y, where, np.append(ends, curves.y[edge[twice]])),
                curves.starts + np.append(0, (loose.astype(int) + twice).cumsum()),
            )
        return curves

    def fixing(self, support: Support) -> Curves:
        """Right-continuous at the top of the support, so that a jump there fixes it too."""
        if not self.has_jumps:
            return self
        top = (self.x[self.last] == support[1]) & np.append(False, self.repeats(self.x))[self.last]
        top &= self.y[self.last] != self.y[self.last - 1]
        copies = np.ones(self.x.size, dtype=int)
        copies[self.last[top]] = 2
        starts = self.starts + np.append(0, top.cumsum())
        return Curves(self.x.repeat(copies), self.y.repeat(copies), starts)

    @cached_property
    def slopes(self) -> Array:
        """The slope that follows each knot."""
        run = self.steps(self.x)
        run[run <= 0] = np.inf
        with np.errstate(over="ignore"):
            slopes = np.minimum(self.steps(self.y) / run, 1e300)
        slopes[self.last] = 1
        return slopes

    @cached_property
    def _search_keys(self) -> tuple[Array, Array, Array, Array, Array]:
        # Row r is squeezed into [2r, 2r + 1], so that one search serves the whole batch.
        low = self.x[self.first]
        scale = 1 / np.maximum(self.x[self.last] - low, 1e-300)
        offset = 2.0 * np.arange(self.n)
        sizes = self.sizes
        keys = (self.x - low.repeat(sizes)) * scale.repeat(sizes) + offset.repeat(sizes)
        return low, scale, offset, keys, np.arange(keys.size, dtype=float)

    def locate(self, points: Array, rows: Array) -> Array:
        """The last knot at or before each point, for points within their row's knots."""
        if self.n == 1:
            return self.x.searchsorted(points, side="right") - 1
        low, scale, offset, keys, positions = self._search_keys
        # np.interp starts each search at the last hit, which beats bisection on sorted points.
        squeezed = (points - low[rows]) * scale[rows] + offset[rows]
        found = np.interp(squeezed, keys, positions).astype(np.intp)
        blurred = self.x.take(found) > points
        if blurred.any():
            exact = self.rows + 1j * self.x  # complex numbers sort by real part first
            wanted = np.broadcast_to(rows, points.shape)[blurred] + 1j * points[blurred]
            found[blurred] = exact.searchsorted(wanted, side="right") - 1
        return found

    def clip(self, points: Array, rows: Array) -> Array:
        return np.minimum(np.maximum(points, self.x[self.first][rows]), self.x[self.last][rows])

    def rows_for(self, points: Array) -> tuple[Array, Array]:
        """Points of shape (1 or n, k) with one row per curve, and the column of row numbers."""
        if len(points) < self.n:
            points = np.broadcast_to(points, (self.n, points.shape[1]))
        return points, np.arange(self.n)[:, None]

    @cached_property
    def _at_knots(self) -> tuple[Array, Array]:
        """The left limit and the value at each knot that ends a run."""
        follows = np.append(False, self.repeats(self.x))
        position = np.arange(self.x.size)
        return self.y[np.maximum.accumulate(position * ~follows)], self.y[position - follows]

    def _place(self, points: Array, rows: Array) -> tuple[Array, Array, Array]:
        """The knot before each point, the way from there, and how far it is outside the knots."""
        inside = self.clip(points, rows)
        knot = self.locate(inside, rows)
        return knot, inside - self.x.take(knot), points - inside

    def _follow(self, points: Array, rows: Array) -> tuple[Limits, Array, Array]:
        knot, along, beyond = self._place(points, rows)
        slope = self.slopes.take(knot)
        right = self.y.take(knot) + slope * along
        # Rounding must not lift a point above the next knot.
        np.minimum(right, self._ceilings.take(knot), out=right)
        right += beyond
        if not self.has_jumps:
            return Limits(right, right, right), slope, beyond
        before, at = (side.take(knot) for side in self._at_knots)
        right = np.where(beyond < 0, before + beyond, right)
        on_knot = (along == 0) & (beyond == 0)
        sides = Limits(np.where(on_knot, before, right), np.where(on_knot, at, right), right)
        return sides, slope, beyond

    @cached_property
    def _ceilings(self) -> Array:
        ceilings = np.append(self.y[1:], np.inf)
        ceilings[self.last] = np.inf
        return ceilings

    def limits(self, points: Array, rows: Array) -> Limits:
        return self._follow(points, rows)[0]

    def value_and_slope(self, points: Array) -> tuple[Array, Array]:
        sides, slope, beyond = self._follow(*self.rows_for(points))
        slope[beyond < 0] = 1
        return sides.value, slope

    def evaluate(self, points: Array) -> Array:
        """Each curve at its own row of points; one curve or one row of points serves all."""
        loops = self.n <= _FEW_ROWS or points.shape[1] >= _MANY_POINTS
        if not loops or self.has_jumps or not self.width:
            return self.limits(*self.rows_for(points)).value
        x = self.x.reshape(self.n, -1)
        inside = np.minimum(np.maximum(points, x[:, :1]), x[:, -1:])
        values = points - inside
        if self.n == 1:
            return values + np.interp(inside, self.x, self.y)
        return values + self.interpolate(inside)

    def interpolate(self, points: Array) -> Array:
        """``evaluate`` row by row, for curves without jumps and points within their knots."""
        table = np.empty((self.n, points.shape[1]))
        for row, (start, stop) in enumerate(pairwise(self.starts.tolist())):
            own = points[row % len(points)]
            table[row] = np.interp(own, self.x[start:stop], self.y[start:stop])
        return table

    def snap(self, points: Array, rows: Array, slack: Array | float) -> Array:
        """The points, with those that miss a knot by rounding alone moved onto it."""
        knot = self.locate(self.clip(points, rows), rows)
        below, above = self.x[knot], self.x[np.minimum(knot + 1, self.last[rows])]
        nearest = np.where(np.abs(points - below) <= np.abs(above - points), below, above)
        return np.where(np.abs(points - nearest) <= slack, nearest, points)

    @cached_property
    def magnitude(self) -> Array:
        """The largest coordinate in each row, which sets the size of its rounding errors."""
        corners = [side[end] for side in (self.x, self.y) for end in (self.first, self.last)]
        return np.abs(corners).max(axis=0)

    def core(self, values: Array) -> Array:
        """The values at the ends of the middle half of each row's knots, in shape (2, n)."""
        outer = self.sizes // 4
        return values[np.array([self.first + outer, self.last - outer])]

    def typical(self, *axes: Array) -> Array:
        """The size of each row on these axes, with no regard to a far tail or an outlier."""
        ends = np.abs([axis[end] for axis in axes for end in (self.first, self.last)]).max(axis=0)
        return without_tails(ends, np.abs([self.core(axis) for axis in axes]).max(axis=(0, 1)))


def without_tails(whole: Array, core: Array) -> Array:
    """The size of the whole, capped at a multiple of its core's, unless that is mere rounding."""
    return np.where(core > ROUNDING * whole, np.minimum(whole, 1000 * core), whole)
