"""Where, and how finely, a numeric copy follows an exact object."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp

from transportgeo.algebra import checks
from transportgeo.symbolic import floats, formulas
from transportgeo.symbolic.inputs import exact_support
from transportgeo.symbolic.nodes import X, is_infinite
from transportgeo.symbolic.signs import merged, pieces
from transportgeo.symbolic.words import Span, Word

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
