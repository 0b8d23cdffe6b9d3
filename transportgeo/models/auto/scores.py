"""Weights for a blend of models, from how each forecast the latest periods."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.engine.data import Data
from transportgeo.models.auto.candidates import Candidate

_LEAST_WEIGHT = 0.03
_MOST_STEPS = 4  # that are judged, spread up to the horizon
_LOSS_SHARES = np.array([2, 1]) / 3  # of W2, and of the error in the central 80%


def weights_from(scores: Array, evidence: float, priors: Array, noise: float) -> Array:
    """Weights for mean errors. Little evidence, in periods, gives an even blend; much, a choice."""
    if scores.min() <= 2 * noise:  # the simplest of the perfect ones will do
        return np.eye(scores.size)[(scores <= 2 * noise).argmax()]
    weights = priors * (scores.min() / scores) ** (3 * np.sqrt(evidence))
    weights *= weights >= min(_LEAST_WEIGHT * weights.sum(), weights.max())
    return weights / weights.sum()


@dataclass(frozen=True)
class CandidateScores:
    """The errors of out-of-sample forecasts from the latest origins, and the weights they give."""

    data: Data
    candidates: list[Candidate]
    forecasts: Array  # by candidate, step, origin and level
    horizon: int

    @property
    def steps(self) -> int:
        return self.forecasts.shape[1]

    @property
    def origins(self) -> int:
        return self.forecasts.shape[2]

    @cached_property
    def _judged(self) -> Array:
        """The steps that count, from 0. Each needs a fair share of the origins."""
        last = min(self.horizon, self.steps, max(self.origins // 2, 1)) - 1
        return np.unique(np.linspace(0, last, _MOST_STEPS).round().astype(int))

    @cached_property
    def errors(self) -> Array:
        """By candidate, judged step, origin and loss: W2, and the mean error of the central 80%.

        The second keeps a heavy tail, in which all models err alike, from hiding a wrong bulk.
        """
        grid, count = self.data.series.grid, self.origins
        central = grid.weights * (np.abs(grid.levels - 0.5) < 0.4)
        made, seen = self.forecasts, self.data.series.table[-count:]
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
        priors = np.array([candidate.prior for candidate in self.candidates])
        totals, steps = self.errors.cumsum(axis=2), self._judged
        weights = [np.eye(priors.size)[0]]
        for count in range(1, self.origins + 1):
            known = np.flatnonzero((steps == 0) | (2 * steps <= count))
            scored = count - steps[known]
            means = totals[:, known, scored - 1] / scored[:, None]
            # A bulk that never moves, as on dry days, must not decide by its rounding.
            means[..., 1] += 1e-4 * means[..., 0].min(axis=0)
            scores = np.exp((np.log(np.maximum(means, noise)) @ _LOSS_SHARES).mean(axis=1))
            # Errors many steps ahead overlap, so they tell less.
            weights.append(weights_from(scores, count / (steps[known[-1]] + 1), priors, noise))
        return np.array(weights)

    @property
    def one_step_errors(self) -> Array:
        """W2, by candidate and origin."""
        return self.errors[:, 0, :, 0]

    def clearly_better(self, group: Array) -> bool:
        """Whether the best in a group beats the best of the rest by 1.5 standard errors."""
        if not group.any() or self.origins < 3:
            return False
        errors = self.one_step_errors
        gains = min(errors[~group], key=np.sum) - min(errors[group], key=np.sum)
        return bool(gains.mean() > 1.5 * gains.std(ddof=1) / np.sqrt(gains.size))

    def among(self, group: Array) -> CandidateScores:
        kept = list(compress(self.candidates, group))
        return CandidateScores(self.data, kept, self.forecasts[group], self.horizon)
