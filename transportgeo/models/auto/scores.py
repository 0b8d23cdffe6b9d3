"""Weights for a blend of models, from how each forecast the latest periods."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.models.auto.candidates import Candidate

_LEAST_WEIGHT = 0.03
_MOST_STEPS = 4  # that are judged, spread up to the horizon
_LOSS_SHARES = np.array([2, 1]) / 3  # of W2, and of the error in the central 80%
_THIN_EVIDENCE = 5  # in horizons: with so many scored, a naive forecast's prior is doubled


def weights_from(scores: Array, evidence: float, priors: Array, noise: float) -> Array:
    """Weights for mean errors. Little evidence, in periods, gives an even blend; much, a choice."""
    if scores.min() <= 2 * noise:  # the simplest of the perfect ones will do
        return np.eye(scores.size)[(scores <= 2 * noise).argmax()]
    weights = priors * (scores.min() / scores) ** (3 * np.sqrt(evidence))
    weights *= weights >= min(_LEAST_WEIGHT * weights.sum(), weights.max())
    return weights / weights.sum()


def judged_steps(horizon: int, periods: int) -> Array:
    """The steps that count, from 0. Each must lie within the data from half of the origins."""
    last = min(horizon, max(periods // 2, 1)) - 1
    return np.unique(np.linspace(0, last, _MOST_STEPS).round().astype(int))


def errors_of(forecasts: Array, series: QuantileTable, origins: range, steps: Array) -> Array:
    """By step, origin and loss: W2, and the mean error of the central 80%; 0 beyond the data.

    The second keeps a heavy tail, in which all models err alike, from hiding a wrong bulk.
    """
    grid, targets = series.grid, steps[:, None] + np.array(origins)
    gaps = np.abs(forecasts[steps] - series.table.take(targets, axis=0, mode="clip"))
    gaps[targets >= len(series)] = 0
    central = grid.weights * (np.abs(grid.levels - 0.5) < 0.4)
    return np.stack([np.sqrt(gaps**2 @ grid.weights), gaps @ central], -1)


@dataclass(frozen=True)
class CandidateScores:
    """The errors of out-of-sample forecasts from the latest origins, and the weights they give."""

    candidates: list[Candidate]
    errors: Array  # by candidate, step, origin and loss
    steps: Array
    origins: range
    horizon: int
    noise: float  # an error that rounding explains

    def weights_at(self, origin: int) -> Array:
        """From the errors that were known by then."""
        periods = origin - self.origins.start
        known = np.flatnonzero((self.steps == 0) | (2 * self.steps <= periods))
        counts = -((self.steps[known] - periods) // self.origins.step)
        means = np.stack([self.errors[:, k, :m].mean(axis=1) for k, m in zip(known, counts)], 1)
        # A bulk that never moves, as on dry days, must not decide by its rounding.
        means[..., 1] += 1e-4 * means[..., 0].min(axis=0)
        scores = np.exp((np.log(np.maximum(means, self.noise)) @ _LOSS_SHARES).mean(axis=1))
        lean = 1 + _THIN_EVIDENCE * self.horizon / periods
        priors = np.array([one.prior * (lean if one.is_naive else 1) for one in self.candidates])
        # Errors many steps ahead overlap, so they tell less.
        evidence = min(periods / (self.steps[known[-1]] + 1), counts[0])
        return weights_from(scores, evidence, priors, self.noise)

    @property
    def one_step_errors(self) -> Array:
        """W2, by candidate and origin."""
        return self.errors[:, 0, :, 0]

    def clearly_better(self, group: Array) -> bool:
        """Whether the best in a group beats the best of the rest by 1.5 standard errors."""
        if not group.any() or len(self.origins) < 3:
            return False
        errors = self.one_step_errors
        gains = min(errors[~group], key=np.sum) - min(errors[group], key=np.sum)
        return bool(gains.mean() > 1.5 * gains.std(ddof=1) / np.sqrt(gains.size))

    def among(self, group: Array) -> CandidateScores:
        kept = list(compress(self.candidates, group))
        return replace(self, candidates=kept, errors=self.errors[group])
