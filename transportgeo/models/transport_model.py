"""The base that turns an equation into a model."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    TransportMap,
    TransportSeries,
    checks,
)
from transportgeo.algebra.checks import Array
from transportgeo.algebra.index import continue_index
from transportgeo.algebra.sampled import FINE_LEVELS, MOST_KNOTS, Grid, Sampled, centre_of
from transportgeo.errors import ConvergenceWarning
from transportgeo.inference import fitter
from transportgeo.inference.objectives import SquaredError
from transportgeo.limits import MAX_ORDER
from transportgeo.models import exog as other_series
from transportgeo.models import parameters
from transportgeo.models.base import RESOLUTION, Model, Realise
from transportgeo.models.recursion import Recursion
from transportgeo.models.rule_loss import lebesgue_range, objective_of, reads_of

KINDS = ("mean", "difference")
LOSSES = ("wasserstein", "lebesgue")


class TransportModel(Model):
    """A model that is its equation: subclass it and write ``rule``.

    A subclass sets ``order``, the number of past maps that the rule sees, and ``initial``, the
    starting parameters. It may set ``bounds``, a (low, high) pair for each parameter, and
    ``names``. For a model with state, it also writes ``initial_state`` and ``update``.

    Parameters
    ----------
    kind : {"mean", "difference"}
        Whether the maps lead from the barycentre to each period, or from each to the next.
        Either way, an atom that would have to split goes to the mean of where its mass goes.
    loss : {"wasserstein", "lebesgue"}
        The squared W2 error of the one-step forecast, or the squared error of its map
        integrated over the support. A fit on maps always uses the second.
    support : (float, float), optional
        Where the distributions live. With none, forecasts of data that is never negative are
        kept at zero or above.
    theta : sequence, optional
        Parameters to hold fixed, with None for each one to estimate.
    resolution : int, optional
        The number of levels that the fitter works at.

    Attributes
    ----------
    theta_ : ndarray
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
    initial: Sequence[float] = ()
    bounds: Sequence[tuple[float | None, float | None]] | None = None
    names: Sequence[str] | None = None
    kind, loss = "mean", "wasserstein"
    theta: Sequence[float | None] | None = None
    theta_: Array
    converged_: bool
    _estimates: tuple[str, ...] = ("theta_", "converged_")
    _is_vectorised = False  # whether the rule is known to take arrays of periods and of scalars

    def __init__(
        self,
        kind: str = "mean",
        loss: str = "wasserstein",
        support: Any = None,
        *,
        theta: Sequence[float | None] | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.kind, self.loss, self.theta = kind, loss, theta

    def rule(self, theta: Any, past: Any) -> Any:
        """Return the next map, or the next distribution, in the algebra.

        Parameters
        ----------
        theta : sequence
        past : sequence of maps
            ``past[0]`` is the newest. ``past.residuals[k]`` and ``past.exog[k]`` count back in
            the same way, and ``past.state`` is what ``update`` last returned.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.ATM(1).rule([0.5], [tg.TransportMap.shift(2)])(0)
        1.0
        """
        raise NotImplementedError(f"{type(self).__name__} must define rule(self, theta, past).")

    def initial_state(self, theta: Any, series: Any) -> Any:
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

    def update(self, theta: Any, past: Any, forecast: Any, observed: Any) -> Any:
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

    def _as_series(self, series: Any) -> Any:
        if isinstance(series, (list, tuple)) and series and isinstance(series[0], TransportMap):
            series = TransportSeries(series)
        if not isinstance(series, TransportSeries):
            return super()._as_series(series)
        if self.support is not None:
            checks.common_support(series, self)
        return series

    @property
    def _kind(self) -> str:
        return checks.as_choice("kind", self.kind, KINDS)

    @property
    def _on_maps(self) -> bool:
        return isinstance(vars(self).get("series_"), TransportSeries)

    @property
    def _differences(self) -> bool:
        return self._kind == "difference" and not self._on_maps

    @property
    def _lookback(self) -> int:  # type: ignore[override]
        return checks.as_count("order", self.order, 0, MAX_ORDER) + self._differences

    def _min_periods(self) -> int:
        low, high = self._box()
        return max(self._lookback + bool((low < high).any()), 1)

    def _box(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each parameter, equal where it is fixed."""
        return parameters.box_of(self._names(), self.bounds, self.theta)

    def _names(self) -> list[str]:
        return parameters.names_of(self.names, parameters.start_of(self.initial).size)

    def _reference(self, grid: Grid) -> Sampled:
        """The uniform law over which the Lebesgue loss integrates."""
        return grid.sample(Distribution.uniform(*lebesgue_range(self.series_, grid.support)))

    @cached_property
    def _sampled(self) -> Sampled:
        grid = self._grid
        return self._reference(grid) + self.series_ if self._on_maps else grid.sample(self.series_)

    @cached_property
    def _detailed(self) -> Sampled:
        if self._on_maps:
            return self._reference(Grid.cosine(FINE_LEVELS, self._grid.support)) + self.series_
        return Grid.covering(self.series_, self._grid.support).sample(self.series_)

    def _history(self) -> Any:
        if self._is_sequential:
            return self._detailed
        if self._on_maps:
            return self._sampled.released()
        small = self.series_._curves.sizes.max() <= MOST_KNOTS
        return self.series_ if small and not isinstance(self.series_, Sampled) else self._detailed

    def _recursion(self, history: Any, exog: Any) -> Recursion:
        grid = history.grid if isinstance(history, Sampled) else self._grid
        if self._on_maps:
            centre = self._reference(grid) if isinstance(history, Sampled) else history[:1]
        else:
            centre = None if self._differences else centre_of(self._training(history))
        if exog is not None:
            exog = other_series.as_maps(
                exog, self._exog, len(self.series_), grid, self._differences
            )
        given = self.series_ if self._on_maps else None
        return Recursion(self, history, centre, grid.support, exog, given)

    @cached_property
    def _fitting(self) -> Recursion:
        checks.as_choice("loss", self.loss, LOSSES)
        other_series.check_exog(self._exog, self.series_, self._differences)
        return self._recursion(self._sampled, self._exog)

    @cached_property
    def _reads(self) -> set[str]:
        return reads_of(self)

    @property
    def _is_sequential(self) -> bool:
        return not self._reads <= {"exog"}

    @property
    def _updates_state(self) -> bool:
        return type(self).update is not TransportModel.update

    @property
    def _reads_exog(self) -> bool:  # type: ignore[override]
        return "exog" in self._reads

    def _starts(self) -> Array:
        """Points to start the search from; the one with the lowest loss is used."""
        return parameters.start_of(self.initial)[None]

    def _solve(self, objective: SquaredError) -> fitter.Solution:
        starts = self._starts().clip(objective.lower, objective.upper)
        starts = np.unique(starts, axis=0) if len(starts) > 1 else starts
        return fitter.minimise(objective, starts, self._quick)

    def _estimate(self) -> None:
        low, high = self._box()
        self._reads  # noqa: B018 - a faulty rule should fail here, even with nothing to estimate
        if (low == high).all():
            self.theta_, self.converged_ = low, True
            return
        objective = objective_of(self)
        found = self._solve(objective)
        if not np.isfinite(found.loss):
            with np.errstate(all="ignore"):
                objective.predict(found.theta[None])  # the rule's own error, if it has one
            raise ValueError(f"The loss of {self!r} overflows at the start; change initial.")
        runaway = (low < high) & (np.abs(found.theta) >= objective.reach)
        self.theta_, self.converged_ = found.theta, found.converged and not runaway.any()
        if not self._quick:
            self.loss_ = found.loss
        # The caches of a fit are large, and hold functions that cannot be pickled.
        del self._fitting
        if not self.converged_:
            warnings.warn(
                f"The fit of {self!r} has not converged, so its parameters may not be the best "
                "ones. Try a lower order, more periods or another solver.",
                ConvergenceWarning,
                stacklevel=3,
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_fitting"}

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        recursion = self._recursion(history, exog if self._reads_exog else None)
        rows = range(origins.start - recursion.skipped, origins.stop - recursion.skipped)
        theta = self.theta_
        before = recursion.replayed(theta, rows) if self._is_sequential else recursion.past
        if self._is_sequential and not self._is_vectorised:
            # A rule may branch on what it reads, which it can do for one origin at a time only.
            return recursion.separate_paths(theta, before, rows, realise)
        return recursion.paths(theta, before(rows), rows, realise)

    def _with_future(self, exog: Any) -> Any:
        if exog is None or not self._reads_exog:
            return super()._with_future(exog)
        return other_series.extended(self._exog, exog)

    def _bounded(self, forecast: Any) -> Any:
        return super()._bounded(forecast) if isinstance(forecast, DistributionSeries) else forecast

    def _future(self, steps: list[Any]) -> Any:
        if not self._on_maps:
            return super()._future(steps)
        maps = [s - self._reference(s.grid) if isinstance(s, Sampled) else s for s in steps]
        labels = continue_index(self.series_._labels, len(steps))
        return TransportSeries([step[0] for step in maps], labels)

    def _parameters(self) -> dict[str, float]:
        return dict(zip(self._names(), self.theta_.tolist()))

    def _limits(self) -> tuple[Any, Any]:
        return self._box()

    @cached_property
    def loss_(self) -> float:
        """The mean loss of the one-step forecasts of the training data.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> round(tg.ATM(kind="difference", theta=[1]).fit(series).loss_, 6)
        4.0
        """
        self._in_sample  # noqa: B018 - says so if there are none
        return float(objective_of(self).losses(self.theta_[None])[0])

    @cached_property
    def _period_terms(self) -> tuple[Array, Array, Array, Array, float]:
        objective = objective_of(self)
        return *objective.by_period(self.theta_), objective.lower, objective.upper, objective.noise

    def _reweighted(self, counts: Array) -> Array:
        # One Gauss-Newton step from the estimate is as good as a refit, to first order.
        gradients, curvatures, low, high, noise = self._period_terms
        at = fitter.Linearised(
            self.theta_, 0, counts @ gradients, np.tensordot(counts, curvatures, 1)
        )
        return self.theta_ + fitter.bounded_step(at, low - self.theta_, high - self.theta_, noise)

    def _notes(self) -> list[str]:
        return [] if self.converged_ else ["The fit has not converged."]
