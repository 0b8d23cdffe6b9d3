"""The dynamics of Auto: a weighted barycentre of the forecasts of its members."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks, exp_map, log_map
from transportgeo.algebra.checks import Array
from transportgeo.algebra.series import rows
from transportgeo.algebra.tangent.vectors import rearranged
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Fit, Listing, Needs, Resampler, forecaster_of
from transportgeo.engine.rolling_origin import fitted_copy
from transportgeo.errors import collecting_warnings
from transportgeo.inference.seasons import Season, as_seasons, as_setting
from transportgeo.models.auto.candidates import CandidateSettings
from transportgeo.models.auto.comparison import Comparison, compare
from transportgeo.models.auto.scores import weights_from
from transportgeo.models.base.model import Model
from transportgeo.models.transformed import Transformed


class Members(NamedTuple):
    members: list[Model]
    weights: Array
    member_names: list[str]
    errors: dict[str, Array]
    failures: list[str]
    season: Season
    # On fixed bins: Shares, its weight in each bin, and that in the totals of runs of bins.
    shares: Model | None = None
    bin_weights: Array | None = None
    total_weight: float | None = None


class Paths(NamedTuple):
    fits: list[Fit]
    states: list[Any]
    forecasts: list[DistributionSeries]
    blend: DistributionSeries


@dataclass(frozen=True)
class Blend(Dynamics[Members, Paths]):
    """The barycentre of the members' forecasts. Each follows its own path, with shared shocks."""

    options: CandidateSettings
    memory: int = 0  # the longest lookback of a member
    notes: tuple[str, ...] = ()

    @property
    def lookback(self) -> int:
        return self.memory

    def estimate(self, data: Data) -> Members:
        return members_of(compare(data, self.options), data)

    def start(self, estimates: Members, data: Data, origins: Array) -> Paths:
        fits = [forecaster_of(member)._replace(data=data) for member in estimates.members]
        with collecting_warnings():
            states = [fit.dynamics.start(fit.estimates, data, origins) for fit in fits]
            return self._predicting(estimates, fits, states)

    def predict(self, estimates: Members, state: Paths) -> DistributionSeries:
        return state.blend

    def observe(self, estimates: Members, state: Paths, observed: DistributionSeries) -> Paths:
        shown = state.forecasts
        if observed is not state.blend:
            shock = log_map(observed, state.blend)
            shown = [rearranged(forecast, shock) for forecast in shown]
        with collecting_warnings():
            triples = zip(state.fits, state.states, shown)
            states = [fit.dynamics.observe(fit.estimates, *known) for fit, *known in triples]
            return self._predicting(estimates, state.fits, states)

    def _predicting(self, estimates: Members, fits: list[Fit], states: list[Any]) -> Paths:
        forecasts = [fit.dynamics.predict(fit.estimates, state) for fit, state in zip(fits, states)]
        first, *others = (rows.clip(forecast, fits[0].data.bounds) for forecast in forecasts)
        # Departures from one member keep the quantiles that all agree on exact.
        moves = [
            weight * log_map(other, first) for weight, other in zip(estimates.weights[1:], others)
        ]
        return Paths(fits, states, forecasts, exp_map(sum(moves, 0 * log_map(first, first)), first))

    def needs(self, estimates: Members) -> Needs:
        reads = any(forecaster_of(member).needs.exog for member in estimates.members)
        return Needs(exog=reads, future=reads)

    def describe(self, estimates: Members, data: Data) -> Listing:
        _check(estimates)
        names, errors = estimates.member_names, estimates.errors
        means = {name: float(np.mean(scores)) for name, scores in errors.items()}
        ranking = "; ".join(
            f"{name} {means[name]:.4g}" for name in sorted(means, key=means.__getitem__)
        )
        season, lengths = (
            "It found no season.",
            " and ".join(map(str, as_seasons(estimates.season))),
        )
        if estimates.season and any(map(_is_seasonal, estimates.members)):
            season = f"The blend has a season of {lengths} periods."
        elif estimates.season:
            season = f"A season of {lengths} periods did not help, so none is used."
        tried = (
            f"Auto tried {len(means)} models, and weighted them by their forecasts from "
            f"{len(errors[names[0]])} of the last periods. {season} Mean W2 errors one step "
            f"ahead, out of sample: {ranking}."
        )
        values = {f"weight of {name}": float(w) for name, w in zip(names, estimates.weights)}
        return Listing(values, 0, 1, [tried, *self.notes, *estimates.failures])

    def resampler(self, estimates: Members, data: Data) -> Resampler:
        errors = np.array([estimates.errors[name] for name in estimates.member_names])
        return partial(_resampled, errors, estimates.weights)


def members_of(comparison: Comparison, data: Data) -> Members:
    """The candidates that have a weight, fitted on all of the data; the heaviest first."""
    scores = comparison.scores
    candidates, weights = scores.candidates, scores.weights_at(len(data))
    ranked = [k for k in np.argsort(-weights, kind="stable").tolist() if weights[k] > 0]
    with collecting_warnings():
        members = [fitted_copy(candidates[k].model, data.given, data.exog) for k in ranked]
    return Members(
        members,
        weights[ranked],
        [candidates[k].name for k in ranked],
        {one.name: errors for one, errors in zip(candidates, scores.one_step_errors)},
        comparison.failures,
        as_setting(comparison.options.seasons),
    )


def _is_seasonal(member: Model) -> bool:
    settings = (member.model if isinstance(member, Transformed) else member).get_params()
    return settings.get("season") not in (None, 1) or settings.get("lags") is not None


def _resampled(errors: Array, weights: Array, counts: Array) -> Array:
    """The members' weights, as their one-step errors move with the periods counted so often."""
    scored, errors = errors.shape[1], errors + 1e-12 * errors.max() + 1e-300
    latest = np.pad(counts, ((0, 0), (scored, 0)), constant_values=1)[:, -scored:]
    latest[~latest.any(axis=1)] = 1
    ratios = latest @ errors.T / latest.sum(axis=1, keepdims=True) / errors.mean(axis=1)
    return np.array([weights_from(row, scored, weights, 0) for row in ratios])


def _check(estimates: Members) -> None:
    """Refuse estimates that no fit gives, as those of an edited file."""
    members, weights, names, errors, failures, season, *by_bin = estimates
    shares = checks.as_weights("weights_", weights, len(members), "members_")
    checks.check_same_length("member_names_", len(names), "members_", len(shares))
    if abs(np.sum(weights) - 1) > 1e-6:
        raise ValueError(f"weights_ must sum to 1, not {np.sum(weights):g}.")
    if not isinstance(errors, dict) or not set(names) <= set(errors):
        raise ValueError("errors_ must hold the errors of every member.")
    if checks.as_finite("errors_", list(errors.values())).min() < 0:
        raise ValueError("errors_ must not be negative.")
    if not all(isinstance(text, str) for text in (*names, *failures)):
        raise ValueError("member_names_ and failures_ must be lists of text.")
    as_seasons(season)
    if estimates.shares is None and any(part is not None for part in by_bin):
        raise ValueError("bin_weights_ and total_weight_ must be None, as shares_ is.")
