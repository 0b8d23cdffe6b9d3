"""The base that turns an equation into a forecasting model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    Panel,
    TransportMap,
    TransportSeries,
    checks,
    wasserstein,
)
from transportgeo.algebra.checks import Support
from transportgeo.algebra.labels import as_batch
from transportgeo.engine.covariates import Series
from transportgeo.engine.data import RESOLUTION
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import Equation, Prediction, are_vectorised
from transportgeo.engine.rules.past import Past
from transportgeo.engine.trees import Tree
from transportgeo.limits import MAX_ORDER
from transportgeo.models.base.model import Fittable, Model
from transportgeo.models.base.rule_base import (
    check_declared_support,
    declared_support,
    own_methods,
    rule_dynamics,
)

KINDS = ("mean", "difference")


class TransportModel(Model):
    """A model that is its equation: subclass it and write ``rule``.

    A subclass sets ``order``, the number of past maps that the rule sees, and ``initial``, the
    starting parameters: a list of numbers, or a dict of numbers, arrays, maps, tangent vectors and
    ``Simplex`` weights. It may set ``bounds``, a (low, high) pair for each entry or name, and write
    ``penalty``. With ``joint = True`` it fits a ``Panel``, and each map of the past has a row for
    each unit. For a model with state, it also writes ``initial_state`` and ``update``; for a
    likelihood, ``cost`` and ``shock``.

    Parameters
    ----------
    kind : {"mean", "difference"}
        Whether the maps lead from the barycentre to each period, or from each to the next.
    loss : {"wasserstein", "lebesgue", "absolute"}
        The squared W2 error of the one-step forecast, the squared error of its map integrated
        over the support, or the W1 error. A fit on maps always integrates over the support.
    support : (float, float), optional
        Where the distributions live. With none, forecasts of data that is never negative are
        kept at zero or above.
    theta : sequence or dict, optional
        Parameters to hold fixed: by name, or in a list with None for each one to estimate.
    resolution : int, optional
        The number of levels that the fitter works at.
    reference : Distribution, optional
        For the mean kind, where the maps lead from, in place of the barycentre.

    Attributes
    ----------
    theta_ : ndarray or dict
    converged_ : bool

    Examples
    --------
    >>> import transportgeo as tg
    >>> class Drift(tg.TransportModel):
    ...     order, initial = 2, (0.0,)
    ...     def rule(self, theta, past):
    ...         return theta[0] * (past[1] + past[0])
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(6)])
    >>> Drift(kind="difference").fit(series).theta_.round(6).tolist()
    [0.5]
    """

    order: int = 1
    kind: str = "mean"
    reference: Distribution | None = None
    initial: Any = ()
    bounds: Any = None
    names: Sequence[str] | None = None
    theta: Sequence[float | None] | Mapping[str, Any] | None = None
    loss: str = "wasserstein"
    theta_: Theta
    converged_: bool
    _record: type[Any] = Estimates

    def __init__(
        self,
        kind: str = "mean",
        loss: str = "wasserstein",
        support: Support | None = None,
        *,
        theta: Sequence[float | None] | Mapping[str, Any] | None = None,
        resolution: int = RESOLUTION,
        reference: Distribution | None = None,
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.kind, self.loss, self.theta, self.reference = kind, loss, theta, reference

    def rule(self, theta: Theta, past: Past) -> Prediction:
        """Return the next map, or the next distribution, in the algebra.

        Parameters
        ----------
        theta : sequence or dict
            In the form of ``initial``.
        past : sequence of maps
            ``past[0]`` is the newest. ``past.residuals[k]``, ``past.distributions[k]``,
            ``past.exog[name][k]`` and ``past.exog.distributions[name][k]`` count back in the same
            way. ``past.now[name]`` is a covariate in the period being forecast, ``past.source``
            is what the next map acts on, and ``past.state`` is what ``update`` last returned.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.ATM(1).rule([0.5], [tg.TransportMap.shift(2)])(0)
        1.0
        """
        raise NotImplementedError(f"{type(self).__name__} must define rule(self, theta, past).")

    def initial_state(self, theta: Theta, series: DistributionSeries) -> Tree:
        """Return the state before the first forecast, from the training series; None for none.

        A state is a distribution, a map or a number, or a tuple, list or dict of those.

        Examples
        --------
        >>> import transportgeo as tg
        >>> class Level(tg.TransportModel):
        ...     order, initial, bounds = 0, (0.5,), [(0, 1)]
        ...     def initial_state(self, theta, series):
        ...         return series[0]
        ...     def rule(self, theta, past):
        ...         return past.state
        ...     def update(self, theta, past, forecast, observed):
        ...         return tg.geodesic(forecast, observed, theta[0])
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
        >>> Level(theta=[0.25]).fit(series).forecast()[0].support
        (1.0, 2.0)
        """
        return None

    def update(
        self, theta: Theta, past: Past, forecast: DistributionSeries, observed: DistributionSeries
    ) -> Tree:
        """Return the state once the distribution ``observed`` has followed ``forecast``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> class Record(tg.TransportModel):
        ...     order = 0
        ...     def initial_state(self, theta, series):
        ...         return series[0]
        ...     def rule(self, theta, past):
        ...         return past.state
        ...     def update(self, theta, past, forecast, observed):
        ...         return tg.geodesic(forecast, observed, observed.mean() > forecast.mean())
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5], [2, 3]])
        >>> Record().fit(series).forecast()[0].support
        (4.0, 5.0)
        """
        return past.state

    def cost(
        self, theta: Theta, past: Past, forecast: DistributionSeries, observed: DistributionSeries
    ) -> ArrayLike:
        """Return what a period adds to the loss, such as minus twice its log-likelihood.

        It is one number for each row, by default the squared W2 error. The fit minimises the mean,
        and its standard errors are the sandwich's. The state is the one that the rule saw.

        Examples
        --------
        >>> import numpy as np
        >>> import transportgeo as tg
        >>> class Spread(tg.TransportModel):
        ...     order, initial = 0, {"s": 1.0}
        ...     def rule(self, theta, past):
        ...         return past.source
        ...     def cost(self, theta, past, forecast, observed):
        ...         return np.log(theta["s"]) + tg.wasserstein(forecast, observed) ** 2 / theta["s"]
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
        >>> round(Spread().fit(series).theta_["s"], 3)
        4.0
        """
        return wasserstein(forecast, observed) ** 2

    def shock(
        self, theta: Theta, past: Past, noise: TransportSeries
    ) -> TransportMap | TransportSeries:
        """Return the map that follows the rule in a simulation; by default the noise itself.

        A fitted model's ``simulate`` draws its own residuals, so it takes only the scale from
        this: each is resized from the period that it came from to the one that it is used in.

        Examples
        --------
        >>> import transportgeo as tg
        >>> class Calm(tg.ATM):
        ...     def shock(self, theta, past, noise):
        ...         return 0 * noise
        >>> tg.datasets.simulate(Calm(theta=[0.5]), 2)(0.25).round(6).tolist()
        [0.25, 0.25]
        """
        return noise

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

    @cached_property
    def states_(self) -> Tree:
        """The state behind each one-step forecast of the data, and last that of the next period.

        It has the parts of the state. Numbers become an array, and anything else a list.

        Examples
        --------
        >>> import transportgeo as tg
        >>> class Count(tg.ATM):
        ...     def initial_state(self, theta, series):
        ...         return 0
        ...     def update(self, theta, past, forecast, observed):
        ...         return past.state + 1
        >>> Count(theta=[0.5]).fit(tg.TransportMap.shift([1, 2, 3])).states_.tolist()
        [0, 1, 2]
        """
        data, equation = self._fit.data.coarse, self._dynamics().equation
        return equation.states(self.theta_, equation.timeline(data))

    def _support(self) -> Support | None:
        return declared_support(self)

    def _attach(self, series: Fittable, exog: Tree, n_train: int | None = None) -> None:
        check_declared_support(self, self._as_series(as_batch(series)))
        super()._attach(series, exog, n_train)

    def _as_series(self, series: object) -> Series:
        if self.joint:
            if not isinstance(series, Panel):
                raise TypeError(
                    f"{type(self).__name__} is a joint model, so it needs a Panel, not "
                    f"{type(series).__name__}; build one with tg.Panel or tg.read(..., by=...)."
                )
            return series
        if isinstance(series, (list, tuple)) and series and isinstance(series[0], TransportMap):
            return TransportSeries(series)
        return series if isinstance(series, TransportSeries) else super()._as_series(series)

    @property
    def _on_maps(self) -> bool:
        return "_data" in vars(self) and self._data.on_maps

    def _dynamics(self) -> RuleDynamics:
        kind = checks.as_choice("kind", vars(self).get("kind_", self.kind), KINDS)
        differences = kind == "difference" and not self._on_maps
        if self.reference is not None:
            self._check_reference(differences)
        start, update, cost, shock = own_methods(self, "initial_state", "update", "cost", "shock")
        equation = Equation(
            self.rule,
            checks.as_count("order", self.order, 0, MAX_ORDER),
            differences,
            self.reference,
            start,
            update,
            are_vectorised(self.rule, update, cost, shock),
            cost,
            shock,
        )
        return rule_dynamics(self, equation, self._method(kind, cost is None), self._quick)

    def _check_reference(self, differences: bool) -> None:
        if not isinstance(self.reference, Distribution):
            raise TypeError(
                f"reference must be a Distribution, not {type(self.reference).__name__}."
            )
        if differences or self._on_maps:
            raise ValueError("reference is for the mean kind, fitted on distributions; remove it.")

    def _method(self, kind: str, has_loss: bool) -> str:
        """The kind and the loss, as far as the user could choose them."""
        settings, words = self._defaults(), []
        if "kind" in settings and not self._on_maps:
            words.append(f"{kind} kind")
        if "loss" in settings and has_loss:
            is_lebesgue = self._on_maps and self.loss != "absolute"
            words.append(f"{'lebesgue' if is_lebesgue else self.loss} loss")
        return ", ".join(words)
