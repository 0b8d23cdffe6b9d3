"""What the models that are a rule share, in time or on independent cases."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from transportgeo.algebra import TransportMap, checks
from transportgeo.algebra.checks import Support
from transportgeo.engine.fitting.parameters import Layout
from transportgeo.engine.rules.dynamics import RuleDynamics
from transportgeo.engine.rules.equation import Equation
from transportgeo.engine.rules.loss import LOSSES, Loss
from transportgeo.models.base.overrides import overrides


def rule_dynamics(
    model: Any, equation: Equation, method: str = "", quick: bool = False
) -> RuleDynamics:
    """From the equation, and the parameters, loss and penalty that the model declares."""
    layout = Layout(model.initial, model.bounds, model.theta, model.names)
    penalty = model.penalty if overrides(model, "penalty") else None
    loss = Loss(checks.as_choice("loss", model.loss, LOSSES), penalty)
    return RuleDynamics(model, equation, layout, loss, method, quick)


def declared_support(model: Any) -> Support | None:
    """That of a map among the parameters, unless another is given."""
    initial = inspect.getattr_static(model, "initial")  # a property may need the data first
    declared = initial.values() if isinstance(initial, Mapping) else ()
    supports = [start.support for start in declared if isinstance(start, TransportMap)]
    if model.support is None and supports and checks.as_support(supports[0]) != checks.LINE:
        return checks.as_support(supports[0])
    return model.support


def fixed_theta(model: Any) -> tuple[RuleDynamics, Any]:
    """The dynamics of a model that is fitted, or has every parameter given; and its theta."""
    dynamics = model._dynamics()
    if "theta_" in vars(model):
        return dynamics, model.theta_
    if free := dynamics.layout.names_at(dynamics.layout.is_free):
        raise ValueError(
            f"{model!r} has no value for {free[0]}; give all as theta=, or fit it first."
        )
    return dynamics, dynamics.layout.theta(dynamics.layout.low)
