"""Geodesic optimal transport regression."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.engine.data import RESOLUTION
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.equation import vectorised
from transportgeo.engine.rules.past import Named
from transportgeo.errors import collecting_warnings
from transportgeo.models.base.regression_model import RegressionModel


class GOT(RegressionModel):
    """Zhu and Müller's regression of a distribution on several others.

    The response is its barycentre pushed through ``alpha[0] * x[order[0]] + alpha[1] *
    x[order[1]] + ...``, where each predictor is the map from its own barycentre to the case.

    Parameters
    ----------
    loss, support, theta, resolution
        As for ``RegressionModel``. ``theta`` is a dict by predictor.
    order : sequence, optional
        The predictors to use, the first to act first. By default all are added one by one: the
        one that helps most, at the place where it fits best.

    Attributes
    ----------
    order_ : list
    alpha_ : ndarray
        A coefficient for each of ``order_``. ``theta_`` has them by name.

    Examples
    --------
    >>> import transportgeo as tg
    >>> def shifts(by):
    ...     return tg.Distribution.uniform(0, 1) + tg.TransportMap.shift(by)
    >>> x = {"a": shifts([0, 1, 0, 1]), "b": shifts([0, 0, 1, 1])}
    >>> model = tg.GOT().fit(x, shifts([0, 0.5, 2, 2.5]))
    >>> model.order_, model.alpha_.round(6).tolist()
    (['b', 'a'], [2.0, 0.5])
    """

    theta: Mapping[Any, float] | None
    order_: list[Hashable]
    _extras = (*RegressionModel._extras, "order_")

    def __init__(
        self,
        loss: str = "wasserstein",
        support: Support | None = None,
        *,
        order: Sequence[Hashable] | None = None,
        theta: Mapping[str, float] | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(loss, support, theta=theta, resolution=resolution)
        self.order = order

    @vectorised
    def rule(self, theta: Theta, x: Named) -> Any:
        return sum(theta[name] * x[name] for name in self._acting)

    @property
    def alpha_(self) -> Array:
        """The coefficient of each predictor, in the order in which they act."""
        return np.array([self.theta_[name] for name in self.order_])

    @property
    def initial(self) -> dict[Hashable, float]:  # type: ignore[override]
        return dict.fromkeys(self._acting, 0.0)

    @property
    def _acting(self) -> Sequence[Hashable]:
        if "order_" in vars(self):
            return self.order_
        if self.order is not None:
            return list(self.order)
        # Before a fit, as in a simulation, the coefficients act in the order that they were given.
        return list(vars(self).get("predictors_") or self.theta or self.predictors_)

    def _estimate(self) -> None:
        names = list(self.predictors_)
        if self.order is not None:
            order = [] if isinstance(self.order, str) else list(self.order)
            for name in (self._left_out.keys() - names) & set(order):
                raise ValueError(self._left_out[name])
            if not order or len(set(order) & set(names)) < len(order):
                raise ValueError(
                    f"order must list some of the predictors {names}, each once; it is "
                    f"{self.order!r}."
                )
        self._dynamics()  # checks theta before the search uses it
        for name in self._acting:
            if isinstance(self.predictors_.get(name), np.ndarray):
                raise TypeError(
                    f"GOT takes distributions or maps, but X[{name!r}] holds "
                    f"{'text' if name in self.categories_ else 'numbers'}; leave it out, or write "
                    "a RegressionModel."
                )
        self.order_ = self._greedy_order() if self.order is None else list(self.order)
        super()._estimate()

    def _greedy_order(self) -> list[Hashable]:
        data, losses = self._data.coarse, {}

        def loss(order: list[Hashable]) -> float:
            if tuple(order) not in losses:
                fixed = {name: value for name, value in (self.theta or {}).items() if name in order}
                trial = copy.copy(self)  # with any cost or penalty of a subclass
                trial.order, trial.theta = order, fixed
                dynamics = trial._dynamics()
                with collecting_warnings():
                    losses[tuple(order)] = dynamics.mean_loss(dynamics.estimate(data), data) or 0.0
            return losses[tuple(order)]

        order: list[Hashable] = []
        left = list(self.predictors_)
        while left and len(self.predictors_) > 1:
            name = min(left, key=lambda name: loss([*order, name]))
            left.remove(name)
            places = [[*order[:k], name, *order[k:]] for k in range(len(order), -1, -1)]
            # A tie within rounding, as between shifts, goes to the later place.
            least = min(map(loss, places))
            least += 1e-6 * abs(least) + 1e-12 * abs(loss([name]))
            order = next(place for place in places if loss(place) <= least)
        return order + left
