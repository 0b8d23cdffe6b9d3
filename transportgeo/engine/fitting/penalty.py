"""A user's penalty on the parameters, with its derivatives by differences."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from itertools import combinations

import numpy as np

from transportgeo.algebra.checks import Array
from transportgeo.engine.fitting.dependence import DOMAIN_ERRORS, Box
from transportgeo.engine.fitting.solver import Linearised

_STEP = 1e-4
_MOST_PAIRED = 200  # with more parameters, only each one's own Hessian is taken


class Penalty:
    """A function of the solver's vector."""

    def __init__(self, function: Callable[[Array], float], size: int) -> None:
        self.function = function
        # The mixed derivatives cost a call for each pair, so they are kept while they still fit.
        self._mixed = np.zeros((size, size))

    def __call__(self, theta: Array) -> float:
        value = np.asarray(self.function(theta))
        if value.size != 1 or value.dtype.kind not in "iuf":
            raise TypeError(f"penalty must return one number, such as a sum, not {value!r}.")
        return float(value.item())

    def kinks(self, theta: Array, box: Box) -> Array:
        """Which parameters it has a kink in at zero, as a lasso has."""
        found = np.zeros(theta.size, dtype=bool)
        for k in np.flatnonzero((box[0] < -_STEP) & (box[1] > _STEP)).tolist():
            with suppress(*DOMAIN_ERRORS), np.errstate(all="ignore"):
                wide, narrow = (
                    self._second_difference(theta, k, _STEP),
                    self._second_difference(theta, k, _STEP / 10),
                )
                # A tenth of the step leaves a tenth of a kink, and a hundredth of a curve.
                found[k] = narrow > max(wide / 20, 1e-13 * abs(self(theta)))
        return found

    def _second_difference(self, theta: Array, k: int, step: float) -> float:
        trials = np.tile(theta, (3, 1))
        trials[:, k] = -step, 0, step
        below, middle, above = map(self, trials)
        return below - 2 * middle + above

    def linearise(self, theta: Array, box: Box) -> Linearised:
        """Steps stay inside the box, so a penalty on a size keeps its kink at zero."""
        free = np.flatnonzero(box[0] < box[1])
        steps = np.minimum(_STEP * np.maximum(np.abs(theta), 1), (box[1] - box[0]) / 4)
        steps = np.where(theta + 2 * steps > box[1], -steps, steps)
        moves, here = np.diag(steps), self(theta)
        rises, slopes, own = np.zeros((3, theta.size))
        for k in free:
            rises[k] = self(theta + moves[k]) - here
            own[k] = (self(theta + 2 * moves[k]) - here - 2 * rises[k]) / steps[k] ** 2
            slopes[k] = rises[k] / steps[k] - own[k] * steps[k] / 2
        if free.size <= _MOST_PAIRED and not self._mixed_still_hold(theta, steps, slopes, own):
            for k, j in combinations(free, 2):
                change = self(theta + moves[k] + moves[j]) - here - rises[k] - rises[j]
                self._mixed[k, j] = self._mixed[j, k] = change / (steps[k] * steps[j])
        sizes, axes = np.linalg.eigh(self._mixed + np.diag(own))
        return Linearised(theta, here, slopes / 2, axes * sizes.clip(0) @ axes.T / 2)

    def _mixed_still_hold(self, theta: Array, steps: Array, slopes: Array, own: Array) -> bool:
        """Whether the kept mixed derivatives foretell a move in all parameters at once."""
        move, here = steps * np.random.default_rng(0).uniform(0, 2, theta.size), self(theta)
        found = self(theta + move) - here - slopes @ move
        expected = (move @ self._mixed @ move + own @ move**2) / 2
        return bool(abs(found - expected) <= 0.02 * np.abs(own) @ move**2 + 1e-13 * abs(here))
