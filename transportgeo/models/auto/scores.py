"""Weights for a blend of models, from how each forecast the latest periods."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine.data import Data

_LEAST_WEIGHT = 0.03
_MOST_STEPS = 4  # that are judged, spread up to the horizon
_KINDS = np.array([2, 1]) / 3  # the shares of W2, and of the error in the central 80%


def weights_from(scores: Array, evidence: float, priors: Array, noise: float) -> Array:
    """Weights for mean errors. Little evidence, in periods, gives an even blend; much, a choice."""
    if scores.min() <= 2 * noise:  # the simplest of the perfect ones will do
        return np.eye(scores.size)[(scores <= 2 * noise).argmax()]
    weights = priors * (scores.min() / scores) ** (3 * np.sqrt(evidence))
    weights *= weights >= min(_LEAST_WEIGHT * weights.sum(), weights.max())
    return weights / weights.sum()


@dataclass(frozen=True)
class CandidateScores:
    """Each model's out-of-sample forecasts, by step, origin and level, from the latest origins."""

    data: Data
    forecasts: Mapping[str, Array]
    priors: Mapping[str, float]
    horizon: int

    @property
    def shape(self) -> tuple[int, int]:
        """The number of steps and of origins."""
        steps, origins, _ = next(iter(self.forecasts.values())).shape
        return steps, origins

    @cached_property
    def _judged(self) -> Array:
        """The steps that count, from 0. Each needs a fair share of the origins."""
        steps, origins = self.shape
        last = min(self.horizon, steps, max(origins // 2, 1)) - 1
        return np.unique(np.linspace(0, last, _MOST_STEPS).round().astype(int))

    @cached_property
    def errors(self) -> Array:
        """By model, judged step, origin and kind: W2, and the mean error of the central 80%.

        The second keeps a heavy tail, in which all models err alike, from hiding a wrong bulk.
        """
        grid, count = self.data.series.grid, self.shape[1]
        central = grid.weights * (np.abs(grid.levels - 0.5) < 0.4)
        made, seen = np.array(list(self.forecasts.values())), self.data.series.table[-count:]
        errors = np.zeros((len(made), self._judged.size, count, 2))
        for k, step in enumerate(self._judged):
            gaps = np.abs(made[:, step, : count - step] - seen[step:])
            errors[:, k, : count - step] = np.stack(
                [np.sqrt(gaps**2 @ grid.weights), gaps @ central], -1
            )
        return errors

    @cached_property
    def weights(self) -> Array:
        """A row for each origin and for the next, from the errors that were known by then."""
        table = self.data.series.table
        noise = 100 * ROUNDING * float(np.abs(table).max()) + 1e-300
        priors = np.array([self.priors[name] for name in self.forecasts])
        totals, steps = self.errors.cumsum(axis=2), self._judged
        weights = [np.eye(priors.size)[0]]
        for count in range(1, self.shape[1] + 1):
            known = np.flatnonzero((steps == 0) | (2 * steps <= count))
            scored = count - steps[known]
            means = totals[:, known, scored - 1] / scored[:, None]
            # A bulk that never moves, as on dry days, must not decide by its rounding.
            means[..., 1] += 1e-4 * means[..., 0].min(axis=0)
            scores = np.exp((np.log(np.maximum(means, noise)) @ _KINDS).mean(axis=1))
            # Errors many steps ahead overlap, so they tell less.
            weights.append(weights_from(scores, count / (steps[known[-1]] + 1), priors, noise))
        return np.array(weights)

    def among(self, names: Collection[str]) -> CandidateScores:
        kept = {name: table for name, table in self.forecasts.items() if name in names}
        return CandidateScores(self.data, kept, self.priors, self.horizon)


def blended(forecasts: Array, weights: Array) -> Array:
    """From forecasts by model, step, origin and level, and weights by origin and model."""
    # Departures from one model keep the quantiles that all agree on exact.
    return forecasts[0] + np.einsum("om,msol->sol", weights, forecasts - forecasts[0])


def in_detail(
    forecasts: Array, rough: QuantileTable, detailed: QuantileTable
) -> list[QuantileTable]:
    """Forecasts from the latest origins, with the detail that lies between their few levels.

    That detail is forecast apart, between its mean so far and its last value or last trend.
    """
    n, count, grid = len(rough), forecasts.shape[1], detailed.grid
    detail = detailed.table - rough.grid.resample(rough.table, grid)
    origins, steps = np.arange(n - count, n), []
    last = detail[origins - 1]
    means = np.cumsum(detail, axis=0)[origins - 1] / origins[:, None]
    pulls = np.stack([means - last, last - detail[origins - 2]])
    for step, table in enumerate(forecasts):
        known = max(count - step, 1)
        changes = grid.coordinates(detail[(origins[:known] + step).clip(max=n - 1)] - last[:known])
        design = grid.coordinates(pulls[:, :known]).reshape(2, -1)
        shares = np.linalg.lstsq(design @ design.T, design @ changes.ravel(), rcond=1e-9)[0]
        expected = last + np.tensordot(shares.clip(0, [1, step + 1]), pulls, 1)
        steps.append(QuantileTable(grid, rough.grid.resample(table, grid) + expected))
    return steps
