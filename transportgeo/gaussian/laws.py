"""Normal laws in any dimension."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.joint import refuse_the_line
from transportgeo.gaussian import factors, samples
from transportgeo.gaussian.batches import Batched, as_pair, shown, where
from transportgeo.gaussian.factors import transposed
from transportgeo.gaussian.maps import AffineMap, Degenerate
from transportgeo.limits import MAX_KNOTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-6  # as a correlation; single precision leaves less


class Gaussian(Batched):
    """A normal law in d dimensions, or a batch of them along a first axis.

    ``nu - mu`` is the optimal ``AffineMap`` from mu to nu, and ``mu + T`` is the push-forward.
    ``wasserstein``, ``geodesic``, ``barycenter`` and ``potentials`` take these laws too.

    Parameters
    ----------
    mean : array_like of shape (d,) or (n, d)
    cov : array_like of shape (d, d) or (n, d, d)
        Symmetric and positive definite. In one dimension, both may be numbers.

    Examples
    --------
    >>> mu, nu = Gaussian([0, 0], np.eye(2)), Gaussian([4, 0], [[9, 0], [0, 1]])
    >>> nu - mu
    AffineMap(matrix=[[3, 0], [0, 1]], shift=[4, 0])
    >>> mu + 0.5 * (nu - mu)
    Gaussian(mean=[2, 0], cov=[[4, 0], [0, 1]])
    """

    _sample_size: Array | float = math.nan

    def __init__(self, mean: ArrayLike, cov: ArrayLike) -> None:
        self._vector, given = as_pair(("mean", "cov"), mean, cov)
        deviations = np.sqrt(np.abs(given.diagonal(0, -2, -1)))
        slack = _ROUNDING * deviations[..., None] * deviations[..., None, :]
        is_asymmetric = (np.abs(given - transposed(given)) > slack).any(axis=(-2, -1))
        if is_asymmetric.any():
            raise ValueError(
                f"{where(is_asymmetric)}cov is not symmetric; give a covariance matrix with both "
                "triangles filled in, or if this is a factor F, give F @ F.T."
            )
        self._matrix = given / 2 + transposed(given) / 2
        try:
            self._factor = _checked_factor(
                self._matrix,
                "The covariance is not positive definite; drop any variable that is constant or "
                "follows from the others, or add a small multiple of np.eye(d).",
            )
        except Degenerate:
            _refuse_negative_variance(self._matrix, deviations)
            raise

    @classmethod
    def _of(cls, vector: Array, matrix: Array) -> Gaussian:
        if not (np.isfinite(vector).all() and np.isfinite(matrix).all()):
            raise Degenerate("The law overflows; use a smaller scalar, or larger units.")
        made = object.__new__(Gaussian)
        made._vector, made._matrix = vector, matrix
        made._factor = _checked_factor(
            matrix, "The map flattens the law to within rounding; use a smaller scalar."
        )
        return made

    @classmethod
    def from_samples(cls, tables: Any) -> Gaussian:
        """Return the normal law with the mean and the covariance of the rows of a table.

        The covariance divides by n - 1, as ``np.cov`` does.

        Parameters
        ----------
        tables : array_like or DataFrame, or a list, dict or group-by of them
            A table has a row for each observation and a column for each variable. Several tables
            give a batch, in their order. The columns of data frames are matched by name.

        Examples
        --------
        >>> Gaussian.from_samples([[0, 0], [2, 0], [1, 3]])
        Gaussian(mean=[1, 1], cov=[[1, 0], [0, 3]])
        """
        tables = list(tables) if isinstance(tables, Iterator) else tables
        named = samples.named_tables(tables)
        if named is None:
            return cls._of_table(tables)
        if not named:
            raise ValueError("tables is empty; give at least one table.")
        first, laws = next(iter(named.values())), []
        for name, table in named.items():
            try:
                laws.append(cls._of_table(samples.in_columns_of(first, table)))
                laws[0]._check_matches(laws[-1])
            except ValueError as error:
                raise ValueError(f"In table {name}: {error}") from None
        return cls._stack(laws)

    @classmethod
    def _of_table(cls, table: Any) -> Gaussian:
        return Gaussian(*samples.moments(table))._sized(len(table))

    def _sized(self, sample_size: Array | float) -> Gaussian:
        self._sample_size = sample_size
        return self

    @classmethod
    def _stack(cls, members: Sequence[Gaussian]) -> Gaussian:
        stacked = super()._stack(members)
        if not any(member._is_batch for member in members):
            stacked._sample_size = np.array([member._sample_size for member in members], float)
        return stacked

    def __getitem__(self, rows: Any) -> Gaussian:
        return super().__getitem__(rows)._sized(self.sample_size[rows])

    @property
    def sample_size(self) -> Any:
        """The number of observations behind each law of ``from_samples``; NaN for any other."""
        return checks.unwrap(np.full(self._vector.shape[:-1], self._sample_size, dtype=float))

    def mean(self) -> Array:
        """Return the mean vector; for a batch, a row for each law.

        Examples
        --------
        >>> Gaussian([1, 2], np.eye(2)).mean().tolist()
        [1.0, 2.0]
        """
        return self._vector.copy()

    def cov(self) -> Array:
        """Return the covariance matrix; for a batch, one for each law.

        Examples
        --------
        >>> Gaussian([[0, 0], [1, 1], [2, 2]], np.eye(2)).cov().shape
        (3, 2, 2)
        """
        return self._matrix.copy()

    def entropy(self) -> Any:
        """Return the differential entropy, in nats.

        Examples
        --------
        >>> round(Gaussian(0, 1).entropy(), 4)
        1.4189
        """
        spread = np.linalg.slogdet(self._factor)[1]
        return checks.unwrap(spread + self.dim * math.log(2 * math.pi * math.e) / 2)

    def marginal(self, k: int | Sequence[int]) -> Any:
        """Return the law of variable k on the line, or for a list, the Gaussian of those variables.

        Variables count from 0. For one k, a batch gives a ``DistributionSeries``.

        Examples
        --------
        >>> mu = Gaussian([0, 5, 1], np.diag([1, 4, 9]))
        >>> mu.marginal(1).quantile(0.5), mu.marginal([2, 0])
        (5.0, Gaussian(mean=[1, 0], cov=[[9, 0], [0, 1]]))
        """
        given = np.asarray(k)
        is_known = given.dtype.kind in "iu" and ((-self.dim <= given) & (given < self.dim)).all()
        if not is_known or given.ndim > 1 or np.unique(given % self.dim).size < given.size:
            raise ValueError(
                f"k must be a variable's number from 0 to {self.dim - 1}, or a list of different "
                f"ones, not {k!r}."
            )
        if given.ndim:
            part = self._of(self._vector[..., given], self._matrix[..., given[:, None], given])
            return part._sized(self._sample_size)
        means, deviations = self._vector[..., given], np.sqrt(self._matrix[..., given, given])
        if self._is_batch:
            return DistributionSeries(list(map(Distribution.normal, means, deviations)))
        return Distribution.normal(float(means), float(deviations))

    def sample(self, n: int, rng: Seed = None) -> Array:
        """Draw a table of n independent points; for a batch, a table for each law.

        Examples
        --------
        >>> Gaussian([0, 0], np.eye(2)).sample(5, rng=0).shape
        (5, 2)
        """
        n = checks.as_count("n", n, 0, MAX_KNOTS // self._vector.size)
        scores = np.random.default_rng(rng).standard_normal((*self._vector.shape[:-1], n, self.dim))
        return self._vector[..., None, :] + scores @ transposed(self._factor)

    def __add__(self, other: Any) -> Gaussian:
        """Push forward: ``mu + T`` is the law of ``T(X)`` when X has the law mu."""
        if isinstance(other, AffineMap):
            self._check_matches(other)
            with np.errstate(over="ignore", invalid="ignore"):
                cov = factors.covariance(other._matrix @ self._factor)
                return self._of(other._image(self._vector), cov)
        return self.__radd__(other)

    def __radd__(self, other: Any) -> Gaussian:
        refuse_the_line(other)
        raise TypeError(
            f"A Gaussian adds with an AffineMap, not with {type(other).__name__}: write "
            "tg.barycenter([mu, nu]) for a mean of laws, or mu + AffineMap(np.eye(d), shift) to "
            "move one."
        )

    @overload
    def __sub__(self, other: Gaussian) -> AffineMap: ...
    @overload
    def __sub__(self, other: AffineMap) -> Gaussian: ...
    def __sub__(self, other: Any) -> Any:
        """``nu - mu`` is the optimal map from mu to nu, and ``mu - T`` is ``mu + (-T)``."""
        if not isinstance(other, Gaussian):
            return self + (-other if isinstance(other, AffineMap) else other)
        self._check_matches(other)
        matrix = factors.optimal_matrix(other._factor, self._factor)
        return AffineMap._of(self._vector - (matrix @ other._vector[..., None])[..., 0], matrix)

    def __mul__(self, other: Any) -> Any:
        raise TypeError(
            "Laws do not scale, maps do: write mu + a * (nu - mu). The law of 2X is "
            "mu + AffineMap(2 * np.eye(d))."
        )

    __rmul__ = __truediv__ = __mul__

    def __neg__(self) -> Any:
        raise TypeError("Only a map has an inverse: write mu - nu for the map from nu to mu.")

    def _displacement(self, other: Gaussian) -> Array:
        """A vector that varies smoothly with this law, and whose length is W2 to the other."""
        self._check_matches(other)
        spread = factors.procrustes(other._factor, self._factor) - self._factor
        flat = spread.reshape(*spread.shape[:-2], -1)
        return np.concatenate([other._vector - self._vector, flat], axis=-1)

    def _wasserstein(self, other: Gaussian, p: float) -> Any:
        if p != 2:
            raise ValueError(
                f"Between normal laws only W2 has a formula, not p = {p}; leave p out, or compare "
                "mu.marginal(k) with nu.marginal(k)."
            )
        return checks.unwrap(np.linalg.norm(self._displacement(other), axis=-1))

    def _geodesic(self, other: Gaussian, t: Any) -> Gaussian:
        return self + t * (other - self)

    def _barycenter(self, members: Any, weights: Any) -> Gaussian:
        laws, shares = self._weighted(members, weights)
        factor = factors.barycenter(laws._factor, shares)
        return self._of(np.tensordot(shares, laws._vector, 1), factors.covariance(factor))

    def _potential(self, target: Gaussian) -> Callable[[ArrayLike], Any]:
        """Kantorovich's potential toward the target, whose mean is half the cost."""
        if self._is_batch or target._is_batch:
            raise TypeError("potentials takes two single laws; take one law of the batch.")
        bend = np.eye(self.dim) - (target - self)._matrix
        level = self._wasserstein(target, 2) ** 2 / 2 - np.trace(bend @ self._matrix)
        return partial(self._quadratic, bend, 2 * (self._vector - target._vector), level)

    def _quadratic(self, bend: Array, slope: Array, level: float, x: ArrayLike) -> Any:
        centred = self._points(x) - self._vector
        return checks.unwrap(level + ((centred @ bend + slope) * centred).sum(axis=-1))

    def isclose(self, other: Gaussian, *, rtol: float = 1e-9, atol: float = 0.0) -> bool:
        """Whether means and covariances agree to ``rtol`` standard deviations, plus ``atol``.

        Examples
        --------
        >>> mu, nu = Gaussian([0, 0], np.eye(2)), Gaussian([1, 2], [[2, 1], [1, 3]])
        >>> (mu + (nu - mu)).isclose(nu)
        True
        """
        if not isinstance(other, Gaussian):
            refuse_the_line(other)
            raise TypeError(f"A law compares with a law, not with {type(other).__name__}.")
        self._check_matches(other)
        rtol, atol = checks.as_tolerance(rtol, "rtol"), checks.as_tolerance(atol, "atol")
        deviations = np.sqrt(np.maximum(self._matrix, other._matrix).diagonal(0, -2, -1))
        slack = atol + rtol * deviations
        rounding = 1e-14 * np.abs(self._vector)
        means_agree = np.abs(self._vector - other._vector) <= slack + rounding
        gaps = np.abs(self._matrix - other._matrix) / deviations[..., None, :]
        return bool(means_agree.all() and (gaps <= slack[..., None]).all())

    def plot(self, ax: Axes | None = None, *, level: float = 0.5, **style: Any) -> Axes:
        """Draw the ellipse of the first two variables, or in one dimension the density.

        A batch runs from light to dark. For other variables, plot ``marginal([j, k])``.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        level : float, optional
            The mass inside the ellipse.
        **style
            Options of the line, such as ``color`` and ``label``.

        Examples
        --------
        >>> ax = Gaussian([0, 0], [[2, 1], [1, 1]]).plot(level=0.9)
        """
        from transportgeo.plot import ellipses

        return ellipses.gaussian(self, ax, level, **style)

    def _repr_png_(self) -> bytes:
        from transportgeo import plot

        return plot._as_png(self)

    def __repr__(self) -> str:
        if self._is_batch:
            return f"Gaussian(a batch of {len(self)}, in dimension {self.dim})"
        deviations = np.sqrt(self._matrix.diagonal())
        cov = shown(self._matrix, np.outer(deviations, deviations))
        return f"Gaussian(mean={shown(self._vector, deviations)}, cov={cov})"


def _refuse_negative_variance(cov: Array, deviations: Array) -> None:
    """Tell a wrong entry from a singular matrix, whose remedies would only hide it."""
    units = np.where(deviations > 0, deviations, 1)
    correlations = cov / units[..., None] / units[..., None, :]
    is_negative = np.linalg.eigvalsh(correlations)[..., 0] < -_ROUNDING * cov.shape[-1]
    if is_negative.any():
        raise ValueError(
            f"{where(is_negative)}cov is not positive definite: it gives a negative variance to a "
            "variable or a combination of them. Check its entries: the diagonal holds variances, "
            "and the correlations must lie in [-1, 1] and be possible together."
        ) from None


def _checked_factor(cov: Array, complaint: str) -> Array:
    """The factor of each covariance, or an error about the first that has none."""
    factor = factors.factor_of(cov)
    if factor is None:
        each = [factors.factor_of(one) is None for one in cov.reshape(-1, *cov.shape[-2:])]
        raise Degenerate(where(np.reshape(each, cov.shape[:-2])) + complaint)
    return factor
