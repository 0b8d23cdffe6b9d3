"""Expressions that combine the rows of a batch of maps: ``A @ maps``, and pointwise means.

A batch may hold many groups of rows, such as the units of a panel in each of many periods. Each
group is then combined on its own.
"""

from __future__ import annotations

from functools import cached_property, reduce

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import averages, merging
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.maps.expressions import Chain, Derivatives, Expression, Knots, Scaled


class Repeated(Expression):
    """Each map of a batch, so many times in a row."""

    def __init__(self, maps: Expression, times: int) -> None:
        self.maps, self.group = maps, times
        self.n, self.support = maps.n * times, maps.support

    def _folded(self, x: Array) -> Array:
        return np.broadcast_to(x, (self.n, x.shape[1])).reshape(self.maps.n, -1)

    def evaluate(self, x: Array) -> Array:
        if len(x) == 1:
            return self.maps.evaluate(x).repeat(self.group, axis=0)
        return self.maps.evaluate(self._folded(x)).reshape(self.n, -1)

    def differentiate(self, x: Array, in_x: bool = True) -> Derivatives:
        if not in_x:
            return super().differentiate(x, in_x)
        value, slope = self.maps.curves.value_and_slope(self._folded(x))
        return Derivatives(value.reshape(self.n, -1), slope.reshape(self.n, -1), {})

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return self.maps.curves.take(np.arange(self.maps.n).repeat(self.group))

    @cached_property
    def inverse(self) -> Expression:
        return Repeated(self.maps.inverse, self.group)

    @property
    def is_invertible(self) -> bool:
        return self.maps.is_invertible


def _members(maps: Expression, matrix: Array, name: str) -> list[Repeated]:
    """For each column of the matrix, that member of every group, once for each row."""
    size = maps.group or maps.n
    if matrix.ndim != 2 or matrix.shape[1] != size or not matrix.size:
        what = "units of the panel" if maps.group else "maps"
        raise ValueError(
            f"{name} has shape {matrix.shape}, but needs a column for each of the {size} {what}; "
            f"give it a shape such as ({size}, {size})."
        )
    # Kept, since a fit tells what its parameters moved by which leaves stay the very same.
    known = vars(maps).setdefault("members", {})
    if len(matrix) not in known:
        known[len(matrix)] = [Repeated(_Member(maps, k, size), len(matrix)) for k in range(size)]
    return known[len(matrix)]


class _Member(Knots):
    """The map at one position in each group, which is taken only if something reads it."""

    def __init__(self, maps: Expression, position: int, size: int) -> None:
        self.maps, self.rows = maps, slice(position, None, size)
        self.n, self.support = maps.n // size, maps.support

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        return self.maps.curves.take(self.rows)

    def reverse(self) -> Knots:  # type: ignore[override]
        return Knots(self.maps.inverse.curves.take(self.rows), self.support)


def product(matrix: Array, maps: Expression) -> Expression:
    """``A @ maps``, whose row i is ``A[i, 0] * maps[0] + A[i, 1] * maps[1] + ...``."""
    if len(matrix) == 1 and maps.group:  # each unit of a panel gets the same map
        matrix = matrix.repeat(maps.group, axis=0)
    members = _members(maps, matrix, "The matrix in A @ maps")
    scalars = np.tile(matrix, (members[0].maps.n, 1))
    return Chain(*(Scaled(scalars[:, [k]], member) for k, member in enumerate(members)))


class Mixed(Expression):
    """The pointwise means of maps, one for each row of weights that sum to 1."""

    def __init__(self, weights: Array, maps: Expression) -> None:
        self.members = [member.maps for member in _members(maps, weights, "weights")]
        self.weights, self.maps, self.group = weights, maps, len(weights)
        self.n, self.support = self.members[0].n * len(weights), maps.support

    def evaluate(self, x: Array) -> Array:
        groups, size = self.members[0].n, x.shape[1]
        if len(x) == 1:
            moves = (self.maps.curves.evaluate(x) - x).reshape(groups, -1, size)
            return x + (self.weights @ moves).reshape(self.n, size)
        points = x.reshape(groups, self.group, size)
        total = points.copy()
        for member, shares in zip(self.members, self.weights.T):
            if (used := np.flatnonzero(shares)).size:
                start = points[:, used]
                end = member.evaluate(start.reshape(groups, -1)).reshape(start.shape)
                total[:, used] += shares[used, None] * (end - start)
        return total.reshape(self.n, size)

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        curves, size = self.maps.curves, len(self.members)
        groups = (curves.take(slice(start, start + size)) for start in range(0, curves.n, size))
        distinct, rows = np.unique(self.weights, axis=0, return_inverse=True)
        means = Curves.concatenate(
            _mean(group, shares, self.support) for group in groups for shares in distinct
        )
        return means.take((np.arange(0, means.n, len(distinct))[:, None] + rows.ravel()).ravel())

    @property
    def is_invertible(self) -> bool:
        return self.maps.is_invertible


def mixed(weights: Array, maps: Expression) -> Mixed:
    """The latest means are kept, since a fit asks for those of fixed weights at every trial."""
    latest = vars(maps).get("mixed")
    if latest is None or not np.array_equal(latest.weights, weights):
        latest = vars(maps)["mixed"] = Mixed(weights, maps)
    return latest


class Blended(Expression):
    """The pointwise mean of several batches, row by row, with weights that sum to 1."""

    def __init__(self, weights: Array, members: list[Expression]) -> None:
        self.weights, self.members, self.support = weights, members, members[0].support
        self.n = reduce(merging.batch_size, (member.n for member in members))
        self.group = max(member.group for member in members)
        self.is_monotone = all(member.is_monotone for member in members)

    def evaluate(self, x: Array) -> Array:
        return x + sum(w * (one.evaluate(x) - x) for w, one in zip(self.weights, self.members))

    @cached_property
    def curves(self) -> Curves:  # type: ignore[override]
        batch = Curves.concatenate(member.curves.broadcast(self.n) for member in self.members)
        rows = (batch.take(slice(row, None, self.n)) for row in range(self.n))
        return Curves.concatenate(_mean(maps, self.weights, self.support) for maps in rows)

    @property
    def is_invertible(self) -> bool:
        return all(member.is_invertible for member in self.members)


def _mean(maps: Curves, weights: Array, support: Support) -> Curves:
    """A map is a quantile function of the uniform law on its range, so those are averaged."""
    used = np.flatnonzero(weights)
    maps = maps.take(used)
    low, high = maps.x.min(), maps.x.max()
    margin = high - low or abs(high) or 1.0  # so that a jump at an outer knot is inside
    low, high = max(low - margin, support[0]), min(high + margin, support[1])
    uniform = Curves(np.array([0.0, 1.0]), np.array([low, high]))
    mean = averages.mean_curve(merging.push(uniform, maps), weights[used])
    x = merging.blend(np.array(low), np.array(high), mean.x)
    if maps.has_jumps:  # which must stay at exactly their place
        jumps = np.unique(maps.x[1:][maps.repeats(maps.x)])
        x = Curves(jumps, jumps).snap(x, np.array(0), 1e-14 * max(-low, high))
    return Curves(np.maximum.accumulate(x), mean.y).pinned(support).fixing(support)
