"""Each candidate's rolling-origin forecasts of the latest periods, and those of their blend."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import rolling_origin
from transportgeo.engine.data import Data
from transportgeo.models.auto.candidates import Candidate, candidates_for
from transportgeo.models.auto.scores import CandidateScores
from transportgeo.models.auto.seasons import FEWEST_SEASONAL_SCORES
from transportgeo.models.base.model import rough_copy

LEVELS = 32  # at which the candidates are compared
_MOST_SCORED = 40


class Options(NamedTuple):
    support: Support | None
    season: int | None
    horizon: int

    def first_origin(self, n: int) -> int:
        first = max(n - _MOST_SCORED - self.horizon + 1, n // 3, 2)
        if not self.season:
            return first
        return max(first, self.season * min(2, (n - FEWEST_SEASONAL_SCORES) // self.season))


class Comparison(NamedTuple):
    options: Options
    scores: CandidateScores
    failures: list[str]


def compare(data: Data, options: Options, first: int | None = None, steps: int = 1) -> Comparison:
    """Let every model that the periods before ``first`` are enough for forecast the later ones."""
    first = options.first_origin(len(data)) if first is None else first
    steps = max(steps, min(options.horizon, len(data) - first))
    coarse = Data.of(data.at_resolution(LEVELS).series, data.exog, options.support, LEVELS).coarse
    scored, forecasts, failures = [], [], []
    for candidate in candidates_for(coarse, options.season, options.support):
        if candidate.fewest_periods > first:
            continue
        try:
            forecasts.append(_forecasts(candidate, coarse, first, steps))
            scored.append(candidate)
        except (ValueError, np.linalg.LinAlgError) as error:
            failures.append(f"{candidate.name} was left out, as it failed: {error}")
    scores = CandidateScores(coarse, scored, np.array(forecasts), options.horizon)
    uses_covariates = np.array([candidate.has_covariates for candidate in scored])
    if not scores.clearly_better(uses_covariates):
        scores = scores.among(~uses_covariates)
    return Comparison(options, scores, failures)


def blend_forecasts(
    comparison: Comparison, data: Data, first: int, steps: int
) -> list[QuantileTable]:
    """What the blend would have forecast from the origins since ``first``, at the data's levels.

    The first origin of the comparison is left out, since its weights knew nothing.
    """
    n, scores = len(data), comparison.scores
    if n - scores.origins > max(first - 1, 2):
        scores = compare(data, comparison.options, max(first - 1, 2), steps).scores
    used = np.flatnonzero(scores.weights[1:-1].any(axis=0))
    tables = scores.forecasts[used, :steps]
    if scores.steps < steps:
        start = n - scores.origins
        tables = np.array(
            [_forecasts(scores.candidates[k], scores.data, start, steps) for k in used]
        )
    # Departures from one model keep the quantiles that all agree on exact.
    made = tables[0, :, 1:] + np.einsum(
        "om,msol->sol", scores.weights[1:-1, used], (tables - tables[0])[:, :, 1:]
    )
    return _in_detail(made, scores.data.series, data.series)


def _forecasts(candidate: Candidate, data: Data, first: int, steps: int) -> Array:
    """A table by step, origin and level."""
    cuts = np.unique(np.linspace(first, len(data), candidate.fits + 1).astype(int)).tolist()
    fitter = rolling_origin.refitting(rough_copy(candidate.model, LEVELS))
    return np.array([step.table for step in rolling_origin.in_hindsight(fitter, data, cuts, steps)])


def _in_detail(
    forecasts: Array, coarse: QuantileTable, detailed: QuantileTable
) -> list[QuantileTable]:
    """Forecasts from the latest origins, with the detail that lies between their few levels.

    That detail is forecast apart, between its mean so far and its last value or last trend.
    """
    n, count, grid = len(coarse), forecasts.shape[1], detailed.grid
    detail = detailed.table - coarse.grid.resample(coarse.table, grid)
    origins, steps = np.arange(n - count, n), []
    last = detail[origins - 1]
    means = np.cumsum(detail, axis=0)[origins - 1] / origins[:, None]
    directions = np.stack([means - last, last - detail[origins - 2]])
    for step, table in enumerate(forecasts):
        known = max(count - step, 1)
        changes = grid.coordinates(detail[(origins[:known] + step).clip(max=n - 1)] - last[:known])
        design = grid.coordinates(directions[:, :known]).reshape(2, -1)
        shares = np.linalg.lstsq(design @ design.T, design @ changes.ravel(), rcond=1e-9)[0]
        expected = last + np.tensordot(shares.clip(0, [1, step + 1]), directions, 1)
        steps.append(QuantileTable(grid, coarse.grid.resample(table, grid) + expected))
    return steps
