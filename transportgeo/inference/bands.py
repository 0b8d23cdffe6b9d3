"""Conformal bands: how far a forecast may be off, judged by its own past errors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, Panel, checks, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.quantile_table import Grid, Pieces, QuantileTable
from transportgeo.engine import rolling_origin
from transportgeo.engine.covariates import Series
from transportgeo.engine.protocol import Fit
from transportgeo.errors import warn
from transportgeo.inference import intervals
from transportgeo.inference.conformal import adaptive_quantile, as_level, fewest_scores
from transportgeo.inference.intervals import Interval, Statistic
from transportgeo.inference.past_errors import Errors, ForecastErrors, as_forecast, past_errors

if TYPE_CHECKING:
    import pandas as pd

_FRAME_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
Edges = tuple[Distribution, Distribution]


class Band:
    """A forecast with a W2 ball and a band around its quantile function, for each step.

    The band holds at all levels at once, so all intervals read from it hold together. For one
    number, ``interval`` is narrower. Methods answer with a row for each step, or for each case of
    a regression.

    Attributes
    ----------
    forecast : DistributionSeries
    level : float
        The chance that a step lies in its ball, and likewise in its band.
    radius : ndarray
        The radius of each step's ball; ``inf`` where the history is too short for the level.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
    >>> tg.Naive().fit(series).forecast_band(2)
    Band(90%, 2 steps, 30 to 31, radius=[1, 2])
    """

    def __init__(self, unit: ForecastErrors, level: float) -> None:
        self._unit, self.forecast, self._support = unit, unit.forecast, unit.ends
        self.level, self.radius = level, np.full(len(self.forecast), np.inf)
        self._edges: list[list[Edges]] = []  # by step and scenario; unbounded steps have none
        scenarios, latest = unit.scenarios, None
        for step, errors in enumerate(unit.errors[: len(self.forecast)]):
            if len(errors.observed) < fewest_scores(level):
                break
            if errors is not latest:  # the cases of a regression share their errors
                radii, widths = zip(*(_sizes(one, step, level) for one in scenarios))
                latest = errors
            self.radius[step] = radii[0]
            if unit.alternative is not None:  # the ball takes in that around the alternative
                apart = wasserstein(self.forecast[step], unit.alternative[0])
                self.radius[step] = max(radii[0], apart + radii[1])
            self._edges.append([_edges(one, step, width) for one, width in zip(scenarios, widths)])

    def interval(self, statistic: Statistic) -> Interval:
        """Return ``(estimate, lower, upper)`` for one number, each with a value for each step.

        It holds that number alone at the band's level, so it is narrower than one read from
        the band. It may be asymmetric, and its ends are values that the number can have.

        Parameters
        ----------
        statistic : callable
            Takes a ``DistributionSeries`` and returns a number for each of its distributions,
            as ``lambda d: d.mean()``, ``lambda d: 1 - d.cdf(85)`` and ``lambda d: d.gini()`` do.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k % 2, k % 2 + 4] for k in range(30)])
        >>> band = tg.Naive().fit(series).forecast_band()
        >>> [round(end[0]) for end in band.interval(lambda d: d.quantile(1))]
        [5, 3, 7]
        """
        return self._intervals([statistic])[0]

    def _intervals(self, statistics: Sequence[Statistic]) -> list[Interval]:
        """Several at once, which is quicker."""
        estimates = [intervals.read(statistic, self.forecast) for statistic in statistics]
        ends = np.full((len(statistics), 2, len(self.forecast)), [[-np.inf], [np.inf]])
        scenarios = self._unit.scenarios
        for step in range(len(self._unit.errors)):
            each = np.hstack(
                [intervals.ends(statistics, one, step, self.level) for one in scenarios]
            )
            ends[:, 0, step], ends[:, 1, step] = each.min(axis=1), each.max(axis=1)
        return [Interval(estimate, *own) for estimate, own in zip(estimates, ends)]

    def _stacked(self, known: list[Array], unbounded: Array) -> Array:
        return np.array(known + [unbounded] * (len(self.forecast) - len(known)), dtype=float)

    def _edge(self, side: int, u: ArrayLike) -> Array:
        levels = checks.as_levels("The levels u", u)
        outermost = (np.min, np.max)[side]
        known = [outermost([p[side].quantile(levels) for p in pairs], 0) for pairs in self._edges]
        return self._stacked(known, np.full(levels.shape, self._support[side]))

    def _edge_cdf(self, side: int, x: ArrayLike) -> Array:
        points = checks.as_points("x", x)
        outermost = (np.max, np.min)[side]
        known = [outermost([p[side].cdf(points) for p in pairs], 0) for pairs in self._edges]
        return self._stacked(known, points >= self._support[side])

    def lower(self, u: ArrayLike) -> Array:
        """Return the lowest that the quantiles at the levels u may be.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band(2).lower(0.5).round().tolist()
        [30.0, 29.0]
        """
        return self._edge(0, u)

    def upper(self, u: ArrayLike) -> Array:
        """Return the highest that the quantiles at the levels u may be.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band(2).upper(0.5).round().tolist()
        [32.0, 33.0]
        """
        return self._edge(1, u)

    def quantile(self, u: ArrayLike) -> Interval:
        """Return ``(estimate, lower, upper)`` for the quantiles at the levels u.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
        >>> [round(end[0]) for end in tg.Naive().fit(series).forecast_band().quantile(0.5)]
        [31, 30, 32]
        """
        return Interval(self.forecast.quantile(u), self.lower(u), self.upper(u))

    def probability_below(self, x: ArrayLike) -> Interval:
        """Return ``(estimate, lower, upper)`` for the share of values that are at most x.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band().probability_below(32).lower.round(1).tolist()
        [0.5]
        """
        return Interval(self.forecast.cdf(x), self._edge_cdf(1, x), self._edge_cdf(0, x))

    def probability_above(self, x: ArrayLike) -> Interval:
        """Return ``(estimate, lower, upper)`` for the share of values that exceed x.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band().probability_above(32).upper.round(1).tolist()
        [0.5]
        """
        estimate, lower, upper = self.probability_below(x)
        return Interval(1 - estimate, 1 - upper, 1 - lower)

    def to_frame(self, levels: ArrayLike = _FRAME_LEVELS) -> pd.DataFrame:
        """Return a table with a row for each period and quantile level.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 4] for k in range(30)])
        >>> list(tg.Naive().fit(series).forecast_band().to_frame())
        ['level', 'estimate', 'lower', 'upper', 'radius']
        """
        import pandas as pd

        u = checks.as_vector("levels", levels)
        columns = {
            "level": np.tile(u, len(self.forecast)),
            **{name: table.ravel() for name, table in self.quantile(u)._asdict().items()},
            "radius": self.radius.repeat(u.size),
        }
        return pd.DataFrame(columns, index=self.forecast.index.repeat(u.size))

    def __repr__(self) -> str:
        radii = [f"{radius:.4g}" for radius in self.radius]
        shown = ", ".join(radii if len(radii) <= 6 else [*radii[:3], "...", radii[-1]])
        steps = rows.described(self.forecast, "step")
        return f"Band({100 * self.level:g}%, {steps}, radius=[{shown}])"


class Bands(Mapping[Any, Band]):
    """A ``Band`` for each unit of a panel, as ``bands[unit]``.

    Attributes
    ----------
    forecast : Panel
    level : float
        It holds for each unit on its own.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k % 3, k + 4] for k in range(30)])
    >>> tg.WMAR().fit(tg.Panel({"a": series, "b": series})).forecast_band(2)
    Bands(90%, 2 units, 2 steps, 30 to 31)
    """

    def __init__(self, bands: Mapping[Any, Band]) -> None:
        self._bands = dict(bands)
        self.forecast = Panel({unit: band.forecast for unit, band in bands.items()})
        self.level = next(iter(bands.values())).level

    def __getitem__(self, unit: Any) -> Band:
        return self._bands[unit]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._bands)

    def __len__(self) -> int:
        return len(self._bands)

    def _by_unit(self, columns: list[Array]) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(np.transpose(columns), self.forecast.index, list(self))

    @property
    def radius(self) -> pd.DataFrame:
        """The radius of each ball, with a row for each step and a column for each unit."""
        return self._by_unit([band.radius for band in self.values()])

    def interval(self, statistic: Statistic) -> Interval:
        """Return ``Band.interval`` as three tables, with a column for each unit.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k % 3, k + 4] for k in range(30)])
        >>> bands = tg.WMAR().fit(tg.Panel({"a": series, "b": series})).forecast_band(3)
        >>> bands.interval(lambda d: d.mean()).upper.shape
        (3, 2)
        """
        parts = zip(*(band.interval(statistic) for band in self.values()))
        return Interval(*(self._by_unit(list(part)) for part in parts))

    def to_frame(self, levels: ArrayLike = _FRAME_LEVELS) -> pd.DataFrame:
        """Return the table of each band, one below the other.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k % 3, k + 4] for k in range(30)])
        >>> tg.WMAR().fit(tg.Panel({"a": series, "b": series})).forecast_band().to_frame().shape
        (10, 5)
        """
        import pandas as pd

        return pd.concat(
            {unit: band.to_frame(levels) for unit, band in self.items()}, names=["unit"]
        )

    def __repr__(self) -> str:
        steps = rows.described(next(iter(self.values())).forecast, "step")
        return f"Bands({100 * self.level:g}%, {len(self)} unit{'s' * (len(self) > 1)}, {steps})"


def _sizes(unit: ForecastErrors, step: int, level: float) -> tuple[float, Array]:
    """The radius of the ball, and the band's half-width at each level.

    Each error is scaled by the shapes of the others, as the next one will be by all of them.
    """
    errors = unit.errors[step]
    grid = errors.grid
    centre = unit.latent(step, grid)
    moves = errors.rescaled_to(centre)
    if unit.opening.atoms.size:  # the radius is in the data's units
        made, seen = (
            grid.project(one).released() for one in (errors.observed - moves, errors.observed)
        )
        distances = wasserstein(unit.closed(made), unit.closed(seen))
    else:
        distances = np.sqrt(Pieces(grid.levels, grid.weights).inner(moves, moves))
    sizes = np.abs(moves) @ grid.weights
    shapes = (moves / np.where(sizes > 0, sizes, np.inf)[:, None]) ** 2
    # One flat shape keeps the scale positive where no error has been seen.
    total = 1 + shapes.sum(axis=0)
    scores = (np.abs(moves) / np.sqrt(np.maximum(total - shapes, 1))).max(axis=1)
    radius, height = (
        adaptive_quantile(one, level, errors.step, errors.counts) for one in (distances, scores)
    )
    return radius, height * np.sqrt(total)


def _edges(unit: ForecastErrors, step: int, width: Array) -> Edges:
    """The lowest and the highest quantile function within ``width`` of the forecast's."""
    mu = unit.opening.open(unit.forecast[step : step + 1])[0]
    levels, first = np.unique(unit.errors[step].grid.levels, return_index=True)
    own, values = mu.knots
    extra = np.setdiff1d(levels, own)
    order = np.argsort(np.append(own, extra), kind="stable")
    u, values = np.append(own, extra)[order], np.append(values, mu.quantile(extra))[order]
    width = np.interp(u, levels, np.maximum.reduceat(width, first))
    # A quantile function never falls, so a bound at one level also binds those on one side.
    lowest = np.maximum.accumulate(values - width)
    highest = np.minimum.accumulate((values + width)[::-1])[::-1]
    low, high = unit.closed(QuantileTable(Grid(u, 0 * u), np.array([lowest, highest])).released())
    return low, high


def band_of(history: rolling_origin.History, forecast: Series, level: float) -> Band | Bands:
    """A forecast with a ball and a band from the model's out-of-sample errors."""
    level = as_level(level)
    needed, steps = fewest_scores(level), history.skipped + len(forecast)
    bands = [Band(unit, level) for unit in past_errors(history, forecast, needed)]
    if (bounded := int(np.isfinite(bands[0].radius).sum())) < len(forecast):
        where = f" from step {bounded + 1} on" if bounded else ""
        warn(
            f"The {100 * level:g}% band is unbounded{where}: it needs {needed} past errors a "
            f"step, which takes at least {history.earliest + needed + steps - 1} periods for "
            f"{steps} step{'s' * (steps > 1)}, and the series has {len(history.data)}. Give more "
            f"periods, or ask for a lower level{' or fewer steps' * bool(bounded)}."
        )
    return Bands(dict(zip(history.data.units, bands))) if history.data.units else bands[0]


def independent_counts(weights: Array, clusters: Array | None, level: float) -> Array | None:
    """The weights, scaled to sum to Kish's number of clusters; None if that bounds no band."""
    totals = weights if clusters is None else np.bincount(clusters, weights)
    counts = weights * totals.sum() / (totals @ totals) * (1 + 1e-9)  # so rounding loses no rank
    if counts.sum() >= (needed := max(fewest_scores(level), 2)):
        return counts
    unequal = f", whose unequal weight makes them count as {counts.sum():.3g}"
    warn(
        f"The {100 * level:g}% band is unbounded: it needs {needed} "
        f"{'cases' if clusters is None else 'clusters'}, and the fit had {totals.size}"
        f"{unequal * bool(np.ptp(totals))}. Give more, or ask for a lower level."
    )
    return None


def regression_band(fit: Fit, predictions: DistributionSeries, level: float) -> Band:
    """Predictions with a ball and a band from the errors of cross-validation."""
    level, data = as_level(level), fit.data
    if data.on_maps:
        raise TypeError("A band needs responses that are distributions, and these are maps.")
    errors = []
    counts = independent_counts(data.case_weights, data.clusters, level)
    if counts is not None:
        gridded = data.detailed
        made, seen = (
            as_forecast(gridded, rolling_origin.cross_validate(fit.dynamics, gridded)),
            gridded.series,
        )
        errors = [Errors(seen.grid.unbounded(), made.table, seen.table, None, counts)]
    return Band(
        ForecastErrors(predictions, errors * len(predictions), data.bounds, data.opening_of(0)),
        level,
    )
