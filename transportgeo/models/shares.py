"""Forecasts of the share of each bin or value, by the logs of their hazards."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.curves.piecewise import Curves
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Listing, Needs
from transportgeo.models.base.model import Model

# Where errors tie, the first is taken: that nearest the naive forecast.
_LEVEL_RATES = (1.0, 0.7, 0.5, 0.3, 0.15, 0.05, 0.0)
_JUDGED_STEPS = (1, 2, 4, 8)
_RECURRING = 0.75  # of a period's edges or values, which other periods must have too
_ROUNDING = 1e-13  # of a share
_MOST_LOG_HAZARD = 7.0  # beyond which nothing survives, in floating point


def fixed_bins(series: DistributionSeries) -> Array | None:
    """A row with the two ends of each bin, equal for an atom; None if periods share no bins."""
    curves = series._curves
    first = np.append(True, ~curves.repeats(curves.y))
    values, period = curves.y[first], np.repeat(np.arange(curves.n), curves.sizes)[first]
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    on_bins = np.bincount(period, counts[which] > 1) >= _RECURRING * np.bincount(period)
    if on_bins.mean() <= 0.5:
        return None
    ends = np.unique(values[on_bins[period]]).repeat(2)
    bins = np.column_stack([ends[:-1], ends[1:]])  # each value, and the stretch up to the next
    return bins[shares_in(bins, series[np.flatnonzero(on_bins)]).any(axis=0)]


def shares_in(bins: Array, series: DistributionSeries) -> Array:
    """The mass of each bin in each period. Mass outside them all goes to the nearest."""
    cuts = (bins[:-1, 1] + bins[1:, 0]) / 2
    cuts = np.where(cuts == bins[1:, 1], np.nextafter(cuts, -np.inf), cuts)  # below an atom
    below = series.cdf(cuts) if cuts.size else np.zeros((len(series), 0))
    shares = np.diff(below, prepend=0, append=1)
    return shares * (shares > _ROUNDING)


def histograms(bins: Array, shares: Array) -> DistributionSeries:
    """The distributions that spread each row's shares evenly over the bins."""
    totals = shares.cumsum(axis=1)
    levels = np.pad(totals / totals[:, -1:], ((0, 0), (1, 0))).repeat(2, axis=1)[:, 1:-1]
    curves = Curves.from_table(levels, bins.ravel()).as_quantiles()
    return DistributionSeries._of(curves, range(len(shares)))


def _log_hazards(shares: Array, floors: Array) -> Array:
    """For each bin but the last, the log of -log(1 - q), for its part q of the mass from it up."""
    shares = np.where(shares > 0, shares, floors)
    above = np.cumsum(shares[:, :0:-1], axis=1)[:, ::-1]
    return np.log(np.log1p(shares[:, :-1] / above))


def _survival(log_hazards: Array) -> Array:
    """The mass above each bin but the last."""
    return np.exp(-np.exp(np.minimum(log_hazards, _MOST_LOG_HAZARD)).cumsum(axis=-1))


class Hazards(NamedTuple):
    bins: Array
    floors: Array
    level_rate: float
    trend: bool


class SmoothedHazards(NamedTuple):
    """The level and the drift of each log hazard, once so many periods are known."""

    level: Array
    drift: Array
    periods: Array

    def updated(
        self, observed: Array, level_rate: Array | float, trend: Array | bool
    ) -> SmoothedHazards:
        # Early on the level is the plain mean, and the drift is always its mean change.
        rate = np.maximum(level_rate, 1 / (self.periods + 1))
        surprise = rate * (observed - self.level - self.drift)
        drift = self.drift + trend * surprise / self.periods
        return SmoothedHazards(self.level + self.drift + surprise, drift, self.periods + 1)


def _filtered(log_hazards: Array, rates: Array, trends: Array) -> Iterator[SmoothedHazards]:
    """The state after each period, with a row for each of some settings."""
    level = np.tile(log_hazards[0], (len(rates), 1))
    state = SmoothedHazards(level, 0 * level, np.ones((len(rates), 1)))
    yield state
    for observed in log_hazards[1:]:
        yield (state := state.updated(observed, rates[:, None], trends[:, None]))


class SharesState(NamedTuple):
    smoothed: SmoothedHazards
    data: Data
    shares: Array  # of the next period
    forecast: DistributionSeries


@dataclass(frozen=True)
class DriftingHazards(Dynamics[Hazards, SharesState]):
    """``log h_k(t + s) = level_k(t) + s * drift_k(t)``, for the hazard h of each bin k."""

    lookback = 1

    def estimate(self, data: Data) -> Hazards:
        bins = fixed_bins(data.observed)
        if bins is None:
            raise ValueError(
                "Shares needs periods on the same bins or values, and these have their own. Read "
                "a table of counts with width= or bounds= and no fitted tail, or whole numbers "
                'with method="empirical"; or use another model.'
            )
        shares = shares_in(bins, data.observed)
        floors = np.minimum(shares.mean(axis=0), shares[shares > 0].min() / 2)
        trends, rates = np.array(list(product((0, 1), _LEVEL_RATES))).T
        n, survival = len(shares), 1 - shares.cumsum(axis=1)[:, :-1]
        steps = np.array([step for step in _JUDGED_STEPS if step <= max(n // 3, 1)])
        errors = np.zeros((steps.size, rates.size))
        for t, state in enumerate(_filtered(_log_hazards(shares, floors)[:-1], rates, trends)):
            ahead = steps[t + steps < n]
            forecasts = _survival(state.level + ahead[:, None, None] * state.drift)
            errors[: ahead.size] += np.linalg.norm(forecasts - survival[t + ahead, None], axis=-1)
        scores = np.log(errors + _ROUNDING).mean(axis=0)
        best = (scores <= scores.min() + 1e-6).argmax()
        return Hazards(bins, floors, float(rates[best]), bool(trends[best]))

    def start(self, estimates: Hazards, data: Data, origins: Array) -> SharesState:
        bins, floors, rate, trend = estimates
        known = _log_hazards(shares_in(bins, data.observed[: origins[-1]]), floors)
        states = list(_filtered(known, np.array([rate]), np.array([trend])))
        smoothed = SmoothedHazards(
            *map(np.vstack, zip(*(states[origin - 1] for origin in origins)))
        )
        return self._forecasting(estimates, smoothed, data)

    def predict(self, estimates: Hazards, state: SharesState) -> DistributionSeries:
        return state.forecast

    def observe(
        self, estimates: Hazards, state: SharesState, seen: DistributionSeries
    ) -> SharesState:
        (bins, floors, rate, trend), (smoothed, data, _, forecast) = estimates, state
        if seen is forecast:  # whose smallest shares the data's levels may not hold
            observed = smoothed.level + smoothed.drift
        else:
            observed = _log_hazards(shares_in(bins, data.close(seen)), floors)
        return self._forecasting(estimates, smoothed.updated(observed, rate, trend), data)

    def _forecasting(
        self, estimates: Hazards, smoothed: SmoothedHazards, data: Data
    ) -> SharesState:
        shares = -np.diff(_survival(smoothed.level + smoothed.drift), prepend=1, append=0)
        forecast = data.discretise(data.open(histograms(estimates.bins, shares)))
        return SharesState(smoothed, data, shares, forecast)

    def needs(self, estimates: Hazards) -> Needs:
        return Needs(grid=False)

    def describe(self, estimates: Hazards, data: Data) -> Listing:
        drift = "drifts by its mean change so far" if estimates.trend else "has no drift"
        note = (
            f"There are {len(estimates.bins):,} bins or values. The log hazard of each is smoothed "
            f"at a rate of {estimates.level_rate:g}, and {drift}."
        )
        return Listing(notes=[note])

    def check(self, estimates: Hazards, data: Data) -> None:
        bins, floors, _, _ = estimates
        if bins.shape != (*floors.shape, 2) or bins.ndim != 2 or (floors <= 0).any():
            raise ValueError(
                "bins_ must have two ends, and floors_ a positive share, for each bin."
            )
        checks.as_sorted("bins_", bins.ravel())


class Shares(Model):
    """Forecast the share of each bin or value, for histograms and discrete data.

    A transport model moves mass sideways, so a spike that shrinks, such as infant deaths, slides
    into the next bin. Here each bin keeps its place. The log of its hazard is smoothed, and has a
    drift if that helps. With a ``level_rate_`` of 1, this is the random walk with drift that
    underlies Lee and Carter's forecasts of mortality. No mass goes where none has been seen.

    Parameters
    ----------
    support : (float, float), optional

    Attributes
    ----------
    bins_ : ndarray
        A row with the two ends of each bin. They are equal for an atom.
    floors_ : ndarray
        For each bin, the share that stands in for 0, which has no log.
    level_rate_ : float
        The weight of the latest period in the smoothed level.
    trend_ : bool
        Whether the log hazards drift.

    Examples
    --------
    >>> import transportgeo as tg
    >>> infants = 1 - np.exp(-0.4 / 2 ** np.arange(5))  # a hazard that halves
    >>> series = tg.DistributionSeries.from_histogram([0, 1, 90], np.c_[infants, 1 - infants])
    >>> tg.Shares().fit(series).forecast(2).cdf(1).round(4).tolist()
    [0.0124, 0.0062]
    """

    bins_: Array
    floors_: Array
    level_rate_: float
    trend_: bool
    _record = Hazards

    def __init__(self, *, support: Support | None = None) -> None:
        self.support = support

    def _dynamics(self) -> DriftingHazards:
        return DriftingHazards()
