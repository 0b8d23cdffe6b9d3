"""Keeping the atoms that all periods have, such as dry days or the scores at a cap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra import merging
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.distribution_series import DistributionSeries


class Atoms(NamedTuple):
    """Values at which every period has an atom, which holds the levels from low to high in all."""

    values: Array = np.zeros(0)
    lows: Array = np.zeros(0)
    highs: Array = np.zeros(0)  # below the low level, if the periods have no level in common

    @property
    def ends(self) -> Support:
        """The lowest and the highest value of every period, if it is an atom; else infinity."""
        has_floor, has_cap = (self.lows == 0).any(), (self.highs == 1).any()
        return self.values[0] if has_floor else -np.inf, self.values[-1] if has_cap else np.inf


def shared_atoms(data: DistributionSeries) -> Atoms:
    known = data._curves
    first, last = known.y[: known.starts[1]], known.y[known.starts[-2] :]
    flats = first[1:][first[1:] == first[:-1]]
    if not flats.size or not np.isin(flats, last).any():  # which spares most data a sweep
        return Atoms()
    turns = np.diff(known.repeats(known.y).astype(np.int8), prepend=0, append=0)
    opens, closes = np.flatnonzero(turns > 0), np.flatnonzero(turns < 0)
    values, which = np.unique(known.y[opens], return_inverse=True)
    lows, highs = np.zeros(values.size), np.ones(values.size)
    np.maximum.at(lows, which, known.x[opens])
    np.minimum.at(highs, which, known.x[closes])
    is_shared = np.bincount(which, known.x[closes] > known.x[opens]) == known.n
    return Atoms(values[is_shared], lows[is_shared], highs[is_shared])


def with_shared_atoms(
    forecasts: DistributionSeries, data: DistributionSeries
) -> DistributionSeries:
    """The forecasts, at the value of each shared atom over the levels that it always holds.

    A map sends an atom that must split to a single point, which would end all dry days.
    """
    curves, atoms = forecasts._curves, shared_atoms(data)
    if not atoms.values.size:
        return DistributionSeries._of(curves, range(curves.n))
    is_kept = atoms.lows < atoms.highs
    if data._curves.has_jumps:  # among counts, an inner atom is a value like any other
        is_kept &= (atoms.lows == 0) | (atoms.highs == 1)
    edges = np.column_stack([atoms.lows, atoms.highs])[is_kept].ravel()
    # Numbers the stretches of levels: 0 below the first atom, 1 in it, 2 above it, and so on.
    stretches = Curves(np.r_[0, edges.repeat(2), 1], np.arange(edges.size + 1.0).repeat(2))
    curves = DistributionSeries._of(curves, range(curves.n))._clipped(atoms.ends)._curves
    curves, stretches = merging.on_common_levels(curves, stretches.as_quantiles())
    walls = np.r_[-np.inf, atoms.values[is_kept].repeat(2), np.inf]
    below = stretches.y.astype(int)
    curves = curves.with_values(curves.y.clip(walls[below], walls[below + 1])).as_quantiles()
    return DistributionSeries._of(curves, range(curves.n))


def on_atoms(table: Array, values: Array, where: Array) -> Array:
    """Rows of quantiles that take the values at those places, and cross them nowhere else."""
    floors = np.maximum.accumulate(np.where(where, values, -np.inf), axis=1)
    caps = np.minimum.accumulate(np.where(where, values, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return table.clip(floors, caps)
