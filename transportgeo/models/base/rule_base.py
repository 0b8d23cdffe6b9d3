"""What the models that are a rule share, in time or on independent cases."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

from transportgeo.algebra import DistributionSeries, TransportMap, checks
from transportgeo.algebra.checks import Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.panel import batch_of
from transportgeo.engine.covariates import Series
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
    kind = checks.as_choice("loss", model.loss, LOSSES)
    if equation.cost and kind != model._defaults().get("loss", kind):
        raise ValueError(f"{model!r} has a cost, which takes the place of loss; leave out loss=.")
    loss = Loss("cost" if equation.cost else kind, penalty)
    return RuleDynamics(model, equation, layout, loss, method, quick)


def own_methods(model: object, *names: str) -> list[Any]:
    """Each of the methods, or None where the model has only the default."""
    return [getattr(model, name) if overrides(model, name) else None for name in names]


def _supporting_map(model: Any) -> tuple[str, Support] | None:
    """The first map among the parameters, if it is the one that gives the model a support."""
    initial = inspect.getattr_static(model, "initial")  # a property may need the data first
    declared = initial.items() if isinstance(initial, Mapping) and model.support is None else ()
    for name, start in declared:
        if isinstance(start, TransportMap):
            support = checks.as_support(start.support)
            return None if support == checks.LINE else (name, support)
    return None


def declared_support(model: Any) -> Support | None:
    """That of a map among the parameters, unless another is given."""
    found = _supporting_map(model)
    return found[1] if found else model.support


def check_declared_support(model: Any, series: Series) -> None:
    """Name the parameter, if the data lie outside the support that it gives."""
    if (found := _supporting_map(model)) and isinstance(batch_of(series), DistributionSeries):
        name, support = found
        try:
            rows.within(batch_of(series), support)
        except ValueError as cause:
            raise ValueError(
                f"The data lie outside the support {checks.show_support(support)}, which the model "
                f"takes from its parameter {name!r}. Start {name!r} on a wider support; or, if it "
                "acts only on a covariate, pass support=(-inf, inf)."
            ) from cause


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
