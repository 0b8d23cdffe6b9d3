"""The atoms of quantile functions, such as dry days or the scores at a cap."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import Curves

_LIGHTEST = 1e-9  # a lighter atom is a far tail that was cut off, or rounding
_MOST_NAMED = 4


class Atoms(NamedTuple):
    """Every atom of a batch: its row, its value, and the levels that it holds."""

    rows: Array
    values: Array
    lows: Array
    highs: Array

    @classmethod
    def of(cls, curves: Curves) -> Atoms:
        turns = np.diff(curves.repeats(curves.y).astype(np.int8), prepend=0, append=0)
        first, last = np.flatnonzero(turns > 0), np.flatnonzero(turns < 0)
        has_mass = curves.x[last] - curves.x[first] > _LIGHTEST
        first, last = first[has_mass], last[has_mass]
        rows = curves.starts.searchsorted(first, side="right") - 1
        return cls(rows, curves.y[first], curves.x[first], curves.x[last])

    @property
    def masses(self) -> Array:
        return self.highs - self.lows

    def are_all_of(self, curves: Curves) -> bool:
        """Whether the laws are discrete."""
        return bool(self.masses.sum() > curves.n * (1 - 1e-6))


def atoms_of(curves: Curves) -> list[float] | None:
    """The values at which some row has an atom; None if every value is one."""
    atoms = Atoms.of(curves)
    return None if atoms.are_all_of(curves) else np.unique(atoms.values).tolist()


def in_words(values: list[float] | None) -> str:
    if values is None:
        return "every value an atom"
    if len(values) > _MOST_NAMED:
        return f"atoms at {len(values)} values"
    named = ", ".join(f"{value:g}" for value in values)
    return f"an atom at {named}" if len(values) == 1 else f"atoms at {named}"


def describe_atoms(curves: Curves) -> str:
    """The end of a repr, such as ", an atom at 0"."""
    values = atoms_of(curves)
    return "" if values == [] else f", {in_words(values)}"
