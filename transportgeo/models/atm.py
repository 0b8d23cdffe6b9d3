"""The autoregressive transport model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import add
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, TransportSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.engine.data import RESOLUTION
from transportgeo.engine.fitting import solver
from transportgeo.engine.fitting.objective import Objective
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.protocol import Autoregression, Listing
from transportgeo.engine.rules.dynamics import RuleDynamics
from transportgeo.engine.rules.equation import RuleTraits
from transportgeo.engine.rules.past import Past
from transportgeo.inference.intervals import Interval
from transportgeo.inference.plausibility import has_explosive_root
from transportgeo.inference.sampling_noise import corrected_alpha
from transportgeo.limits import MAX_ORDER, MAX_TERMS
from transportgeo.models.base.settings import clone
from transportgeo.models.base.transport_model import KINDS, TransportModel


class ATM(TransportModel):
    """Zhu and Müller's autoregressive transport model, with optional moving-average terms.

    The next map is ``alpha[p-1] * past[p-1] + ... + alpha[0] * past[0]``: the oldest lag acts
    first. Terms in past residual maps follow in the same way. Every order is fitted as any
    ``TransportModel`` is; for ATM(1) with alpha in [-1, 1], that gives the paper's closed form.

    Parameters
    ----------
    p : int or "auto"
        The order. "auto" takes the one with the least W2 error in rolling one-step forecasts
        of the last training periods.
    kind : {"mean", "difference", "auto"}
    loss, support, theta, resolution, reference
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

    lags_: list[int]
    kind_: str
    _extras = ("lags_", "kind_")

    def __init__(
        self,
        p: int | str = 1,
        kind: str = "mean",
        loss: str = "wasserstein",
        support: Support | None = None,
        *,
        q: int = 0,
        lags: Sequence[int] | None = None,
        solver: str = "gauss-newton",
        theta: Sequence[float | None] | None = None,
        orders: Sequence[int] = (1, 2, 3, 4, 5),
        validation: int | None = None,
        window: int | None = None,
        resolution: int = RESOLUTION,
        reference: Distribution | None = None,
    ) -> None:
        super().__init__(
            kind, loss, support, theta=theta, resolution=resolution, reference=reference
        )
        self.p, self.q, self.lags, self.solver = p, q, lags, solver
        self.orders, self.validation, self.window = orders, validation, window

    def rule(self, theta: Theta, past: Past) -> TransportSeries:
        lags = self._lags
        alphas, betas = theta[: len(lags)], theta[len(lags) :]
        lagged = [alpha * past[lag - 1] for alpha, lag in zip(alphas, lags)]
        shocks = [beta * past.residuals[k] for k, beta in enumerate(betas)]
        return reduce(add, [*reversed(lagged), *reversed(shocks)])  # the oldest of each acts first

    def corrected_alpha(
        self, level: float = 0.95, *, sample_size: ArrayLike | None = None
    ) -> Interval:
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
        return corrected_alpha(self._fit, level, sample_size)

    @property
    def p_(self) -> int:
        """The number of lags."""
        return len(self.lags_)

    @property
    def alpha_(self) -> Array:
        """The coefficient of each lag, the shortest first."""
        return self.theta_[: self.p_]

    @property
    def ma_(self) -> Array:
        """The coefficient of each past residual, the newest first."""
        return self.theta_[self.p_ :]

    @property
    def order(self) -> int:  # type: ignore[override]
        return max(self._lags, default=0)

    @property
    def initial(self) -> list[float]:  # type: ignore[override]
        return [0.0] * (len(self._lags) + self.q)

    @property
    def bounds(self) -> list[tuple[float | None, float | None]]:  # type: ignore[override]
        # Beyond 1, a moving-average term makes the residuals grow without end.
        return [*[(None, None)] * len(self._lags), *[(-1, 1)] * self.q]

    @property
    def names(self) -> list[str]:  # type: ignore[override]
        return [f"alpha_{lag}" for lag in self._lags] + [f"ma_{k + 1}" for k in range(self.q)]

    @property
    def _lags(self) -> list[int]:
        if "lags_" in vars(self):
            return self.lags_
        q = checks.as_count("q", self.q, 0, MAX_TERMS)
        if self.lags is None:
            orders = [checks.as_count("p", p, int(not q), MAX_TERMS) for p in self._orders]
            return list(range(1, min(orders) + 1))
        lags = [checks.as_count("Each of lags", k, 1, MAX_ORDER) for k in np.ravel(self.lags)]
        if self.p not in (1, len(lags)) or not lags or lags != sorted(set(lags)):
            raise ValueError(f"lags must increase, as [1, 12] does, and replaces p; got {self!r}.")
        return lags

    @property
    def _orders(self) -> list[int | str]:
        if np.ndim(self.p):
            raise ValueError(f"p must be one number or 'auto'; to name lags, use lags={self.p!r}.")
        if self.p == "auto" and not (np.ndim(self.orders) == 1 and len(self.orders)):
            raise ValueError(f"orders must be a list such as [1, 2, 3], not {self.orders!r}.")
        return list(self.orders) if self.p == "auto" else [self.p]

    def _variants(self) -> list[ATM]:
        """A copy for each order and kind that "auto" stands for, the simplest first."""
        kinds = [self.kind]
        if self.kind == "auto":
            kinds = list(KINDS) if self.reference is None and not self._on_maps else ["mean"]
        variants = []
        for p, kind in product(self._orders, kinds):
            variant = clone(self)
            variant.p, variant.kind = p, kind  # which a subclass's constructor need not take
            variants.append(variant)
        return variants

    def _traits(self) -> RuleTraits:
        return RuleTraits(reads=frozenset({"residuals"} if self.q else ()))

    def _dynamics(self) -> RuleDynamics:
        if checks.as_choice("solver", self.solver, ("gauss-newton", "gradient")) == "gradient":
            return replace(super()._dynamics(), solve=self._descend)
        return super()._dynamics()

    def _descend(self, objective: Objective, starts: Array) -> solver.Solution:
        first = ATM(1, self.kind_, self.loss, self.support, reference=self.reference)
        start = np.zeros(starts.shape[1])
        start[0] = first.fit(self.series_).alpha_[0]
        return solver.gradient_descent(objective, start.clip(objective.lower, objective.upper))

    def _min_periods(self) -> int:
        checks.as_choice("kind", self.kind, (*KINDS, "auto"))
        if selects_itself(self):
            return min(variant._min_periods() for variant in self._variants()) + 1
        return super()._min_periods()

    def _estimate(self) -> None:
        chosen = self
        if selects_itself(self):
            chosen = self._best_of(self._variants(), self.validation, self.window)
        self.lags_, self.kind_ = chosen._lags, chosen.kind
        super()._estimate()

    def _restore(self, **saved: Any) -> None:
        choices = [(variant._lags, variant.kind) for variant in self._variants()]
        if self._is_built_in and (self.lags_, self.kind_) not in choices:
            raise ValueError(f"{self!r} cannot have lags_ {self.lags_} and kind_ {self.kind_!r}.")
        super()._restore(**saved)

    def _is_explosive(self) -> bool:
        if not self._is_built_in:
            return super()._is_explosive()
        is_given = self.theta is not None and None not in list(np.ravel(self.theta))  # type: ignore[arg-type]
        return not is_given and has_explosive_root(self.alpha_, self.lags_)

    def _amended(self, listing: Listing) -> Listing:
        listing = super()._amended(listing)
        notes = list(listing.notes)
        if selects_itself(self):
            notes.append(f"Rolling forecasts chose order {self.p_} and the {self.kind_} kind.")
        is_first_order = self.lags_ == [1] and not self.q and not listing.is_fixed.any()
        return listing._replace(
            notes=notes,
            method=", ".join(filter(None, [listing.method, f"{self.solver} solver"])),
            depth=self.order + self.q,
            autoregression=Autoregression(self._equation().differences, is_first_order),
        )


def selects_itself(model: ATM) -> bool:
    """Whether its order or its kind is left to rolling forecasts."""
    return model.kind == "auto" or (isinstance(model.p, str) and model.p == "auto")
