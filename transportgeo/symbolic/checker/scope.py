"""What a rule may look at: the goal that is to be shown not negative, and the hypotheses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from transportgeo.symbolic.calculus.expansion import coefficients, kernels
from transportgeo.symbolic.calculus.nodes import Expected, Opaque, Ranged, X, walk
from transportgeo.symbolic.checker.bounds import is_evident
from transportgeo.symbolic.checker.lines import Line
from transportgeo.symbolic.checker.samples import Samples
from transportgeo.symbolic.objects.words import Span


class Hypothesis(NamedTuple):
    """An expression that is not negative: a number, or a formula in X over an interval."""

    gap: sp.Expr
    line: Line  # which states it, for a number
    span: Span | None = None


def nodes(expr: sp.Expr, kind: type | tuple[type, ...]) -> list[sp.Expr]:
    """Return the nodes of a kind that no integral or expectation encloses."""
    return [node for node in walk(expr) if isinstance(node, kind)]


def powers_of(expr: sp.Expr, node: sp.Expr) -> list[sp.Expr] | None:
    """Return the coefficients of a polynomial in a node. Inside a function the node is kept."""
    name = sp.Dummy()
    others = {kernel: kernel for kernel in kernels(expr) if kernel != node}
    return coefficients(expr.xreplace(others | {node: name}), name)


def weight(expr: sp.Expr, node: sp.Expr) -> sp.Expr | None:
    """Return the coefficient of a node, if the expression is linear in it."""
    row = powers_of(expr, node)
    return row[1] if row is not None and len(row) == 2 else None


def _is_between(point: sp.Expr, span: Span) -> bool:
    lo, hi = span
    return (lo == -sp.oo or is_evident(point - lo)) and (hi == sp.oo or is_evident(hi - point))


def lies_in(point: sp.Expr, span: Span) -> bool:
    """Tell whether a point is certain to exist, and to lie in an interval.

    A branch of a piecewise formula may apply a map to what leaves its domain outside that branch.
    """
    values = (node.args for node in nodes(point, Opaque))
    exists = all(_is_between(y, tag.image if n.is_negative else tag.domain) for tag, n, y in values)
    return exists and _is_between(point, span)


def points_of(expr: sp.Expr) -> list[sp.Expr]:
    """Return the points at which an expression applies unknown maps, step by step."""
    found = []
    for tag, n, y in (node.args for node in nodes(expr, Opaque)):
        steps = range(0, int(n), int(sp.sign(n))) if n.is_Integer else [0]
        found += [Opaque(tag, k, y) for k in steps]
    return list(dict.fromkeys(found))


class Scope(NamedTuple):
    """A goal, with the hypotheses and some values that satisfy them."""

    goal: sp.Expr
    hypotheses: Sequence[Hypothesis]
    samples: Samples

    def nodes(self, kind: type) -> list[sp.Expr]:
        """Return the nodes of the goal and of the hypotheses, inside expectations too."""
        parts = [self.goal, *(each.gap for each in self.hypotheses)]
        parts += [mean.inside for part in parts for mean in nodes(part, Expected)]
        return [node for node in nodes(sp.Tuple(*parts), kind) if not node.has(X)]

    def points(self) -> list[sp.Expr]:
        """Return the points at which it is worth using a statement about every point."""
        return list(dict.fromkeys(points_of(self.goal) + nodes(self.goal, Ranged)))
