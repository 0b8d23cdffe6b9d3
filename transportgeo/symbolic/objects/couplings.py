"""The optimal map out of a quantile function that has atoms or gaps."""

from __future__ import annotations

from itertools import pairwise

import sympy as sp

from transportgeo.symbolic.calculus.constants import compare, inside, limit_at
from transportgeo.symbolic.calculus.expansion import tidy
from transportgeo.symbolic.calculus.inverses import invert_piece, is_flat
from transportgeo.symbolic.calculus.nodes import X
from transportgeo.symbolic.calculus.signs import Piece, pieces
from transportgeo.symbolic.objects.formulas import LEVELS


def map_across_atoms_and_gaps(source: sp.Expr, target: sp.Expr) -> sp.Expr:
    """Return the optimal map between two quantile functions. It is linear across a gap."""
    joints = inside((p.hi for q in (source, target) for p in pieces(q, *LEVELS)), *LEVELS)
    rows: list[tuple[sp.Expr, sp.Basic]] = []
    last_x = last_y = None
    on_atom = False
    for lo, hi in pairwise([LEVELS[0], *joints, LEVELS[1]]):
        here, there = (Piece(lo, hi, pieces(q, lo, hi)[0].expr) for q in (source, target))
        x, y = (tidy(limit_at(part.expr, lo, 1)) for part in (here, there))
        gap, atom = last_x is not None and compare(last_x, x) < 0, is_flat(here)
        if gap:
            rows.append((tidy(last_y + (X - last_x) * (y - last_y) / (x - last_x)), sp.Lt(X, x)))
        if atom and (not is_flat(there) or (on_atom and not gap and compare(last_y, y))):
            raise ValueError(
                f"No map exists, since the atom at {x} would have to split; use tg.geodesic or "
                "tg.wasserstein, which split atoms."
            )
        if atom and rows and not gap and not on_atom:
            rows[-1] = rows[-1][0], sp.Lt(X, x)
        last_x, last_y = (tidy(limit_at(part.expr, hi, -1)) for part in (here, there))
        moved = y if atom else there.expr.xreplace({X: invert_piece(here)})
        rows.append((moved, sp.Le(X, last_x)))
        on_atom = atom
    return sp.Piecewise(*rows[:-1], (rows[-1][0], True))
