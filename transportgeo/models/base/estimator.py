"""What forecasters and regressions share: estimates, residuals, a loss and a summary."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple, get_origin, get_type_hints

import numpy as np

from transportgeo.algebra import Panel, TransportSeries, checks, wasserstein
from transportgeo.algebra.checks import Array, Seed, Support
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.panel import panel_of
from transportgeo.engine import driver
from transportgeo.engine.covariates import period_labels
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.protocol import AnyDynamics, Fit
from transportgeo.errors import collecting_warnings
from transportgeo.inference.autocorrelation import remember_fitted_lags
from transportgeo.inference.summary import Summary, summarise
from transportgeo.models.base.settings import Settings

SHOWN_LEVELS = (0.1, 0.5, 0.9)  # the quantiles at which a summary lists a fitted function


def named_by_level(name: str, values: Array) -> dict[str, float]:
    return {f"{name}_q{100 * level:.0f}": v for level, v in zip(SHOWN_LEVELS, values.tolist())}


class Nothing(NamedTuple):
    """The estimates of a model that has none."""


class Estimator(Settings):
    """A public face for some dynamics. Each field of their estimates becomes an attribute."""

    support: Support | None = None
    resolution: int = RESOLUTION
    series_: Any
    support_: Support
    _data: Data
    _record: type[Any] = Nothing  # the named tuple of estimates
    _extras: tuple[str, ...] = ()  # further attributes that a fit sets, and that are saved

    def _dynamics(self) -> AnyDynamics:
        """The mathematics at the present settings."""
        raise NotImplementedError

    def _support(self) -> Support | None:
        return self.support

    def _estimate(self) -> None:
        self._adopt(self._dynamics().estimate(self._data.coarse))

    def _adopt(self, estimates: tuple[Any, ...]) -> None:
        for name, value in zip(self._record._fields, estimates):
            setattr(self, f"{name}_", value)

    @cached_property
    def _fit(self) -> Fit:
        estimates, data = self._estimates(), self._data
        return Fit(self._dynamics().prepared(estimates, data), estimates, data)

    def _estimates(self) -> Any:
        self.support_  # noqa: B018 - says so if the model is not fitted
        return self._record(*(getattr(self, f"{name}_") for name in self._record._fields))

    @cached_property
    def residuals_(self) -> TransportSeries | Panel:
        """The map from each prediction of the training data to what was observed.

        No map can split an atom, so shared atoms are opened on both sides.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> tg.Naive().fit(series).residuals_(0).round(6).tolist()
        [1.0, 3.0]
        """
        data = self._fit.data
        maps = rows.transport(*driver.one_step(self._fit), data.support)
        labels = period_labels(data.given)[self._fit.dynamics.lookback :]
        if data.units:
            return panel_of(maps, data.units, labels, [None] * data.n_units)
        return remember_fitted_lags(rows.labelled(maps, labels), self._fit)

    @cached_property
    def loss_(self) -> float:
        """The mean loss on the training data, without any penalty; by default squared W2.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 1, 4)])
        >>> round(tg.Naive().fit(series).loss_, 6)
        5.0
        """
        dynamics, estimates, data = self._fit
        squares = float(np.average(wasserstein(*driver.one_step(self._fit)) ** 2, 0, data.weights))
        if (own := dynamics.mean_loss(estimates, data.coarse)) is not None:
            return own
        # That of a map is integrated over its support, and not over the levels.
        return squares * float(np.ptp(data.span)) if data.on_maps else squares

    def summary(self, *, bootstrap: int = 500, rng: Seed = 0, n_jobs: int = 1) -> Summary:
        """Return a text on the fit: parameters with intervals, errors and diagnostics.

        Parameters
        ----------
        bootstrap : int, optional
            The number of resamples behind the standard errors; 0 leaves them out. A model with its
            own ``cost`` has the sandwich's, which need none.
        rng : int or numpy.random.Generator, optional
        n_jobs : int, optional

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [1, 4], [3, 4]])
        >>> "alpha" in tg.ATM().fit(series).summary()
        True
        """
        return summarise(self._fit, repr(self), bootstrap, rng, n_jobs)

    def _saved(self) -> dict[str, Any]:
        """The data behind the fit, as the keyword arguments of ``_restore``."""
        return {}

    def _restore(self, **saved: Any) -> None:
        """Take back what ``_saved`` gave."""
        raise NotImplementedError


def estimate_names(model: Estimator) -> list[str]:
    """The attributes that a fit sets."""
    return [*model._extras, *(f"{name}_" for name in model._record._fields)]


def saved_fit(model: Estimator) -> dict[str, Any]:
    """All that a file must hold beside the settings; nothing if the model is not fitted."""
    if "support_" not in vars(model):
        return {}
    estimates = {name: getattr(model, name) for name in estimate_names(model)}
    return {**model._saved(), "estimates": estimates}


def restore_fit(model: Estimator, saved: Mapping[str, Any], strict: bool) -> None:
    """The inverse of ``saved_fit``. Estimates that do not suit the model fail now, not later.

    ``strict`` also refuses those that its own fit cannot give; a subclass may correct its own.
    """
    # A field with a default may be newer than the file.
    found = {f"{field}_": value for field, value in model._record._field_defaults.items()}
    found |= saved["estimates"]
    for name in estimate_names(model):
        setattr(model, name, found[name])
    for field, kind in get_type_hints(model._record).items():
        _check_kind(f"{field}_", found[f"{field}_"], kind)
    model._restore(**{key: value for key, value in saved.items() if key != "estimates"})
    fit = model._fit._replace(data=model._fit.data.coarse)
    dynamics, estimates, data = fit
    with collecting_warnings():
        driver.ahead(fit, np.array([max(dynamics.lookback, len(data) - 1)]), 1)
    listing = fit.listing
    values = checks.as_finite("The estimates", list(listing.values.values()))
    if strict:
        dynamics.check(estimates, data)
        outside = np.abs(values - values.clip(listing.lower, listing.upper)) > 1e-9
        if outside.any():
            raise ValueError(f"{list(listing.values)[outside.argmax()]} is outside its bounds.")


def _check_kind(name: str, value: object, kind: object) -> None:
    if kind is bool and not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}.")
    if get_origin(kind) is list and not isinstance(value, list):
        raise ValueError(f"{name} must be a list, not {value!r}.")
    if kind == Array and not (isinstance(value, np.ndarray) and np.isfinite(value).all()):
        raise ValueError(f"{name} must be an array of finite numbers.")
