"""Each candidate's rolling-origin forecasts of the latest periods, and those of their blend."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.algebra.tangent.coordinates import rounding_of
from transportgeo.engine import rolling_origin
from transportgeo.engine.data import Data
from transportgeo.engine.parallel import run_tasks
from transportgeo.models.auto.candidates import Candidate, CandidateSettings, candidates_for
from transportgeo.models.auto.covariates import has_clear_rare_effect
from transportgeo.models.auto.scores import CandidateScores, errors_of, judged_steps
from transportgeo.models.auto.seasons import FEWEST_SEASONAL_SCORES, is_strong
from transportgeo.models.base.model import rough_copy

LEVELS = 32  # at which the candidates are compared
_MOST_SCORED = 40  # periods at each step
_ORIGINS = 64  # about so many are scored, evenly spaced, where a long horizon gives more


class Comparison(NamedTuple):
    data: Data  # at few levels
    options: CandidateSettings
    scores: CandidateScores
    forecasts: dict[str, Array]  # by candidate, if they are from every origin and so few
    failures: list[str]


def compare(data: Data, options: CandidateSettings, first: int | None = None) -> Comparison:
    """Let every model that the periods before ``first`` are enough for forecast the later ones."""
    n, series = len(data), data.at_resolution(LEVELS).series
    coarse = Data.of(series, data.exog, options.support, LEVELS).coarse
    candidates = _eligible(coarse, options)
    needed = min(one.fewest_periods for one in candidates if not one.is_naive)
    first = max(_first_origin(n, options) if first is None else first, needed)
    origins = range(first, n, _stride(n - first, options.seasons))
    steps = judged_steps(options.horizon, n - first)
    reach = min(options.horizon, n - first) if origins.step == 1 else steps[-1] + 1
    scored, errors, forecasts, failures = [], [], {}, []

    def score(candidate: Candidate) -> None:
        try:
            predicted = np.array(_forecasts(candidate, coarse, origins, reach))
        except (ValueError, np.linalg.LinAlgError) as error:
            failures.append(f"{candidate.name} was left out, as it failed: {error}")
            return
        scored.append(candidate)
        errors.append(errors_of(predicted, coarse.series, origins, steps))
        if origins.step == 1:
            forecasts[candidate.name] = predicted

    candidates = [one for one in candidates if one.fewest_periods <= first]
    run_tasks(score, candidates, 1, "Auto", options.progress)
    noise = 100 * rounding_of(series) + 1e-300
    scores = CandidateScores(scored, np.array(errors), steps, origins, options.horizon, noise)
    has_covariates = np.array([candidate.has_covariates for candidate in scored])
    if not has_covariates.all() and not scores.clearly_better(has_covariates):
        scores = scores.among(~has_covariates)
    return Comparison(coarse, options, scores, forecasts, failures)


def _eligible(data: Data, options: CandidateSettings) -> list[Candidate]:
    """The candidates, but for those that lack what is plain in the whole series.

    The scored periods are too few to show the worth of a long season or of a rare covariate.
    """
    candidates, n = candidates_for(data, options), len(data)
    long = [season for season in options.seasons if season > _MOST_SCORED]
    if any(is_strong(data, season) for season in long):
        candidates = [one for one in candidates if one.is_seasonal]
    if has_clear_rare_effect(data, options.seasons):
        aware = [one for one in candidates if one.has_covariates and one.fewest_periods < n]
        candidates = aware or candidates
    return candidates


def _first_origin(n: int, options: CandidateSettings) -> int:
    first = max(n - _MOST_SCORED - options.horizon + 1, n // 3, 2)
    season, last = max(options.seasons, default=0), n - FEWEST_SEASONAL_SCORES
    if season > _MOST_SCORED:
        return max(first, min(season + FEWEST_SEASONAL_SCORES, last))
    return max(first, season * min(2, last // season)) if season else first


def _stride(periods: int, seasons: tuple[int, ...]) -> int:
    """A step between origins that shares no factor with a season, so that they vary in phase."""
    wanted, cycle = periods / _ORIGINS, math.prod(seasons)
    strides = (k for k in range(1, 2 * math.ceil(wanted) + 2) if math.gcd(k, cycle) == 1)
    return min(strides, key=lambda stride: abs(math.log(stride / wanted)))


def blend_forecasts(
    comparison: Comparison, data: Data, first: int, steps: int, delay: int = 0
) -> Iterator[QuantileTable]:
    """What the blend would have forecast from the origins since ``first``, at the data's levels.

    The first origin of the comparison is left out, since its weights knew nothing. With a delay,
    each forecast is made so many periods before its origin.
    """
    delay = min(delay, (len(data) - first) // 2)
    first, steps = first - delay, steps + delay
    if comparison.scores.origins.start > max(first - 1, 2):
        comparison = compare(data, comparison.options, max(first - 1, 2))
    coarse, _, scores, forecasts, _ = comparison
    origins = range(scores.origins.start, len(data))
    weights = np.array([scores.weights_at(origin) for origin in origins[1:]])

    def made_by(k: int) -> Iterator[Array]:
        candidate = scores.candidates[k]
        known: Sequence[Array] | Array = forecasts.get(candidate.name, ())
        if len(known) < steps:
            known = _forecasts(candidate, coarse, origins, steps)
        return (table[1:] for table in known[:steps])

    def add(k: int) -> None:
        for total, table, start in zip(predicted, made_by(k), reference):
            total += weights[:, k, None] * (table - start)

    # Departures from one model keep the quantiles that all agree on exact.
    base, *others = np.flatnonzero(weights.any(axis=0)).tolist()
    reference = list(made_by(base))
    predicted = np.array(reference)
    run_tasks(add, others, 1, "Auto's past errors", comparison.options.progress)
    return _in_detail(predicted[delay:, : predicted.shape[1] - delay], coarse.series, data.series)


def _forecasts(candidate: Candidate, data: Data, origins: range, steps: int) -> list[Array]:
    """For each step, a table by origin and level."""
    starts = {origins[len(origins) * k // candidate.fits] for k in range(candidate.fits)}
    fitter = rolling_origin.refitting(rough_copy(candidate.model, LEVELS))
    predicted = rolling_origin.in_hindsight(
        fitter, data, [*sorted(starts), len(data)], steps, origins.step
    )
    return [step.table for step in predicted]


def _in_detail(
    forecasts: Array, coarse: QuantileTable, detailed: QuantileTable
) -> Iterator[QuantileTable]:
    """Forecasts from the latest origins, with the detail that lies between their few levels.

    That detail is forecast apart, between its mean so far and its last value or last trend.
    """
    n, count, grid = len(coarse), forecasts.shape[1], detailed.grid
    detail = detailed.table - coarse.grid.resample(coarse.table, grid)
    origins = np.arange(n - count, n)
    last = detail[origins - 1]
    means = np.cumsum(detail, axis=0)[origins - 1] / origins[:, None]
    directions = np.stack([means - last, last - detail[origins - 2]])
    for step, table in enumerate(forecasts):
        known = max(count - step, 1)
        changes = grid.coordinates(detail[(origins[:known] + step).clip(max=n - 1)] - last[:known])
        design = grid.coordinates(directions[:, :known]).reshape(2, -1)
        shares = np.linalg.lstsq(design @ design.T, design @ changes.ravel(), rcond=1e-9)[0]
        expected = last + np.tensordot(shares.clip(0, [1, step + 1]), directions, 1)
        yield QuantileTable(grid, coarse.grid.resample(table, grid) + expected)
