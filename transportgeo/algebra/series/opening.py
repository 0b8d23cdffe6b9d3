"""Opening the atoms that periods share into stretches, and closing them again.

A mean of quantile functions keeps only the smallest share that an atom ever had, and no map can
split one. So, as in a censored regression, a model is fitted to latent continuous laws, in which
the mass of each atom is spread evenly over a stretch. Its forecasts are then closed: each stretch
goes back to its atom.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import LINE, Array, Support
from transportgeo.algebra.curves import merging
from transportgeo.algebra.curves.atoms import Atoms
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.distributions.samples import lattice_step, tally
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.distribution_series import DistributionSeries

_USUAL = 0.2  # of the periods, which have a usual value of discrete laws
_LIGHTEST_SPIKE = 0.005
_MOST_UNIQUE = 0.2  # of the mass beside the commonest value, if periods share a set of values
_LIGHTEST_BIN = 0.05  # that is widened
_MOST_ADDED = 500  # points of a lattice, on either side of the data


class Opening(NamedTuple):
    """The atoms of one series, and the non-decreasing map that closes their stretches.

    Values stay in place as far as they can: the stretches of the outermost atoms grow outward.
    """

    closing: Curves | None = None  # from latent values to the data's
    ends: Support = LINE  # a floor and a cap, where an atom is one

    @property
    def atoms(self) -> Array:
        closing = self.closing
        return np.zeros(0) if closing is None else closing.y[1:][closing.repeats(closing.y)]

    @property
    def edges(self) -> Array:
        """Where each stretch begins and ends, in turn."""
        return np.zeros(0) if self.closing is None else self.closing.x

    @classmethod
    def of(cls, series: DistributionSeries, support: Support, bounds: Support) -> Opening:
        """Latent laws keep to the support, and closed ones to the bounds, which lie within it."""
        curves = series._curves
        if curves.n < 2 or not curves.has_flats:
            return cls()
        atoms = Atoms.of(curves)
        if not atoms.values.size or atoms.masses.min() == 1:  # points alone never have to split
            return cls()
        pool = _Pool.of(atoms, curves.n)
        extent = float(curves.y.min()), float(curves.y.max())
        unique = pool.masses[~pool.recurs].sum()
        is_discrete = atoms.are_all_of(curves) and pool.values.size > 1
        if is_discrete and unique <= _MOST_UNIQUE * (1 - pool.masses.max()):
            values, (low, high) = _possible_values(pool, bounds)
            edges = _bins(pool, values, is_scale=(low, high) == extent)
        else:
            values = pool.values[pool.recurs & (pool.masses >= _LIGHTEST_SPIKE)]
            if not values.size:
                return cls()
            low = values[0] if values[0] <= extent[0] else -math.inf
            high = values[-1] if values[-1] >= extent[1] else math.inf
            widths = np.array([_width(series, value, extent) for value in values])
            tops = values + widths.cumsum() - (low > -math.inf) * widths[0]
            edges = np.column_stack([tops - widths, tops]).ravel()
        closing = _within(Curves(edges, values.repeat(2)), extent, support)
        return cls(closing, (max(low, bounds[0]), min(high, bounds[1])))

    def open(self, series: DistributionSeries) -> DistributionSeries:
        if self.closing is None:
            return series
        opening = Curves(self.closing.y, self.closing.x)
        quantiles = series._curves
        cdf = merging.snapped(Curves(quantiles.y, quantiles.x, quantiles.starts), opening)
        grid, levels, latent = merging.align(cdf, opening, within=cdf)
        x, y = (np.column_stack([one.left, one.right]).ravel() for one in (levels, latent))
        return series._remade(Curves(x, y, 2 * grid.starts).as_quantiles())

    def close(self, series: DistributionSeries) -> DistributionSeries:
        if self.closing is None:
            return series
        x, latent = self.closing.x, series._curves
        # Each row gets a copy of the map, so it is cut down to the part in use.
        used = slice(max(x.searchsorted(latent.y.min()) - 2, 0), x.searchsorted(latent.y.max()) + 2)
        closed = merging.push(latent, Curves(x[used], self.closing.y[used]))
        return rows.clip(series._remade(closed), self.ends)

    def close_values(self, latent: Array) -> Array:
        if self.closing is None:
            return latent
        return self.closing.limits(latent, np.array(0)).value.clip(*self.ends)

    def close_map(self, x: Array, latent: Array) -> tuple[Array, Array]:
        """The knots of a map to latent values, followed by the closing."""
        if self.closing is None or x.size == 1:
            return x, self.close_values(latent)
        closed = merging.compose(Curves(x, latent), self.closing, restrict=True).left_continuous()
        return closed.x, closed.y.clip(*self.ends)

    def holds(self, series: DistributionSeries) -> bool:
        """Whether these laws come back as they were, which fails if they have new values."""
        return self.closing is None or self.close(self.open(series)).isclose(series)


class _Pool(NamedTuple):
    """The distinct atoms of all periods."""

    values: Array
    masses: Array  # on average
    prevalence: Array  # the share of the periods that have each
    recurs: Array

    @classmethod
    def of(cls, atoms: Atoms, periods: int) -> _Pool:
        order = atoms.values.argsort()
        parts = np.column_stack([atoms.masses, np.ones(order.size)])[order]
        values, totals = tally(atoms.values[order], parts)
        return cls(values, totals[:, 0] / periods, totals[:, 1] / periods, totals[:, 1] > 1)

    @property
    def is_usual(self) -> Array:
        return self.recurs & (self.prevalence >= _USUAL)


def _width(series: DistributionSeries, value: float, extent: Support) -> float:
    """That which continues the density beside a spike.

    The density is taken over the levels by which the spike's edge moves between periods. Then
    the periods on either side of its mean edge balance, and a barycentre has the mean share.
    """
    slack = 10 * ROUNDING * abs(value) + 1e-300
    bottom, top = series.cdf([value - slack, value + slack]).T
    slopes = []
    for edges, end in (bottom, 0), (top, 1):
        level = edges.mean() + 0.02 * (end - edges.mean())  # in case that the edge never moves
        beyond = (level - edges) * (2 * end - 1)
        if beyond.max() > 1e-9:
            distances = np.abs(series.quantile(level) - value)
            slopes.append(distances[beyond > 0].sum() / beyond[beyond > 0].sum())
    return float((top - bottom).mean() * np.mean(slopes)) if slopes else extent[1] - extent[0]


def _possible_values(pool: _Pool, bounds: Support) -> tuple[Array, Support]:
    """The values of discrete laws, with those that counts may yet take; and a floor and a cap."""
    seen, step = pool.values, lattice_step(pool.values)
    # The end of a scale is common. The largest count so far is rare, and may be passed.
    is_end = pool.recurs & ((pool.prevalence >= 0.5) | (pool.masses >= 0.1 * pool.prevalence))
    is_end |= seen.size == 2
    low, high = seen[0] if is_end[0] else bounds[0], seen[-1] if is_end[-1] else bounds[1]
    if not step:
        return seen, (low, high)
    places = np.rint((seen - seen[0]) / step)
    step, reach = np.ptp(seen) / places[-1], 2 * places[-1] + 10
    added = np.arange(-min(reach, _MOST_ADDED), min(places[-1] + reach, _MOST_ADDED))
    added = np.setdiff1d(added, places)
    is_usual, after = np.pad(pool.is_usual, 1), places.searchsorted(added)
    added = added[~(is_usual[after] & is_usual[after + 1])]  # a scale may skip a value
    new = np.array([float(f"{value:.12g}") for value in seen[0] + step * added])
    new[np.abs(new) < 1e-6 * step] = 0
    values = np.union1d(seen, new[(low <= new) & (new <= high)])
    low, high = (
        last if abs(last - end) < step else end for last, end in zip(values[[0, -1]], (low, high))
    )
    return values, (low, high)


def _bins(pool: _Pool, values: Array, is_scale: bool) -> Array:
    """The lower and the upper edge of a bin around each value, in turn.

    Where the density leaps at an edge, a barycentre leans to the lighter side. So a value that
    stands out is widened to the density beside it. On a scale with two ends, such as ratings,
    there is no step to carry on beyond the data, and all bins but the lightest get one density.
    """
    seen, gaps = values.searchsorted(pool.values), np.diff(values)
    is_usual = np.isin(values, pool.values[pool.is_usual])
    # Nothing lies between two usual values, but a rare one, such as a typo, takes no wide bin.
    reach = np.where(is_usual[1:] & is_usual[:-1], gaps, np.minimum(gaps, np.median(gaps))) / 2
    below, above = np.append(reach[0], reach), np.append(reach, reach[-1])
    widths = (below + above)[seen]
    density = pool.masses / widths
    if is_scale:
        factors = density / max(density.min(), _LIGHTEST_BIN / np.median(widths))
    else:
        ratios = density / np.maximum(np.append(density[1:], 0), np.append(0, density[:-1]))
        factors = np.minimum(2 * ratios - 2, ratios) * (pool.masses >= _LIGHTEST_BIN)
    extra = np.zeros(values.size)
    extra[seen] = widths * np.maximum(factors - 1, 0)
    moved = values + extra.cumsum() - extra[seen[0]]
    lows, highs = moved - extra - below, moved + above
    touches = 2 * reach >= gaps * (1 - 1e-9)
    lows[1:][touches] = highs[:-1][touches]
    return np.column_stack([lows, highs]).ravel()


def _within(closing: Curves, extent: Support, support: Support) -> Curves:
    """The same map from latent values that keep inside the support, as the data does."""
    sides = Curves(closing.y, closing.x).limits(np.array(extent), np.array(0))
    low, high = sides.left[0], sides.right[1]
    if support[0] < low and high < support[1]:
        return closing
    if not np.isfinite(support).all():
        shift = extent[0] - low if low <= support[0] else extent[1] - high
        return Curves(closing.x + shift, closing.y)
    x, y = closing.x, closing.y
    if low < x[0]:  # beyond its knots a map has slope 1, which no longer holds
        x, y = np.append(low, x), np.append(extent[0], y)
    if high > x[-1]:
        x, y = np.append(x, high), np.append(y, extent[1])
    return Curves(extent[0] + (x - low) / (high - low) * np.ptp(extent), y)


def by_unit(
    operations: Sequence[Callable[[DistributionSeries], DistributionSeries]],
    batch: DistributionSeries,
) -> DistributionSeries:
    """Rows in a panel's order, each through the operation of its unit."""
    width = len(operations)
    if width < 2:
        return operations[0](batch) if operations else batch
    units = [operation(batch[unit::width]) for unit, operation in enumerate(operations)]
    return rows.take(rows.stack(units), np.arange(len(batch)).reshape(width, -1).T.ravel())
