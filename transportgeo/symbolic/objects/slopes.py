"""Bound the slope of a word on many segments at once, by the chain rule."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.intervals import enclose
from transportgeo.symbolic.calculus.nodes import X
from transportgeo.symbolic.calculus.signs import Piece, cells, merged, pieces
from transportgeo.symbolic.calculus.sizes import Undecided
from transportgeo.symbolic.objects import floats, words
from transportgeo.symbolic.objects.floats import Array, to_float
from transportgeo.symbolic.objects.words import Atom, Formula, Multiple, Word, letter

# Segments and bounds alike are arrays of two rows: the lower ends, and the upper ends.
_ANY_SLOPE = np.array([[0.0], [np.inf]])
_MARGIN = np.array([[-1e-13], [1e-13]])


def _at_ends(slope: Piece, segments: Array) -> Array:
    values = floats.compiled(slope.expr, to_float(slope.lo), to_float(slope.hi))(segments)
    return np.where(np.isnan(values).any(axis=0), _ANY_SLOPE, np.sort(values, axis=0))


def _by_intervals(slope: sp.Expr, segments: Array) -> Array:
    bounds = np.tile(_ANY_SLOPE, segments.shape[1])
    for i, (lo, hi) in enumerate(segments.T):
        with suppress(Undecided):
            bounds[:, i] = list(map(float, enclose(slope, sp.Rational(lo), sp.Rational(hi))))
    return bounds


@lru_cache(maxsize=256)
def _stretches(atom: Formula) -> list[tuple[float, float, Callable[[Array], Array]]]:
    """Cut the domain where the formula changes or bends the other way, if that can be found."""
    found: list[tuple[float, float, Callable[[Array], Array]]] = []
    for lo, hi, expr in merged(pieces(atom.expr, *atom.domain)):
        slope = Piece(lo, hi, expr.diff(X))
        try:
            ends = [to_float(cell.hi) for cell in cells(tidy(slope.expr.diff(X)), lo, hi)]
            bound = partial(_at_ends, slope)
        except Undecided:
            ends, bound = [to_float(hi)], partial(_by_intervals, slope.expr)
        found += [(a, b, bound) for a, b in zip([to_float(lo), *ends], ends)]
    return found


def _forward(atom: Atom, segments: Array) -> Array:
    if isinstance(atom, Multiple):
        share = to_float(atom.scalar)
        return 1 - share + share * slope_bounds(atom.word, segments)
    assert isinstance(atom, Formula)
    # Rounding in earlier steps may have carried an end just past a jump.
    segments = segments * (1 + _MARGIN * np.sign(segments))
    if atom.restricts:
        bounds = slope_bounds(atom.restricts, segments.clip(0, 1))
    elif atom.inverse_of:
        bounds = 1 / slope_bounds(atom.inverse_of, floats.evaluate(letter(atom), segments))[::-1]
    else:
        # A segment that touches a cut may hold a kink or a jump, so it keeps the widest bounds.
        bounds = np.tile(_ANY_SLOPE, segments.shape[1])
        for lo, hi, bound in _stretches(atom):
            if (within := (lo < segments[0]) & (segments[1] < hi)).any():
                bounds[:, within] = np.abs(bound(segments[:, within]).clip(0))
    lo, hi = map(to_float, atom.domain)
    bounds = np.where((lo < segments[0]) & (segments[1] < hi), bounds, _ANY_SLOPE)
    return np.where((segments[1] < lo) | (hi < segments[0]), 1.0, bounds)


def slope_bounds(word: Word, segments: Array) -> Array:
    """Return the least and the greatest slope that a word can have on each segment."""
    bounds = np.ones_like(segments)
    with np.errstate(all="ignore"):
        for atom, times in words.steps(word):
            moved = floats.evaluate(letter(atom, times), segments)
            bounds *= _forward(atom, segments) if times == 1 else 1 / _forward(atom, moved)[::-1]
            bounds, segments = np.where(np.isnan(bounds), _ANY_SLOPE, bounds), moved
    return bounds
