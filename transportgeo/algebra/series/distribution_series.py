"""Batches of distributions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import checks
from transportgeo.algebra.batches import Batch, as_members, check_periods, labels_of
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import integrals
from transportgeo.algebra.curves.atoms import describe_atoms
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.algebra.distributions import samples, shapes, ties
from transportgeo.algebra.distributions.base import DistributionBase
from transportgeo.algebra.distributions.distribution import Distribution
from transportgeo.algebra.distributions.samples import SampleSize
from transportgeo.algebra.index import as_labels
from transportgeo.algebra.labels import in_order_of, own_labels
from transportgeo.algebra.maps.transport import TransportSeries
from transportgeo.algebra.series.appending import joined_labels
from transportgeo.algebra.series.keyed_samples import unkeyed, weights_for

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from transportgeo.algebra.series.panel import Panel


@contextmanager
def _in_period(labels: Any, row: int) -> Iterator[None]:
    try:
        yield
    except ValueError as cause:
        raise ValueError(f"In period {labels[row]}: {cause}") from None


def _by_period(name: str, given: ArrayLike, column: str, index: Any) -> tuple[Array, Any]:
    """A table with a row for each period, and their labels."""
    table = checks.as_floats(name, given)
    if table.ndim != 2 or not table.size:
        raise ValueError(
            f"{name} must have one row a period and one column a {column}, not shape {table.shape}."
        )
    check_periods(name, len(table))
    return table, as_labels(own_labels(given) if index is None else index, len(table))


def _for_each_period(sample_size: SampleSize | ArrayLike, labels: Any) -> list[Any]:
    n = len(labels)
    if sample_size is None or np.ndim(sample_size) == 0:
        return [sample_size] * n
    sizes = checks.as_vector(
        "sample_size", in_order_of(labels, sample_size, ("index", "sample_size"))
    )
    checks.check_same_length("sample_size", sizes.size, "the series", n)
    return sizes.tolist()


class DistributionSeries(DistributionBase[Array], Batch[Distribution]):
    """A sequence of distributions, one a period, with the operators of a single one.

    It is indexed and sliced by position. Methods such as ``quantile`` and ``mean`` answer with a
    row for each period, and ``series - mu`` is a ``TransportSeries``.

    Parameters
    ----------
    distributions : iterable of Distribution
    index : array_like, optional
        A label for each period, oldest first; by default the index of a pandas Series.
    name : str, optional
        What the values measure.

    Examples
    --------
    >>> series = DistributionSeries([Distribution.uniform(0, k) for k in (2, 4)], [2024, 2025])
    >>> series.quantile([0.5, 1]).tolist()
    [[1.0, 2.0], [2.0, 4.0]]
    """

    _name: str | None = None
    _sample_sizes: Array | None = None  # NaN for a period that was not made from a sample

    def __init__(
        self, distributions: Iterable[Distribution], index: Any = None, name: str | None = None
    ) -> None:
        members = as_members("distributions", distributions, Distribution)
        index = own_labels(distributions) if index is None else index
        if name is None and isinstance(own := getattr(distributions, "name", None), str):
            name = own  # of a series, ours or pandas'
        self._curves = Curves.concatenate([member._curves for member in members])
        self._labels, self._name = as_labels(index, len(members)), name
        self._sample_sizes = np.array([member.sample_size for member in members], dtype=float)

    @classmethod
    def _of(
        cls, curves: Curves, labels: Any, name: str | None = None, sizes: Array | None = None
    ) -> DistributionSeries:
        series = DistributionSeries.__new__(DistributionSeries)
        series._curves, series._labels = curves, labels
        series._name, series._sample_sizes = name, sizes
        return series

    @classmethod
    def from_samples(
        cls,
        list_of_arrays: Iterable[ArrayLike] | Mapping[Any, ArrayLike],
        index: Any = None,
        method: str = "auto",
        *,
        weights: Iterable[ArrayLike] | Mapping[Any, ArrayLike] | None = None,
        atoms: ArrayLike = (),
        name: str | None = None,
        sample_size: SampleSize | ArrayLike = None,
    ) -> DistributionSeries:
        """Estimate each period from its own sample, as ``Distribution.from_samples`` does.

        The samples, and their weights, come in a list, or with their labels in a dict, a pandas
        Series or a group-by. "auto" decides once, from the values of all periods. ``sample_size``
        may be a list, with a number for each period.

        Examples
        --------
        >>> DistributionSeries.from_samples([[1, 2, 3], [2, 6]]).mean().round(9).tolist()
        [2.0, 4.0]
        """
        arrays, keys = unkeyed("list_of_arrays", list_of_arrays)
        check_periods("list_of_arrays", len(arrays))
        labels = as_labels(keys if index is None else index, len(arrays))
        masses = [None] * len(arrays) if weights is None else weights_for(keys, weights)
        checks.check_same_length("weights", len(masses), "list_of_arrays", len(arrays))
        stated = _for_each_period(sample_size, labels)
        checked = []
        for row, (x, w) in enumerate(zip(arrays, masses)):
            with _in_period(labels, row):
                if checks.is_scalar(x):
                    raise ValueError("list_of_arrays holds a number, where a sample is needed.")
                checked.append(samples.Sample.of("the sample", x, w, stated[row]))
        sizes = np.array([sample.size for sample in checked])
        method, atoms = ties.choose(checked, method, atoms)
        checked.reverse()

        def estimates() -> Iterator[Curves]:
            for row in range(len(arrays)):
                with _in_period(labels, row):  # each sorted copy is let go once it is used
                    yield samples.estimate(checked.pop(), method, atoms)

        return cls._of(Curves.concatenate(estimates()), labels, name, sizes)

    @classmethod
    def from_histogram(
        cls,
        edges: ArrayLike,
        counts: ArrayLike,
        cumulative: bool = False,
        *,
        index: Any = None,
        name: str | None = None,
        sample_size: SampleSize | ArrayLike = None,
    ) -> DistributionSeries:
        """Take one row of counts a period, as ``Distribution.from_histogram`` does.

        Parameters
        ----------
        edges : array_like
            Of the bins, which all periods share.
        counts : array_like
            A row for each period and a column for each bin.
        cumulative : bool, optional
            Whether the counts are running totals. Then the upper edges alone will do if they are
            positive, and the first bin starts at 0. The last may be ``inf`` if its bin is empty.
        index, name : optional
        sample_size : "counts", float or array_like, optional
            By default it is unknown.

        Examples
        --------
        >>> DistributionSeries.from_histogram([0, 2, 10], [[3, 1], [1, 1]]).mean().tolist()
        [2.25, 3.5]
        >>> DistributionSeries.from_histogram([2, 10], [[3, 4]], cumulative=True).mean().tolist()
        [2.25]
        """
        table, labels = _by_period("counts", counts, "bin", index)
        stated = _for_each_period(sample_size, labels)
        periods = []
        for row, cells in enumerate(table):
            with _in_period(labels, row):
                bins = shapes.from_running_totals(edges, cells) if cumulative else (edges, cells)
                periods.append(Distribution.from_histogram(*bins, sample_size=stated[row]))
        return DistributionSeries(periods, labels, name)

    @classmethod
    def from_quantiles(
        cls, levels: ArrayLike, table: ArrayLike, index: Any = None, *, name: str | None = None
    ) -> DistributionSeries:
        """Take one row of quantiles a period, as ``Distribution.from_quantiles`` does.

        Lower tails stop at zero only if no value in the whole table is negative. A data frame
        gives its index.

        Examples
        --------
        >>> DistributionSeries.from_quantiles([0, 1], [[0, 2], [1, 5]]).mean().tolist()
        [1.0, 3.0]
        """
        rows, labels = _by_period("table", table, "level", index)
        faulty = ~np.isfinite(rows).all(axis=1) | (rows[:, 1:] < rows[:, :-1]).any(axis=1)
        checks.check_range(
            "table", rows[~faulty, 0].min(initial=0), rows[~faulty, -1].max(initial=0)
        )
        if faulty.any():
            with _in_period(labels, int(faulty.argmax())):
                checks.as_sorted("the row of quantiles in table", rows[faulty.argmax()])
        return cls._of(shapes.from_quantiles(levels, rows), labels, name)

    @overload
    @classmethod
    def from_frame(
        cls, df: pd.DataFrame, *args: Any, by: str | int, **options: Any
    ) -> Panel[DistributionSeries]: ...

    @overload
    @classmethod
    def from_frame(
        cls, df: pd.DataFrame, *args: Any, by: None = None, **options: Any
    ) -> DistributionSeries: ...

    @classmethod
    def from_frame(
        cls, df: pd.DataFrame, *args: Any, by: str | int | None = None, **options: Any
    ) -> DistributionSeries | Panel:
        """Build a series from a pandas or polars table, or with ``by`` a ``Panel`` of them.

        It takes the options of ``transportgeo.read``.

        Examples
        --------
        >>> import pandas as pd
        >>> df = pd.DataFrame({"year": [2024, 2024, 2025, 2025], "price": [1, 3, 2, 6]})
        >>> DistributionSeries.from_frame(df, time="year", value="price")
        DistributionSeries(2 periods, 2024 to 2025, name='price')
        """
        from transportgeo.io import from_frame

        return from_frame(df, *args, by=by, **options)

    @property
    def name(self) -> str | None:
        """What the values measure, such as the column that they were read from."""
        return self._name

    def _one(self, position: int) -> Distribution:
        size = np.nan if self._sample_sizes is None else self._sample_sizes[position]
        return Distribution(self._curves.row(position), float(size))

    def _some(self, rows: Array | slice, labels: Any) -> DistributionSeries:
        sizes = None if self._sample_sizes is None else self._sample_sizes[rows]
        return self._of(self._curves.take(rows), labels, self.name, sizes)

    def _like(self, curves: Curves, other: Any = None) -> DistributionSeries:
        return self._of(curves, labels_of(curves.n, self, other), self.name)

    def _remade(self, curves: Curves) -> DistributionSeries:
        return self._of(curves, self._labels, self.name, self._sample_sizes)

    @property
    def support(self) -> Array:
        """The smallest and the largest value, in a row for each period."""
        curves = self._curves
        return np.column_stack([curves.y[curves.first], curves.y[curves.last]])

    @property
    def knots(self) -> list[tuple[Array, Array]]:
        """For each period, copies of its arrays ``(levels, values)``."""
        return [member.knots for member in self]

    @property
    def sample_size(self) -> Array:
        """The effective number of observations in each period; NaN where it is unknown."""
        if self._sample_sizes is None:
            return np.full(len(self), np.nan)
        return self._sample_sizes.copy()

    def append(self, later: DistributionSeries | Distribution) -> DistributionSeries:
        """Return a longer series, with these periods after its own.

        Parameters
        ----------
        later : DistributionSeries, Distribution or list of Distribution
            Its labels must be new, and come after those of this series. If it has none of its
            own, this series' labels continue.

        Examples
        --------
        >>> series = DistributionSeries.from_samples([[0, 1], [2, 3]], [2023, 2024])
        >>> series.append(Distribution.uniform(4, 5))
        DistributionSeries(3 periods, 2023 to 2025)
        """
        if not isinstance(later, DistributionSeries):
            listed = [later] if isinstance(later, Distribution) else later
            later = DistributionSeries(as_members("later", listed, Distribution), own_labels(later))
        check_periods("later", len(self) + len(later))
        return self._of(
            Curves.concatenate([self._curves, later._curves]),
            joined_labels(self._labels, later._labels),
            later.name if self.name is None else self.name,
            np.append(self.sample_size, later.sample_size),
        )

    def diff(self) -> TransportSeries:
        """Return the optimal map from each period to the next, labelled by the later one.

        Examples
        --------
        >>> DistributionSeries.from_samples([[0, 1], [2, 3], [5, 6]]).diff()(0).tolist()
        [2.0, 3.0]
        """
        if len(self) < 2:
            raise ValueError("diff needs a series of at least 2 periods, and this one has 1.")
        return self[:-1]._map_to(self[1:])

    def pairwise_distances(self, p: float = 2) -> Array:
        """Return the matrix of Wasserstein distances between all periods.

        Examples
        --------
        >>> DistributionSeries.from_samples([[0, 1], [3, 4]]).pairwise_distances().round(9).tolist()
        [[0.0, 3.0], [3.0, 0.0]]
        """
        return integrals.pairwise_distances(self._curves, checks.as_exponent("p", p))

    def to_scipy(self) -> list[Any]:
        """Return a frozen SciPy distribution for each period.

        Examples
        --------
        >>> float(DistributionSeries.from_quantiles([0, 1], [[0, 4], [1, 5]]).to_scipy()[0].sf(1))
        0.75
        """
        return [member.to_scipy() for member in self]

    def to_frame(self, levels: ArrayLike | None = None) -> pd.DataFrame:
        """Return a table of quantiles, with a row for each period and a column for each level.

        Examples
        --------
        >>> DistributionSeries.from_samples([[0, 1], [3, 4]]).to_frame([0.1, 0.9]).shape
        (2, 2)
        """
        from transportgeo.io import series_to_frame

        return series_to_frame(self, levels)

    def to_csv(self, path: Any, levels: ArrayLike | None = None) -> None:
        """Write a file that ``transportgeo.read`` reads back: every knot, or these quantiles.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     DistributionSeries.from_samples([[0, 1]]).to_csv(pathlib.Path(folder, "a.csv"))
        """
        from transportgeo.io import series_to_csv

        series_to_csv(self, path, levels)

    def plot(self, kind: str = "fan", ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the series as a "fan" of quantiles or as a "ridgeline", and return the axes.

        Examples
        --------
        >>> ax = DistributionSeries.from_samples([[0, 1], [3, 4]]).plot()
        """
        from transportgeo import plot

        return plot.series(self, kind=kind, ax=ax, **style)

    def _repr_png_(self) -> bytes:
        from transportgeo import plot

        return plot._as_png(self)

    def __repr__(self) -> str:
        atoms = describe_atoms(self._curves)
        named = "" if self.name is None else f", name={self.name!r}"
        return f"DistributionSeries({self._describe('period')}{named}{atoms})"
