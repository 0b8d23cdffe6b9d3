"""Transport maps, the moves between distributions: one, and a batch.

Each builds the other: a row of a batch is a map, and an array of scalars times a map is a batch.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sized
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, SupportsFloat, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import Batch, as_members, check_periods, labelled_like, labels_of
from transportgeo.algebra.checks import LINE, Array, Support, as_tolerance, unwrap
from transportgeo.algebra.curves import knots
from transportgeo.algebra.curves.functions import values_of
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.index import as_labels
from transportgeo.algebra.labels import as_batch, in_order_of, look_up, own_labels
from transportgeo.algebra.maps.base import OVERSHOOT, MapBase
from transportgeo.algebra.maps.expressions import Expression, Knots, Modulated, Scaled, Shift
from transportgeo.algebra.series.appending import joined_labels
from transportgeo.limits import check_limit

if TYPE_CHECKING:
    from typing_extensions import Self

    from transportgeo.symbolic.objects.maps import ExactMap


class TransportMap(MapBase):
    """A non-decreasing map of the line, or of an interval whose ends it fixes.

    ``S + T`` applies S and then T, ``a * T`` scales, ``-T`` inverts, and ``T(x)`` evaluates.
    A map is piecewise linear, and on an unbounded support has slope 1 beyond its knots.
    Build one with a constructor below, or as ``nu - mu``.

    Examples
    --------
    >>> T = TransportMap.from_knots([0, 4], [1, 9])
    >>> T(2), T(5), (-T)(9), (0.5 * T)(2)
    (5.0, 10.0, 4.0, 3.5)
    """

    def __init__(self, curves: Curves, support: Support = LINE) -> None:
        if not isinstance(curves, Curves):
            raise TypeError("Build a map with TransportMap.from_knots or another constructor.")
        self._curves, self._support = curves, support

    def __reduce__(self) -> str | tuple[Any, ...]:
        if type(self) is not TransportMap:
            return super().__reduce__()
        return TransportMap, (self._curves, self._support)

    @property
    def support(self) -> Support:
        """The interval that is mapped onto itself; ``(-inf, inf)`` for the whole line."""
        return self._support

    @cached_property
    def _expression(self) -> Expression:  # type: ignore[override]
        return Knots(self._curves, checks.as_support(self.support))

    def _like(self, expression: Expression, other: MapBase | None = None) -> Any:
        if other is not None and not isinstance(other, TransportMap):
            return other._like(expression)
        if expression.n > 1:
            return TransportSeries._of(expression)
        return TransportMap(expression.curves, expression.support)

    def _like_rows(self, expression: Expression) -> TransportSeries:
        return TransportSeries._of(expression)

    @staticmethod
    def _series_of(members: Iterable[TransportMap], labels: Any) -> TransportSeries:
        return TransportSeries(members, labels)

    def inverse(self) -> Self:
        inverse = super().inverse()
        # Remembering the way back keeps -(-T) exactly T, its values at jumps included.
        inverse._expression.inverse = Knots(self._curves, inverse.support)
        return inverse

    inverse.__doc__ = MapBase.inverse.__doc__

    @classmethod
    def from_knots(cls, x: ArrayLike, y: ArrayLike, support: Any = None) -> TransportMap:
        """Join the points ``(x, y)`` by straight lines.

        Parameters
        ----------
        x, y : array_like
            Non-decreasing. An x given twice is a jump, where the map takes the lower value;
            given three times, the map takes the middle one.
        support : (float, float), optional
            The interval to map onto itself. Its finite ends are added as fixed points.

        Examples
        --------
        >>> TransportMap.from_knots([0.5], [0.2], support=(0, 1))(0.25)
        0.1
        """
        x, y = checks.as_sorted("x", x), checks.as_sorted("y", y)
        checks.check_same_length("x", x.size, "y", y.size)
        low, high = ends = checks.as_support(support)
        if min(x[0], y[0]) < low or max(x[-1], y[-1]) > high:
            raise ValueError(
                f"The knots (x, y) leave the support {checks.show_support(ends)}; widen it."
            )
        for end, moved in ((low, y[0]), (high, y[-1])):
            if end in (x[0], x[-1]) and moved != end:
                raise ValueError(
                    f"A map must fix the ends of its support, but y sends {end:g} to {moved:g}; "
                    "correct that knot, or leave out support=."
                )
        if x.size > 1 and x[1] == low:  # a jump at the bottom takes its lowest value
            inner = (x == low) & (np.append(x[1:], np.inf) == low) & (np.arange(x.size) > 0)
            x, y = x[~inner], y[~inner]
        return TransportMap(Curves(x.copy(), y.copy()).pinned(ends).fixing(ends), ends)

    @classmethod
    def from_function(
        cls, f: Callable[[Any], Any], support: Any, *, tol: float | None = None
    ) -> TransportMap:
        """Trace a non-decreasing function that fixes the ends of a bounded support.

        Knots are added until each chord meets ``f`` halfway to within ``tol``, by default
        1e-7 of the support's length.

        Examples
        --------
        >>> TransportMap.from_function(lambda x: x**2, (0, 1))(0.5)
        0.25
        """
        low, high = checks.as_support(support)
        span = high - low
        if not math.isfinite(span):
            raise ValueError("from_function needs a bounded support; otherwise use from_knots.")
        tol = 1e-7 * span if tol is None else as_tolerance(tol)
        x, y = knots.trace(partial(values_of, "f", f), np.linspace(low, high, 257), tol)
        check_limit("The number of knots that f needs", x.size, knots.MOST_TRACED, "raise tol")
        slack = 1e-9 * span + OVERSHOOT * max(-low, high)
        falls = np.maximum.accumulate(y) - y > slack
        if falls.any():
            raise ValueError(f"f must not decrease, but does near x = {x[falls.argmax()]:g}.")
        if max(abs(y[0] - low), abs(y[-1] - high)) > slack:
            raise ValueError(
                f"f must fix the ends of the support, but sends {low:g} to {y[0]:g} and "
                f"{high:g} to {y[-1]:g}; rescale it, or use from_knots with no support."
            )
        y[0], y[-1] = low, high
        return TransportMap(Curves(x, np.maximum.accumulate(y.clip(low, high))), (low, high))

    @classmethod
    def identity(cls, support: Any = None) -> TransportMap:
        """Return the map that moves nothing.

        Examples
        --------
        >>> TransportMap.identity((0, 1))(0.3)
        0.3
        """
        ends = checks.as_support(support)
        points = np.array([end for end in ends if math.isfinite(end)] or [0.0])
        return TransportMap(Curves(points, points), ends)

    @overload
    @classmethod
    def shift(cls, c: Sized) -> TransportSeries: ...
    @overload
    @classmethod
    def shift(cls, c: SupportsFloat) -> TransportMap: ...
    @classmethod
    def shift(cls, c: Any) -> Any:
        """Return the map ``x -> x + c`` of the whole line, or a series for an array of c.

        Examples
        --------
        >>> TransportMap.shift(2)(1)
        3.0
        """
        if np.ndim(c):
            return labelled_like(TransportSeries._of(Shift(checks.as_vector("c", c).copy())), c)
        return TransportMap(Shift(np.array(checks.as_number("c", c))).curves)

    @classmethod
    def from_sympy(cls, expr: Any, support: Any = (0, 1), variable: Any = None) -> ExactMap:
        """Return an exact map, after proving that it is monotone and fixes the ends.

        Parameters
        ----------
        expr : sympy.Expr
            A formula in one symbol. Text is refused, never parsed.
        support : pair, optional
        variable : sympy.Symbol, optional
            Needed when ``expr`` has symbolic coefficients too.

        Examples
        --------
        >>> from sympy.abc import x
        >>> (0.5 * TransportMap.from_sympy(x**2)).expr
        x**2/2 + x/2
        """
        from transportgeo.symbolic.objects.maps import exact_map

        return exact_map(expr, support, variable)

    @overload
    def __call__(self, x: float) -> float: ...
    @overload
    def __call__(self, x: ArrayLike) -> Array: ...
    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate at a number, or at an array of any shape."""
        points = self._points(x)
        return unwrap(self._curves.evaluate(points.reshape(1, -1)).reshape(points.shape))

    def distance(self, other: MapBase, q: float = 1, over: Any = None) -> Any:
        """Return d_q, the L^q distance between two maps.

        Parameters
        ----------
        other : TransportMap
        q : float, optional
            At least 1; ``inf`` gives the largest difference.
        over : (float, float) or Distribution, optional
            What to integrate over; by default the support. The result is ``inf`` where the
            integral diverges.

        Examples
        --------
        >>> S, T = TransportMap.shift(1), TransportMap.shift(3)
        >>> S.distance(T), S.distance(T, over=(0, 5)), S.distance(T, q=float("inf"))
        (inf, 10.0, 2.0)
        """
        distances = self._distances(other, q, over)
        many = hasattr(other, "__len__") or isinstance(as_batch(over), Batch)
        return distances if many else float(distances[0])

    def lipschitz(self) -> Any:
        """Return the least c with ``|T(x) - T(y)| <= c |x - y|``; it is infinite at a jump.

        Examples
        --------
        >>> TransportMap.from_knots([0.25], [0.75], support=(0, 1)).lipschitz()
        3.0
        """
        x, y = self.knots
        rises = np.diff(y) > OVERSHOOT * np.maximum(abs(y[1:]), abs(y[:-1]))  # beyond rounding
        with np.errstate(divide="ignore"):
            # The mean slope is 1 on a bounded support, and so is the slope beyond the knots.
            return float((np.diff(y)[rises] / np.diff(x)[rises]).max(initial=1))

    @property
    def knots(self) -> tuple[Array, Array]:
        """Copies of the arrays ``(x, y)`` from which ``from_knots`` rebuilds the map."""
        return self._curves.x.copy(), self._curves.y.copy()

    @property
    def expr(self) -> Any:
        """The SymPy expression of an exact map."""
        raise AttributeError("Only exact maps have expr; build one with TransportMap.from_sympy.")

    @property
    def _is_identity(self) -> bool:
        return bool((self._curves.x == self._curves.y).all())

    def __repr__(self) -> str:
        x, y = self._curves.x, self._curves.y
        on = "" if self.support == LINE else f", support={checks.show_support(self.support)}"
        if x.size <= 4:
            return f"TransportMap.from_knots({_show_numbers(x)}, {_show_numbers(y)}{on})"
        shown = f".{checks.digits_for(x[0], x[-1], 4)}g"
        return f"TransportMap({x.size} knots on [{x[0]:{shown}}, {x[-1]:{shown}}]{on})"


def _show_numbers(values: Array) -> str:
    digits = checks.digits_for(values[0], values[-1], 6)
    return "[" + ", ".join(f"{value:.{digits}g}" for value in values) + "]"


class TransportSeries(MapBase, Batch[TransportMap]):
    """A sequence of maps on one support, with the operators of a single map.

    Operators act row by row, and a single map or scalar serves every row. An array of scalars
    gives each row its own. Results are lazy: ``(a * A + b * B)(x)`` builds no composed knots,
    unless a flat piece of one map could land on a jump of another.

    Parameters
    ----------
    maps : iterable of TransportMap
    index : array_like, optional
        A label for each map; by default those of ``maps``, if it has any.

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
        self._labels = as_labels(own_labels(maps) if index is None else index, len(members))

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

    def _like(self, expression: Expression, other: MapBase | None = None) -> TransportSeries:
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

    def apply(self, values: ArrayLike, labels: ArrayLike) -> Any:
        """Send each value through the map that has its label. NaN stays NaN.

        Parameters
        ----------
        values : array_like
            A pandas object gives one with the same index. In a table, each row has a label.
        labels : array_like
            One for each value, from the index of the maps. A date stands for its period.

        Examples
        --------
        >>> maps = TransportSeries([TransportMap.shift(1), TransportMap.shift(10)], ["a", "b"])
        >>> maps.apply([0, 5, np.nan], ["b", "a", "a"]).tolist()
        [10.0, 6.0, nan]
        """
        is_pandas = hasattr(values, "iloc")
        given: Any = values
        points = checks.as_floats("values", given.to_numpy(na_value=np.nan) if is_pandas else given)
        labels = in_order_of(own_labels(values), labels, ("values", "labels"))
        if np.ndim(labels) == 0 or not points.ndim:
            raise TypeError("apply takes arrays; for one label, write maps.loc[label](values).")
        found = look_up(self.index, labels, "the maps")
        checks.check_same_length("labels", len(found), "values", len(points))
        moved = np.full(points.shape, np.nan)
        order = found.argsort()
        positions, starts = np.unique(found[order], return_index=True)
        for position, own in zip(positions, np.split(order, starts[1:])):
            part = points[own]
            known = ~np.isnan(part)
            part[known] = self._one(position)(part[known])
            moved[own] = part
        if not is_pandas:
            return moved
        result = given.astype(float)
        result.iloc[:] = moved
        return result

    def distance(self, other: MapBase, q: float = 1, over: Any = None) -> Array:
        """Return d_q for each row, as ``TransportMap.distance`` does for one.

        Examples
        --------
        >>> TransportMap.shift([1, 4]).distance(TransportMap.identity(), over=(0, 1)).tolist()
        [1.0, 4.0]
        """
        return self._distances(other, q, over)

    def lipschitz(self) -> Array:
        """Return the Lipschitz constant of each map.

        Examples
        --------
        >>> TransportSeries([TransportMap.from_knots([0, 1], [0, 3])]).lipschitz().tolist()
        [3.0]
        """
        return np.array([member.lipschitz() for member in self])

    @property
    def knots(self) -> list[tuple[Array, Array]]:
        """For each map, copies of its arrays ``(x, y)``."""
        return [member.knots for member in self]

    def append(self, later: TransportSeries | TransportMap) -> TransportSeries:
        """Return a longer series, as ``DistributionSeries.append`` does.

        Examples
        --------
        >>> TransportMap.shift([1, 4]).append(TransportMap.shift(9))(0).tolist()
        [1.0, 4.0, 9.0]
        """
        if not isinstance(later, TransportSeries):
            listed = [later] if isinstance(later, MapBase) else later
            later = TransportSeries(as_members("later", listed, TransportMap), own_labels(later))
        support = checks.common_support(self, later)
        check_periods("later", len(self) + len(later))
        labels = joined_labels(self._labels, later._labels)
        return self._of(Knots(Curves.concatenate([self._curves, later._curves]), support), labels)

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
