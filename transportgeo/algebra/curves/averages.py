"""The mean of many quantile functions or CDFs, in one sweep over all their knots."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra.checks import Array, as_weights
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.distributions.samples import cumulative

# A piece that holds less mass than this counts as a jump, which keeps slopes finite.
_LEAST_MASS = 1e-200


def with_weight(curves: Curves, weights: ArrayLike | None) -> tuple[Curves, Array]:
    """The rows that have any weight, and their weights."""
    if weights is None:
        return curves, np.ones(curves.n)
    shares = as_weights("weights", weights, curves.n, "distributions")
    present = np.flatnonzero(shares)
    return curves.take(present), shares[present]


def mean_row(table: Array, weights: Array | None = None) -> Array:
    """The mean of sorted rows, exact where they agree and with the ties that they share."""
    mean = np.average(table, axis=0, weights=weights)
    return np.maximum.accumulate(np.clip(mean, table.min(axis=0), table.max(axis=0)))


def mean_curve(curves: Curves, weights: Array) -> Curves:
    """The weighted mean of a batch of quantile functions, with positive weights."""
    if curves.shared_x is not None:
        return Curves(curves.shared_x, mean_row(curves.y.reshape(curves.n, -1), weights))
    order = curves.x.argsort()
    pooled = curves.x[order]
    # Two jumps a rounding error apart would otherwise leave a sliver between them.
    slack = ROUNDING * pooled[1:] if curves.has_jumps or curves.has_flats else 0
    ends = np.flatnonzero(np.append(pooled[1:] - pooled[:-1] > slack + _LEAST_MASS, True))
    levels = np.append(0, pooled[ends[1:]])
    aligned = Curves(np.empty_like(pooled), curves.y, curves.starts)
    aligned.x[order] = levels.repeat(np.diff(ends, prepend=-1))
    rises = _rises(aligned, weights / weights.sum(), levels, order, ends)
    # Each level has a knot before its jump, and one after it if the jump is not zero.
    kept = np.ones(2 * levels.size, dtype=bool)
    kept[1::2] = rises[::2] > 0
    x = levels.repeat(2)[kept]
    return Curves(x, _heights(aligned, weights, x, rises[kept[1:]])).as_quantiles()


def mixed_curve(curves: Curves, weights: Array) -> Curves:
    """The quantile function of the weighted mean of the CDFs, with positive weights."""
    order = curves.y.argsort()
    pooled = curves.y[order]
    # In units of the largest value, a piece too narrow for a finite density counts as an atom.
    scaled = np.ldexp(pooled, -np.frexp(max(-pooled[0], pooled[-1]))[1])
    ends = np.flatnonzero(np.append(np.diff(scaled) > _LEAST_MASS, True))
    cdfs = Curves(np.empty_like(pooled), curves.x, curves.starts)
    cdfs.x[order] = scaled[ends].repeat(np.diff(ends, prepend=-1))
    rises = _rises(cdfs, weights / weights.sum(), scaled[ends], order, ends)
    # Each value has a knot before its atom, and one after it if the atom has mass.
    kept = np.ones(2 * ends.size, dtype=bool)
    kept[1::2] = rises[::2] > 0
    return Curves(cumulative(rises[kept[1:]]), pooled[ends].repeat(2)[kept]).as_quantiles()


def _rises(curves: Curves, shares: Array, levels: Array, order: Array, ends: Array) -> Array:
    """The mean's jump at each level and its rise to the next, in turn."""
    unit = np.ldexp(1.0, np.frexp(np.ptp(curves.y))[1])
    widths, steps = (
        curves.steps(curves.x),
        curves.steps(curves.y) / unit * shares.repeat(curves.sizes),
    )
    rises, wide = np.zeros(2 * levels.size - 1), widths > 0
    if curves.has_jumps:
        rises[::2] = np.add.reduceat((steps * ~wide)[order], np.append(0, ends[:-1] + 1))
    slopes = np.divide(steps, widths, out=np.zeros_like(steps), where=wide)
    negligible = max(1e-16 * slopes.min(where=slopes > 0, initial=np.inf), 1e-290)
    # A steep piece would leave its rounding error in a running sum of the slopes. Multiples of
    # one power of two add exactly, so the slopes are summed some 40 bits at a time.
    while (largest := np.abs(slopes).max()) > negligible:
        quantum = np.ldexp(1.0, np.frexp(curves.n * largest)[1] - 52)
        part = np.rint(slopes / quantum) * quantum
        slopes -= part
        rises[1::2] += np.diff(part, prepend=0)[order].cumsum()[ends[:-1]]
    rises[1::2] *= np.diff(levels)
    return unit * rises.clip(0)


def _heights(curves: Curves, weights: Array, x: Array, rises: Array) -> Array:
    """The mean at its knots x, given its rise from each to the next."""
    low, high = (mean_row(curves.y[end, None], weights)[0] for end in (curves.first, curves.last))
    # Adding up outward from the value nearest zero keeps the digits of small values.
    start = int(np.abs(low + np.append(0, rises.cumsum())).argmin())
    after_jump = start > 0 and x[start - 1] == x[start]
    anchor = mean_row(_side(curves, x[start], after_jump)[:, None], weights)[0]
    down, up = (side.cumsum(dtype=np.longdouble) for side in (rises[:start][::-1], rises[start:]))
    y = np.concatenate([anchor - down[::-1], [anchor], anchor + up], dtype=float)
    y[y == y[0]], y[y == y[-1]] = low, high
    if curves.has_flats:  # an atom that all rows share must stay at exactly its value
        one = curves.row(0)
        atoms = one.y[1:][one.repeats(one.y)]
        if atoms.size:
            y = Curves(atoms, atoms).snap(y, np.array(0), ROUNDING * np.abs(y))
    return y.clip(low, high)


def _side(curves: Curves, level: float, right: bool) -> Array:
    """Each row just before a level, or just after it."""
    before = np.add.reduceat(curves.x <= level if right else curves.x < level, curves.first)
    above = np.minimum(curves.first + before, curves.last)
    below = np.maximum(curves.first + before - 1, curves.first)
    width = curves.x[above] - curves.x[below]
    along = (level - curves.x[below]) / np.where(width > 0, width, 1)
    between = curves.y[below] + along * (curves.y[above] - curves.y[below])
    return np.where(along < 1, between, curves.y[above])
