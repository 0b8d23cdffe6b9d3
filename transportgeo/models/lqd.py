"""The autoregression of log quantile densities."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.models import tangent
from transportgeo.models.base import RESOLUTION, Model, Realise

# Added before each logarithm and taken off after, so that atoms have a transform too.
_FLOOR = 0.01


class LQD(Model):
    """A functional autoregression of log Q', Petersen and Müller's transform.

    The transform of each standardised distribution is reduced to principal components, whose
    scores follow a VAR(1). The mean and the log standard deviation follow an AR(1) each. Where
    all periods share their lowest or highest value, forecasts keep it, in place of those two.

    Parameters
    ----------
    components : float or int, optional
        As for ``WR``.
    support : (float, float), optional
    resolution : int, optional
        The number of levels that the fit works at.

    Attributes
    ----------
    operator_ : ndarray
        Takes a row of scores to the next.
    coef_ : ndarray
        The coefficients of the mean and of the log standard deviation.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
    >>> tg.LQD().fit(series).forecast().mean().round(6).tolist()
    [0.5]
    """

    _estimates = ("operator_", "coef_", "loadings_")

    def __init__(
        self, *, components: float = 0.95, support: Any = None, resolution: int = RESOLUTION
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.components = components

    def _min_periods(self) -> int:
        return 2

    @cached_property
    def _chart(self) -> _Chart:
        return _Chart(self._sampled)

    @cached_property
    def _projector(self) -> Array:
        return (self.loadings_ @ self._chart.shapes * self._chart.widths).T

    def _estimate(self) -> None:
        chart, pairs = self._chart, len(self.series_) - 1
        noise = 100 * chart.noise[1]  # a slope magnifies rounding errors
        self.loadings_ = tangent.principal_loadings(
            chart.shapes, chart.widths, self.components, pairs, noise
        )
        self.coef_, self.operator_ = self._regressions(None)

    def _regressions(self, counts: Array | None) -> tuple[Array, Array]:
        chart = self._chart
        sizes = chart.sizes * (np.abs(chart.sizes).max(axis=0) > chart.noise)
        scalars = [tangent.autoregress(column[:, None], counts).item() for column in sizes.T]
        return np.array(scalars), tangent.autoregress(chart.shapes @ self._projector, counts)

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        chart = _Chart(self._training(history))
        images = self.operator_ @ self.loadings_ @ chart.shapes
        last = history[origins.start - 1 : origins.stop - 1]
        while True:
            scores = self._chart.log(self._grid.sample(last).table)[1] @ self._projector
            last = realise(chart.exp(chart.log(last.table)[0] * self.coef_, scores @ images))
            yield last

    def _listed(self, scalars: Array, operator: Array) -> dict[str, float]:
        free = [*zip(("mean", "log_sd"), scalars.tolist())][sum(self._chart.fixed) :]
        return dict(free) | tangent.leading_diagonal(operator, "shape")

    def _parameters(self) -> dict[str, float]:
        return self._listed(self.coef_, self.operator_)

    def _reweighted(self, counts: Array) -> Array:
        return np.array([*self._listed(*self._regressions(counts)).values()])

    def _notes(self) -> list[str]:
        kept = len(self.operator_)
        return [f"The shape has {kept} principal component(s); each number is a lag-1 coefficient."]


class _Chart:
    """The transform at one grid, centred on a training series.

    A distribution has two sizes, its mean and its log spread, and a shape, its log slopes.
    """

    def __init__(self, training: Sampled) -> None:
        table = training.table
        self.grid: Grid = training.grid
        self.ends = table[0, [0, -1]]
        self.fixed = (np.ptp(table[:, [0, -1]], axis=0) <= tangent.rounding_of(table)).tolist()
        self.widths = np.diff(self.grid.levels)
        # A jump has no width, so it is measured against the average one.
        self.least_rises = _FLOOR * np.where(self.widths > 0, self.widths, 1 / self.widths.size)
        typical = self._spreads(table).mean() or 1.0
        self.least_spread = _FLOOR * typical
        self.noise = tangent.rounding_of(table) / np.array([1, typical])
        sizes, shapes = self._transform(table)
        self.mean_size, self.sizes = tangent.centred(sizes)
        self.mean_shape, self.shapes = tangent.centred(shapes)

    def _spreads(self, table: Array) -> Array:
        heights = table - table[:, :1]
        if all(self.fixed):
            return heights[:, -1]
        departures = heights - (heights @ self.grid.weights)[:, None]
        return np.sqrt(departures**2 @ self.grid.weights)

    def _standardised(self, table: Array) -> Array:
        spreads = self._spreads(table)[:, None]
        return (table - table[:, :1]) / np.where(spreads > 0, spreads, 1)

    def _transform(self, table: Array) -> tuple[Array, Array]:
        sizes = [table @ self.grid.weights, np.log1p(self._spreads(table) / self.least_spread)]
        rises = np.diff(self._standardised(table))
        return np.column_stack(sizes), np.log1p(rises / self.least_rises)

    def log(self, table: Array) -> tuple[Array, Array]:
        sizes, shapes = self._transform(table)
        return sizes - self.mean_size, shapes - self.mean_shape

    def exp(self, sizes: Array, shapes: Array) -> Sampled:
        means, log_spreads = (sizes + self.mean_size).T[:, :, None]
        rises = self.least_rises * np.expm1((shapes + self.mean_shape).clip(0, 100))
        table = self._standardised(np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0))))
        table *= self.least_spread * np.expm1(np.maximum(log_spreads, 0))
        if self.fixed[0]:
            table += self.ends[0]
            table[:, -1] = self.ends[1] if self.fixed[1] else table[:, -1]
        elif self.fixed[1]:
            table = self.ends[1] - (table[:, -1:] - table)
        else:
            table = means + (table - (table @ self.grid.weights)[:, None])
        return self.grid.hold(table)
