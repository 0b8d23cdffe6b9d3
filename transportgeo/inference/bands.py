"""Conformal bands: how far a forecast may be off, judged by its own past errors."""

from __future__ import annotations

import math
import warnings
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, DistributionSeries, checks, wasserstein
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves import ROUNDING, Curves
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.errors import TransportWarning
from transportgeo.inference.rolling import clone, cut_exog, out_of_sample

if TYPE_CHECKING:
    import pandas as pd

_MOST_SCORES = 299
_LONGEST_BLOCK = 100  # the origins that one fit may serve
_MOST_CELLS = 20_000_000  # past forecasts times their levels
_FRAME_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


class Interval(NamedTuple):
    """An estimate, between the ends of its interval."""

    estimate: Any
    lower: Any
    upper: Any


class Band:
    """A forecast with a W2 ball and a band around its quantile function, for each step.

    The band holds at all levels at once, so every interval read from it does too. Methods
    answer with a row for each step.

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

    def __init__(
        self,
        forecast: DistributionSeries,
        level: float,
        radius: Array,
        edges: list[tuple[Distribution, Distribution]],
        support: Support,
    ) -> None:
        self.forecast, self.level, self.radius = forecast, level, radius
        self._edges, self._support = edges, support  # the unbounded steps have no edges

    def _stacked(self, rows: list[Any], unbounded: Any) -> Array:
        return np.array(rows + [unbounded] * (len(self.forecast) - len(rows)), dtype=float)

    def _edge(self, side: int, u: ArrayLike) -> Array:
        levels = checks.as_levels("The levels u", u)
        rows = [pair[side].quantile(levels) for pair in self._edges]
        return self._stacked(rows, np.full(levels.shape, self._support[side]))

    def _edge_cdf(self, side: int, x: ArrayLike) -> Array:
        points = checks.as_points("x", x)
        rows = [pair[side].cdf(points) for pair in self._edges]
        return self._stacked(rows, points >= self._support[side])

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
        return f"Band({100 * self.level:g}%, {self.forecast._describe('step')}, radius=[{shown}])"


def as_level(level: Any) -> float:
    if not 0 < checks.as_number("level", level) < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, such as 0.9, not {level!r}.")
    return float(level)


def _as_written(level: float) -> Fraction:
    # In floating point 100 * 0.55 exceeds 55, and its ceiling would be one rank too high.
    return Fraction(level) * (1 - Fraction(1, 10**14))


def conformal_quantile(scores: Array, level: float) -> float:
    """The k-th smallest of m scores, with k = ceil((m + 1) * level); inf if k exceeds m."""
    rank = math.ceil((len(scores) + 1) * _as_written(level))
    return float(np.sort(scores)[rank - 1]) if rank <= len(scores) else math.inf


def fewest_scores(level: float) -> int:
    """The least m at which ``conformal_quantile`` is finite."""
    return math.ceil(_as_written(level) / (1 - _as_written(level)))


def _score_count(n: int, earliest: int, level: float) -> int:
    """How many of the latest errors to use: those of fits on very few periods would mislead."""
    usable = min(n - max(earliest + 2, n // 5), _MOST_SCORES)
    # With 9, 19, 29, ... scores the rank rule gives 80% and 90% exactly, and not more.
    return max((usable + 1) // 10 * 10 - 1, 9, fewest_scores(level))


def _past_forecasts(model: Any, grid: Grid, first: int, steps: int) -> tuple[int, list[Sampled]]:
    """Forecasts from every origin since ``first`` at least, by fits on earlier periods alone."""
    series, exog = model.series_, model._exog if model._reads_exog else None
    template = clone(model)
    template._quick = True
    n = stop = len(series)
    earliest = model._min_periods()
    blocks: list[list[Sampled]] = []
    # Counting back from the end keeps a step's band the same however many steps are asked for.
    while stop > max(first, earliest):
        start = max(stop - min(math.ceil(stop / 4), _LONGEST_BLOCK), earliest)
        known = cut_exog(exog, n, 0, stop)
        try:
            blocks.insert(0, out_of_sample(template, series[:stop], known, grid, start, steps, 1))
            stop = start
        except ValueError:  # a fit on so few periods is refused, or explodes
            earliest = start + 1
            if earliest == n:
                raise
    return stop, [grid.hold(np.vstack([part.table for part in step])) for step in zip(*blocks)]


def _half_width(errors: Array, weights: Array, level: float) -> Array:
    """The band's half-width at each level, from the errors of past quantile functions.

    Each error is scaled by the shapes of the others, as the next one will be by all of them.
    That can only overstate the scores of full conformal prediction, so its guarantee holds.
    """
    sizes = np.abs(errors) @ weights
    shapes = (errors / np.where(sizes > 0, sizes, np.inf)[:, None]) ** 2
    # One flat shape keeps the scale positive inside an atom, where no error has been seen.
    total = 1 + shapes.sum(axis=0)
    scores = (np.abs(errors) / np.sqrt(np.maximum(total - shapes, 1))).max(axis=1)
    return conformal_quantile(scores, level) * np.sqrt(total)


def _edges(mu: Distribution, levels: Array, width: Array, support: Support) -> Any:
    """The lowest and the highest quantile function within ``width`` of mu's."""
    levels, first = np.unique(levels, return_index=True)
    own, values = mu.knots
    extra = np.setdiff1d(levels, own)
    order = np.argsort(np.append(own, extra), kind="stable")
    u, values = np.append(own, extra)[order], np.append(values, mu.quantile(extra))[order]
    width = np.interp(u, levels, np.maximum.reduceat(width, first))
    # A quantile function never falls, so a bound at one level also binds those on one side.
    lowest = np.maximum.accumulate(values - width)
    highest = np.minimum.accumulate((values + width)[::-1])[::-1]
    return tuple(Distribution(Curves(u, y))._clipped(support) for y in (lowest, highest))


def conformal_band(model: Any, steps: int, level: float) -> Band:
    """The forecast of a fitted model, with a ball and a band from its out-of-sample errors."""
    series, level = model.series_, as_level(level)
    if not isinstance(series, DistributionSeries):
        raise TypeError(
            "A band needs a model fitted on distributions, and this one was fitted on maps; fit "
            "it on mu + maps, for a distribution mu on their support."
        )
    forecast = model.forecast(steps)
    n, needed, earliest = len(series), fewest_scores(level), model._min_periods()
    count = _score_count(n, earliest, level)
    radius, edges = np.full(steps, np.inf), []
    if (reach := min(steps, n - earliest - needed + 1)) > 0:
        grid = Grid.covering(series, model._grid.support)
        if reach * (count + reach) * grid.levels.size > _MOST_CELLS:
            grid = model._grid
        with np.errstate(over="ignore", invalid="ignore"):
            first, past = _past_forecasts(model, grid, max(n - count - reach + 1, earliest), reach)
        earliest, observed = max(earliest, first), grid.sample(series[min(first, n - 1) :])
        for step, forecasts in enumerate(past[: max(n - first - needed + 1, 0)]):
            made, seen = forecasts[: n - first - step][-count:], observed[step:][-count:]
            distances = wasserstein(made.released(), seen.released())
            errors = seen.table - made.table
            errors[np.abs(errors) <= ROUNDING * np.abs(seen.table)] = 0
            radius[step] = conformal_quantile(distances, level)
            width = _half_width(errors, grid.weights, level)
            edges.append(_edges(forecast[step], grid.levels, width, model.support_))
    if len(edges) < steps:
        where = f" from step {len(edges) + 1} on" if edges else ""
        warnings.warn(
            f"The {100 * level:g}% band is unbounded{where}: it needs {needed} past errors a "
            f"step, which takes at least {earliest + needed + steps - 1} periods for "
            f"{steps} step{'s' * (steps > 1)}, and the series has {n}. Give more periods, or ask "
            f"for a lower level{' or fewer steps' * bool(edges)}.",
            TransportWarning,
            stacklevel=3,
        )
    return Band(forecast, level, radius, edges, model.support_)
