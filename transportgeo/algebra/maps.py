"""Transport maps: the moves between distributions."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks, integrals, knots, merging
from transportgeo.algebra.checks import LINE, Array, Support, as_tolerance
from transportgeo.algebra.curves import Curves
from transportgeo.algebra.expressions import Chain, Expression, Knots, Modulated, Scaled, Shift
from transportgeo.limits import check_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# How far past the end of a support, relative to its size, rounding can put a point.
_OVERSHOOT = 1e-12


class Moves:
    """The operators that one map and a batch of maps share."""

    __array_ufunc__ = None  # so that a NumPy scalar leaves a * T to us
    __pandas_priority__ = 5000  # and a pandas Series too
    _expression: Expression
    _curves: Curves

    def _like(self, expression: Expression, other: Moves | None = None) -> Any:
        raise NotImplementedError

    @property
    def support(self) -> Support:
        """The interval that is mapped onto itself; ``(-inf, inf)`` for the whole line."""
        return self._expression.support

    def __add__(self, other: Any) -> Any:
        """Compose left to right: ``S + T`` applies S first, so ``(S + T)(x) == T(S(x))``.

        >>> S, T = TransportMap.shift(1), TransportMap.from_knots([0, 9], [0, 18])
        >>> (S + T)(3), (T + S)(3)
        (8.0, 7.0)
        """
        if isinstance(other, Moves):
            return self._then(other)
        if hasattr(other, "_pushed"):
            raise TypeError("The distribution comes first: write mu + T to push mu through T.")
        if checks.is_scalar(other):
            raise TypeError("A number is not a map: write T + TransportMap.shift(c).")
        return NotImplemented

    def __radd__(self, other: Any) -> Any:
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return self + other if checks.is_scalar(other) else NotImplemented

    def __sub__(self, other: Any) -> Any:
        """``S - T`` is ``S + (-T)``: apply S, then undo T."""
        return self + (-other if isinstance(other, Moves) else other)

    def __neg__(self) -> Any:
        return self.inverse()

    def __pos__(self) -> Any:
        return self

    def __mul__(self, a: Any) -> Any:
        """Scale: apply the map ``floor(a)`` times, then move the remaining share of the way.

        A negative scalar scales the inverse. Scaling does not distribute:

        >>> T = TransportMap.from_knots([0, 4], [0, 8])
        >>> (0.5 * T)(1), (1 * T)(1), (0.5 * T + 0.5 * T)(1)
        (1.5, 2.0, 2.25)
        """
        if isinstance(a, Moves):
            raise TypeError("Maps do not multiply: write S + T to apply S and then T.")
        return self._scaled(_as_scalars(a)) if _is_scalars(a) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, a: Any) -> Any:
        if not _is_scalars(a):
            return NotImplemented
        if np.any(np.asarray(a) == 0):
            raise ZeroDivisionError("A map cannot be divided by zero.")
        return self._divided(_as_scalars(a))

    def _then(self, other: Moves) -> Any:
        checks.common_support(self, other)
        check_lengths(self, other)
        return self._like(Chain(self._expression, other._expression), other)

    def _scaled(self, a: Any) -> Any:
        if not (isinstance(a, np.ndarray) and a.ndim):
            return self._like(Scaled(checks.as_number("The scalar in a * T", a), self._expression))
        check_lengths(self, a)
        scaled = Scaled(np.array(a, dtype=float).reshape(-1, 1), self._expression)
        return self._like(scaled) if hasattr(self, "__len__") else _as_series(scaled)

    def _divided(self, a: Any) -> Any:
        return self._scaled(1 / a)

    def inverse(self) -> Any:
        """Return ``-T``. A flat piece becomes a jump, and a jump a flat piece.

        Examples
        --------
        >>> TransportMap.from_knots([0, 0.5, 1], [0, 0.2, 1]).inverse()(0.2)
        0.5
        """
        return self._like(self._expression.inverse)

    def modulate(self, beta: Callable[[Any], Any]) -> Any:
        """Scale by a different amount at each point: ``x -> (beta(x) * T)(x)``.

        That function can decrease. It is then replaced by the nearest non-decreasing one, with
        a warning. A series of maps stays lazy, and does so only when its knots are needed.

        Parameters
        ----------
        beta : callable
            A function of x with values in [-1, 1].

        Examples
        --------
        >>> T = TransportMap.from_knots([0, 0.5, 1], [0, 0.7, 1], support=(0, 1))
        >>> round(T.modulate(lambda x: x)(0.5), 6)
        0.6
        """
        if not callable(beta):
            raise TypeError("beta must be a function of x; for a constant, write a * T.")
        return self._like(Modulated(partial(_modulation, beta), self._expression))

    def _points(self, x: ArrayLike) -> Array:
        points = checks.as_points("x", x)
        low, high = self._expression.support
        if (low, high) == LINE or not points.size:
            return points
        slack = _OVERSHOOT * max(abs(end) for end in (low, high) if math.isfinite(end))
        if points.min() < low - slack or points.max() > high + slack:
            raise ValueError(
                f"x runs from {points.min():g} to {points.max():g}, outside the map's support "
                f"{checks.show_support((low, high))}; clip x, or build the map on a wider support."
            )
        return points.clip(low, high)

    def _distances(self, other: Moves, q: float, over: Any) -> Array:
        if not isinstance(other, Moves):
            raise TypeError(f"other must be a map, not {type(other).__name__}.")
        q, support = checks.as_exponent("q", q), checks.common_support(self, other)
        check_lengths(self, other)
        if hasattr(over, "_pushed"):
            over._check_within(support)
            here, there = (merging.push(over._curves, maps._curves) for maps in (self, other))
            return integrals.wasserstein_distances(here, there, q)
        interval = support if over is None else checks.as_support(over, "over")
        if interval[0] < support[0] or interval[1] > support[1]:
            raise ValueError(f"over must lie within the support {checks.show_support(support)}.")
        return integrals.map_distances(self._curves, other._curves, q, interval)

    def isclose(self, other: Any, *, rtol: float = 1e-9, atol: float = 0.0) -> bool:
        """Whether two maps are the same function, whatever their knots.

        Each graph must lie within ``atol + rtol * extent`` of the other, where the extent is
        the range of the knots. A far tail does not widen the tolerance near the centre.

        Examples
        --------
        >>> T = TransportMap.from_knots([0, 1], [0, 3])
        >>> (T - T).isclose(TransportMap.identity())
        True
        """
        if not isinstance(other, Moves):
            raise TypeError(f"A map compares with a map, not with {type(other).__name__}.")
        check_lengths(self, other)
        rtol, atol = as_tolerance(rtol, "rtol"), as_tolerance(atol, "atol")
        return bool(integrals.are_close(self._curves, other._curves, rtol, atol, False).all())

    def simplify(self, tol: float) -> Any:
        """Return the map with fewer knots, and at most ``tol`` away from it at every point.

        Examples
        --------
        >>> TransportMap.from_knots([0, 1, 2], [0, 2.001, 4]).simplify(0.01)
        TransportMap.from_knots([0, 2], [0, 4])
        """
        thinned = knots.simplify(self._curves, as_tolerance(tol))
        return self._like(Knots(thinned, self._expression.support))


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
            return _as_series(expression)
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
        x, y = knots.trace(partial(_call, "f", f), np.linspace(low, high, 257), tol)
        check_limit("The number of knots that f needs", x.size, knots.MOST_TRACED, "raise tol")
        slack = 1e-9 * span + _OVERSHOOT * max(-low, high)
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
            return _as_series(Shift(checks.as_vector("c", c).copy()))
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
        from transportgeo.symbolic import exact_map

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
            return f"TransportMap.from_knots({show_numbers(x)}, {show_numbers(y)}{on})"
        shown = f".{checks.digits_for(x[0], x[-1], 4)}g"
        return f"TransportMap({x.size} knots on [{x[0]:{shown}}, {x[-1]:{shown}}]{on})"


def _as_series(expression: Expression) -> Any:
    from transportgeo.algebra.map_series import TransportSeries

    return TransportSeries._of(expression)


def _is_scalars(a: Any) -> bool:
    return checks.is_scalar(a) or isinstance(a, list | tuple) or getattr(a, "ndim", 0) > 0


def _as_scalars(a: Any) -> Any:
    return a if checks.is_scalar(a) else checks.as_vector("The array of scalars in a * T", a)


def check_lengths(first: Any, second: Any) -> None:
    """Refuse two batches of different lengths; one object, or a batch of one, fits any."""
    if hasattr(first, "__len__") and hasattr(second, "__len__"):
        merging.batch_size(len(first), len(second))


def _call(name: str, function: Callable[[Any], Any], x: Array) -> Array:
    try:
        values = function(x.copy())
    except (TypeError, ValueError):  # it may take one number at a time
        values = [function(point) for point in x.tolist()]
    values = checks.as_finite(f"{name}(x)", values)
    if values.ndim and values.shape != x.shape:
        raise ValueError(
            f"{name} must return one number for each x, not {values.size} for {x.size}."
        )
    return np.array(np.broadcast_to(values, x.shape))


def _modulation(beta: Callable[[Any], Any], x: Array) -> Array:
    scalars = _call("beta", beta, x.ravel()).reshape(x.shape)
    if scalars.size and np.abs(scalars).max() > 1 + _OVERSHOOT:
        at = np.abs(scalars).argmax()
        raise ValueError(
            f"beta must stay within [-1, 1], but is {scalars.flat[at]:g} at x = {x.flat[at]:g}; "
            "clip it."
        )
    return scalars.clip(-1, 1)


def unwrap(values: Array) -> Any:
    return values if values.ndim else float(values)


def show_numbers(values: Array) -> str:
    digits = checks.digits_for(values[0], values[-1], 6)
    return "[" + ", ".join(f"{value:.{digits}g}" for value in values) + "]"
