"""Quantile functions from observations."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra.checks import (
    Array,
    as_finite,
    as_number,
    as_vector,
    as_weights,
    check_range,
)
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.labels import in_order_of, own_labels

SampleSize = float | Literal["counts"] | None
Masses = TypeVar("Masses", bound=Array | None)  # None where each value counts once
METHODS = ("auto", "linear", "kde", "empirical")
_ENDS = np.array([0.0, 1.0])
# Across this many bandwidths two kernels, each cut at 4, leave cells with no mass between them.
_KERNELS_APART = 12


def cumulative(weights: Array) -> Array:
    """The levels from 0 to 1 that the weights cut off."""
    totals = np.concatenate([[0], weights]).cumsum(dtype=np.longdouble)
    return (totals / totals[-1]).astype(float)


class Sample(NamedTuple):
    """Sorted values, and their positive weights if they have any."""

    values: Array
    masses: Array | None
    is_table: bool  # whether evenly spaced values each stand once with a weight, as ages do
    size: float  # NaN if it is unknown
    precision: type[np.floating] = np.float64  # in which the values were given

    @classmethod
    def of(
        cls, name: str, x: ArrayLike, weights: ArrayLike | None, sample_size: SampleSize = None
    ) -> Sample:
        values, held = as_vector(name, x), getattr(x, "dtype", None)
        precision = held.type if held in (np.float16, np.float32) else np.float64
        check_range(name, values.min(), values.max())
        if weights is None:
            size = values.size if sample_size is None else stated_size(sample_size, [values.size])
            return cls(np.sort(values), None, False, float(size), precision)
        weights = in_order_of(own_labels(x), weights, (name, "weights"))
        masses = as_weights("weights", weights, values.size, name)
        order = values.argsort()
        has_ties = (values[order[1:]] == values[order[:-1]]).any()
        if has_ties:  # so that sums ignore the order of rows
            order = np.lexsort((masses, values))
        values, masses = values[order], masses[order]
        # A table may leave out the values that nobody had.
        is_table = not has_ties and np.ptp(values) <= 2 * values.size * lattice_step(values)
        kish = np.nan if is_table else masses.sum() ** 2 / (masses @ masses)
        size = kish if sample_size is None else stated_size(sample_size, weights)
        return cls(values[masses > 0], masses[masses > 0], is_table, float(size), precision)


def stated_size(sample_size: SampleSize, counts: ArrayLike) -> float:
    """The number of observations that ``sample_size=`` states, or NaN if it is not given."""
    if sample_size is None:
        return np.nan
    if not isinstance(sample_size, str):
        if as_number("sample_size", sample_size) < 1:
            raise ValueError(f"sample_size must be at least 1, not {sample_size}.")
        return float(sample_size)
    if sample_size != "counts":
        raise ValueError(f'sample_size must be "counts" or a number, not {sample_size!r}.')
    given = np.asarray(counts, dtype=float)
    if (broken := np.abs(given - given.round()) > 1e-9 * given).any():
        raise ValueError(
            f'sample_size="counts" needs whole numbers, but one is {given[broken][0]:g}; give the '
            "number of observations as sample_size."
        )
    return float(given.round().sum())


def lattice_step(values: Array) -> float:
    """The least gap between distinct sorted values, if every gap is a multiple of it; else 0."""
    gaps = np.diff(values)
    if not gaps.size or np.ptp(values) > 1e9 * gaps.min():
        return 0.0
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 1e-3 else 0.0


def _merged(values: Array, masses: Masses, apart: Array) -> tuple[Array, Array | Masses]:
    """One value and its total mass for each run of neighbours that are not ``apart``."""
    if apart.all():
        return values, masses
    bounds = np.flatnonzero(np.concatenate([[True], apart, [True]]))
    first = bounds[:-1]
    if masses is None:
        return values[first], (bounds[1:] - first).astype(float)
    return values[first], np.add.reduceat(masses, first)


def tally(values: Array, masses: Array) -> tuple[Array, Array]:
    """The sorted values that differ by more than rounding, and the total mass of each."""
    return _merged(values, masses, np.diff(values) > ROUNDING * np.abs(values[1:]))


def _distinct(values: Array, masses: Array | None) -> tuple[Array, Array | None]:
    return _merged(values, masses, values[1:] > values[:-1])


def _slack(values: Array) -> Array:
    """How far rounding can have moved each value: 2.92 and 2.9200000000000017 are one."""
    sizes = np.abs(values)
    # An outlier, such as a code for a missing value, must not make all the rest look equal.
    typical = min(sizes.max(), 1000 * np.partition(sizes, sizes.size // 2)[sizes.size // 2])
    return ROUNDING * np.maximum(sizes, typical)


def _discrete(values: Array, masses: Array | None) -> Curves:
    values, masses = _distinct(values, masses)
    levels = np.arange(values.size + 1) / values.size if masses is None else cumulative(masses)
    curves = Curves(levels.repeat(2)[1:-1], values.repeat(2))
    if masses is not None and not (levels[1:] > levels[:-1]).all():
        return curves.as_quantiles()
    curves.staircase = (levels[1:], values)
    return curves


def from_atoms(values: ArrayLike, weights: ArrayLike | None) -> Curves:
    sample = Sample.of("values", values, weights)
    return _discrete(sample.values, sample.masses)


def estimate(sample: Sample, method: str, atoms: ArrayLike) -> Curves:
    """The quantile function by any method but "auto"."""
    named = as_finite("atoms", atoms).ravel() if not isinstance(atoms, tuple) or atoms else ()
    values, masses = sample.values, sample.masses
    if method == "empirical":
        return _discrete(values, masses)
    values, masses = _distinct(values, masses)
    gaps = values[1:] - values[:-1]
    if gaps.size and gaps.min() <= ROUNDING * max(-values[0], values[-1]):
        values, masses = _merged(values, masses, gaps > _slack(values)[1:])
    is_atom = np.zeros(values.size, dtype=bool)
    for atom in named:
        nearest = np.abs(values - atom).argmin()
        # A float32 sample holds 0.1 as 0.10000000149.
        stored = sample.precision(atom)
        if values[nearest] == stored or abs(values[nearest] - atom) <= _slack(values)[nearest]:
            values[nearest], is_atom[nearest] = atom, True
    if values.size == 1:
        return Curves(_ENDS, values.repeat(2))
    if method == "linear" and masses is None and not is_atom.any():
        return _untied(values)
    masses = np.ones(values.size) if masses is None else masses
    if method == "kde":
        if np.isnan(sample.size):
            raise ValueError(
                'method="kde" needs the sample size, which a table of values and weights does not '
                'tell; pass sample_size="counts" if the weights count observations, or a number.'
            )
        return _smoothed(values, masses / masses.sum(), is_atom, sample.size)
    return _spread(values, masses, is_atom)


def _untied(values: Array) -> Curves:
    """What ``_spread`` gives for equal masses, without the work."""
    n = values.size
    levels = np.arange(-0.5, n + 1) / n
    levels[0], levels[-1] = 0, 1
    heights = np.concatenate([values[:1], values, values[-1:]])
    heights[1] += (values[1] - values[0]) / 4
    heights[-2] -= (values[-1] - values[-2]) / 4
    return Curves(levels, heights)


def _spread(values: Array, masses: Array, is_atom: Array) -> Curves:
    """A continuous, strictly increasing quantile function near the empirical one.

    One observation's mass, the smallest there is, bridges the space between two values. The
    rest of a value's mass stays within half a rounding step, taken as the median spacing.
    """
    edges, total, unit = cumulative(masses), masses.sum(), masses.min()
    gaps = values[1:] - values[:-1]
    middle = (gaps.size - 1) // 2
    reach = np.minimum(gaps, np.partition(gaps, middle)[middle]) / 2
    spreads = ~is_atom
    tied, inset = (1 - unit / masses) * spreads, unit / total / 2 * spreads
    below, above = np.zeros((2, values.size))
    below[1:], above[:-1] = tied[1:] * reach, tied[:-1] * reach
    above[0] += (1 - tied[0]) * gaps[0] / 4 * spreads[0]
    below[-1] += (1 - tied[-1]) * gaps[-1] / 4 * spreads[-1]
    levels, heights = np.empty((2, values.size, 2))
    levels[:, 0], levels[:, 1] = edges[:-1] + inset, edges[1:] - inset
    heights[:, 0], heights[:, 1] = values - below, values + above
    kept = np.ones((values.size, 2), dtype=bool)
    kept[:, 0] = (tied > 1e-9) | is_atom
    # An end value can spread inward only. So that this barely moves the mean, the mass that it
    # has in excess of its neighbour stays close to it.
    for end, beside, inward, spread in ((0, 1, 1, above[0]), (-1, -2, -1, below[-1])):
        ratio = masses[beside] / masses[end]
        excess = max(1 - ratio, 0)
        levels[end, end] = -end + inward * excess * masses[end] / total
        heights[end, end] = values[end] + inward * spread * excess * max(ratio, 0.01)
        kept[end] = True
        kept[end, end] = excess > 1e-9 and not is_atom[end]
    x = np.concatenate([[0], np.maximum.accumulate(levels[kept]).clip(0, 1), [1]])
    y = np.concatenate([values[:1], heights[kept], values[-1:]])
    # A piece so narrow that rounding has closed it would be an atom, so it joins a neighbour.
    closed = np.flatnonzero(y[1:] <= y[:-1])
    if closed.size:
        closed = closed[~np.isin(y[closed], values[is_atom])]
        x, y = (np.delete(axis, closed + (y[closed] < y[-1])) for axis in (x, y))
    return Curves(x, y).as_quantiles()


def _smoothed(values: Array, masses: Array, is_atom: Array, size: float) -> Curves:
    """A Gaussian kernel estimate with Silverman's bandwidth, beside the named atoms."""
    from scipy.ndimage import gaussian_filter1d

    points, shares = values[~is_atom], masses[~is_atom]
    if points.size < 2:
        return _discrete(values, masses)
    total = shares.sum()
    unit = points[-1] - points[0]  # so that the squares stay within the range of floats
    deviation = unit * np.sqrt(shares @ ((points - shares @ points / total) / unit) ** 2 / total)
    quartiles = points[cumulative(shares)[1:].searchsorted([0.25 - 1e-12, 0.75 - 1e-12])]
    spread = min(deviation, np.ptp(quartiles) / 1.34 or deviation)
    bandwidth = 0.9 * spread * max(size * total, 2) ** -0.2
    # Empty stretches are cut out and put back later, so an outlier cannot coarsen the cells.
    gaps = np.minimum(np.diff(points) / bandwidth, _KERNELS_APART)
    packed, cuts = np.append(0, gaps.cumsum()), np.flatnonzero(gaps == _KERNELS_APART)
    # Mass that would cross zero is reflected, so that amounts stay non-negative.
    low, high = -min(4, points[0] / bandwidth if values[0] >= 0 else 4), packed[-1] + 4
    cells = int(np.clip(16 * (high - low), 512, max(16_384, 4 * (high - low))))
    edges, width = np.linspace(low, high, cells + 1, retstep=True)
    cell, nearness = np.divmod(np.clip((packed - low) / width - 0.5, 0, cells - 1), 1)
    counts = np.bincount(cell.astype(int), shares * (1 - nearness), cells + 1)
    counts += np.bincount(cell.astype(int) + 1, shares * nearness, cells + 1)
    cdf = total * cumulative(gaussian_filter1d(counts[:-1], 1 / width, mode="reflect"))
    anchor = np.append(0, cuts + 1)[(packed[cuts] + _KERNELS_APART / 2).searchsorted(edges)]
    edges = np.maximum.accumulate(points[anchor] + (edges - packed[anchor]) * bandwidth)
    if values[0] >= 0:
        edges = np.maximum(edges, 0)
    atoms, atom_levels = values[is_atom], np.append(0, masses[is_atom].cumsum())
    heights = np.union1d(edges, atoms)
    smooth = Curves(edges, cdf).limits(heights.clip(edges[0], edges[-1]), np.array(0))
    sides = [atom_levels[atoms.searchsorted(heights, side)] for side in ("left", "right")]
    levels = np.column_stack([smooth.left + sides[0], smooth.right + sides[1]]).ravel()
    levels = np.maximum.accumulate(levels / levels[-1]).clip(0, 1)
    return Curves(levels, heights.repeat(2)).as_quantiles()
