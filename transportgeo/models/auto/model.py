"""A blend of the other models, weighted by how they forecast the training data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, checks, exp_map, log_map
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.tangent.vectors import rearranged
from transportgeo.engine import outliers, rolling_origin
from transportgeo.engine.adapters import fitted_copy
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import Dynamics, Fit, Listing, Needs, Resampler, forecaster_of
from transportgeo.engine.trees import Tree
from transportgeo.errors import DataWarning, collecting_warnings, warn
from transportgeo.inference import seasons
from transportgeo.inference.plausibility import EXPLOSIVE
from transportgeo.limits import MAX_ORDER, MAX_STEPS
from transportgeo.models.auto import candidates, scores
from transportgeo.models.base.model import Model
from transportgeo.models.base.settings import clone
from transportgeo.models.scales import SCALES
from transportgeo.models.transformed import Transformed


class Members(NamedTuple):
    members: list[Model]
    weights: Array
    member_names: list[str]
    errors: dict[str, Array]
    failures: list[str]
    season: int | None


class Paths(NamedTuple):
    fits: list[Fit]
    states: list[Any]
    forecasts: list[DistributionSeries]
    blend: DistributionSeries


@dataclass(frozen=True)
class Blend(Dynamics[Members, Paths]):
    """The barycentre of the members' forecasts. Each follows its own path, with shared shocks."""

    rules: candidates.Rules
    memory: int = 0  # the longest lookback of a member
    notes: tuple[str, ...] = ()

    @property
    def lookback(self) -> int:
        return self.memory

    def estimate(self, data: Data) -> Members:
        return self.winners(candidates.compete(data, self.rules), data)

    def winners(self, outcome: candidates.Outcome, data: Data) -> Members:
        """The candidates that have earned a weight, fitted on all of the data."""
        tried, final = list(outcome.contest.forecasts), outcome.contest.weights[-1]
        weights = {tried[k]: final[k] for k in np.argsort(-final, kind="stable") if final[k] > 0}
        members, explosive = {}, []
        for name in weights:
            with collecting_warnings() as messages:
                members[name] = fitted_copy(outcome.models[name], data.given, data.exog)
            if any(message.endswith(EXPLOSIVE) for message in messages):
                explosive.append(name)
        # No score has seen what the last period does to a fit. Real growth wins most of the weight.
        if sum(weights[name] for name in explosive) > 0.5:
            explosive = []
        names = [name for name in weights if name not in explosive]
        shares = np.array([weights[name] for name in names])
        return Members(
            [members[name] for name in names],
            shares / shares.sum(),
            names,
            dict(zip(tried, outcome.contest.errors[:, 0, :, 0])),
            outcome.failures + [f"{name} was left out, as it is explosive." for name in explosive],
            self.rules.season,
        )

    def start(self, estimates: Members, data: Data, origins: Array) -> Paths:
        fits = [forecaster_of(member)._replace(data=data) for member in estimates.members]
        with collecting_warnings():
            states = [fit.dynamics.start(fit.estimates, data, origins) for fit in fits]
            return self._predicting(estimates, fits, states)

    def predict(self, estimates: Members, state: Paths) -> DistributionSeries:
        return state.blend

    def observe(self, estimates: Members, state: Paths, seen: DistributionSeries) -> Paths:
        shown = state.forecasts
        if seen is not state.blend:
            shock = log_map(seen, state.blend)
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
        season = "It found no season."
        if estimates.season and any("season" in name for name in names):
            season = f"The blend has a season of {estimates.season} periods."
        elif estimates.season:
            season = f"A season of {estimates.season} periods did not help, so none is used."
        tried = (
            f"Auto tried {len(means)} models, and weighted them by their forecasts of the last "
            f"{len(errors[names[0]])} period(s). {season} Mean W2 errors one step ahead, out of "
            f"sample: {ranking}."
        )
        values = {f"weight of {name}": float(w) for name, w in zip(names, estimates.weights)}
        return Listing(values, 0, 1, [tried, *self.notes, *estimates.failures])

    def resampler(self, estimates: Members, data: Data) -> Resampler:
        kept = [list(estimates.errors).index(name) for name in estimates.member_names]
        priors = np.array([candidates.prior(name) for name in estimates.errors])
        return partial(_resampled, np.array(list(estimates.errors.values())), priors, kept)


def _resampled(errors: Array, priors: Array, kept: list[int], counts: Array) -> Array:
    """The weights that the one-step errors give, with the scored periods counted so often."""
    scored, noise = errors.shape[1], 1e-12 * errors.max() + 1e-300
    latest = np.pad(counts, ((0, 0), (scored, 0)), constant_values=1)[:, -scored:]
    latest[~latest.any(axis=1)] = 1
    means = np.maximum(latest @ errors.T / latest.sum(axis=1, keepdims=True), noise)
    return np.array([scores.weights_from(row, scored, priors, noise)[kept] for row in means])


def _check(estimates: Members) -> None:
    """Refuse estimates that no fit gives, as those of an edited file."""
    members, weights, names, errors, failures, season = estimates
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
    if season is not None:
        checks.as_count("season_", season, 2, MAX_ORDER)


class Auto(Model):
    """The default forecaster: it tries the other models and blends the best by barycentre.

    Each candidate forecasts the last training periods from earlier ones alone, and is weighted
    by its errors: little evidence gives an even blend, and much gives a choice. Positive data is
    tried on the log scale too. Columns of numbers in ``exog`` are used if they clearly help, and
    forecasts then need their future values. A wild value, such as a typo, is drawn in and named.

    Parameters
    ----------
    season : "auto", int or None
        The number of periods in a cycle. "auto" looks in the data and then in the index;
        None or 1 is for no cycle.
    support : (float, float), optional
        One that reaches below 0 turns off the log scale.
    horizon : int, optional
        The candidates are judged on their forecasts from 1 to this many steps ahead.

    Attributes
    ----------
    members_ : list of models
        The fitted models in the blend, the heaviest first.
    weights_ : ndarray
    errors_ : dict
        Each candidate's out-of-sample W2 errors one step ahead, by name.
    season_ : int or None
        The cycle that was tried.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(12)])
    >>> tg.Auto().fit(series).forecast().mean().round(1).tolist()
    [12.5]
    """

    members_: list[Model]
    _record = Members

    def __init__(
        self, *, season: int | str | None = "auto", support: Support | None = None, horizon: int = 1
    ) -> None:
        self.season, self.support, self.horizon = season, support, horizon

    def _min_periods(self) -> int:
        return 3

    def _ignores_exog(self) -> bool:
        return False  # whether the numbers help is for the fit to find

    def _winsorised(self, data: Data) -> Data:
        labels = rows.labels(self.series_)
        cycle = self.season if isinstance(self.season, int) else seasons.season_in_calendar(labels)
        data, found = outliers.winsorised(data, candidates.LEVELS, cycle or 1)
        self._wild = [labels[position] for position in found]
        return data

    def _dynamics(self) -> Blend:
        rules = candidates.Rules(self.support, self.season_, self.horizon)
        lookbacks = [forecaster_of(one).dynamics.lookback for one in vars(self).get("members_", ())]
        return Blend(rules, max(lookbacks, default=0), self._wild_notes())

    def _wild_notes(self) -> tuple[str, ...]:
        return tuple(
            f"Period {label} has a value far beyond those of the others, which Auto has drawn in "
            "so that it does not lead the forecast. Check it for a typo."
            for label in self._wild
        )

    @cached_property
    def _outcome(self) -> candidates.Outcome:
        return candidates.compete(self._data, self._dynamics().rules)

    def _estimate(self) -> None:
        checks.as_count("horizon", self.horizon, most=MAX_STEPS)
        for note in self._wild_notes():
            warn(note, DataWarning)
        self.season_ = seasons.season_to_try(
            self.season, self._data.at_resolution(candidates.LEVELS)
        )
        outcome = self._outcome
        self._adopt(self._dynamics().winners(outcome, self._data))
        self._outcome = outcome  # for the band

    def extend(self, new_periods: Any, *, exog: Tree = None) -> Auto:
        """Return a copy that has seen later periods too, and has the same members and weights.

        If a member is on the log scale and a new value is not positive, it warns and fits anew.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(13)])
        >>> tg.Auto().fit(series[:12]).extend(series[12]).forecast().mean().round(1).tolist()
        [13.5]
        """
        longer = super().extend(new_periods, exog=exog)
        is_logged = any(isinstance(member, Transformed) for member in longer.members_)
        if is_logged and not SCALES["log"].suits(longer._data.coarse.series).all():
            warn(
                "A new period has a value of 0 or less, which the members on the log scale cannot "
                "take, so Auto is fitted anew on all periods."
            )
            return fitted_copy(clone(self), longer.series_, longer._data.exog)
        for note in longer._wild_notes():
            if note not in self._wild_notes():
                warn(note, DataWarning)
        return longer

    def _record_and_forecast(self, steps: int, exog: Any) -> tuple[rolling_origin.Record, Any]:
        record, forecast = super()._record_and_forecast(steps, exog)
        if not self._is_built_in:
            return record, forecast
        # The errors that the fit made will do, but for the first, whose weights knew nothing yet.
        rehearse = partial(candidates.blend_forecasts, self._outcome)
        return record._replace(rehearse=rehearse, most=self._outcome.contest.shape[1] - 1), forecast
