"""The autoregressive transport model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array
from transportgeo.inference import fitter
from transportgeo.inference.objectives import SquaredError
from transportgeo.inference.rolling import clone
from transportgeo.inference.selection import select
from transportgeo.limits import MAX_ORDER, MAX_PARAMETERS
from transportgeo.models.base import RESOLUTION
from transportgeo.models.transport_model import KINDS, TransportModel


class ATM(TransportModel):
    """Zhu and Müller's autoregressive transport model, with optional moving-average terms.

    The next map is ``alpha[p-1] * past[p-1] + ... + alpha[0] * past[0]``: the oldest lag acts
    first. Terms in past residual maps follow in the same way.

    Parameters
    ----------
    p : int or "auto"
        The order. "auto" takes the one with the least W2 error in rolling one-step forecasts
        of the last training periods.
    kind : {"mean", "difference", "auto"}
    loss, support, theta, resolution
        As for ``TransportModel``.
    q : int, optional
        The number of moving-average terms.
    lags : sequence of int, optional
        The lags to use in place of 1 to p, such as ``[1, 12]`` for a season.
    solver : {"gauss-newton", "gradient"}
        The second is the paper's Algorithm 1.
    orders : sequence of int, optional
        The orders that "auto" chooses from.
    validation, window : int, optional
        How many periods "auto" forecasts (a third of them, and 20 at most), and from how many
        periods before each (all).

    Attributes
    ----------
    alpha_ : ndarray
        A coefficient for each of ``lags_``, so ``alpha_[0]`` is lag 1.
    ma_ : ndarray
        The moving-average coefficients.
    lags_, p_, kind_
        What was given or chosen.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 8, 12, 14)])
    >>> model = tg.ATM(1, kind="difference").fit(series)
    >>> model.alpha_.round(6).tolist(), model.forecast().mean().round(6).tolist()
    ([0.5], [15.5])
    """

    _estimates = ("lags_", "kind_", "theta_", "converged_")
    _is_vectorised = True

    def __init__(
        self,
        p: int | str = 1,
        kind: str = "mean",
        loss: str = "wasserstein",
        support: Any = None,
        *,
        q: int = 0,
        lags: Sequence[int] | None = None,
        solver: str = "gauss-newton",
        theta: Sequence[float | None] | None = None,
        orders: Sequence[int] = (1, 2, 3, 4, 5),
        validation: int | None = None,
        window: int | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(kind, loss, support, theta=theta, resolution=resolution)
        self.p, self.q, self.lags, self.solver = p, q, lags, solver
        self.orders, self.validation, self.window = orders, validation, window

    def rule(self, theta: Any, past: Any) -> Any:
        lags = self._lags
        lagged = [a * past[lag - 1] for a, lag in zip(theta, lags)]
        shocks = [b * past.residuals[k] for k, b in enumerate(theta[len(lags) :])]
        return sum(lagged[::-1] + shocks[::-1])

    def corrected_alpha(self, level: float = 0.95, *, sample_size: Any = None) -> Any:
        """Return ``(estimate, lower, upper)`` for ATM(1)'s alpha, free of sampling noise.

        Parameters
        ----------
        level : float, optional
        sample_size : float or array_like, optional
            The independent values in each period; by default, as many as it was made from.

        Examples
        --------
        >>> import transportgeo as tg
        >>> values = np.random.default_rng(0).normal(np.sin(np.arange(60) / 3) / 4, 1, (30, 60))
        >>> model = tg.ATM().fit(tg.DistributionSeries.from_samples(values.T))
        >>> bool(model.alpha_[0] < model.corrected_alpha().estimate)
        True
        """
        from transportgeo.inference.sampling_noise import corrected_alpha

        return corrected_alpha(self, level, sample_size)

    @property
    def _lags(self) -> list[int]:
        if "lags_" in vars(self):
            return self.lags_
        q = checks.as_count("q", self.q, 0, MAX_PARAMETERS)
        if self.lags is None:
            orders = [checks.as_count("p", p, int(not q), MAX_PARAMETERS) for p in self._orders]
            return list(range(1, min(orders) + 1))
        lags = [checks.as_count("Each of lags", k, 1, MAX_ORDER) for k in np.ravel(self.lags)]
        if self.p not in (1, len(lags)) or not lags or lags != sorted(set(lags)):
            raise ValueError(f"lags must increase, as [1, 12] does, and replaces p; got {self!r}.")
        return lags

    @property
    def _orders(self) -> list[Any]:
        if np.ndim(self.p):
            raise ValueError(f"p must be one number or 'auto'; to name lags, use lags={self.p!r}.")
        if self.p == "auto" and not (np.ndim(self.orders) == 1 and len(self.orders)):
            raise ValueError(f"orders must be a list such as [1, 2, 3], not {self.orders!r}.")
        return list(self.orders) if self.p == "auto" else [self.p]

    @property
    def _kind(self) -> str:
        kind = vars(self).get("kind_") or checks.as_choice("kind", self.kind, (*KINDS, "auto"))
        return "difference" if kind == "auto" else kind

    order = property(lambda self: max(self._lags, default=0))  # type: ignore[assignment]
    initial = property(lambda self: [0.0] * (len(self._lags) + self.q))  # type: ignore[assignment]
    p_ = property(lambda self: len(self.lags_))
    alpha_ = property(lambda self: self.theta_[: self.p_])
    ma_ = property(lambda self: self.theta_[self.p_ :])

    @property
    def bounds(self) -> Any:  # type: ignore[override]
        # Beyond 1, a moving-average term makes the residuals grow without end.
        return [(None, None)] * len(self._lags) + [(-1, 1)] * self.q

    def _names(self) -> list[str]:
        return [f"alpha_{lag}" for lag in self._lags] + [f"ma_{k + 1}" for k in range(self.q)]

    def _min_periods(self) -> int:
        return super()._min_periods() + ("auto" in (self.p, self.kind))

    def _estimate(self) -> None:
        chosen = self
        if "auto" in (self.p, self.kind):
            chosen = select(self._candidates(), self.series_, self.validation, self.window)
        self.lags_, self.kind_ = chosen._lags, chosen._kind
        super()._estimate()

    def _candidates(self) -> list[ATM]:
        kinds = KINDS if self.kind == "auto" and not self._on_maps else [self._kind]
        return [clone(self).set_params(p=p, kind=kind) for p in self._orders for kind in kinds]

    def _solve(self, objective: SquaredError) -> fitter.Solution:
        if checks.as_choice("solver", self.solver, ("gauss-newton", "gradient")) != "gradient":
            return super()._solve(objective)
        start: Array = np.zeros(len(self.initial))
        start[0] = ATM(1, self._kind, self.loss, self.support).fit(self.series_).theta_[0]
        return fitter.gradient_descent(objective, start.clip(objective.lower, objective.upper))

    def _notes(self) -> list[str]:
        chose = f"Rolling forecasts chose order {self.p_} and the {self.kind_} kind."
        return super()._notes() + [chose] * ("auto" in (self.p, self.kind))
