"""A rule with given parameters, run on noise and on no data."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportMap, TransportSeries, checks
from transportgeo.algebra.checks import Array, Seed, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.panel import panel_of
from transportgeo.algebra.series.quantile_table import Grid
from transportgeo.engine import covariates, driver
from transportgeo.engine.data import Data
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.protocol import Fit
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import Step
from transportgeo.engine.trees import Tree, each
from transportgeo.errors import warning_once
from transportgeo.limits import MAX_KNOTS, MAX_PERIODS, MAX_RESOLUTION, check_limit

_TRIALS = 50  # draws of the noise, to see how far it reaches


class Simulation:
    """A batch of runs, with each map held at fixed points.

    Attributes
    ----------
    span : (float, float)
        The range of those points: the noise's support, or where that has no end, the range of
        the noise, the covariates and the maps among the parameters.
    """

    def __init__(
        self,
        dynamics: RuleDynamics,
        theta: Theta,
        is_joint: bool,
        noise: Callable[[int, Seed], TransportSeries],
        exog: object,
        resolution: int,
    ) -> None:
        trial = noise(_TRIALS, np.random.default_rng(0)) if callable(noise) else None
        if not isinstance(trial, TransportSeries) or len(trial) != _TRIALS:
            raise TypeError(
                "noise must be a function of (n, rng) that returns a TransportSeries of n maps, "
                "such as tg.datasets.centred_noise."
            )
        self.resolution = checks.as_count("resolution", resolution, 2, MAX_RESOLUTION)
        self.dynamics = replace(dynamics, equation=replace(dynamics.equation, differences=False))
        self.theta, self.noise, self.support = theta, noise, trial.support
        self.order, self.units = dynamics.equation.order, _units(theta) if is_joint else []
        self.exog = covariates.as_columns("exog", exog)
        self.span, self.levels = self._span(trial), Grid.cosine(resolution).levels
        self.size = self.levels.size * max(len(self.units), 1)

    def _span(self, trial: TransportSeries) -> Support:
        named = self.theta.values() if isinstance(self.theta, Mapping) else ()
        maps = [TransportSeries([one]) for one in named if isinstance(one, TransportMap)]
        ranges = [np.ravel(rows.extremes(one)) for one in [*maps, *covariates.batches(self.exog)]]
        ends = np.concatenate([Data.of(trial).span, *ranges]).clip(*self.support)
        return float(ends.min()), float(ends.max())

    def _laid_out(self, batch: TransportSeries | DistributionSeries) -> Any:
        """Rows by period and unit, as a panel if there are units."""
        if not self.units:
            return batch
        n_units = len(self.units)
        return panel_of(batch, self.units, range(len(batch) // n_units), [None] * n_units)

    def scaled(self, heights: Array) -> TransportSeries:
        """The map of [0, 1] with these values at the levels, stretched to the span."""
        x, y = (np.interp(unit, [0, 1], self.span) for unit in (self.levels, heights))
        return rows.maps_through(x, y[None], self.support)

    def _fit(self, start: TransportSeries, periods: int, exog: Tree) -> Fit:
        """The rule, after so many periods that are all ``start``."""
        count = periods * max(len(self.units), 1)

        def gridded(maps: TransportSeries) -> Data:
            return Data.of(self._laid_out(maps), exog, None, self.resolution).coarse

        # Periods that differ show whether the rule takes a batch.
        varied = gridded(self.noise(count, np.random.default_rng(0)))
        estimates = Estimates(self.theta, True)
        return Fit(
            self.dynamics.prepared(estimates, varied),
            estimates,
            gridded(rows.repeated(start, count)),
        )

    def run(
        self, start: TransportSeries, runs: int, rng: np.random.Generator
    ) -> Iterator[TransportSeries]:
        """Yield each period's maps, with a row for each run and unit."""
        return self._maps(self._fit(start, self.order + 4, None), runs, rng)

    def _maps(self, fit: Fit, runs: int, rng: np.random.Generator) -> Iterator[TransportSeries]:
        dynamics, estimates, data = fit

        def shock(state: list[Step]) -> TransportSeries:
            return dynamics.shocks(estimates, state, self.noise(runs * data.n_units, rng))

        for step in driver.roll(fit, np.full(runs, len(data)), shock):
            yield rows.transport(data.uniform, step, self.support)

    def _gives_distributions(self, fit: Fit) -> bool:
        (step,) = fit.dynamics.start(fit.estimates, fit.data, np.array([len(fit.data)]))
        return isinstance(step.predicted, DistributionSeries)

    def simulate(self, n: int, runs: int | None, burn_in: int, rng: Seed) -> Any:
        """A series or panel of what the rule returns; with ``runs``, a list of those."""
        n = checks.as_count("n", n, most=MAX_PERIODS)
        burn_in = checks.as_count("burn_in", burn_in, 0, MAX_PERIODS)
        count = 1 if runs is None else checks.as_count("runs", runs, most=MAX_PERIODS)
        check_limit(
            "The number of knots", n * count * self.size, MAX_KNOTS, "lower n, runs or resolution"
        )
        known, columns = self.order + 4, self.exog
        if columns is not None:
            # The covariates go round in the periods before, which so have their barycentre too.
            columns = covariates.lined_up(columns, TransportMap.shift(np.zeros(n)))
            known = n * math.ceil(known / n)
            columns = each(lambda one: one.at(np.arange(-known - burn_in, n) % n), columns)
        fit = self._fit(self.scaled(self.levels), known, columns)
        periods = self._maps(fit, count, np.random.default_rng(rng))
        with warning_once():
            batch = rows.stack(list(islice(periods, burn_in, burn_in + n)))
            if self._gives_distributions(fit):  # whose maps lead from a law that no user knows
                batch = fit.data.uniform[0] + batch
        by_run = np.arange(len(batch)).reshape(n, count, -1).swapaxes(0, 1)
        series = [self._laid_out(rows.take(batch, positions.ravel())) for positions in by_run]
        return series[0] if runs is None else series


def _units(theta: Theta) -> list[int]:
    """A unit for each row of the first matrix, or else for each entry of the first array."""
    arrays = [np.shape(value) for value in theta.values()] if isinstance(theta, Mapping) else []
    shape = max(arrays, key=len, default=())
    if not shape:
        raise ValueError(
            "A joint model must show its number of units, by a parameter with a row for each."
        )
    return list(range(shape[0]))
