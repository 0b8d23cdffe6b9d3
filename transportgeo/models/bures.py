"""A rule of maps, fitted on a series of normal laws."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NoReturn

import numpy as np

from transportgeo.algebra import TransportMap, barycenter, checks
from transportgeo.algebra.checks import Array
from transportgeo.engine.fitting.parameters import Layout, Theta
from transportgeo.engine.rules.past import Lags
from transportgeo.errors import ConvergenceWarning, warn
from transportgeo.gaussian import AffineMap, Gaussian
from transportgeo.gaussian.maps import Degenerate
from transportgeo.limits import MAX_ORDER, MAX_STEPS
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.settings import Settings, clone
from transportgeo.models.base.transport_model import KINDS, TransportModel

# Methods that change what a model means, and that a fit of its rule alone would pass over.
_HOOKS = ("initial_state", "update", "penalty", "cost", "fit", "forecast")
# Settings that have a meaning on the line alone, with the value that leaves each unused.
_SETTINGS = {"joint": False, "loss": "wasserstein", "support": None, "reference": None}
_FITTED = ("theta_", "loss_", "converged_", "_centre", "_last", "_recent")
_PAST_KINK = 1e-4

Errors = Callable[[Array], Array]


class Bures(Settings):
    """Fit a model's rule, unchanged, on a series of normal laws in any dimension.

    The rule is given the optimal affine maps from the barycentre to each period, or from each
    period to the next, as the model's ``kind`` says. Its parameters minimise the mean squared W2
    error of the one-step forecasts, by SciPy's least squares.

    Parameters
    ----------
    model : TransportModel
        Such as ``ATM(2)``. Its rule may add, invert, scale and average past maps. It may have
        ``bounds`` and a fixed ``theta``, but no state, residuals, covariates or penalty.

    Attributes
    ----------
    theta_ : ndarray or dict
        In the form of the model's ``initial``.
    loss_ : float
        The mean squared W2 error on the training data.
    converged_ : bool

    Examples
    --------
    >>> import transportgeo as tg
    >>> laws = tg.Gaussian([[0, 0], [8, 16], [12, 24], [14, 28]], np.eye(2))
    >>> model = tg.Bures(tg.ATM(1, kind="difference")).fit(laws)
    >>> model.theta_.round(6).tolist(), model.forecast().mean().round(6).tolist()
    ([0.5], [[15.0, 30.0]])
    """

    theta_: Theta
    loss_: float
    converged_: bool

    def __init__(self, model: TransportModel) -> None:
        self.model = model

    def fit(self, gaussians: Gaussian | Sequence[Gaussian]) -> Bures:
        """Estimate the parameters from a batch or a list of laws, the oldest first.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = [tg.Gaussian([k % 2, 0], np.eye(2)) for k in range(6)]
        >>> tg.Bures(tg.ATM(1)).fit(laws).theta_.round(6).tolist()
        [-1.0]
        """
        self._forget()
        _check_model(self.model)
        model, laws = clone(self.model), _as_series(gaussians)
        layout = _layout(model)
        lookback = model.order + (model.kind == "difference")
        if len(laws) <= max(lookback, 1):
            raise ValueError(
                f"{self!r} needs at least {max(lookback, 1) + 1} periods, not {len(laws)}; give "
                "more, or lower the order."
            )
        centre = barycenter(laws) if model.kind == "mean" else None
        maps = laws[1:] - laws[:-1] if centre is None else laws - centre
        observed = laws[lookback:]
        sources = laws[lookback - 1 : -1] if centre is None else centre
        periods, lags = np.arange(model.order, len(maps)), range(1, model.order + 1)
        together = [maps[periods - lag] for lag in lags]
        members = list(maps)
        apart = [[members[period - lag] for lag in lags] for period in periods]

        def errors(pasts: list[list[AffineMap]], flat: Array) -> Array:
            predicted = [_next_map(model, layout.theta(flat), past) for past in pasts]
            forecasts = sources + (
                predicted[0] if len(predicted) == 1 else AffineMap._stack(predicted)
            )
            return forecasts._displacement(observed).ravel()

        # All periods at once is far quicker, but right only if the rule treats each on its own.
        _next_map(model, layout.theta(layout.start), apart[0])
        at_once, in_turn = partial(errors, [together]), partial(errors, apart)
        try:
            flat, is_converged, is_idle = _minimise(at_once, layout)
            found = in_turn(flat)
            is_same = np.allclose(at_once(flat), found, rtol=0, atol=1e-9 * np.abs(found).max())
        except (TypeError, ValueError, IndexError):
            is_same = False
        if not is_same:
            flat, is_converged, is_idle = _minimise(in_turn, layout)
            found = in_turn(flat)

        if not is_converged:
            warn(f"{self!r} stopped short of a minimum; try another initial.", ConvergenceWarning)
        if idle := layout.names_at(is_idle):
            warn(f"{self!r}: the loss is flat in {', '.join(idle)}, so that is no estimate.")
        self._centre, self._last, self._recent = centre, laws[-1], [members[-lag] for lag in lags]
        self.theta_, self.converged_ = layout.reported(flat), is_converged
        self.loss_ = float(found @ found) / len(observed)
        return self

    def forecast(self, steps: int = 1) -> Gaussian:
        """Return the next laws as a batch. Each is fed back as if it had been observed.

        Examples
        --------
        >>> import transportgeo as tg
        >>> laws = tg.Gaussian([0, 0], [np.diag([1, 1]), np.diag([4, 1]), np.diag([16, 1])])
        >>> tg.Bures(tg.ATM(1, kind="difference", theta=[1])).fit(laws).forecast(2)[-1]
        Gaussian(mean=[0, 0], cov=[[256, 0], [0, 1]])
        """
        theta, last, past, predicted = self.theta_, self._last, self._recent, []
        model = clone(self.model)  # a fit of its own may have set its order
        for _ in range(checks.as_count("steps", steps, most=MAX_STEPS)):
            source = self._centre or last
            last = source + _next_map(model, theta, past)
            # The rule learnt on optimal maps, and the composition that it returns is not one.
            past = [last - source, *past][: len(past)]
            predicted.append(last)
        return Gaussian._stack(predicted)


def saved_bures(model: Bures) -> dict[str, Any]:
    """The estimates, and where the forecasts start; nothing if the model is not fitted."""
    return {name.lstrip("_"): vars(model)[name] for name in _FITTED if "theta_" in vars(model)}


def restore_bures(model: Bures, saved: Mapping[str, Any]) -> Bures:
    """The inverse of ``saved_bures``. A fit that does not suit the rule fails now, not later."""
    if saved:
        vars(model).update({name: saved[name.lstrip("_")] for name in _FITTED})
        _check_model(model.model)
        _layout(clone(model.model)).flat(model.theta_)
        model.forecast()
    return model


def _layout(model: TransportModel) -> Layout:
    return Layout(model.initial, model.bounds, model.theta, model.names)


class _Past(Lags):
    """The lagged maps, and a clear refusal of all else that a rule can read on the line."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"it reads past.{name}")


def _next_map(model: TransportModel, theta: Theta, past: list[AffineMap]) -> AffineMap:
    try:
        predicted = model.rule(theta, _Past(past.__getitem__, len(past)))  # type: ignore[arg-type]
    except Degenerate:
        raise
    except (AttributeError, TypeError, ValueError) as cause:
        reason = str(cause).rstrip(".")
        if isinstance(cause, AttributeError) and isinstance(cause.obj, AffineMap):
            reason = f"it uses .{cause.name}, which a map between normal laws does not have"
        raise TypeError(
            f"Bures cannot take the rule of {model!r}: {reason}. Write it with past[k], +, -, "
            "scalars and AffineMap alone."
        ) from cause
    if not isinstance(predicted, AffineMap):
        raise TypeError(
            f"Bures cannot take the rule of {model!r}: it returns a {type(predicted).__name__}. "
            "Return a sum of past maps, or an AffineMap."
        )
    return predicted


def _check_model(model: Any) -> None:
    if not isinstance(model, TransportModel):
        raise TypeError(
            f"Bures needs a model that is a rule of maps, such as tg.ATM(2) or an instance of "
            f"your own TransportModel, not {model!r}."
        )
    faults = [
        f"its method {name}"
        for name in _HOOKS
        if hasattr(model, name) and (not hasattr(TransportModel, name) or overrides(model, name))
    ]
    faults += [
        f"{name}={getattr(model, name)!r}"
        for name, unused in _SETTINGS.items()
        if repr(getattr(model, name)) != repr(unused)
    ]
    faults += [f"{name}='auto'" for name in ("p", "kind") if str(vars(model).get(name)) == "auto"]
    initial = model.initial if isinstance(model.initial, Mapping) else {}
    faults += [
        f"the parameter {name!r}, which is a map"
        for name, start in initial.items()
        if isinstance(start, TransportMap | AffineMap)
    ]
    if faults:
        raise TypeError(
            f"Bures cannot take {', nor '.join(faults)} from {model!r}. Leave that out, or fit "
            "the model on the line, to each gaussians.marginal(k)."
        )
    checks.as_choice("kind", model.kind, KINDS)
    checks.as_count("order", model.order, 0, MAX_ORDER)


def _as_series(gaussians: Any) -> Gaussian:
    if isinstance(gaussians, Gaussian) and gaussians._is_batch:
        return gaussians
    members = [] if isinstance(gaussians, Gaussian) or not np.iterable(gaussians) else [*gaussians]
    if not members or not all(isinstance(law, Gaussian) and not law._is_batch for law in members):
        raise TypeError(
            "Bures fits a batch or a list of Gaussians, one for each period; build them with "
            "Gaussian.from_samples(tables). For laws of the line, fit the model without Bures."
        )
    return Gaussian._stack(members)


def _minimise(errors: Errors, layout: Layout) -> tuple[Array, bool, Array]:
    """The best parameters, whether the search converged, and those that the errors ignore."""
    from scipy.optimize import least_squares

    free, first = layout.is_free, errors(layout.start)
    unit = np.linalg.norm(first)
    if not free.any() or not unit:
        return layout.start, True, np.zeros_like(free)

    def scaled(flat: Array) -> Array:
        try:
            return errors(flat) / unit
        except Degenerate:  # SciPy then shortens its step
            return np.full(first.size, np.inf)

    def descend(start: Array) -> tuple[Array, Any]:
        def moved(step: Array) -> Array:
            flat = start.copy()
            flat[free] += step
            return flat.clip(layout.low, layout.high)

        # As a step from the start, the first trust region has radius 1 wherever that is.
        found = least_squares(
            lambda step: scaled(moved(step)),
            np.zeros(free.sum()),
            bounds=((layout.low - start)[free], (layout.high - start)[free]),
            method="dogbox",
            ftol=1e-12,
            gtol=1e-10,
        )
        return moved(found.x), found

    best, found = descend(layout.start)
    # a * T has a kink at 0, and the loss can have a minimum on each side of it.
    for k in np.flatnonzero((layout.low < -_PAST_KINK) & (layout.high > _PAST_KINK)):
        kink, beyond = best.copy(), best.copy()
        kink[k], beyond[k] = 0, -_PAST_KINK if best[k] >= 0 else _PAST_KINK
        if np.linalg.norm(scaled(beyond)) < np.linalg.norm(scaled(kink)):
            best, found = min((best, found), descend(beyond), key=lambda pair: pair[1].cost)
    is_idle = np.zeros_like(free)
    is_idle[free] = ~found.jac.any(axis=0)
    return best, bool(found.success), is_idle
