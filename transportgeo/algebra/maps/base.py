"""The operators of maps, written once for a single map and for a batch."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sized
from functools import partial
from typing import TYPE_CHECKING, Any, SupportsFloat, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import labelled_like
from transportgeo.algebra.checks import LINE, Array, Support, as_tolerance, unwrap
from transportgeo.algebra.curves import integrals, knots, merging
from transportgeo.algebra.curves.functions import values_of
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.labels import (
    aligned,
    on_batches,
    own_labels,
    scalars_for,
)
from transportgeo.algebra.maps import mixing
from transportgeo.algebra.maps.expressions import Chain, Expression, Knots, Modulated, Scaled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Self

    from transportgeo.algebra.maps.transport import TransportMap, TransportSeries

# How far past the end of a support, relative to its size, rounding can put a point.
OVERSHOOT = 1e-12


class Summand:
    """What a map can be added to, and so subtracted from: a map or a distribution."""

    __array_ufunc__ = None  # so that a NumPy scalar leaves a * T to us
    __pandas_priority__ = 5000  # and a pandas Series too

    def __add__(self, other: Any) -> Any:
        raise NotImplementedError

    def __sub__(self, other: Any) -> Any:
        if isinstance(other, MapBase):
            return self + -other
        if getattr(other, "__pandas_priority__", 0) > self.__pandas_priority__:
            return NotImplemented  # a panel, which goes unit by unit
        result = on_batches(operator.sub, self, other)
        return self + other if result is NotImplemented else result

    def __rsub__(self, other: Any) -> Any:
        return on_batches(operator.sub, other, self)


class MapBase(Summand):
    """The operators that one map and a batch of maps share."""

    _expression: Expression
    _curves: Curves

    def _like(self, expression: Expression, other: MapBase | None = None) -> Any:
        raise NotImplementedError

    def _like_rows(self, expression: Expression) -> Any:
        """The same as a series, even if there is only one row."""
        return self._like(expression)

    @property
    def support(self) -> Support:
        """The interval that is mapped onto itself; ``(-inf, inf)`` for the whole line."""
        return self._expression.support

    @property
    def is_exact(self) -> bool:
        """Whether a SymPy expression backs the map."""
        return False

    @overload
    def __add__(self, other: TransportMap) -> Self: ...
    @overload
    def __add__(self, other: Iterable[TransportMap]) -> TransportSeries: ...
    def __add__(self, other: Any) -> Any:
        """Compose left to right: ``S + T`` applies S first, so ``(S + T)(x) == T(S(x))``.

        >>> from transportgeo import TransportMap
        >>> S, T = TransportMap.shift(1), TransportMap.from_knots([0, 9], [0, 18])
        >>> (S + T)(3), (T + S)(3)
        (8.0, 7.0)
        """
        other = aligned(self, other)
        if isinstance(other, MapBase):
            return self._then(other)
        if hasattr(other, "_pushed"):
            raise TypeError("The distribution comes first: write mu + T to push mu through T.")
        if checks.is_scalar(other):
            raise TypeError("A number is not a map: write T + TransportMap.shift(c).")
        return NotImplemented

    @overload
    def __radd__(self, other: int) -> Self: ...
    @overload
    def __radd__(self, other: Iterable[TransportMap]) -> TransportSeries: ...
    def __radd__(self, other: Any) -> Any:
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return self + other if checks.is_scalar(other) else on_batches(operator.add, other, self)

    @overload
    def __sub__(self, other: TransportMap) -> Self: ...
    @overload
    def __sub__(self, other: Iterable[TransportMap]) -> TransportSeries: ...
    def __sub__(self, other: Any) -> Any:
        """``S - T`` is ``S + (-T)``: apply S, then undo T."""
        return super().__sub__(other)

    def __neg__(self) -> Self:
        return self.inverse()

    def __pos__(self) -> Self:
        return self

    @overload
    def __mul__(self, a: Sized) -> TransportSeries: ...
    @overload
    def __mul__(self, a: SupportsFloat) -> Self: ...
    def __mul__(self, a: Any) -> Any:
        """Scale: apply the map ``floor(a)`` times, then move the remaining share of the way.

        A negative scalar scales the inverse. Scaling does not distribute:

        >>> from transportgeo import TransportMap
        >>> T = TransportMap.from_knots([0, 4], [0, 8])
        >>> (0.5 * T)(1), (1 * T)(1), (0.5 * T + 0.5 * T)(1)
        (1.5, 2.0, 2.25)
        """
        if isinstance(a, MapBase):
            raise TypeError("Maps do not multiply: write S + T to apply S and then T.")
        return self._by_label(self._scaled, a) if _is_scalars(a) else NotImplemented

    __rmul__ = __mul__

    def __rmatmul__(self, A: ArrayLike) -> Any:
        """Couple a series: row i of ``A @ T`` is ``A[i, 0] * T[0] + A[i, 1] * T[1] + ...``.

        >>> from transportgeo import TransportMap
        >>> ([[1, 0], [0.5, 2]] @ TransportMap.shift([2, 10]))(0).tolist()
        [2.0, 21.0]
        """
        if not hasattr(self, "__len__"):
            raise TypeError("A @ T needs a series of maps; for one map, write a * T.")
        matrix = checks.as_finite("The matrix in A @ maps", A)
        coupled = mixing.product(np.atleast_2d(matrix), self._expression)
        if matrix.ndim == 1 and not self._expression.group:
            return self._like(coupled)[0]
        return self._like(coupled)

    @overload
    def __truediv__(self, a: Sized) -> TransportSeries: ...
    @overload
    def __truediv__(self, a: SupportsFloat) -> Self: ...
    def __truediv__(self, a: Any) -> Any:
        if not _is_scalars(a):
            return NotImplemented
        if np.any(np.asarray(a) == 0):
            raise ZeroDivisionError("A map cannot be divided by zero.")
        return self._by_label(self._divided, a)

    def _by_label(self, scale: Callable[[Any], Any], a: Any) -> Any:
        if checks.is_scalar(a):
            return scale(a)
        labels = own_labels(self)
        a = scalars_for(labels, a, ("the maps", "the scalars"))
        scaled = scale(checks.as_vector("The array of scalars in a * T", a))
        return scaled if labels is not None and len(labels) >= len(a) else labelled_like(scaled, a)

    def _then(self, other: MapBase) -> Any:
        checks.common_support(self, other)
        check_lengths(self, other)
        return self._like(Chain(self._expression, other._expression), other)

    def _scaled(self, a: Any) -> Any:
        if not (isinstance(a, np.ndarray) and a.ndim):
            return self._like(Scaled(checks.as_number("The scalar in a * T", a), self._expression))
        if a.size == self._expression.group:  # a scalar for each unit serves every period
            a = np.tile(a, self._expression.n // a.size)
        check_lengths(self, a)
        scaled = Scaled(np.array(a, dtype=float).reshape(-1, 1), self._expression)
        return self._like_rows(scaled)

    def _divided(self, a: Any) -> Any:
        return self._scaled(1 / a)

    def inverse(self) -> Self:
        """Return ``-T``. A flat piece becomes a jump, and a jump a flat piece.

        Examples
        --------
        >>> from transportgeo import TransportMap
        >>> TransportMap.from_knots([0, 0.5, 1], [0, 0.2, 1]).inverse()(0.2)
        0.5
        """
        return self._like(self._expression.inverse)

    def modulate(self, beta: Callable[[Any], Any]) -> Self:
        """Scale by a different amount at each point: ``x -> (beta(x) * T)(x)``.

        That function can decrease. It is then replaced by the nearest non-decreasing one, with
        a warning. A series of maps stays lazy, and does so only when its knots are needed.

        Parameters
        ----------
        beta : callable
            A function of x with values in [-1, 1].

        Examples
        --------
        >>> from transportgeo import TransportMap
        >>> T = TransportMap.from_knots([0, 0.5, 1], [0, 0.7, 1], support=(0, 1))
        >>> round(T.modulate(lambda x: x)(0.5), 6)
        0.6
        """
        if not callable(beta):
            raise TypeError("beta must be a function of x; for a constant, write a * T.")
        return self._like(Modulated(partial(_modulation, beta), self._expression))

    def on(self, support: tuple[float, float] | None) -> Self:
        """Return the same map on another support, whose ends it must be able to fix.

        Between its knots the map is unchanged. Beyond them it runs straight to the ends.

        Parameters
        ----------
        support : (float, float) or None
            None is the whole line.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> T = Distribution.uniform(3, 6) - Distribution.uniform(2, 4)
        >>> T.on((0, 10))([0, 2, 4, 10]).tolist()
        [0.0, 3.0, 6.0, 10.0]
        """
        ends = checks.as_support(support)
        if ends == checks.as_support(self.support):
            return self
        return self._like(Knots(_confined(self._curves, ends), ends))

    def derivative(self, x: ArrayLike) -> Any:
        """Return the slope at x; at a knot, the slope to its right.

        Examples
        --------
        >>> from transportgeo import TransportMap
        >>> TransportMap.from_knots([0, 4], [1, 9]).derivative([2, 5]).tolist()
        [2.0, 1.0]
        """
        points = self._points(x)
        inside = np.minimum(points, np.nextafter(self._expression.support[1], -np.inf))
        slopes = self._curves.value_and_slope(inside.reshape(1, -1))[1]
        rows = (len(slopes),) if hasattr(self, "__len__") else ()
        return unwrap(slopes.reshape(rows + points.shape))

    def _points(self, x: ArrayLike) -> Array:
        points = checks.as_points("x", x)
        low, high = self._expression.support
        if (low, high) == LINE or not points.size:
            return points
        slack = OVERSHOOT * max(abs(end) for end in (low, high) if math.isfinite(end))
        if points.min() < low - slack or points.max() > high + slack:
            raise ValueError(
                f"x runs from {points.min():g} to {points.max():g}, outside the map's support "
                f"{checks.show_support((low, high))}; clip x, or build the map on a wider support."
            )
        return points.clip(low, high)

    def _distances(self, other: MapBase, q: float, over: Any) -> Array:
        other = aligned(self, other, ("this series", "other"))
        over = aligned(self if hasattr(self, "__len__") else other, over, ("the maps", "over"))
        if not isinstance(other, MapBase):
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
        >>> from transportgeo import TransportMap
        >>> T = TransportMap.from_knots([0, 1], [0, 3])
        >>> (T - T).isclose(TransportMap.identity())
        True
        """
        other = aligned(self, other, ("this series", "other"))
        if not isinstance(other, MapBase):
            raise TypeError(f"A map compares with a map, not with {type(other).__name__}.")
        check_lengths(self, other)
        rtol, atol = as_tolerance(rtol, "rtol"), as_tolerance(atol, "atol")
        return bool(integrals.are_close(self._curves, other._curves, rtol, atol, False).all())

    def simplify(self, tol: float) -> Self:
        """Return the map with fewer knots, and at most ``tol`` away from it at every point.

        Examples
        --------
        >>> from transportgeo import TransportMap
        >>> TransportMap.from_knots([0, 1, 2], [0, 2.001, 4]).simplify(0.01)
        TransportMap.from_knots([0, 2], [0, 4])
        """
        thinned = knots.simplify(self._curves, as_tolerance(tol))
        return self._like(Knots(thinned, self._expression.support))

    def to_numeric(self, tol: float = 1e-7) -> Any:
        """Return a piecewise-linear map at most ``tol`` away; a numeric map returns itself.

        Examples
        --------
        >>> from transportgeo import TransportMap
        >>> TransportMap.shift(1).to_numeric().is_exact
        False
        """
        as_tolerance(tol)
        return self

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the map against the diagonal, and return the axes.

        Examples
        --------
        >>> from transportgeo import TransportMap
        >>> ax = TransportMap.from_knots([0.5], [0.2], support=(0, 1)).plot()
        """
        from transportgeo import plot

        return plot.transport_map(self, ax=ax, **style)  # type: ignore[arg-type]

    def _repr_png_(self) -> bytes | None:
        from transportgeo import plot

        return None if self.is_exact else plot._as_png(self)


def _confined(curves: Curves, support: Support) -> Curves:
    """The curves cut off at the finite ends of a support, or continued to them."""
    x, y = curves.x, curves.y
    for end, inward, outermost in ((support[0], 1, curves.first), (support[1], -1, curves.last)):
        if math.isinf(end):
            continue
        slack = OVERSHOOT * np.maximum(abs(end), curves.typical(curves.x, curves.y))
        image = curves.evaluate(np.array([[end]]))[:, 0]
        # Beyond the knots, slope 1 is only a convention, unless it is all there is: a shift.
        is_free = (inward * (x[outermost] - end) > slack) & (curves.sizes > 1)
        wrong = np.where(is_free, inward * (end - y[outermost]), np.abs(image - end)) > slack
        if wrong.any():
            raise ValueError(
                f"A map of {checks.show_support(support)} must fix its ends, but this one sends "
                f"{end:g} to {image[wrong.argmax()]:g}; choose a support that holds its knots."
            )
        beyond = inward * (x - end) < 0
        y = np.where(beyond | (np.abs(y - end) <= slack.repeat(curves.sizes)), end, y)
    cut = Curves(x.clip(*support), y.clip(*support), curves.starts)
    twice = np.append(False, cut.repeats(cut.x) & cut.repeats(cut.y)) & np.isin(cut.x, support)
    return cut.keep(~twice).pinned(support).fixing(support)


def _is_scalars(a: Any) -> bool:
    return checks.is_scalar(a) or isinstance(a, list | tuple) or getattr(a, "ndim", 0) > 0


def check_lengths(first: Any, second: Any) -> None:
    """Refuse two batches of different lengths; one object, or a batch of one, fits any."""
    if hasattr(first, "__len__") and hasattr(second, "__len__"):
        merging.batch_size(len(first), len(second))


def _modulation(beta: Callable[[Any], Any], x: Array) -> Array:
    scalars = values_of("beta", beta, x)
    if scalars.size and np.abs(scalars).max() > 1 + OVERSHOOT:
        at = np.abs(scalars).argmax()
        raise ValueError(
            f"beta must stay within [-1, 1], but is {scalars.flat[at]:g} at x = {x.flat[at]:g}; "
            "clip it."
        )
    return scalars.clip(-1, 1)
