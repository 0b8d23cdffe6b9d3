"""Transport maps: the moves between distributions."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks, knots
from transportgeo.algebra.checks import LINE, Array, Support, as_tolerance, unwrap
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.expressions import Expression, Knots, Shift
from transportgeo.algebra.map_base import OVERSHOOT, Moves, as_series, values_of
from transportgeo.limits import check_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TransportMap(Moves):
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

    def _like(self, expression: Expression, other: Moves | None = None) -> Any:
        if other is not None and not isinstance(other, TransportMap):
            return other._like(expression)
        if expression.n > 1:
            return as_series(expression)
        return TransportMap(expression.curves, expression.support)

    def inverse(self) -> Any:
        inverse = super().inverse()
        # Remembering the way back keeps -(-T) exactly T, its values at jumps included.
        inverse._expression.inverse = Knots(self._curves, inverse.support)
        return inverse

    inverse.__doc__ = Moves.inverse.__doc__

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
        if not callable(f):
            raise TypeError(f"f must be a function of x, not {type(f).__name__}.")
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

    @classmethod
    def shift(cls, c: Any) -> Any:
        """Return the map ``x -> x + c`` of the whole line, or a series for an array of c.

        Examples
        --------
        >>> TransportMap.shift(2)(1)
        3.0
        """
        if np.ndim(c):
            return as_series(Shift(checks.as_vector("c", c).copy()))
        return TransportMap(Shift(np.array(checks.as_number("c", c))).curves)

    @classmethod
    def from_sympy(cls, expr: Any, support: Any = (0, 1), variable: Any = None) -> TransportMap:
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
        from transportgeo.symbolic.maps import exact_map

        return exact_map(expr, support, variable)

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate at a number, or at an array of any shape."""
        points = self._points(x)
        return unwrap(self._curves.evaluate(points.reshape(1, -1)).reshape(points.shape))

    def derivative(self, x: ArrayLike) -> Any:
        """Return the slope at x; at a knot, the slope to its right.

        Examples
        --------
        >>> TransportMap.from_knots([0, 4], [1, 9]).derivative([2, 5]).tolist()
        [2.0, 1.0]
        """
        points = self._points(x)
        inside = np.minimum(points, np.nextafter(self._expression.support[1], -np.inf))
        return unwrap(self._curves.value_and_slope(inside.reshape(1, -1))[1].reshape(points.shape))

    def distance(self, other: Moves, q: float = 1, over: Any = None) -> Any:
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
        many = hasattr(other, "__len__") or (hasattr(over, "_pushed") and hasattr(over, "__len__"))
        return distances if many else float(distances[0])

    @property
    def knots(self) -> tuple[Array, Array]:
        """Copies of the arrays ``(x, y)`` from which ``from_knots`` rebuilds the map."""
        return self._curves.x.copy(), self._curves.y.copy()

    @property
    def is_exact(self) -> bool:
        """Whether a SymPy expression backs the map."""
        return False

    @property
    def expr(self) -> Any:
        """The SymPy expression of an exact map."""
        raise AttributeError("Only exact maps have expr; build one with TransportMap.from_sympy.")

    @property
    def _is_identity(self) -> bool:
        return bool((self._curves.x == self._curves.y).all())

    def to_numeric(self, tol: float = 1e-7) -> TransportMap:
        """Return a piecewise-linear map at most ``tol`` away; a numeric map returns itself.

        Examples
        --------
        >>> TransportMap.shift(1).to_numeric().is_exact
        False
        """
        as_tolerance(tol)
        return self

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the map against the diagonal, and return the axes.

        Examples
        --------
        >>> ax = TransportMap.from_knots([0.5], [0.2], support=(0, 1)).plot()
        """
        from transportgeo import plot

        return plot.transport_map(self, ax=ax, **style)

    def _repr_png_(self) -> bytes | None:
        from transportgeo import plot

        return None if self.is_exact else plot._as_png(self)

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
