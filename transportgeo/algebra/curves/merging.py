"""Exact operations on pairs of curves, all by merging their knots along a shared axis."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves, Limits
from transportgeo.limits import MAX_KNOTS, check_limit

# An atom lighter than this may be two knots that rounding has fused.
_LIGHTEST_ATOM = 1e-11
# Values pass through several interpolations, so they carry more rounding than levels.
_VALUE_ROUNDING = 10 * ROUNDING


class Aligned(NamedTuple):
    """Two batches of curves at the distinct abscissae of both."""

    grid: Curves
    first: Limits
    second: Limits


def batch_size(first: int, second: int) -> int:
    if first != second and min(first, second) != 1:
        raise ValueError(
            f"The series have different lengths, {first} and {second}; slice them to one length."
        )
    return max(first, second)


def _union(first: Curves, second: Curves) -> Curves:
    if first.n == 1:
        x = np.concatenate([first.x, second.x])
        x.sort(kind="stable")  # merges the two sorted runs in one pass
        x = x[np.concatenate([[True], x[1:] != x[:-1]])]
        return Curves(x, x)
    rows = second.rows
    below = second.x < first.x[first.first][rows]
    before = first.locate(first.clip(second.x, rows), rows) + 1
    slots = np.where(below, first.first[rows], before) + np.arange(second.x.size)
    x = np.empty(first.x.size + second.x.size)
    free = np.ones(x.size, dtype=bool)
    free[slots] = False
    x[slots], x[free] = second.x, first.x
    merged = Curves(x, x, first.starts + second.starts)
    return merged.keep(np.append(True, ~merged.repeats(x)))


def _limits_on(curves: Curves, grid: Curves, rows: Array) -> Limits:
    if curves.n == 1 and not curves.has_jumps:
        values = curves.evaluate(grid.x[None])[0]
        return Limits(values, values, values)
    return curves.limits(grid.x, rows)


def align(first: Curves, second: Curves, within: Curves | None = None) -> Aligned:
    """Both curves at the knots of either, or at those in the x-range of ``within``."""
    n = batch_size(first.n, second.n)
    size = first.x.size * (n // first.n) + second.x.size * (n // second.n)
    check_limit("The number of knots", size, MAX_KNOTS, "call simplify(tol) first")
    first, second = first.broadcast(n), second.broadcast(n)
    grid = _union(first, second)
    if within is not None:
        within = within.broadcast(n)
        inside = within.clip(grid.x, grid.rows)
        grid = _union(within, Curves(inside, inside, grid.starts))
    rows = grid.rows
    return Aligned(grid, _limits_on(first, grid, rows), _limits_on(second, grid, rows))


def snapped(curves: Curves, onto: Curves, levels: bool = False) -> Curves:
    """``curves`` with the abscissae that miss a knot of ``onto`` by rounding moved onto it.

    Two jumps a rounding error apart would otherwise leave a sliver between them.
    """
    n = batch_size(curves.n, onto.n)
    curves, onto = curves.broadcast(n), onto.broadcast(n)
    rows = curves.rows
    if levels:
        slack = ROUNDING * curves.x
    else:
        slack = _VALUE_ROUNDING * np.maximum(onto.typical(onto.x, onto.y)[rows], np.abs(curves.x))
    return Curves(onto.snap(curves.x, rows, slack), curves.y, curves.starts)


def on_common_levels(first: Curves, second: Curves) -> tuple[Curves, Curves]:
    """Two batches of quantile functions, rewritten with the same levels row by row."""
    n = batch_size(first.n, second.n)
    first, second = first.broadcast(n), second.broadcast(n)
    if first.x.size == second.x.size and (first.x == second.x).all():
        return first, second
    if n == 1 and not (first.has_jumps or second.has_jumps or first.has_flats):
        grid = _union(first, second)
        here, there = np.interp(grid.x, first.x, first.y), np.interp(grid.x, second.x, second.y)
        return grid.with_values(here), grid.with_values(there)
    if first.has_jumps or second.has_jumps or first.has_flats:
        second = snapped(second, first, levels=True)
    grid, one, two = align(first, second)
    if one.left is one.right and two.left is two.right:
        return grid.with_values(one.value), grid.with_values(two.value)
    kept = np.column_stack([(one.left < one.right) | (two.left < two.right), grid.x >= 0]).ravel()
    starts = np.flatnonzero(kept).searchsorted(2 * grid.starts)
    levels = grid.x.repeat(2)[kept]
    one_y, two_y = (np.column_stack([side.left, side.right]).ravel()[kept] for side in (one, two))
    return _rising(Curves(levels, one_y, starts)), _rising(Curves(levels, two_y, starts))


def _rising(curves: Curves) -> Curves:
    """Without the falls of one unit in the last place that np.interp can leave."""
    if curves.n > 1:
        return curves
    x, y = (np.maximum.accumulate(v) if (v[1:] < v[:-1]).any() else v for v in (curves.x, curves.y))
    return Curves(x, y, curves.starts)


def blend(start: Array, end: Array, share: Array | float) -> Array:
    """The point ``share`` of the way from start to end, monotone in both even when rounded."""
    mixed = (1 - share) * start + share * end
    return np.minimum(np.maximum(mixed, np.minimum(start, end)), np.maximum(start, end))


def mix(first: Curves, second: Curves, share: Array | float) -> Curves:
    """The weighted mean of quantile functions, with ``share`` of the second in each row."""
    n = batch_size(batch_size(first.n, second.n), np.size(share))
    first, second = on_common_levels(first.broadcast(n), second)
    shares = np.ravel(share) if np.size(share) == 1 else np.repeat(share, first.sizes)
    return _rising(first.with_values(blend(first.y, second.y, shares))).as_quantiles()


def _runs(curves: Curves) -> tuple[Array, Array]:
    """The first and the last knot of each run of equal x."""
    ends = np.flatnonzero(np.append(~curves.repeats(curves.x), True))
    return np.append(0, ends[:-1] + 1), ends


def _with_jump_values(curves: Curves, first: Array, last: Array, values: Array) -> Curves:
    """Each run cut down to its left limit, its value where that differs, and its right limit."""
    left, right = curves.y[first], curves.y[last]
    values = np.clip(values, left, right)
    kept = np.column_stack([first >= 0, values > left, right > left]).ravel()
    x, y = curves.x[first].repeat(3)[kept], np.column_stack([left, values, right]).ravel()[kept]
    return Curves.from_rows(x, y, curves.rows[first].repeat(3)[kept], curves.n)


def compose(inner: Curves, outer: Curves, restrict: bool = False) -> Curves:
    """The curve of ``outer(inner(x))``; with ``restrict``, only between the inner knots."""
    back = Curves(inner.y, inner.x, inner.starts)
    if outer.has_jumps:
        back = snapped(back, outer)
    grid, before, after = align(back, outer, within=back if restrict else None)
    if not back.has_jumps and not outer.has_jumps:
        path, values = Curves(before.value, after.value, grid.starts), after.value
    else:
        x = np.column_stack([before.left, before.left, before.right, before.right]).ravel()
        y = np.column_stack([after.left, after.value, after.value, after.right]).ravel()
        path, values = Curves(x, y, 4 * grid.starts), after.value.repeat(4)
    path = _rising(path)
    if not path.has_jumps:
        return path
    first, last = _runs(path)
    # Where rounding has fused knots, the outermost holds the value: it may be a fixed end.
    at_top = np.zeros(path.x.size, dtype=bool)
    at_top[path.last] = True
    values = values[np.where(at_top[last], last, first)]
    if inner.has_jumps:
        rows = path.rows[first]
        moved = Curves(back.y, back.x, back.starts).broadcast(path.n).limits(path.x[first], rows)
        landed = outer.limits(moved.value, rows if outer.n > 1 else 0 * rows).value
        values = np.where(moved.left < moved.right, landed, values)
    return _with_jump_values(path, first, last, values)


def push(quantiles: Curves, maps: Curves) -> Curves:
    """The quantile functions of the push-forwards."""
    return compose(quantiles, maps, restrict=True).as_quantiles()


class SplitAtom(ValueError):
    """No map exists, because one atom would have to go to several places."""

    def __init__(self, row: int, position: float, mass: float) -> None:
        super().__init__(row, position, mass)
        self.row, self.position, self.mass = row, position, mass

    def __str__(self) -> str:
        return (
            f"No map exists: the atom at {self.position:g} (mass {self.mass:.3g}) would have to "
            'split. Pass method="linear" to from_samples or read, which spreads the ties, '
            "or use tg.geodesic and tg.wasserstein, which need no map."
        )


def optimal_map(source: Curves, target: Curves, average_atoms: bool = False) -> Curves:
    """The monotone map between quantile functions.

    An atom that would have to split is an error, or goes to the mean of where its mass goes.
    """
    original = source
    source, target = on_common_levels(source, target)
    path = _rising(Curves(source.y, target.y, source.starts))
    if not path.has_jumps:
        return path
    first, last = _runs(path)
    mass = source.steps(source.x) * np.append(path.repeats(path.x), False)
    rise, held = path.steps(path.y), mass > 0
    low = np.minimum.reduceat(np.where(held, path.y, np.inf), first)
    high = np.maximum.reduceat(np.where(held, path.y + rise, -np.inf), first)
    total = np.add.reduceat(mass, first)
    if not average_atoms and original.has_flats:
        rows = path.rows[first]
        # Cutting up a nearly flat piece can leave equal values too, so ask the source itself.
        cdf = original.swapped.limits(path.x[first], rows if original.n > 1 else 0 * rows)
        size = np.maximum(path.typical(path.y)[rows], np.abs(path.y[first]))
        split = (cdf.right - cdf.left > _LIGHTEST_ATOM) & (high - low > _VALUE_ROUNDING * size)
        if split.any():
            at = split.argmax()
            raise SplitAtom(int(rows[at]), path.x[first[at]], total[at])
    mean = np.add.reduceat(mass * (path.y + rise / 2), first) / np.where(total > 0, total, 1)
    # A jump that holds no mass has a choice of value, and only the middle favours neither sign.
    massless = blend(path.y[first], path.y[last], 0.5) if average_atoms else path.y[first]
    values = np.where(total > 0, np.minimum(np.maximum(mean, low), high), massless)
    return _with_jump_values(path, first, last, values)
