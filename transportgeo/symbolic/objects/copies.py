"""Follow an exact object with knots, to a sup error that is bounded and not sampled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from transportgeo.algebra import checks
from transportgeo.limits import MAX_REPEAT_KNOTS, check_limit
from transportgeo.symbolic.calculus.nodes import X, is_infinite
from transportgeo.symbolic.calculus.signs import merged, pieces
from transportgeo.symbolic.objects import floats, formulas
from transportgeo.symbolic.objects.floats import Array
from transportgeo.symbolic.objects.inputs import exact_support
from transportgeo.symbolic.objects.slopes import slope_bounds
from transportgeo.symbolic.objects.words import Span, Word

DEFAULT_TOLERANCE = 1e-7  # of the range of the values


def positive_tolerance(tol: Any, span: float) -> float:
    """Return the sup error that a numeric copy may have."""
    if tol is None:
        return DEFAULT_TOLERANCE * (span or 1.0)
    if checks.as_number("tol", tol) <= 0:
        raise ValueError(f"tol must be positive, not {tol}.")
    return float(tol)


def starting_knots(lo: float, hi: float, breaks: list[sp.Expr]) -> Any:
    """Return an even grid, with every point where the formula changes."""
    joints = np.array([floats.to_float(point) for point in breaks])
    return np.concatenate([np.linspace(lo, hi, 33), joints[(lo < joints) & (joints < hi)]])


def _chord_errors(word: Word, x: Array, y: Array) -> Array:
    """Bound the gap to each chord: the graph is in the parallelogram of its extreme slopes."""
    width, rise = x[1] - x[0], y[1] - y[0]
    least, most = slope_bounds(word, x)
    with np.errstate(all="ignore"):
        below, above = rise - least * width, most * width - rise
        unexplained = -np.minimum(below, above).clip(max=0)
        return np.fmin(1 / (1 / abs(below) + 1 / abs(above)) + unexplained, rise)


def trace(
    word: Word, f: Callable[[Array], Array], points: Array, tol: Callable[[Array], Any]
) -> tuple[Array, Array]:
    """Add knots between the points until f, which evaluates the word, is near their polyline.

    ``tol`` gives the error that is allowed where f has given values.
    """
    knots = [np.unique(points)]
    values = [f(knots[0])]
    x, y = (np.array([row[0][:-1], row[0][1:]]) for row in (knots, values))
    while x.size:
        check_limit("The number of knots", sum(map(len, knots)), MAX_REPEAT_KNOTS, "raise tol")
        allowed = np.maximum(tol(y), 1e-14 * np.abs(y)).min(axis=0)
        middle = x[0] + (x[1] - x[0]) / 2
        split = (_chord_errors(word, x, y) > allowed) & (x[0] < middle) & (middle < x[1])
        if not split.any():
            break
        knots.append(middle[split])
        values.append(f(knots[-1]))
        x, y = (
            np.hstack([[ends[0, split], new], [new, ends[1, split]]])
            for ends, new in ((x, knots[-1]), (y, values[-1]))
        )
    x, y = np.concatenate(knots), np.concatenate(values)
    order = np.argsort(x)
    return x[order], np.maximum.accumulate(y[order])


def traced_range(word: Word, domain: Span, over: Any) -> Span:
    """Return a bounded interval beyond which slope 1 is exact, or else the user's choice."""
    lo, hi = domain
    if over is not None:
        low, high = exact_support(over, "over")
        lo, hi = (low if is_infinite(lo) else lo), (high if is_infinite(hi) else hi)
    elif is_infinite(lo) or is_infinite(hi):
        parts = merged(pieces(formulas.formula(word, lo, hi), lo, hi))
        joints = [p for p in (lo, *(part.hi for part in parts)) if not is_infinite(p)] or [0]
        if is_infinite(lo) and parts[0].expr.diff(X) == 1:
            lo = joints[0] - sp.S.One
        if is_infinite(hi) and parts[-1].expr.diff(X) == 1:
            hi = joints[-1] + sp.S.One
    if over is not None and any(map(is_infinite, formulas.image(word, lo, hi))):
        lo, hi = low, high
    if any(map(is_infinite, (lo, hi, *formulas.image(word, lo, hi)))):
        raise ValueError(
            "No finite set of knots follows this map on an unbounded range; say where it must "
            "be accurate, with .to_numeric(over=(low, high))."
        )
    return lo, hi
