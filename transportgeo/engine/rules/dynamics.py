"""An equation with parameters to estimate, behind the engine's protocol."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from transportgeo.algebra import DistributionSeries, TransportSeries
from transportgeo.algebra.checks import Array
from transportgeo.algebra.maps.expressions import LARGEST_LAZY_SCALAR
from transportgeo.algebra.series import rows
from transportgeo.engine.data import Data
from transportgeo.engine.fitting import solver
from transportgeo.engine.fitting.dependence import DOMAIN_ERRORS
from transportgeo.engine.fitting.objective import Objective
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.fitting.reweighting import gauss_newton_resampler
from transportgeo.engine.fitting.threshold_search import search_thresholds
from transportgeo.engine.protocol import Dynamics, Fit, Influence, Listing, Needs, Resampler
from transportgeo.engine.rules.batch_check import traits_at
from transportgeo.engine.rules.equation import Equation, RuleTraits, Step
from transportgeo.engine.rules.loss import Loss, NeedsSlowerPath, objective_of
from transportgeo.engine.rules.stability import EXPLOSIVE, forecasts_diverge
from transportgeo.errors import ConvergenceWarning, warn
from transportgeo.limits import MAX_PARAMETERS, check_limit

Result = TypeVar("Result")
_MOST_NAMED = 5
_DIVERGED = 1e5  # times its first size below 0, a cost is taken to have no minimum


class Estimates(NamedTuple):
    theta: Theta
    converged: bool


@dataclass(frozen=True)
class RuleDynamics(Dynamics[Any, list[Step]]):
    """The state is one step for all origins, or one for each if the rule takes no batch."""

    title: object  # what messages call the model
    equation: Equation
    layout: Layout
    loss: Loss
    method: str = ""  # what a summary says of the settings
    quick: bool = False  # whether a near minimum will do
    traits: RuleTraits | None = None  # None until ``prepared`` has found them

    @property
    def lookback(self) -> int:
        return self.equation.lookback

    @property
    def min_periods(self) -> int:
        return max(self.lookback + bool(self.layout.is_free.any()), 1)

    def start(self, estimates: Estimates, data: Data, origins: Array) -> list[Step]:
        batches = self.traits is None or self.traits.batches
        groups = [origins] if batches else list(origins[:, None])
        return self.equation.start(estimates.theta, self.equation.timeline(data), groups)

    def predict(self, estimates: Estimates, state: list[Step]) -> DistributionSeries:
        return rows.stack([step.forecast for step in state])

    def observe(
        self, estimates: Estimates, state: list[Step], observed: DistributionSeries
    ) -> list[Step]:
        return [step.after(own) for step, own in _shared_out(state, observed)]

    @property
    def scales_noise(self) -> bool:
        return self.equation.shock is not None

    def shocks(
        self, estimates: Estimates, state: list[Step], noise: TransportSeries
    ) -> TransportSeries:
        if not self.scales_noise:
            return noise
        return rows.stack([step.shocks(own) for step, own in _shared_out(state, noise)])

    def needs(self, estimates: Any) -> Needs:
        traits = self.traits or RuleTraits(batches=False)
        is_plain = traits.batches and not traits.is_recursive and "levels" not in traits.reads
        return Needs(not is_plain, "exog" in traits.reads, "future" in traits.reads, composes=True)

    def estimate(self, data: Data) -> Any:
        layout = self.layout
        if not layout.is_free.any():
            self._with_traits(layout.theta(layout.low), data)  # a faulty rule should fail here too
            estimates = Estimates(layout.reported(layout.low), True)
            if self.equation.cost and len(data) > self.lookback:
                self.mean_loss(estimates, data)  # and so should a faulty cost
            return estimates
        check_limit("The number of parameters", layout.low.size, MAX_PARAMETERS, "use fewer")

        def fit(objective: Objective, traits: RuleTraits) -> Estimates:
            found = self._solved(objective)
            if self.equation.is_vectorised:
                return self._estimates_from(objective, found, [])
            found, stuck = search_thresholds(objective, found)
            is_unchecked = self.traits is None and traits.batches and not traits.is_recursive
            if is_unchecked and not self._batches_near(found.theta, data):
                raise NeedsSlowerPath("one period")
            return self._estimates_from(objective, found, layout.names_at(stuck))

        estimates = self._with_objective(fit, data)
        if not self.quick and self.is_explosive(estimates, data):
            warn(f"{self.title!r}: {EXPLOSIVE}")
        return estimates

    def solve(self, objective: Objective) -> solver.Solution:
        """The minimum, by Gauss-Newton from ``initial``. A model may know a better start."""
        return solver.minimise(objective, self.layout.start[None], self.quick)

    def objective(self, data: Data, traits: RuleTraits | None = None) -> Objective:
        """The loss of the training periods, by the quickest way that the traits allow."""
        traits = traits or self._assumed_traits()
        return objective_of(self.equation, self.layout, self.loss, data, traits)

    def _assumed_traits(self) -> RuleTraits:
        return self.traits or RuleTraits(
            reads=frozenset({"state"} if self.equation.has_state else ())
        )

    def _with_objective(
        self, work: Callable[[Objective, RuleTraits], Result], data: Data
    ) -> Result:
        """What a rule does may depend on theta, so the quick ways are taken on trust.

        The work starts again with a slower one as soon as the rule shows that it needs it.
        """
        traits = self._assumed_traits()
        while True:
            try:
                return work(self.objective(data, traits), traits)
            except NeedsSlowerPath as need:
                traits = need.applied_to(traits)

    def _solved(self, objective: Objective) -> solver.Solution:
        found = self.solve(objective)
        if not np.isfinite(found.loss):
            _raise_own_error(objective, found.theta)
            raise ValueError(
                f"The loss of {self.title} overflows at the start, or is not defined on both sides "
                "of it; change initial, or set bounds."
            )
        return found

    def _estimates_from(
        self, objective: Objective, found: solver.Solution, stuck: list[str]
    ) -> Estimates:
        is_at_limit = self.layout.is_free & (np.abs(found.theta) >= objective.largest)
        if stuck:
            more = f" and {len(stuck) - _MOST_NAMED} more" if len(stuck) > _MOST_NAMED else ""
            problem = (
                f"could not move {', '.join(stuck[:_MOST_NAMED])}{more}, in which the loss has no "
                "slope. Give a threshold finite bounds, within which it is searched; or hold it "
                "with theta=, or check that the rule uses it."
            )
            if self.equation.initial_state and not self.equation.update:
                problem += " The model defines no update, so its state never changes."
        elif is_at_limit.any():
            problem = (
                f"has not converged: {self.layout.names_at(is_at_limit)[0]} has reached "
                f"{LARGEST_LAZY_SCALAR} in size, the most that a map is scaled by. Put the data "
                "in like units, or try a lower order or more periods."
            )
        elif found.loss < -_DIVERGED * (1 + self._first_loss(objective, found)):
            problem = "has not converged: its loss falls without limit, as at a variance of 0."
        elif not found.converged:
            problem = (
                "has not converged, so its parameters may not be the best ones. Try a lower order, "
                "more periods or another solver."
            )
        else:
            return Estimates(self.layout.reported(found.theta), True)
        if self.equation.cost and not stuck:
            problem += " The cost is minimised, so check its sign too."
        warn(f"The fit of {self.title} {problem}", ConvergenceWarning)
        return Estimates(self.layout.reported(found.theta), False)

    def _first_loss(self, objective: Objective, found: solver.Solution) -> float:
        """Its size at the start, which is worth a pass only if the solution is far below 0."""
        return abs(objective.losses(self.layout.start[None])[0]) if found.loss < -_DIVERGED else 0

    def _batches_near(self, flat: Array, data: Data) -> bool:
        """Whether the rule takes a batch at a solution, with any term that is 0 there shown too."""
        layout = self.layout
        if not traits_at(self.equation, layout.theta(flat), data).batches:
            return False
        if (flat[layout.is_free] == 0).any():
            with suppress(*DOMAIN_ERRORS):
                nearby = np.where(flat == 0, 0.01, flat).clip(layout.low, layout.high)
                return traits_at(self.equation, layout.theta(nearby), data).batches
        return True

    def prepared(self, estimates: Any, data: Data) -> RuleDynamics:
        self.layout.flat(estimates.theta)  # a theta that was set by hand may have a wrong shape
        return self._with_traits(estimates.theta, data)

    def _with_traits(self, theta: Theta, data: Data) -> RuleDynamics:
        if self.traits is not None:
            return self
        return replace(self, traits=traits_at(self.equation, theta, data.coarse))

    def is_explosive(self, estimates: Any, data: Data) -> bool:
        """Whether estimated parameters make the forecasts run away."""
        is_estimated = data.in_time and bool(self.layout.is_free.any())
        return is_estimated and forecasts_diverge(Fit(self, estimates, data))

    def mean_loss(self, estimates: Any, data: Data) -> float | None:
        """The loss at the estimates, without any penalty."""
        plain = replace(self, loss=self.loss._replace(penalty=None))
        flats = self.layout.flat(estimates.theta)[None]

        def loss(objective: Objective, traits: RuleTraits) -> float:
            if not np.isfinite(value := objective.losses(flats)[0]):
                _raise_own_error(objective, flats[0])
            return float(value)

        return plain._with_objective(loss, data)

    def describe(self, estimates: Any, data: Data) -> Listing:
        layout = self.layout
        values = dict(zip(layout.names, layout.listed(layout.flat(estimates.theta)).tolist()))
        notes = [] if estimates.converged else ["The fit has not converged."]
        is_explosive = self.is_explosive(estimates, data)
        notes += [EXPLOSIVE] * is_explosive
        order = self.equation.order
        listing = Listing(values, *layout.limits, notes, self.method, order)
        return listing._replace(is_explosive=is_explosive, has_cost=self.loss.kind == "cost")

    def check(self, estimates: Any, data: Data) -> None:
        if np.ndim(estimates.theta) > 1:
            raise ValueError(f"theta_ must be flat, not of shape {np.shape(estimates.theta)}.")

    def resampler(self, estimates: Any, data: Data) -> Resampler | None:
        flat = self.layout.flat(estimates.theta)

        def quickest(objective: Objective, traits: RuleTraits) -> Resampler:
            step = gauss_newton_resampler(objective, flat)
            return step or Influence(self.layout.listed(flat), objective.influences(flat))

        return self._with_objective(quickest, data)


def _raise_own_error(objective: Objective, flat: Array) -> None:
    """That of the rule or the cost, if it has one, which a search takes as an infinite loss."""
    with np.errstate(all="ignore"):
        objective.predict(flat[None])


def _shared_out(steps: list[Step], batch: rows.Rows) -> list[tuple[Step, rows.Rows]]:
    """Each step with its own rows."""
    if len(steps) == 1:
        return [(steps[0], batch)]
    size = len(batch) // len(steps)
    return [(step, batch[k * size : (k + 1) * size]) for k, step in enumerate(steps)]
