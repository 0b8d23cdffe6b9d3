"""The density and atoms of a distribution, as they should be drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import Distribution
from transportgeo.algebra.checks import Array, Support

_VISIBLE_MASS = 0.005
_FEW_PIECES = 40
_KERNELS = 512


class Profile(NamedTuple):
    """A polyline under which lies the continuous mass, the atoms, and the part worth showing."""

    x: Array
    density: Array
    atoms: Array
    masses: Array
    window: Support
    peak: float
    smoothed: bool = False

    def at(self, x: Array) -> Array:
        return np.interp(x, self.x, self.density, 0, 0) if self.x.size else np.zeros_like(x)


def union(windows: Iterable[Support]) -> Support:
    lows, highs = zip(*windows)
    return min(lows), max(highs)


def window(mu: Distribution) -> Support:
    """The values to show: the support, less the far tails, and every atom that matters."""
    levels, values, atoms, masses = _split(mu)
    windows = [(atom, atom) for atom in atoms[masses >= _VISIBLE_MASS]]
    if levels[-1] > 1e-9:
        windows.append(_bulk(levels / levels[-1], values))
    if masses.sum() > _VISIBLE_MASS:
        windows.append(_bulk(mu._curves.x, mu._curves.y))
    return union(windows)


def profile(mu: Distribution, smooth: bool | None = None, size: float | None = None) -> Profile:
    """Smooth the density if it is sampling noise, and otherwise keep its shape."""
    levels, values, atoms, masses = _split(mu)
    view, total = window(mu), levels[-1]
    if total <= 1e-9:
        return Profile(np.empty(0), np.empty(0), atoms, masses, view, 0.0)
    widths, shares = np.diff(values), np.diff(levels)
    size = mu.sample_size or size
    binned = size is None and _is_histogram(widths, shares)
    if smooth is None:
        small_sample = size is not None and widths.size < 256
        smooth = not binned and (small_sample or _is_noisy(widths, shares))
    if smooth:
        # Pooling in a forecast leaves tiny atoms, which are noise as much as the spikes are.
        levels, values, atoms, masses = _split(mu, least=_VISIBLE_MASS)
        x, density = _smoothed(levels, values, size and size * levels[-1])
    else:
        x, density = _outline(values, shares / widths, binned or widths.size <= _FEW_PIECES)
    # A spike too thin to see, as in a chi-squared law, must not set the height of the picture.
    peak, cell = density.max(), (view[1] - view[0]) / 200
    if peak * cell > 2 * (np.interp(values + cell, values, levels) - levels).max():
        peak = min(peak, 8 / (view[1] - view[0]))
    seen = masses > _VISIBLE_MASS * total / 100
    return Profile(x, density, atoms[seen], masses[seen], view, float(peak), bool(smooth))


def _split(mu: Distribution, least: float = 0.0) -> tuple[Array, Array, Array, Array]:
    """The unnormalised CDF of the continuous part, and the atoms of more than ``least`` mass."""
    levels, values = mu._curves.x, mu._curves.y
    # Near zero, a value carries the rounding of the larger ones that it was computed from.
    sizes = np.abs(values[1:]) + np.abs(values[:-1]) + np.ptp(mu._curves.core(values))
    rises = np.diff(values) > 1e-14 * sizes + 1e-300
    shares, run = np.diff(levels), np.cumsum(rises)
    distinct = values[np.append(True, rises)]
    masses = np.bincount(run, shares * ~rises, distinct.size)
    is_atom = masses > max(least, 1e-9)
    spread = shares[rises] + (masses * ~is_atom)[1:] if least else shares[rises]
    if least and spread.size and not is_atom[0]:
        spread[0] += masses[0]
    return np.append(0, spread.cumsum()), distinct, distinct[is_atom], masses[is_atom]


def _bulk(levels: Array, values: Array) -> Support:
    tails = np.array([0, 0.0005, 0.025, 0.1])
    lower, upper = np.interp(tails, levels, values), np.interp(1 - tails, levels, values)
    reach = 1.5 * (upper[3] - lower[3])
    low = min(max(lower[1], lower[3] - reach), lower[2])
    high = max(min(upper[1], upper[3] + reach), upper[2])
    near = (high - low) / 4
    return (
        float(lower[0] if low - lower[0] <= near else low),
        float(upper[0] if upper[0] - high <= near else high),
    )


def _typical(values: Array, shares: Array) -> float:
    """The median by mass."""
    order = values.argsort()
    return float(values[order][shares[order].cumsum().searchsorted(shares.sum() / 2)])


def _is_histogram(widths: Array, shares: Array) -> bool:
    """Whether the pieces are bins: even on a plain or log scale, or few and of uneven mass."""
    if widths.size < 3:
        return True
    if widths.size <= _FEW_PIECES and np.isclose(shares[1:], shares[:-1], 1e-6, 0).mean() < 0.5:
        return True
    return bool(widths.size < 400 and (np.abs(np.diff(np.log(widths), 2)) < 1e-6).mean() > 0.7)


def _is_noisy(widths: Array, shares: Array) -> bool:
    """Whether the density swings up and down many times, and by jumps rather than gradually."""
    reached = shares.cumsum() / shares.sum()
    central = (reached > 0.005) & (reached - shares / shares.sum() < 0.995) & (shares > 0)
    steps = np.diff(np.log(shares[central] / widths[central]))
    steps = steps[np.abs(steps) > 1e-9]
    if not steps.size:
        return False
    turns = np.flatnonzero(np.append(True, np.diff(np.sign(steps)) != 0))
    swings = np.add.reduceat(np.abs(steps), turns)
    jumps = np.maximum.reduceat(np.abs(steps), turns)
    return bool(((jumps > swings / 3) & (swings > 0.05)).sum() >= 8)


def _outline(values: Array, density: Array, stepped: bool) -> tuple[Array, Array]:
    """Steps; or, where they trace a curve, a line through their middles that keeps real jumps."""
    left, right = density.copy(), density.copy()
    middles = (values[1:] + values[:-1]) / 2
    if not stepped:
        gentle = np.abs(np.diff(density)) < 0.4 * np.maximum(density[1:], density[:-1])
        joined = np.interp(values[1:-1], middles, density)
        left[1:][gentle] = right[:-1][gentle] = joined[gentle]
    x = np.column_stack([values[:-1], middles, values[1:]]).ravel()
    return _grounded(x, np.column_stack([left, density, right]).ravel())


def _grounded(x: Array, density: Array) -> tuple[Array, Array]:
    return np.pad(x, 1, mode="edge"), np.pad(density, 1)


def _smoothed(levels: Array, values: Array, size: float | None) -> tuple[Array, Array]:
    """A Gaussian kernel estimate with Abramson's local bandwidths, reflected at the ends."""
    total, levels = levels[-1], levels / levels[-1]
    centres = np.interp((np.arange(_KERNELS) + 0.5) / _KERNELS, levels, values)
    # For a normal law this is the standard deviation. Unlike it, it ignores gaps between modes.
    fifth = _KERNELS // 5
    scale = np.median(centres[fifth:] - centres[:-fifth]) / 0.6
    size = min(size or _apparent_size(levels, values), 5000)
    # Rounded data is a row of blocks, which a narrower kernel would show.
    bandwidth = max(1.1 * scale * size**-0.2, 0.7 * _typical(np.diff(values), np.diff(levels)))
    distances = np.abs(centres[:, None] - centres)
    pilot = np.exp(-0.5 * np.minimum(distances / bandwidth, 30) ** 2).sum(axis=1)
    local = bandwidth * np.sqrt(np.exp(np.log(pilot).mean()) / pilot)
    # In a heavy tail that is too narrow still, so each kernel also reaches its neighbours.
    neighbours = int(0.5 * _KERNELS * max(size, 1) ** -0.4)
    local = np.maximum(local, np.partition(distances, neighbours)[:, neighbours] / 2)
    low, high = values[0], values[-1]
    grids = [np.linspace(low, high, 65), np.linspace(*_bulk(levels, values), 257), centres[::4]]
    grids += [(centres + k * local)[::16].clip(low, high) for k in (-4, -2, -1, 1, 2, 4)]
    x = np.unique(np.concatenate(grids))
    density = np.zeros(x.size)
    # Reflection suits an end where the mass is dense. It would lift a tail that fades out.
    dense = np.minimum(bandwidth / local, 1) ** 4
    for image, share in ((centres, 1), (2 * low - centres, dense), (2 * high - centres, dense)):
        scores = np.minimum(np.abs(x[:, None] - image) / local, 30)
        density += np.exp(-0.5 * scores**2) @ (share / local)
    return _grounded(x, density * total / (np.diff(x) @ (density[1:] + density[:-1]) / 2))


def _apparent_size(levels: Array, values: Array) -> float:
    """The size of a sample that would be this noisy.

    The log width of one of k slices of equal mass has a variance of about k / n.
    """
    slices = 16
    widths = np.diff(np.interp(np.linspace(0, 1, slices + 1), levels, values))
    bends = np.diff(np.log(np.maximum(widths, 1e-300)), 2)
    variance = (np.median(np.abs(bends)) / 0.6745) ** 2 / 6
    return float(np.clip(slices / max(variance, 1e-9), 50, 2000))
