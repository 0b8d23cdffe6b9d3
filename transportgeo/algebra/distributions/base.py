"""The operators and summaries of distributions, written once for one and for a batch."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import labels_of
from transportgeo.algebra.checks import LINE, Array, Seed, Support, unwrap
from transportgeo.algebra.curves import functions, integrals, knots, merging
from transportgeo.algebra.curves.entropy import entropies
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.labels import aligned
from transportgeo.algebra.maps.base import MapBase, Summand, check_lengths
from transportgeo.algebra.maps.expressions import Knots
from transportgeo.algebra.maps.transport import TransportMap, TransportSeries
from transportgeo.limits import MAX_KNOTS

if TYPE_CHECKING:
    from typing_extensions import Self

    from transportgeo.algebra.distributions.distribution import Distribution
    from transportgeo.algebra.series.distribution_series import DistributionSeries

Statistic = TypeVar("Statistic")  # a float for one distribution, and an array for a series

# A far tail, such as a normal's, may stick out of a support by this much mass.
_STRAY_MASS = 1e-6


class DistributionBase(Summand, Generic[Statistic]):
    """What one distribution and a batch of them share. A batch answers with a row for each."""

    _curves: Curves

    def _like(self, curves: Curves, other: Any = None) -> Any:
        """The distribution with these curves, or the series if an operand is a batch."""
        raise NotImplementedError

    def _remade(self, curves: Curves) -> Any:
        """The same periods, name and sample sizes, with other curves."""
        raise NotImplementedError

    @staticmethod
    def _series_of(members: Any, labels: Any) -> Any:
        # The series is built on this class.
        from transportgeo.algebra.series.distribution_series import DistributionSeries

        return DistributionSeries(members, labels)

    def _answer(self, values: Array, shape: tuple[int, ...] = ()) -> Any:
        if hasattr(self, "__len__"):
            return values.reshape(len(values), *shape)
        return unwrap(values.reshape(shape))

    def _where(self, row: int) -> str:
        return f"In period {self._labels[row]}: " if hasattr(self, "_labels") else ""

    @overload
    def __add__(self, other: TransportMap) -> Self: ...
    @overload
    def __add__(self, other: Iterable[TransportMap]) -> DistributionSeries: ...
    def __add__(self, other: Any) -> Any:
        """Push forward: ``mu + T`` is the law of ``T(X)`` when X has the law mu."""
        other = aligned(self, other)
        if isinstance(other, MapBase):
            return self._pushed(other)
        if isinstance(other, DistributionBase):
            raise TypeError(
                "Distributions do not add: write tg.barycenter([mu, nu]) for their mean, or "
                "mu + t * (nu - mu) to move from one toward the other."
            )
        if checks.is_scalar(other):
            raise TypeError("A number is not a map: write mu + TransportMap.shift(c).")
        return NotImplemented

    def __radd__(self, other: float) -> Any:
        if checks.is_scalar(other):
            raise TypeError(
                "Distributions do not add: write tg.barycenter(distributions) for their mean, or "
                "mu + TransportMap.shift(c) to move one."
            )
        return NotImplemented

    @overload
    def __sub__(self: DistributionBase[float], other: Distribution) -> TransportMap: ...  # type: ignore[overload-overlap]
    @overload
    def __sub__(self, other: Distribution | Iterable[Distribution]) -> TransportSeries: ...
    @overload
    def __sub__(self, other: TransportMap) -> Self: ...
    @overload
    def __sub__(self, other: Iterable[TransportMap]) -> DistributionSeries: ...
    def __sub__(self, other: Any) -> Any:
        """``nu - mu`` is the optimal map from mu to nu, and ``mu - T`` is ``mu + (-T)``.

        Two series are matched by label, or by position if one has the other's periods at a lag.
        """
        if isinstance(other, DistributionBase):
            return aligned(self, other)._map_to(self)
        return super().__sub__(other)

    def __mul__(self, other: Any) -> Any:
        raise TypeError(
            "Distributions do not scale, maps do: write mu + a * (nu - mu), or "
            "tg.barycenter([mu, nu], weights) for a weighted mean. The law of 2X is "
            "mu.transform(lambda x: 2 * x)."
        )

    __rmul__ = __truediv__ = __mul__

    def __neg__(self) -> Any:
        raise TypeError("Only a map has an inverse: write mu - nu for the map from nu to mu.")

    def _check_within(self, support: Support) -> None:
        if support == LINE:
            return
        low, high = self._curves.evaluate(np.array([[_STRAY_MASS, 1 - _STRAY_MASS]])).T
        slack = 100 * ROUNDING * np.maximum(-low, high)
        outside = (low < support[0] - slack) | (high > support[1] + slack)
        if outside.any():
            row = int(outside.argmax())
            start, end = self._curves.row(row).y[[0, -1]]
            raise ValueError(
                f"{self._where(row)}The distribution runs from {start:.10g} to {end:.10g}, "
                f"outside the support {checks.show_support(support)}; widen the support."
            )

    def _clipped(self, support: Support) -> Any:
        """The nearest distribution on the support: mass outside moves to the closer end."""
        y = self._curves.y
        if y.min() >= support[0] and y.max() <= support[1]:
            return self
        low, high = np.clip([y.min(), y.max()], *support)
        x = np.array([min(y.min(), low), low, high, max(y.max(), high)])
        clip = Curves(x, np.array([low, low, high, high]))
        pushed = merging.push(self._curves, clip)
        return self._like(pushed.with_values(pushed.y.clip(low, high)))

    def _pushed(self, maps: MapBase) -> Any:
        check_lengths(self, maps)
        self._check_within(maps._expression.support)
        return self._like(merging.push(self._curves, maps._curves), maps)

    def _map_to(self, target: DistributionBase) -> Any:
        return self._transport(target, LINE, average_atoms=False)

    def _transport(
        self, target: DistributionBase, support: Support, average_atoms: bool = True
    ) -> Any:
        """The optimal map on a support that holds both; as models need it, by default."""
        try:
            curves = merging.optimal_map(self._curves, target._curves, average_atoms)
        except merging.SplitAtom as split:
            many = self._curves.n > 1
            raise ValueError((self if many else target)._where(split.row) + str(split)) from None
        curves = curves.pinned(support)
        if not hasattr(self, "__len__") and not hasattr(target, "__len__"):
            return TransportMap(curves, support)
        maps = Knots(curves, support)
        if average_atoms:
            maps.reverse = lambda: target._transport(self, support)._expression
        return TransportSeries._of(maps, labels_of(curves.n, target, self))

    def _wasserstein(self, other: DistributionBase, p: Any) -> Any:
        distances = integrals.wasserstein_distances(self._curves, other._curves, float(p))
        return (other if hasattr(other, "__len__") else self)._answer(distances)

    def _geodesic(self, other: DistributionBase, t: Any) -> Any:
        times = checks.as_floats("t", t)
        batch = times if times.ndim and not hasattr(other, "__len__") else other
        return self._like(merging.mix(self._curves, other._curves, times), batch)

    @overload
    def quantile(self, u: float) -> Statistic: ...
    @overload
    def quantile(self, u: ArrayLike) -> Array: ...
    def quantile(self, u: ArrayLike) -> Any:
        """Return the smallest x with ``cdf(x) >= u``, for levels u in any order and shape.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.uniform(0, 10).quantile([0.9, 0.1]).tolist()
        [9.0, 1.0]
        """
        levels = checks.as_levels("The levels u", u)
        return self._answer(quantiles_at(self._curves, levels.ravel()), levels.shape)

    @overload
    def cdf(self, x: float) -> Statistic: ...
    @overload
    def cdf(self, x: ArrayLike) -> Array: ...
    def cdf(self, x: ArrayLike) -> Any:
        """Return the probability of a value of at most x.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.from_atoms([0, 0, 0, 5]).cdf(0)
        0.75
        """
        points = checks.as_points("x", x)
        return self._answer(levels_at(self._curves, points.ravel()), points.shape)

    @overload
    def pdf(self, x: float) -> Statistic: ...
    @overload
    def pdf(self, x: ArrayLike) -> Array: ...
    def pdf(self, x: ArrayLike) -> Any:
        """Return the density of the continuous part, which is constant between knots.

        Atoms add nothing to it; ``cdf`` shows them.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.uniform(0, 4).pdf([1, 5]).tolist()
        [0.25, 0.0]
        """
        points = checks.as_points("x", x)
        return self._answer(densities_at(self._curves, points.ravel()), points.shape)

    def mean(self) -> Statistic:
        """Return the mean.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.uniform(0, 6).mean()
        3.0
        """
        return self._answer(integrals.means(self._curves))

    def var(self) -> Statistic:
        """Return the variance.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> round(Distribution.uniform(0, 6).var(), 9)
        3.0
        """
        with np.errstate(over="ignore"):
            return self._answer(integrals.deviations(self._curves) ** 2)

    def std(self) -> Statistic:
        """Return the standard deviation.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.from_atoms([0, 4]).std()
        2.0
        """
        return self._answer(integrals.deviations(self._curves))

    def entropy(self) -> Statistic:
        """Return the differential entropy in nats, as SciPy does; with an atom it is ``-inf``.

        The density of a sample is spiky, which lowers it. To estimate the entropy of the law
        behind a sample, use ``from_samples(x, method="kde")``.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> round(Distribution.uniform(0, 2).entropy(), 4), Distribution.from_atoms([1]).entropy()
        (0.6931, -inf)
        """
        return self._answer(entropies(self._curves))

    def tail_mean(self, level: ArrayLike, upper: bool = False) -> Any:
        """Return the mean of the quantiles below a level, or above it: the expected shortfall.

        An atom that straddles the level counts in part.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> mu = Distribution.uniform(0, 8)
        >>> mu.tail_mean(0.25), mu.tail_mean(0.75, upper=True)
        (1.0, 7.0)
        """
        levels = checks.as_levels("The levels", level)
        return self._answer(integrals.tail_means(self._curves, levels.ravel(), upper), levels.shape)

    def gini(self) -> Statistic:
        """Return the Gini index: the mean distance between two values, over twice their mean.

        The mean must be positive. With negative values the index can exceed 1.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.from_atoms([0, 0, 0, 8]).gini()
        0.75
        """
        means = integrals.means(self._curves)
        if means.min() <= 0:
            raise ValueError(
                f"{self._where(int(means.argmin()))}The Gini index needs a positive mean, not "
                f"{means.min():g}; use std() for the spread of such values."
            )
        return self._answer(integrals.gini(self._curves, means))

    def crps(self, y: ArrayLike) -> Any:
        """Return the continuous ranked probability score for each outcome y.

        A series scores every outcome in every period, as ``cdf`` does.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.uniform(2, 5).crps(7)
        3.0
        """
        outcomes = checks.as_finite("y", y)
        levels = levels_at(self._curves, outcomes.ravel())
        return self._answer(integrals.crps(self._curves, outcomes.ravel(), levels), outcomes.shape)

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Draw n independent values, from a seed or a NumPy generator.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.uniform(0, 1).sample(3, rng=0).shape
        (3,)
        """
        n = checks.as_count("n", n, 0, MAX_KNOTS // self._curves.n)
        levels = np.random.default_rng(rng).random((self._curves.n, n))
        return self._answer(self._curves.evaluate(levels), (n,))

    def expect(self, f: functions.Function) -> Statistic:
        """Return the mean of ``f(X)``, to about 12 digits.

        f may have kinks and steps. A spike that covers less than 0.1% of the mass can be missed;
        ``cdf`` gives the probability of an interval exactly.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> round(Distribution.uniform(0, 4).expect(lambda x: np.maximum(x - 3, 0)), 9)
        0.125
        """
        return self._answer(functions.expectations(self._curves, f))

    def transform(self, f: functions.Function, *, tol: float = 1e-6) -> Self:
        """Return the law of ``f(X)``, for a function that does not decrease.

        Atoms, gaps, labels and sample sizes are kept.

        Parameters
        ----------
        f : callable
            Such as ``np.log``. It must be finite from the smallest value to the largest.
        tol : float, optional
            Knots are added where f bends, until the CDF is within about ``tol``, and each
            quantile within ``tol`` times the larger of the 10% to 90% range and its distance
            from the median. Bends under 1e-14 of that range count as rounding.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> round(Distribution.uniform(1, 199).transform(np.log10).quantile(0.5), 5)
        2.0
        """
        if not checks.as_number("tol", tol) > 0:
            raise ValueError(f"tol must be positive, not {tol}.")
        return self._remade(functions.transformed(self._curves, f, float(tol)))

    def isclose(self, other: Any, *, rtol: float = 1e-9, atol: float = 0.0) -> bool:
        """Whether two distributions have the same quantile function, whatever their knots.

        Each graph must lie within ``atol + rtol * extent`` of the other, where the extent is
        the range of the values, and levels are stretched to that range. A far tail does not
        widen the tolerance near the centre.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> Distribution.uniform(0, 2).isclose(Distribution.from_histogram([0, 1, 2], [5, 5]))
        True
        """
        other = aligned(self, other, ("this series", "other"))
        if not isinstance(other, DistributionBase):
            raise TypeError(f"A distribution compares with another, not {type(other).__name__}.")
        rtol, atol = checks.as_tolerance(rtol, "rtol"), checks.as_tolerance(atol, "atol")
        return bool(integrals.are_close(self._curves, other._curves, rtol, atol, True).all())

    def simplify(self, tol: float) -> Self:
        """Return the distribution with fewer knots, and no quantile moved by more than ``tol``.

        Examples
        --------
        >>> from transportgeo import Distribution
        >>> len(Distribution.normal(0, 1).simplify(0.01).knots[0]) < 200
        True
        """
        return self._like(knots.simplify(self._curves, checks.as_tolerance(tol)))


def quantiles_at(curves: Curves, levels: Array) -> Array:
    """A table with the quantiles of each row at the levels."""
    shared = curves.shared_x
    if shared is not None and curves.n > 1 and not curves.has_jumps:
        knot = (shared.searchsorted(levels, side="right") - 1).clip(max=shared.size - 2)
        table = curves.y.reshape(curves.n, -1)
        below, above = table.take(knot, axis=1), table.take(knot + 1, axis=1)
        along = (levels - shared[knot]) / (shared[knot + 1] - shared[knot])
        return np.where(along < 1, np.minimum(below + along * (above - below), above), above)
    points, rows = curves.rows_for(levels[None])
    if curves.has_jumps:
        points = curves.snap(points, rows, ROUNDING * points)
    return curves.limits(points, rows).value


def levels_at(curves: Curves, points: Array) -> Array:
    """A table with the CDF of each row at the points."""
    flat, rows = curves.rows_for(points[None])
    levels = curves.swapped.limits(curves.swapped.clip(flat, rows), rows).right
    return levels * (flat >= curves.y[curves.first, None])


def densities_at(curves: Curves, points: Array) -> Array:
    """A table with the density of each row at the points."""
    cdf = curves.swapped
    flat, rows = cdf.rows_for(points[None])
    low, high = cdf.x[cdf.first, None], cdf.x[cdf.last, None]
    slopes = cdf.value_and_slope(np.minimum(flat, np.nextafter(high, -np.inf)))[1]
    return slopes * ((flat >= low) & (flat <= high) & (low < high))
