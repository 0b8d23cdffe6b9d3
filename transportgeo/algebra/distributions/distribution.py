"""Distributions: the points of the Wasserstein space."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import Batch, labels_of
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import averages
from transportgeo.algebra.curves.atoms import describe_atoms
from transportgeo.algebra.curves.piecewise import ROUNDING, Curves
from transportgeo.algebra.distributions import samples, shapes, ties
from transportgeo.algebra.distributions.base import DistributionBase
from transportgeo.algebra.distributions.samples import SampleSize

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from transportgeo.symbolic.objects.distributions import ExactDistribution


class Distribution(DistributionBase[float]):
    """A probability distribution on the line, held as a piecewise-linear quantile function.

    ``nu - mu`` is the optimal map from mu to nu, and ``mu + T`` is the push-forward. Atoms and
    gaps are represented exactly. Build one with a constructor below.

    Examples
    --------
    >>> mu, nu = Distribution.uniform(0, 2), Distribution.uniform(4, 10)
    >>> (mu + 0.5 * (nu - mu)).support
    (2.0, 6.0)
    """

    _sample_size: float | None = None

    def __init__(self, curves: Curves, sample_size: float | None = None) -> None:
        if not isinstance(curves, Curves):
            raise TypeError("Build one with Distribution.from_samples or another constructor.")
        self._curves = curves
        self._sample_size = None if sample_size is None or np.isnan(sample_size) else sample_size

    @classmethod
    def from_samples(
        cls,
        x: ArrayLike,
        weights: ArrayLike | None = None,
        method: str = "auto",
        atoms: ArrayLike = (),
        *,
        sample_size: SampleSize = None,
    ) -> Distribution:
        """Estimate a distribution from observations.

        Parameters
        ----------
        x : array_like
        weights : array_like, optional
            Relative: their scale changes nothing.
        method : {"auto", "linear", "kde", "empirical"}
            "auto" keeps counts and ratings as they are, keeps a spike such as dry days as an
            atom, and is "linear" for the rest. "linear" interpolates between the values and
            spreads ties over their rounding step, so it has no atoms and stays within their
            range. "kde" smooths with a Gaussian kernel, reflected at 0 if no value is negative.
            "empirical" keeps every value as an atom.
        atoms : array_like, optional
            The values to keep as atoms, in place of those that "auto" would find.
        sample_size : "counts" or float, optional
            The number of observations; "counts" is the sum of the weights. By default it is
            Kish's effective size, and unknown for a table of evenly spaced values.

        Examples
        --------
        >>> rain = Distribution.from_samples([0] * 60 + list(np.geomspace(0.1, 30, 40)))
        >>> rain.cdf(0), rain.sample_size
        (0.6, 100.0)
        """
        sample = samples.Sample.of("x", x, weights, sample_size)
        return Distribution(
            samples.estimate(sample, *ties.choose([sample], method, atoms)), sample.size
        )

    @classmethod
    def from_atoms(cls, values: ArrayLike, weights: ArrayLike | None = None) -> Distribution:
        """Return the discrete law with these values, in any order, and relative weights.

        Examples
        --------
        >>> Distribution.from_atoms([4, 0], [3, 1]).mean()
        3.0
        """
        return Distribution(samples.from_atoms(values, weights))

    @classmethod
    def from_histogram(
        cls, edges: ArrayLike, counts: ArrayLike, *, sample_size: SampleSize = None
    ) -> Distribution:
        """Spread each count evenly over its bin. A bin of no width is an atom.

        The sample size is unknown, unless ``sample_size`` is "counts" or a number.

        Examples
        --------
        >>> Distribution.from_histogram([0, 2, 10], [3, 1]).mean()
        2.25
        """
        return Distribution(
            shapes.from_histogram(edges, counts), samples.stated_size(sample_size, counts)
        )

    @classmethod
    def from_density(cls, x: ArrayLike, density: ArrayLike) -> Distribution:
        """Take a density that is linear between the points x, and normalise it.

        Examples
        --------
        >>> round(Distribution.from_density([0, 2], [0, 1]).cdf(1), 6)
        0.25
        """
        return Distribution(shapes.from_density(x, density))

    @classmethod
    def from_quantiles(cls, levels: ArrayLike, values: ArrayLike) -> Distribution:
        """Join quantiles by straight lines. A repeated value is an atom, a repeated level a gap.

        If the levels stop short of 0 or 1, the outer pieces continue to them, but not below
        zero when no value is negative.

        Examples
        --------
        >>> Distribution.from_quantiles([0.25, 0.75], [2, 4]).support
        (1.0, 5.0)
        """
        table = checks.as_sorted("The quantile values", values)[None]
        return Distribution(shapes.from_quantiles(levels, table))

    @classmethod
    def from_scipy(cls, dist: Any) -> Distribution:
        """Convert a frozen SciPy distribution, or one of the newer objects with ``icdf``.

        A continuous law is taken at 921 levels, and more where it has a gap or a kink. Tails are
        cut at a mass of about 1e-12. A discrete law may have up to 1,000,000 atoms.

        Examples
        --------
        >>> from scipy import stats
        >>> round(Distribution.from_scipy(stats.expon(scale=2)).mean(), 3)
        2.0
        """
        from transportgeo.algebra.distributions.scipy_laws import from_scipy

        return Distribution(from_scipy(dist))

    @classmethod
    def from_sympy(cls, quantile: Any, variable: Any = None) -> ExactDistribution:
        """Return an exact distribution from a SymPy formula for its quantile function.

        A random variable of ``sympy.stats`` gives its own law.

        Examples
        --------
        >>> from sympy.abc import u
        >>> Distribution.from_sympy(u**2).mean()
        1/3
        """
        from transportgeo.symbolic.objects.distributions import exact_distribution

        return exact_distribution(quantile, variable)

    @classmethod
    def uniform(cls, a: float = 0.0, b: float = 1.0) -> Distribution:
        """Return the uniform distribution on [a, b].

        Examples
        --------
        >>> Distribution.uniform(2, 6).quantile(0.25)
        3.0
        """
        ends = np.array([checks.as_number("a", a), checks.as_number("b", b)])
        if ends[0] > ends[1]:
            raise ValueError(f"a must not exceed b, but a = {a} and b = {b}; swap them.")
        checks.check_range("The interval", ends[0], ends[1])
        return Distribution(Curves(np.array([0.0, 1.0]), ends))

    @classmethod
    def normal(cls, mean: float = 0.0, sd: float = 1.0) -> Distribution:
        """Return the normal distribution, at 921 levels and cut at 7 standard deviations.

        Examples
        --------
        >>> round(Distribution.normal(0, 1).quantile(0.975), 3)
        1.96
        """
        mean, sd = checks.as_number("mean", mean), checks.as_number("sd", sd)
        if sd < 0:
            raise ValueError(f"sd must be zero or more, not {sd:g}.")
        checks.check_range("The distribution", mean - 7 * sd, mean + 7 * sd)
        levels, scores = shapes.normal_scores()
        return Distribution(Curves(levels, mean + sd * scores))

    def _like(self, curves: Curves, other: Any = None) -> Any:
        if isinstance(other, DistributionBase) and isinstance(other, Batch):
            return other._like(curves)
        if curves.n == 1 and not hasattr(other, "__len__"):
            return Distribution(curves)
        # One distribution that is moved by several maps is a series, which is built on this class.
        from transportgeo.algebra.series.distribution_series import DistributionSeries

        return DistributionSeries._of(curves, labels_of(curves.n, other))

    def _remade(self, curves: Curves) -> Distribution:
        return Distribution(curves, self._sample_size)

    def _barycenter(self, members: list[Distribution], weights: Any) -> Distribution:
        return mean_of(Curves.concatenate([member._curves for member in members]), weights)

    @property
    def support(self) -> tuple[float, float]:
        """The smallest and the largest value."""
        return float(self._curves.y[0]), float(self._curves.y[-1])

    @property
    def knots(self) -> tuple[Array, Array]:
        """Copies of the arrays ``(levels, values)`` from which ``from_quantiles`` rebuilds it."""
        return self._curves.x.copy(), self._curves.y.copy()

    @property
    def sample_size(self) -> float | None:
        """The effective number of observations behind the distribution, if that is known."""
        return self._sample_size

    def to_scipy(self) -> Any:
        """Return the same law as a frozen SciPy distribution.

        Examples
        --------
        >>> float(Distribution.uniform(0, 4).to_scipy().sf(1))
        0.75
        """
        from transportgeo.algebra.distributions.scipy_laws import to_scipy

        return to_scipy(self._curves)

    def plot(self, kind: str = "density", ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the "density", "cdf" or "quantile" function, and return the axes.

        Examples
        --------
        >>> ax = Distribution.normal(0, 1).plot("cdf")
        """
        from transportgeo import plot

        return plot.distribution(self, kind=kind, ax=ax, **style)

    def _repr_png_(self) -> bytes | None:
        from transportgeo import plot

        return None if hasattr(self, "_repr_latex_") else plot._as_png(self)

    def __repr__(self) -> str:
        low, high = self.support
        mean, std = self.mean(), self.std()
        mean = 0.0 if abs(mean) < 100 * ROUNDING * std else mean
        shown = f".{checks.digits_for(low, high, 4)}g"
        return (
            f"Distribution(mean={mean:{shown}}, std={std:.4g}, "
            f"support=({low:{shown}}, {high:{shown}}){describe_atoms(self._curves)})"
        )


def mean_of(curves: Curves, weights: ArrayLike | None) -> Distribution:
    """The barycentre of a batch of quantile functions."""
    return Distribution(averages.mean_curve(*averages.with_weight(curves, weights)))
