"""Batches of transport maps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import Batch, as_members, labels_of
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.expressions import Expression, Knots, Modulated, Scaled
from transportgeo.algebra.index import as_labels
from transportgeo.algebra.map_base import Moves
from transportgeo.algebra.maps import TransportMap


class TransportSeries(Moves, Batch):
    """A sequence of maps on one support, with the operators of a single map.

    Operators act row by row, and a single map or scalar serves every row. An array of scalars
    gives each row its own. Results are lazy: ``(a * A + b * B)(x)`` builds no composed knots,
    unless a flat piece of one map could land on a jump of another.

    Parameters
    ----------
    maps : iterable of TransportMap
    index : array_like, optional
        A label for each map.

    Examples
    --------
    >>> A = TransportSeries([TransportMap.shift(1), TransportMap.shift(4)])
    >>> (0.5 * A + TransportMap.shift(10))([0, 1]).tolist()
    [[10.5, 11.5], [12.0, 13.0]]
    """

    def __init__(self, maps: Iterable[TransportMap], index: Any = None) -> None:
        members = as_members("maps", maps, TransportMap)
        supports = [checks.common_support(members[0], member) for member in members]
        self._expression = Knots(Curves.concatenate([m._curves for m in members]), supports[0])
        self._labels = as_labels(
            getattr(maps, "_labels", None) if index is None else index, len(members)
        )

    @classmethod
    def _of(cls, expression: Expression, labels: Any = None) -> TransportSeries:
        series = cls.__new__(cls)
        series._expression = expression
        series._labels = range(expression.n) if labels is None else labels
        return series

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._curves, self.support, self._labels)

    @property
    def _curves(self) -> Curves:  # type: ignore[override]
        return self._expression.curves

    def _like(self, expression: Expression, other: Moves | None = None) -> TransportSeries:
        return self._of(expression, labels_of(expression.n, self, other))

    def _one(self, position: int) -> TransportMap:
        return TransportMap(self._curves.row(position), self.support)

    def _some(self, rows: Array | slice, labels: Any) -> TransportSeries:
        return self._of(Knots(self._curves.take(rows), self.support), labels)

    def __call__(self, x: ArrayLike) -> Array:
        """Evaluate every map at all of x. The result has shape ``(len(self), *x.shape)``."""
        points = self._points(x)
        flat = points.reshape(1, -1)
        finite = np.isfinite(flat)
        values = np.array(np.broadcast_to(flat, (len(self), flat.size)))
        if finite.any():
            maps = self._curves if _flats_meet_jumps(self._expression) else self._expression
            values[:, finite[0]] = maps.evaluate(flat[:, finite[0]])
        return values.reshape(len(self), *points.shape)

    def distance(self, other: Moves, q: float = 1, over: Any = None) -> Array:
        """Return d_q for each row, as ``TransportMap.distance`` does for one.

        Examples
        --------
        >>> TransportMap.shift([1, 4]).distance(TransportMap.identity(), over=(0, 1)).tolist()
        [1.0, 4.0]
        """
        return self._distances(other, q, over)

    def __repr__(self) -> str:
        return f"TransportSeries({self._describe('map')}, on {checks.show_support(self.support)})"


def _flats_meet_jumps(expression: Expression) -> bool:
    """Whether a flat piece could land on a jump, where only exact knots pick the right side."""
    nodes = list(expression.walk())
    if any(isinstance(node, Modulated) for node in nodes):
        return False
    rough = [node for node in nodes if not node.parts and not node.is_invertible]
    if len(rough) == 1:  # a map can meet itself only by being repeated
        scalars = (node for node in nodes if isinstance(node, Scaled))
        return any(max(-node.least, node.most) > 1 for node in scalars)
    return bool(rough)


def _restore(curves: Curves, support: Support, labels: Any) -> TransportSeries:
    return TransportSeries._of(Knots(curves, support), labels)
