"""Tangent vectors: differences of quantile functions, which form a true vector space."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import labels_of
from transportgeo.algebra.checks import Array, Support, unwrap
from transportgeo.algebra.curves import merging
from transportgeo.algebra.distributions.base import DistributionBase
from transportgeo.algebra.distributions.distribution import Distribution
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import (
    aligned,
    as_batch,
    is_default,
    scalars_for,
)
from transportgeo.algebra.series.distribution_series import DistributionSeries
from transportgeo.algebra.series.quantile_table import (
    FINE_LEVELS,
    Grid,
    Pieces,
    QuantileTable,
    falls,
)

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# What a vector leads to: a distribution, or for a batch a series.
Target = TypeVar("Target")

# Rows are rewritten at all of each other's levels, unless that multiplies their size by more.
_MOST_GROWTH = 8
_FEW_CELLS = 200_000


class TangentVector(Generic[Target]):
    """A displacement of each quantile, as a function of the level; or a batch of them.

    Build one with ``log_map`` or ``from_knots``. Unlike maps, vectors commute and distribute:
    ``v + w``, ``v - w``, ``a * v`` and ``A @ v`` are those of linear algebra, ``v * w`` is the
    product at each level, and ``v(u)`` evaluates. A batch has a length and an index, and acts row
    by row.

    Examples
    --------
    >>> mu = Distribution.uniform(0, 2)
    >>> v = log_map(Distribution.uniform(1, 5), mu)
    >>> v([0, 1]).tolist(), exp_map(0.5 * v, mu).support
    ([1.0, 3.0], (0.5, 3.5))
    """

    __array_ufunc__ = None  # so that NumPy leaves a * v and A @ v to us
    __pandas_priority__ = 5000
    _knots: Array | None = None  # the levels that from_knots was given

    def __init__(self, grid: Grid, table: Array, labels: Any = None) -> None:
        if not isinstance(grid, Grid):
            raise TypeError("Build a tangent vector with tg.log_map or TangentVector.from_knots.")
        self._grid, self._table, self._labels = grid, table, labels  # one vector has no labels

    @classmethod
    def from_knots(cls, levels: ArrayLike, values: ArrayLike) -> TangentVector:
        """Return the vector that is linear between these levels, and constant beyond them.

        In a model's ``initial``, it is a coefficient whose values at the levels are estimated.

        Parameters
        ----------
        levels : array_like
            Increasing, and within [0, 1].
        values : array_like
            One for each level. A table gives a batch, with a vector for each row.

        Examples
        --------
        >>> TangentVector.from_knots([0, 0.5], [2, 4])([0.25, 1]).tolist()
        [3.0, 4.0]
        """
        knots = checks.as_levels("levels", checks.as_vector("levels", levels))
        if (np.diff(knots) <= 0).any():
            raise ValueError("levels must increase; sort them, and give each once.")
        table = checks.as_finite("values", values)
        if table.ndim not in (1, 2) or table.shape[-1] != knots.size or not table.size:
            raise ValueError(
                f"values must have one number for each of the {knots.size} levels, but has shape "
                f"{table.shape}."
            )
        return through_knots(knots.copy(), table)

    def _batch_labels(self) -> Any:
        if self._labels is None:
            raise TypeError("This is one tangent vector; the log map of a series is a batch.")
        return self._labels

    @property
    def index(self) -> pd.Index:
        """The label of each row of a batch."""
        return as_pandas(self._batch_labels())

    def __len__(self) -> int:
        return len(self._batch_labels())

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[TangentVector]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: int | slice | ArrayLike) -> TangentVector:
        labels = self._batch_labels()
        if isinstance(key, numbers.Integral):
            return TangentVector(self._grid, self._table[int(key)][None])
        if isinstance(key, slice):
            return TangentVector(self._grid, self._table[key], labels[key])
        return TangentVector(self._grid, self._table[np.asarray(key)], self.index[np.asarray(key)])

    def _some(self, rows: Array, labels: Any) -> TangentVector:
        return TangentVector(self._grid, self._table[rows], labels)

    def __call__(self, u: ArrayLike) -> Any:
        """Evaluate at the levels u. A batch answers with a row for each vector."""
        levels = checks.as_levels("The levels u", u)
        values = self._grid.interpolate(self._table, levels.ravel())
        if self._labels is None:
            return unwrap(values.reshape(levels.shape))
        return values.reshape(len(values), *levels.shape)

    def _at(self, grid: Grid) -> Array:
        return self._grid.resample(self._table, grid)

    def _beside(self, other: TangentVector) -> tuple[Grid, Array, Array, Any]:
        """Both tables at common levels, and the labels of a result."""
        other = aligned(self, other, ("the left vectors", "the right vectors"))
        n = merging.batch_size(len(self._table), len(other._table))
        grid = _common(self._grid, other._grid)
        batches = [v._labels for v in (self, other) if v._labels is not None]
        labels = next((labels for labels in batches if len(labels) == n), None)
        return grid, self._at(grid), other._at(grid), labels

    def __add__(self, other: TangentVector) -> TangentVector:
        if isinstance(other, DistributionBase):
            raise TypeError("To move a distribution along a vector, write tg.exp_map(v, base).")
        if not isinstance(other, TangentVector):
            return NotImplemented
        grid, mine, theirs, labels = self._beside(other)
        return TangentVector(grid, mine + theirs, labels)

    def __radd__(self, other: object) -> TangentVector:
        if isinstance(other, int) and other == 0:  # where sum() starts
            return self
        return self + other if isinstance(other, DistributionBase) else NotImplemented  # type: ignore[operator]

    def __neg__(self) -> TangentVector[Target]:
        return TangentVector(self._grid, -self._table, self._labels)

    def __sub__(self, other: TangentVector) -> TangentVector:
        return self + -other if isinstance(other, TangentVector) else NotImplemented

    @overload
    def __mul__(self, a: float) -> TangentVector[Target]: ...
    @overload
    def __mul__(self, a: ArrayLike | TangentVector) -> TangentVector: ...
    def __mul__(self, a: ArrayLike | TangentVector) -> TangentVector:
        """Scale by a number, by an array with one for each row, or by a vector at each level."""
        if isinstance(a, TangentVector):
            grid, mine, theirs, labels = self._beside(a)
            if isinstance(grid, Pieces):  # the product of two lines bends between the knots
                finer = _refined(grid)
                grid, mine, theirs = finer, grid.resample(mine, finer), grid.resample(theirs, finer)
            return TangentVector(grid, mine * theirs, labels)
        if checks.is_scalar(a):
            scalar = checks.as_number("The scalar in a * v", a)
            return TangentVector(self._grid, scalar * self._table, self._labels)
        a = scalars_for(self._labels, a, ("the vectors", "the scalars"))
        scalars = checks.as_vector("The array of scalars in a * v", a)
        n = merging.batch_size(len(self._table), scalars.size)
        keeps_labels = self._labels is not None and len(self._labels) == n
        labels = self._labels if keeps_labels else _row_labels(a, n)
        return TangentVector(self._grid, scalars[:, None] * self._table, labels)

    __rmul__ = __mul__

    def __truediv__(self, a: Any) -> TangentVector:
        divisors = checks.as_finite("The divisor in v / a", a)
        if not divisors.all():
            raise ZeroDivisionError("A tangent vector cannot be divided by zero.")
        return self * (1 / (a.astype(float) if hasattr(a, "iloc") else divisors))

    def __rmatmul__(self, A: ArrayLike) -> TangentVector:
        """Combine the rows: a list of weights gives one vector, and a matrix one for each row."""
        weights = checks.as_finite("A", A)
        if weights.ndim not in (1, 2) or weights.shape[-1] != len(self):
            raise ValueError(
                f"A @ v needs a column of A for each of the {len(self)} vectors, but A has shape "
                f"{weights.shape}."
            )
        table = np.atleast_2d(weights) @ self._table
        if self._ties is not None:
            table = table[:, self._ties]
        return TangentVector(self._grid, table, range(len(table)) if weights.ndim == 2 else None)

    @cached_property
    def _ties(self) -> Array | None:
        """For each level, the first with the same values, if any differ from their own."""
        # A matrix product can round equal columns differently, which would smear an atom.
        changes = np.append(True, (self._table[:, 1:] != self._table[:, :-1]).any(axis=0))
        return None if changes.all() else np.maximum.accumulate(np.arange(changes.size) * changes)

    def inner(self, other: TangentVector) -> Any:
        """Return the integral over the levels of the product, row by row for a batch.

        Examples
        --------
        >>> mu = Distribution.uniform(0, 1)
        >>> v, w = (log_map(Distribution.uniform(k, k + 1), mu) for k in (2, -3))
        >>> round(v.inner(w), 9)
        -6.0
        """
        if not isinstance(other, TangentVector):
            raise TypeError(f"other must be a TangentVector, not {type(other).__name__}.")
        grid, mine, theirs, labels = self._beside(other)
        products = grid.inner(mine, theirs)
        return float(products[0]) if labels is None else products

    def mean(self) -> Any:
        """Return the integral over the levels: for ``log_map(nu, base)``, the gap in their means.

        Examples
        --------
        >>> TangentVector.from_knots([0, 1], [[0, 4], [1, 1]]).mean().tolist()
        [2.0, 1.0]
        """
        means = self._table @ self._grid.weights
        return float(means[0]) if self._labels is None else means

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the vector against the level, and return the axes. A batch runs from light to dark.

        Examples
        --------
        >>> TangentVector.from_knots([0, 1], [0.8, 0.2]).plot().get_xlabel()
        'level u'
        """
        from transportgeo.plot.maps import tangent_vector

        return tangent_vector(self, ax, **style)

    def norm(self) -> Any:
        """Return the length, which for ``log_map(nu, base)`` is their W2 distance.

        Examples
        --------
        >>> round(log_map(Distribution.uniform(0, 6), Distribution.from_atoms([2])).norm(), 9)
        2.0
        """
        unit = np.abs(self._table).max(initial=1e-300)  # so that no square overflows, nor 1 / unit
        shrunk = self / unit
        return unwrap(np.asarray(unit * np.sqrt(shrunk.inner(shrunk))))

    def __repr__(self) -> str:
        if self._labels is None:
            return f"TangentVector(norm={self.norm():.4g})"
        return f"TangentVector({len(self)} rows)"


def _row_labels(numbers: Any, n: int) -> Any:
    return numbers.index if hasattr(numbers, "iloc") and not is_default(numbers.index) else range(n)


def through_knots(levels: Array, values: Array) -> TangentVector:
    """``from_knots``, of levels and values that need no check."""
    padded = np.union1d(levels, [0, 1])
    table = np.atleast_2d(values)[:, levels.searchsorted(padded).clip(max=levels.size - 1)]
    labels = range(len(table)) if values.ndim > 1 else None
    vector: TangentVector = TangentVector(Pieces.through(padded), table, labels)
    vector._knots = levels
    return vector


def knot_levels(name: str, v: TangentVector) -> Array:
    """The levels that one vector was built from."""
    if v._labels is not None:
        raise ValueError(f"{name} must be one tangent vector, not a batch; give each a name.")
    return np.unique(v._grid.levels) if v._knots is None else v._knots


def coordinates(v: TangentVector, like: TangentVector | None = None) -> Array:
    """A row for each vector, such that their dot products are the inner products.

    With ``like``, they are at its levels, so that the two sets of rows can be compared.
    """
    grid = v._grid if like is None else like._grid
    return grid.coordinates(v._at(grid))


def values(v: TangentVector) -> Array:
    """A row for each vector, at the levels that it is held at."""
    return v._table


def rearranged(base: Any, v: TangentVector) -> QuantileTable:
    """``exp_map`` at fixed levels, which sorts where that would project: the law of base plus v."""
    return base.grid.from_table(np.sort(base.table + v._at(base.grid), axis=1))


def parts_of(v: TangentVector) -> tuple[Grid, Array, Any]:
    """The arguments that rebuild it."""
    return v._grid, v._table, v._labels


def _common(first: Grid, second: Grid) -> Grid:
    """Levels that serve two vectors. Those of a quadrature rule are kept, as they bound cost."""
    if first.levels is second.levels or not isinstance(first, Pieces):
        return first
    return Pieces.through(first.levels, second.levels) if isinstance(second, Pieces) else second


def _refined(grid: Pieces) -> Pieces:
    return Pieces.through(grid.levels, np.linspace(0, 1, FINE_LEVELS + 1))


def _grid_for(*laws: DistributionBase) -> Grid:
    for item in laws:
        if isinstance(item, QuantileTable):
            return item.grid
    curves = [item._curves for item in laws]
    grid = Pieces.through(*(c.x if c.shared_x is None else c.shared_x for c in curves))
    rows, most = max(c.n for c in curves), _MOST_GROWTH * sum(c.x.size for c in curves)
    return grid if rows * grid.levels.size <= max(most, _FEW_CELLS) else Grid.cosine(FINE_LEVELS)


def _quantiles(laws: DistributionBase, grid: Grid) -> Array:
    if isinstance(laws, QuantileTable) and laws.grid.levels is grid.levels:
        return laws.table
    return grid.unbounded().sample(laws).table


def _check_law(name: str, law: object) -> None:
    if not isinstance(law, DistributionBase):
        raise TypeError(
            f"{name} must be a Distribution or a DistributionSeries, not {type(law).__name__}."
        )


@overload
def log_map(nu: Distribution, base: Distribution) -> TangentVector[Distribution]: ...  # type: ignore[overload-overlap]
@overload
def log_map(
    nu: Distribution | Iterable[Distribution], base: Distribution | Iterable[Distribution]
) -> TangentVector[DistributionSeries]: ...
def log_map(nu: Any, base: Any) -> TangentVector:
    """Return the tangent vector from base to nu: ``v(u) = nu.quantile(u) - base.quantile(u)``.

    It is a function of the level, so it exists even where no map does. It is exact, except for
    a long series whose periods have their knots at different levels, such as many samples of
    unequal sizes. That is held at 1,024 levels, so that its cost stays linear.

    Parameters
    ----------
    nu, base : Distribution or DistributionSeries
        A series gives a batch.

    Examples
    --------
    >>> log_map(Distribution.uniform(0, 6), Distribution.from_atoms([2]))([0, 1]).tolist()
    [-2.0, 4.0]
    """
    nu, base = as_batch(nu), aligned(nu, base, ("nu", "base"))
    _check_law("nu", nu)
    _check_law("base", base)
    if hasattr(base, "_log_map") and (exact := base._log_map(nu)) is not None:
        return exact
    sizes = [len(item) for item in (nu, base) if isinstance(item, DistributionSeries)]
    labels = labels_of(merging.batch_size(min(sizes), max(sizes)), nu, base) if sizes else None
    grid = _grid_for(base, nu)
    return TangentVector(grid, _quantiles(nu, grid) - _quantiles(base, grid), labels)


@overload
def exp_map(
    v: TangentVector, base: DistributionSeries, support: Support | None = None
) -> DistributionSeries: ...
@overload
def exp_map(
    v: TangentVector[Target], base: Distribution, support: Support | None = None
) -> Target: ...
def exp_map(
    v: TangentVector, base: Distribution | DistributionSeries, support: Support | None = None
) -> Any:
    """Return the distribution whose quantile function is that of base plus v.

    Where that sum would decrease, the result is the nearest distribution in W2.

    Parameters
    ----------
    v : TangentVector
    base : Distribution or DistributionSeries
        A batch or a series gives a series.
    support : (float, float), optional
        Return the nearest distribution on this interval: mass outside moves to the closer end.

    Examples
    --------
    >>> mu = Distribution.uniform(0, 2)
    >>> exp_map(2 * log_map(Distribution.uniform(1, 4), mu), mu).support
    (2.0, 6.0)
    """
    if (ends := checks.as_support(support)) != checks.LINE:
        return exp_map(v, base)._clipped(ends)
    if not isinstance(v, TangentVector):
        raise TypeError(f"v must be a TangentVector, from tg.log_map, not {type(v).__name__}.")
    base = aligned(v, base, ("v", "base"))
    _check_law("base", base)
    if hasattr(base, "_exp_map") and (exact := base._exp_map(v)) is not None:
        return exact
    n = merging.batch_size(len(v._table), len(base) if isinstance(base, DistributionSeries) else 1)
    labels = v._labels if v._labels is not None and len(v._labels) == n else labels_of(n, base)
    if isinstance(base, QuantileTable):
        return base.grid.project(base.table + v._at(base.grid), labels)
    grid = _common(v._grid, _grid_for(base)).unbounded()
    table = _quantiles(base, grid) + v._at(grid)
    if isinstance(grid, Pieces) and falls(table):  # the projection has corners between the knots
        finer = _refined(grid)
        grid, table = finer, grid.resample(table, finer)
    moved = grid.project(table, labels).released()
    return moved if v._labels is not None or isinstance(base, DistributionSeries) else moved[0]
