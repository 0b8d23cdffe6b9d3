"""The base that turns an equation into a regression."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import DistributionSeries, TransportMap, TransportSeries, wasserstein
from transportgeo.algebra.checks import LINE, Support
from transportgeo.engine import design
from transportgeo.engine.covariates import Column, as_columns, spread
from transportgeo.engine.data import RESOLUTION
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import Equation, are_vectorised
from transportgeo.engine.rules.past import Named, Past
from transportgeo.engine.trees import Tree
from transportgeo.inference.clusters import ClusterLabels
from transportgeo.models.base.regression import Regression, RegressionType
from transportgeo.models.base.rule_base import (
    check_declared_support,
    declared_support,
    own_methods,
    rule_dynamics,
)


class Predictors(Named):
    """The columns as a rule reads them, with text in place of the codes of categories."""

    def __init__(self, x: Named, categories: design.Categories, left_out: design.LeftOut) -> None:
        vars(self).update(vars(x))
        self._categories, self._left_out = categories, left_out

    def __getitem__(self, name: Hashable) -> Any:
        if name in self._left_out and name not in list(self):
            raise KeyError(self._left_out[name])
        values, categories = super().__getitem__(name), self._categories.get(name)
        return values if categories is None else np.array(categories)[values.astype(int)]


class RegressionModel(Regression):
    """A regression that is its equation: subclass it and write ``rule``.

    A subclass declares ``initial``, ``bounds``, ``penalty``, ``cost`` and ``shock`` as a
    ``TransportModel`` does.

    Parameters
    ----------
    loss, support, theta, resolution
        As for ``TransportModel``.

    Attributes
    ----------
    theta_ : ndarray or dict
    converged_ : bool

    Examples
    --------
    >>> import transportgeo as tg
    >>> class Dose(tg.RegressionModel):
    ...     initial = {"b": 0.0, "c": 0.0}
    ...     def rule(self, theta, x):
    ...         return tg.TransportMap.shift(theta["c"] + theta["b"] * x["dose"])
    >>> responses = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [4, 5]])
    >>> model = Dose().fit({"dose": [0, 1, 2]}, responses)
    >>> model.predict({"dose": [5]}).mean().round(6).tolist()
    [10.5]
    """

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
        loss: str = "wasserstein",
        support: Support | None = None,
        *,
        theta: Sequence[float | None] | Mapping[str, Any] | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        self.loss, self.support, self.theta, self.resolution = loss, support, theta, resolution

    def rule(self, theta: Theta, x: Named) -> Any:
        """Return the response, or the map that leads to it from the responses' barycentre.

        Parameters
        ----------
        theta : sequence or dict
            In the form of ``initial``.
        x : mapping
            ``x[name]`` has a row for each case. Maps, numbers and text are as they were given,
            and distributions become the maps to them from their training barycentre.
            ``x.distributions[name]`` has the distributions themselves.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.GOT(order=["a"]).rule({"a": 0.5}, {"a": tg.TransportMap.shift(2)})(0)
        1.0
        """
        raise NotImplementedError(f"{type(self).__name__} must define rule(self, theta, x).")

    def cost(
        self, theta: Theta, x: Named, forecast: DistributionSeries, observed: DistributionSeries
    ) -> ArrayLike:
        """Return what each case adds to the loss; by default its squared W2 error.

        Examples
        --------
        >>> import transportgeo as tg
        >>> class Precise(tg.RegressionModel):
        ...     initial = {"c": 0.0}
        ...     def rule(self, theta, x):
        ...         return tg.TransportMap.shift(theta["c"])
        ...     def cost(self, theta, x, forecast, observed):
        ...         return x["precision"] * tg.wasserstein(forecast, observed) ** 2
        >>> responses = tg.DistributionSeries.from_samples([[0, 1], [4, 5]])
        >>> round(Precise().fit({"precision": [1, 3]}, responses).theta_["c"], 3)
        1.0
        """
        return wasserstein(forecast, observed) ** 2

    def shock(
        self, theta: Theta, x: Named, noise: TransportSeries
    ) -> TransportMap | TransportSeries:
        """Return the map that follows the rule in a simulation; by default the noise itself.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.GOT().shock({}, {}, tg.TransportMap.shift([2]))(0).tolist()
        [2.0]
        """
        return noise

    def penalty(self, theta: Theta) -> float:
        """Return a number to add to the mean loss while fitting; by default none.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.GOT().penalty({"x": 0.5})
        0.0
        """
        return 0.0

    def fit(
        self: RegressionType,
        X: Any,
        responses: Any,
        sample_weight: ArrayLike | None = None,
        clusters: ClusterLabels = None,
    ) -> RegressionType:
        """Estimate the parameters, and return the model.

        Parameters
        ----------
        X : dict or data frame
            Each entry or column holds distributions, maps, numbers or text, one for each case.
        responses : DistributionSeries or list of Distribution, or maps
            Matched with X by label, or by position if either has none.
        sample_weight : array_like, optional
            How much of the population each case stands for. The scale does not matter, and a
            case with no weight is left out.
        clusters : array_like, str or False, optional
            The cluster of each case, such as the patient whose day it is, or the name of a level
            of the index. Intervals, tests and bands take only whole clusters to be independent.
            By default it is the first level of an index of several, unless a column groups the
            cases in the same way.

        Examples
        --------
        >>> import transportgeo as tg
        >>> x = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 6)])
        >>> y = tg.DistributionSeries.from_samples([[k, k + 3] for k in (0, 1, 3)])
        >>> tg.GOT().fit({"x": x}, y).alpha_.round(6).tolist()
        [0.5]
        """
        self._learn(X, responses, sample_weight, clusters)
        return self

    def predict(self, X: Any) -> DistributionSeries:
        """Return a series with the response to each case of X, which has the form of ``fit``'s.

        In a dict, one number, distribution or map stands for every case.

        Examples
        --------
        >>> import transportgeo as tg
        >>> x = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 6)])
        >>> y = tg.DistributionSeries.from_samples([[k, k + 3] for k in (0, 1, 3)])
        >>> tg.GOT().fit({"x": x}, y).predict({"x": x[:2]}).mean().round(6).tolist()
        [1.5, 2.5]
        """
        return self._predicted(X)

    def _new_columns(self, X: Any) -> Tree:
        if hasattr(X, "iloc") and X.ndim == 1:  # one row of a frame
            X = X.to_frame().T.infer_objects()
        return super()._new_columns(spread(X) if isinstance(X, Mapping) else X)

    def _columns(self, X: Any) -> Tree:
        columns = as_columns("X", X)
        if isinstance(columns, list):
            columns = dict(enumerate(columns))
        if not isinstance(columns, dict) or not columns:
            raise TypeError(
                'X must name its predictors: pass a data frame, or a dict such as {"a": series}.'
            )
        for name, column in columns.items():
            if not isinstance(column, Column):
                raise TypeError(
                    f"X[{name!r}] must hold one distribution, map or number for each case."
                )
        return columns

    def _categories_in(self, columns: Tree) -> design.Categories:
        return design.categories_in(columns, for_rule=True)

    def _support(self) -> Support | None:
        """That of a predictor that holds maps, unless a setting or a parameter gives one."""
        check_declared_support(self, self.responses_)
        support = declared_support(self)
        for column in self.predictors_.values():
            if support is None and isinstance(column, TransportSeries) and column.support != LINE:
                support = column.support
        return support

    def _as_responses(self, responses: Any) -> DistributionSeries | TransportSeries:
        if np.iterable(responses) and isinstance(next(iter(responses), None), TransportMap):
            return TransportSeries(responses)
        return super()._as_responses(responses)

    def _dynamics(self) -> RuleDynamics:
        methods = self.rule, *own_methods(self, "cost", "shock")
        rule, cost, shock = (one and partial(self._on_cases, one) for one in methods)
        equation = Equation(rule, 0, is_vectorised=are_vectorised(*methods), cost=cost, shock=shock)
        return rule_dynamics(self, equation)

    def _on_cases(self, method: Callable[..., Any], theta: Theta, past: Past, *others: Any) -> Any:
        try:
            return method(theta, self._predictors_in(past), *others)
        except TypeError as cause:
            for name, (first, *_) in vars(self).get("categories_", {}).items():
                raise TypeError(
                    f"{cause}. X[{name!r}] holds text: convert it to numbers, or compare it in the "
                    f"rule, as in x[{name!r}] == {first!r}."
                ) from cause
            raise

    def _predictors_in(self, past: Past) -> Named:
        return Predictors(past.now, vars(self).get("categories_", {}), self._left_out)
