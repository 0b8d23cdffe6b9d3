"""The autoregressive transport model of Zhu and Müller."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import Distribution, TransportSeries, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import solver
from transportgeo.engine.fitting.objective import Objective
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.protocol import LaggedMaps, Listing
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import vectorised
from transportgeo.engine.rules.loss import SQUARED_LOSSES
from transportgeo.engine.rules.past import Past
from transportgeo.engine.rules.stability import has_explosive_root
from transportgeo.inference.intervals import Interval
from transportgeo.inference.sampling_noise import corrected_alpha
from transportgeo.limits import MAX_TERMS
from transportgeo.models.base.order_selection import OrderSelection, lags_of, orders_to_try
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.transport_model import KINDS, TransportModel


class ATM(TransportModel):
    """Zhu and Müller's autoregressive transport model, with optional moving-average terms.

    The next map is ``alpha[p-1] * past[p-1] + ... + alpha[0] * past[0]``. Here ``past[0]`` is lag
    1, ``*`` is the paper's ⊙, and ``+`` is its ⊕, which composes: the oldest lag acts first. Terms
    in past residual maps follow in the same way. One lag has a closed form while alpha is in
    (-1, 1); other fits are numerical. The paper's loss is ``loss="lebesgue"``.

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

    @vectorised
    def rule(self, theta: Theta, past: Past) -> TransportSeries:
        lags = self._lags
        alphas, ma_coefs = theta[: len(lags)], theta[len(lags) :]
        ar_terms = [alpha * past[lag - 1] for alpha, lag in zip(alphas, lags)]
        ma_terms = [coef * past.residuals[k] for k, coef in enumerate(ma_coefs)]
        return reduce(add, [*reversed(ar_terms), *reversed(ma_terms)])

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
        return lags_of(self.p, self.orders, self.lags, checks.as_count("q", self.q, 0, MAX_TERMS))

    def _selection(self) -> OrderSelection | None:
        orders, kinds = orders_to_try(self.p, self.orders), [self.kind]
        if checks.as_choice("kind", self.kind, (*KINDS, "auto")) == "auto":
            kinds = list(KINDS) if self.reference is None and not self._on_maps else ["mean"]
        if "auto" not in (self.p, self.kind):
            return None
        return OrderSelection(self, {"p": orders, "kind": kinds}, self.validation, self.window)

    def _chosen(self) -> dict[str, object]:
        return {"lags_": self._lags, "kind_": vars(self).get("kind_", self.kind)}

    def _dynamics(self) -> ATMDynamics:
        algorithm = checks.as_choice("solver", self.solver, ("gauss-newton", "gradient"))
        return ATMDynamics(
            **vars(super()._dynamics()),
            lags=self._lags,
            algorithm=algorithm,
            is_chosen="auto" in (self.p, self.kind),
            has_own_rule=overrides(self, "rule", "initial_state", "update", base=ATM),
        )


def closed_form(
    response: Array, plus: Array, minus: Array, total: Callable[[Array], Array]
) -> Array:
    """The least-squares alpha in [-1, 1] for ``T_i = alpha * T_{i-1}``.

    The response is ``T_i(x) - x``. A positive alpha is its slope on ``plus = T_{i-1}(x) - x``, and
    a negative one its slope on ``minus = x - (-T_{i-1})(x)``. ``total`` sums over i and x.
    """

    def slope_and_loss(predictor: Array, low: float, high: float) -> tuple[Array, Array]:
        products, squares = total(predictor * response), total(predictor**2)
        slope = np.clip(products / np.where(squares > 0, squares, 1), low, high)
        return slope, slope**2 * squares - 2 * slope * products  # the loss, but for a constant

    alpha_plus, loss_plus = slope_and_loss(plus, 0, 1)
    alpha_minus, loss_minus = slope_and_loss(minus, -1, 0)
    return np.where(loss_plus <= loss_minus, alpha_plus, alpha_minus)


@dataclass(frozen=True, kw_only=True)
class ATMDynamics(RuleDynamics):
    """The fit of any rule, but from the closed form, and with the roots of an autoregression."""

    lags: list[int]
    algorithm: str
    is_chosen: bool  # whether order selection gave the lags or the kind
    has_own_rule: bool  # as a subclass may, for which neither the closed form nor the roots hold

    def solve(self, objective: Objective) -> solver.Solution:
        start = self.layout.start.copy()
        if self.algorithm == "gradient":  # Algorithm 1 starts from ATM(1)
            start[0] = 0 if self.equation.cost else _first_alpha(objective)
            return solver.gradient_descent(objective, start)
        if start.size > 1 or self.has_own_rule or self.loss not in SQUARED_LOSSES:
            return super().solve(objective)
        start[0] = _first_alpha(objective)
        return solver.accept_if_minimum(objective, start) or solver.minimise(objective, start[None])

    def is_explosive(self, estimates: Estimates, data: Data) -> bool:
        if self.has_own_rule:
            return super().is_explosive(estimates, data)
        return bool(self.layout.is_free.any()) and has_explosive_root(estimates.theta, self.lags)

    def describe(self, estimates: Estimates, data: Data) -> Listing:
        listing, differences = super().describe(estimates, data), self.equation.differences
        p, q = len(self.lags), len(listing.values) - len(self.lags)
        kind = "difference" if differences else "mean"
        notes = [f"Rolling forecasts chose order {p} and the {kind} kind."] * self.is_chosen
        is_first_order = self.lags == [1] and not q and not listing.is_fixed.any()
        return listing._replace(
            notes=[*listing.notes, *notes],
            method=", ".join(filter(None, [self.method, f"{self.algorithm} solver"])),
            depth=self.equation.order + q,
            # What is known of its bias holds for least squares alone.
            autoregression=None if listing.has_cost else LaggedMaps(differences, is_first_order),
        )


def _first_alpha(objective: Objective) -> Array:
    """The closed form for the first lag alone, at the points and weights of the loss."""
    # At alpha = 0, 1 and -1, the rule predicts x, T(x) and the inverse of T at x.
    x, image, preimage = objective.predict(np.outer([0, 1, -1], np.eye(objective.lower.size)[0]))
    observed, weights = objective.targets.table, objective.targets.weights
    return closed_form(observed - x, image - x, x - preimage, lambda terms: (terms @ weights).sum())
