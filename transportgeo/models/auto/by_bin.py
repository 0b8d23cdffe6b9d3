"""Auto's last stage on fixed bins: each bin leans to ``Shares`` where that forecast it better.

W2 hardly sees mass that slides from a spike into the next bin, and a barycentre lets it slide at
any weight. So the blend and ``Shares`` get a second score, bin by bin, and their shares are mixed.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks, exp_map, log_map, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.tangent.vectors import rearranged
from transportgeo.engine import driver
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Fit, Listing, Needs, Resampler, forecaster_of
from transportgeo.models.auto.blend import Blend, Members, Paths
from transportgeo.models.auto.comparison import Comparison, blend_forecasts
from transportgeo.models.auto.scores import judged_steps
from transportgeo.models.shares import Shares, SharesState, fixed_bins, histograms, shares_in

_FEWEST_SCORED = 5  # periods
_MOST_SCORED = 40
_LEAST_FILLED = 0.8  # of the bins, in the average period; emptier ones are not fixed in effect
_PRIOR_ODDS = 4  # of the blend against Shares, in each bin


def with_shares(members: Members, comparison: Comparison, data: Data) -> Members:
    """The members with ``Shares`` and its weights, if it takes the larger part of any bin."""
    n, observed = len(data), data.observed
    count = min(n - comparison.scores.origins.start - 1, _MOST_SCORED)
    bins = fixed_bins(observed) if count >= _FEWEST_SCORED else None
    if bins is None or len(bins) < 2 or (shares_in(bins, observed) > 0).mean() < _LEAST_FILLED:
        return members
    if rows.knot_counts(observed).mean() < _LEAST_FILLED * len(bins):
        return members  # samples of rounded values, which recur but are no bins
    if any(forecaster_of(member).needs.exog for member in members.members):
        return members  # Shares knows nothing of covariates
    model = Shares(support=comparison.options.support).fit(observed)
    steps, held = judged_steps(comparison.options.horizon, count), data.detailed
    of_blend = blend_forecasts(comparison, held, n - count, steps[-1] + 1)
    of_shares = driver.ahead(forecaster_of(model), np.arange(n - count, n), steps[-1] + 1)
    outcomes, gains = shares_in(bins, observed[-count:]), []
    for step, (blend, own) in enumerate(zip(of_blend, of_shares)):
        if step in steps:
            pair = data.close(held.series.grid.project(blend.table[-count:])), data.close(own)
            first, second = (_log_errors(bins, one, outcomes[step:]) for one in pair)
            gains.append(first - second)
    # As for the candidates: errors far ahead overlap, and more evidence gives a sharper choice.
    log_odds = 3 * np.sqrt(count / (steps[-1] + 1)) * np.mean(gains, axis=0)
    log_odds[1:] -= np.log(_PRIOR_ODDS)
    weights = (1 + np.tanh(log_odds / 2)) / 2
    if weights[1:].max() <= 0.5:
        return members
    return members._replace(shares=model, bin_weights=weights[1:], total_weight=float(weights[0]))


def _log_errors(bins: Array, forecasts: DistributionSeries, outcomes: Array) -> Array:
    """The log of the mean W2 error, and then of each bin's mean error in the root of its share."""
    shares = shares_in(bins, forecasts[: len(outcomes)])
    whole = wasserstein(histograms(bins, shares), histograms(bins, outcomes)) / np.ptp(bins)
    by_bin = np.abs(np.sqrt(shares) - np.sqrt(outcomes))
    return np.log(np.column_stack([whole, by_bin]).mean(axis=0) + 1e-7)


def _mixed(blend: Array, own: Array, bin_weights: Array, total_weight: float) -> Array:
    """Each bin's share, with each run of bins that lean one way reconciled to its total.

    The totals keep the CDF right, so the W2 errors decide whether they are the blend's.
    """
    mixed = blend + bin_weights * (own - blend)
    starts = np.flatnonzero(np.diff(bin_weights > 0.5, prepend=bin_weights[0] <= 0.5))
    wanted, found = (np.add.reduceat(one, starts, axis=1) for one in (blend, mixed))
    factors = total_weight + (1 - total_weight) * wanted / np.maximum(found, 1e-300)
    return mixed * factors.repeat(np.diff(starts, append=bin_weights.size), axis=1)


class Both(NamedTuple):
    paths: Paths
    shares: SharesState
    forecast: DistributionSeries


@dataclass(frozen=True)
class ByBin(Dynamics[Members, Both]):
    """The blend and ``Shares``, which each follow their own path, mixed bin by bin."""

    blend: Blend

    @property
    def lookback(self) -> int:
        return max(self.blend.lookback, 1)

    def estimate(self, data: Data) -> Members:
        return self.blend.estimate(data)

    def start(self, estimates: Members, data: Data, origins: Array) -> Both:
        dynamics, hazards, _ = _fit_of_shares(estimates)
        paths = self.blend.start(estimates, data.detailed if data.grid is None else data, origins)
        return _forecasting(estimates, paths, dynamics.start(hazards, data, origins))

    def predict(self, estimates: Members, state: Both) -> DistributionSeries:
        return state.forecast

    def observe(self, estimates: Members, state: Both, seen: DistributionSeries) -> Both:
        dynamics, hazards, _ = _fit_of_shares(estimates)
        shown = [state.paths.blend, state.shares.forecast]
        if seen is not state.forecast:
            shown = [rearranged(one, log_map(seen, state.forecast)) for one in shown]
        paths = self.blend.observe(estimates, state.paths, shown[0])
        return _forecasting(estimates, paths, dynamics.observe(hazards, state.shares, shown[1]))

    def needs(self, estimates: Members) -> Needs:
        return Needs(grid=False)

    def describe(self, estimates: Members, data: Data) -> Listing:
        listing, fit = self.blend.describe(estimates, data), _fit_of_shares(estimates)
        weights, _ = _weights(estimates)
        checks.check_same_length("bin_weights_", len(weights), "bins_", len(fit.estimates.bins))
        note = (
            f"In {np.sum(weights > 0.5)} of the {weights.size} bins, Shares() forecast the share "
            "better than the blend, and has most of the weight."
        )
        return listing._replace(notes=[*listing.notes, note])

    def resampler(self, estimates: Members, data: Data) -> Resampler:
        return self.blend.resampler(estimates, data)


def _fit_of_shares(estimates: Members) -> Fit:
    if not isinstance(estimates.shares, Shares):
        raise ValueError("shares_ must be a fitted Shares model, or None.")
    return forecaster_of(estimates.shares)


def _weights(estimates: Members) -> tuple[Array, float]:
    bins, total = np.asarray(estimates.bin_weights), np.asarray(estimates.total_weight)
    return checks.as_levels("bin_weights_", bins), checks.as_levels("total_weight_", total).item()


def _forecasting(estimates: Members, paths: Paths, state: SharesState) -> Both:
    data, bins = state.data, _fit_of_shares(estimates).estimates.bins
    blend = shares_in(bins, data.close(paths.blend))
    shares = _mixed(blend, state.shares, *_weights(estimates))
    forecast = data.discretise(data.open(histograms(bins, shares)))
    # Counts that grow may pass the largest so far, so the blend's reach beyond the bins is kept.
    lows, highs = rows.extremes(forecast)
    whole = paths.blend.released() if data.grid is None else paths.blend  # type: ignore[attr-defined]
    beyond = log_map(whole, rows.clip(whole, (lows.min(), highs.max())))
    return Both(paths, state, exp_map(beyond, forecast))
