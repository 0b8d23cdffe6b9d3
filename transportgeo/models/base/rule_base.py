"""What the models that are a rule share, in time or on independent cases."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from transportgeo.algebra import TransportMap, checks
from transportgeo.algebra.checks import Support
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.protocol import Fit
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import Equation, RuleTraits
from transportgeo.engine.rules.loss import LOSSES, Loss
from transportgeo.engine.rules.past import Past
from transportgeo.models.base.estimator import Estimator


class RuleBase(Estimator):
    """Parameters by declaration, a loss and a penalty."""

    initial: Any = ()
    bounds: Any = None
    names: Sequence[str] | None = None
    theta: Sequence[float | None] | Mapping[str, Any] | None = None
    loss: str = "wasserstein"
    theta_: Theta
    converged_: bool
    _record: type[Any] = Estimates

    def penalty(self, theta: Theta) -> float:
        """Return a number to add to the mean loss while fitting; by default none.

        Examples
        --------
        >>> import transportgeo as tg
        >>> class Ridge(tg.ATM):
        ...     def penalty(self, theta):
        ...         return 4 * theta[0] ** 2
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 4)])
        >>> Ridge(kind="difference").fit(series).alpha_.round(4).tolist()
        [0.5]
        """
        return 0.0

    def _support(self) -> Support | None:
        """That of a map among the parameters, unless another is given."""
        initial = inspect.getattr_static(self, "initial")  # a property may need the data first
        declared = initial.values() if isinstance(initial, Mapping) else ()
        supports = [start.support for start in declared if isinstance(start, TransportMap)]
        if self.support is None and supports and checks.as_support(supports[0]) != checks.LINE:
            return checks.as_support(supports[0])
        return self.support

    def _equation(self) -> Equation:
        raise NotImplementedError

    def _traits(self) -> RuleTraits | None:
        """Those of a built-in rule, which then need not be found by running it."""
        return None

    def _overrides(self, name: str, base: type) -> bool:
        method = getattr(self, name)
        return getattr(method, "__func__", method) is not getattr(base, name)

    def _dynamics(self) -> RuleDynamics:
        layout = Layout(self.initial, self.bounds, self.theta, self.names)
        penalty = self.penalty if self._overrides("penalty", RuleBase) else None
        loss = Loss(checks.as_choice("loss", self.loss, LOSSES), penalty)
        traits = self._traits() if self._is_built_in else None
        return RuleDynamics(self, self._equation(), layout, loss, traits, traits is not None)

    @cached_property
    def _fit(self) -> Fit:
        estimates, dynamics, data = self._estimates(), self._dynamics(), self._data
        dynamics.layout.flat(estimates.theta)  # a theta that was set by hand may have a wrong shape
        return Fit(dynamics.probed(estimates.theta, data.coarse), estimates, data)

    @cached_property
    def loss_(self) -> float:
        """The mean of the model's own ``loss`` on the training data, without any penalty.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> round(tg.ATM(1, "difference", "absolute", theta=[0]).fit(series).loss_, 6)
        3.0
        """
        self._one_step  # noqa: B018 - says so if there are no residuals
        dynamics: Any = self._fit.dynamics
        return dynamics.mean_loss(self._fit.estimates, self._data.coarse)


def given_rule(model: Any) -> tuple[RuleDynamics, Theta, bool]:
    """The dynamics and theta of a model, ATM's alpha or CAT's beta, and whether it is joint."""
    if not isinstance(model, RuleBase):
        order, rule = (1, _modulated) if callable(model) else (len(model), _autoregressive)
        layout, loss = Layout((), None, None), Loss(LOSSES[0])
        return RuleDynamics(model, Equation(rule, order), layout, loss, RuleTraits()), model, False
    dynamics, is_joint = model._dynamics(), getattr(model, "joint", False)
    if "theta_" in vars(model):
        return dynamics, model.theta_, is_joint
    if free := dynamics.layout.names_at(dynamics.layout.is_free):
        raise ValueError(
            f"{model!r} has no value for {free[0]}; give all as theta=, or fit it first."
        )
    return dynamics, dynamics.layout.theta(dynamics.layout.low), is_joint


def _modulated(beta: Theta, past: Past) -> Any:
    return past[0].modulate(beta)


def _autoregressive(alpha: Theta, past: Past) -> Any:
    return sum(a * lagged for a, lagged in zip(alpha.tolist()[::-1], past[::-1]))
