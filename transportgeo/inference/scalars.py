"""How a rule's parameters reach the scalars of the expression that it builds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.expressions import Expression, Modulated, Scaled

_STEP = 1e-6

Box = tuple[Array, Array]
# What a rule raises at parameters where it is not defined, such as the root of a negative one.
UNDEFINED = (ValueError, ArithmeticError)


def nudged(theta: Array, box: Box) -> Iterator[tuple[int, float, Array]]:
    """Each free parameter, a small step in it that stays in the box, and theta after that step."""
    for k in np.flatnonzero(box[0] < box[1]).tolist():
        step, moved = _STEP * max(abs(theta[k]), 1), theta.copy()
        moved[k] += -step if theta[k] + step > box[1][k] else step
        yield k, moved[k] - theta[k], moved


def paired_scalars(here: Expression, there: Expression) -> dict[Scaled, Scaled] | None:
    """The scalars of one expression beside the other's, or None if more than scalars differ."""
    pairs: dict[Scaled, Scaled] = {}
    pending = [(here, there)]
    while pending:
        mine, theirs = pending.pop()
        if mine is theirs:
            continue
        if type(mine) is not type(theirs) or isinstance(mine, Modulated):
            return None
        if not mine.parts or len(mine.parts) != len(theirs.parts):
            return None
        if isinstance(mine, Scaled) and isinstance(theirs, Scaled):
            if isinstance(mine.a, float) and isinstance(theirs.a, float) and not mine.is_large:
                pairs[mine] = theirs
            elif not np.array_equal(mine.a, theirs.a):
                return None
        pending += zip(mine.parts, theirs.parts)
    return pairs


def _scalars(expression: Expression) -> list[Array | float]:
    return [node.a for node in expression.walk() if isinstance(node, Scaled)]


class Wiring:
    """What moving each parameter in turn shows of a rule.

    Attributes
    ----------
    rates
        How fast each parameter moves the scalars, and so whether it has kinks.
    """

    def __init__(self, build: Callable[[Array], Any], theta: Array, box: Box) -> None:
        self.rates = np.zeros(theta.size)
        # The parameter that each scalar of the example is; None if one does anything else.
        self._sources: dict[Scaled, int] | None = None
        with suppress(*UNDEFINED), np.errstate(all="ignore"):
            # Away from the start, where a product of parameters would hide them.
            self._probe(build, (theta + 0.01).clip(*box), box)

    def _probe(self, build: Callable[[Array], Any], theta: Array, box: Box) -> None:
        self._example = example = build(theta)
        if example is None:
            return
        scalars, sources, is_plain = _scalars(example), {}, True
        for k, step, moved in nudged(theta, box):
            there = build(moved)
            changes = (np.abs(a - b).max() for a, b in zip(scalars, _scalars(there)) if a is not b)
            self.rates[k] = max(changes, default=0) / abs(step)
            pairs = paired_scalars(example, there)
            changed = {one: other for one, other in (pairs or {}).items() if one.a != other.a}
            is_plain &= bool(changed) and all(
                one.a == theta[k] and other.a == moved[k] for one, other in changed.items()
            )
            sources.update(dict.fromkeys(changed, k))
        self._sources = sources if is_plain else None

    def parameters_of(self, expression: Expression, theta: Array) -> dict[Scaled, int] | None:
        """The parameter that each moving scalar is, if the rule still uses them as they are."""
        if self._sources is None or (pairs := paired_scalars(expression, self._example)) is None:
            return None
        found = {node: self._sources[old] for node, old in pairs.items() if old in self._sources}
        same = all(
            node.a == (theta[found[node]] if node in found else old.a)
            for node, old in pairs.items()
        )
        return found if same else None
