"""How a rule's parameters reach the scalars of the expression that it builds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.maps.expressions import Expression, Modulated, Scaled

_STEP = 1e-6

Box = tuple[Array, Array]
# What a rule raises at parameters where it is not defined, such as the root of a negative one.
DOMAIN_ERRORS = (ValueError, ArithmeticError)
# What a rule that was written for one period, or for one theta, raises when it is given a batch.
BATCH_ERRORS = (TypeError, AttributeError, IndexError, *DOMAIN_ERRORS)


def perturbed(
    theta: Array, box: Box, least: Array | float = 0.0
) -> Iterator[tuple[int, float, Array]]:
    """Each free parameter, a small step in it that stays in the box, and theta after that step."""
    steps = np.maximum(_STEP * np.maximum(np.abs(theta), 1), least)
    for k in np.flatnonzero(box[0] < box[1]).tolist():
        step, moved = steps[k], theta.copy()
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
            if type(mine.a) is type(theirs.a) and mine.n == theirs.n and not mine.is_large:
                pairs[mine] = theirs
            elif not np.array_equal(mine.a, theirs.a):
                return None
        pending += zip(mine.parts, theirs.parts)
    return pairs


def _scalars(expression: Expression) -> list[Array | float]:
    return [node.a for node in expression.walk() if isinstance(node, Scaled)]


def _is_same(a: Array | float, b: Array | float) -> bool:
    if isinstance(a, float) and isinstance(b, float):
        return a == b  # far quicker than NumPy, and this runs at every step
    return np.array_equal(a, b)


class ParameterDependence:
    """What moving each parameter in turn shows of a rule.

    Attributes
    ----------
    rates
        How fast each parameter moves the scalars, and so whether it has kinks.
    """

    def __init__(self, build: Callable[[Array], Expression | None], theta: Array, box: Box) -> None:
        self.rates = np.zeros(theta.size)
        # The parameters that each scalar of the example is, in which of its rows; None if a
        # parameter does anything else.
        self._sources: dict[Scaled, dict[int, Array | float]] | None = None
        with suppress(*DOMAIN_ERRORS), np.errstate(all="ignore"):
            # Away from the start, where a product of parameters would hide them.
            self._probe(build, (theta + 0.01).clip(*box), box)

    def _probe(self, build: Callable[[Array], Expression | None], theta: Array, box: Box) -> None:
        example = build(theta)
        if example is None:
            return
        self._example, scalars, is_plain = example, _scalars(example), True
        sources: dict[Scaled, dict[int, Array | float]] = {}
        for k, step, moved in perturbed(theta, box):
            there = build(moved) or example
            changes = (np.abs(a - b).max() for a, b in zip(scalars, _scalars(there)) if a is not b)
            self.rates[k] = max(changes, default=0) / abs(step)
            is_used = False
            for one, other in (paired_scalars(example, there) or {}).items():
                if np.any(changed := np.not_equal(one.a, other.a)):
                    is_itself = np.equal(one.a, theta[k]) & np.equal(other.a, moved[k])
                    is_plain &= bool((is_itself == changed).all())
                    sources.setdefault(one, {})[k] = changed * 1.0 if changed.ndim else 1.0
                    is_used = True
            is_plain &= is_used
        self._sources = sources if is_plain else None

    def parameters_of(
        self, expression: Expression, theta: Array
    ) -> list[tuple[Scaled, int, Array | float]] | None:
        """The parameter that each scalar is, in which rows, if the rule still uses them so."""
        if self._sources is None or (pairs := paired_scalars(expression, self._example)) is None:
            return None
        found = []
        for node, old in pairs.items():
            expected = old.a
            for k, rows in self._sources.get(old, {}).items():
                is_everywhere = isinstance(rows, float)
                expected = theta[k] if is_everywhere else np.where(rows, theta[k], expected)
                found.append((node, k, rows))
            if not _is_same(node.a, expected):
                return None
        return found
