"""The concurrent autoregressive transport model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from transportgeo.algebra import TransportSeries, checks
from transportgeo.algebra.checks import Array, Support, unwrap
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting.parameters import Theta
from transportgeo.engine.protocol import Listing, Needs, Resampler
from transportgeo.engine.rules.dynamics import RuleDynamics
from transportgeo.engine.rules.equation import vectorised
from transportgeo.engine.rules.past import Past
from transportgeo.models.atm import closed_form
from transportgeo.models.base.estimator import SHOWN_LEVELS, named_by_level
from transportgeo.models.base.transport_model import TransportModel


class Beta(NamedTuple):
    points: Array
    coef: Array  # beta at the points
    theta: Array = np.zeros(0)  # as every rule has; beta is a function, and so not in it
    converged: bool = True


class Displacements(NamedTuple):
    """How far some maps move each point, with a row for each period i."""

    points: Array
    response: Array  # T_i(x) - x
    plus: Array  # T_{i-1}(x) - x
    minus: Array  # x less the inverse of T_{i-1} at x


class CAT(TransportModel):
    """Zhu and Müller's concurrent model: ATM(1) with a coefficient that varies with x.

    The next map is ``past[0].modulate(beta)``, the paper's beta(x) ⊙ T. At each x, beta is the
    least-squares coefficient in [-1, 1] for that point alone. Where no map moves x, it is
    interpolated from the nearest points that move, and is 0 if there are none. A forecast that is
    not monotone is projected onto the nearest one that is, with a ``TransportWarning``.

    Parameters
    ----------
    kind : {"mean", "difference"}
    support : (float, float), optional
    resolution : int, optional
        About the number of points at which beta is estimated. It is linear between them.

    Attributes
    ----------
    range_ : (float, float)
        The range of the data. Beyond it, beta is constant.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 8, 12, 14)])
    >>> model = tg.CAT(kind="difference").fit(series)
    >>> round(model.beta_(13), 6), model.forecast().mean().round(6).tolist()
    (0.5, [15.5])
    """

    points_: Array
    coef_: Array
    _record = Beta

    def __init__(
        self, kind: str = "mean", support: Support | None = None, *, resolution: int = RESOLUTION
    ) -> None:
        super().__init__(kind, support=support, resolution=resolution)

    @vectorised
    def rule(self, theta: Theta, past: Past) -> TransportSeries:
        return past[0].modulate(self.beta_)

    def beta_(self, x: ArrayLike) -> float | Array:
        """Return the fitted coefficient at x, a number or an array of any shape.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
        >>> tg.CAT().fit(series).beta_([1, 2]).round(6).tolist()
        [-1.0, -1.0]
        """
        return unwrap(np.asarray(np.interp(checks.as_points("x", x), self.points_, self.coef_)))

    @property
    def range_(self) -> Support:
        """The lowest and the highest value in the training data."""
        return _range(self._fit.data)

    def _dynamics(self) -> CATDynamics:
        dynamics = super()._dynamics()
        if dynamics.equation.cost:
            raise TypeError(
                "CAT estimates beta at each point alone, and so takes no cost; subclass "
                "TransportModel, with past[0].modulate in its rule."
            )
        return CATDynamics(**vars(dynamics))


@dataclass(frozen=True)
class CATDynamics(RuleDynamics):
    """At each x alone, beta(x) minimises the sum of ``(T_i(x) - (beta(x) * T_{i-1})(x)) ** 2``."""

    @property
    def min_periods(self) -> int:
        return self.lookback + 1

    def estimate(self, data: Data) -> Beta:
        moves = self._displacements(self._points(data), data)
        each_once = np.ones((1, len(moves.response)))
        return Beta(moves.points, _beta(moves, moves.points, each_once)[0])

    def _points(self, data: Data) -> Array:
        """Most follow the values that the maps start from, and a few are spread evenly."""
        periods = np.arange(self.lookback - 1, len(data))
        values = np.sort(self.equation.timeline(data).sources(periods).table, axis=None)
        ranks = np.linspace(0, values.size - 1, min(data.resolution + 2, values.size))
        evenly = np.linspace(*_range(data), data.resolution // 4 + 3)
        quantiles = np.interp(ranks, np.arange(values.size), values)
        return np.union1d(quantiles, evenly).clip(*data.support)

    def _displacements(self, x: Array, data: Data) -> Displacements:
        maps = self.equation.timeline(data).maps(np.arange(self.lookback - 1, len(data)))
        moves = np.stack([rows.expression(T).evaluate(x[None]) - x for T in (maps, -maps)])
        # Rounding is no move, and a common scale keeps the squares from overflowing.
        moves *= np.abs(moves) > 10 * ROUNDING * np.abs(_range(data)).max()
        by_map, by_inverse = moves / (np.abs(moves).max() or 1)
        return Displacements(x, response=by_map[1:], plus=by_map[:-1], minus=-by_inverse[:-1])

    def needs(self, estimates: Beta) -> Needs:
        return super().needs(estimates)._replace(grid=True)  # an exact modulated map is slow

    def mean_loss(self, estimates: Beta, data: Data) -> None:
        return None  # beta minimises no loss of the whole forecast

    def describe(self, estimates: Beta, data: Data) -> Listing:
        shown = _shown_points(data)
        values = named_by_level("beta", np.interp(shown, estimates.points, estimates.coef))
        at = ", ".join(f"{x:.4g}" for x in shown)
        note = f"beta is listed at the barycentre's 10%, 50% and 90% quantiles: {at}."
        return Listing(values, -1, 1, [note], self.method)

    def resampler(self, estimates: Beta, data: Data) -> Resampler:
        return partial(_beta, self._displacements(estimates.points, data), _shown_points(data))

    def check(self, estimates: Beta, data: Data) -> None:
        if (np.diff(estimates.points) < 0).any() or np.abs(estimates.coef).max() > 1:
            raise ValueError("points_ must rise, and coef_ must lie between -1 and 1.")


def _beta(moves: Displacements, x: Array, counts: Array) -> Array:
    """ATM(1)'s closed form at each point, for each row of counts of the periods; read at x."""
    betas = closed_form(moves.response, moves.plus, moves.minus, partial(np.matmul, counts))
    # Where no map moves a point, beta is undefined, and is filled in from the neighbours.
    is_defined = counts @ (moves.plus**2 + moves.minus**2) > 0
    is_defined[~is_defined.any(axis=1)] = True
    return np.array(
        [np.interp(x, moves.points[known], beta[known]) for beta, known in zip(betas, is_defined)]
    )


def _range(data: Data) -> Support:
    lows, highs = data.extremes
    low, high = float(lows[: data.n_train].min()), float(highs[: data.n_train].max())
    return (low, high) if low < high else (low, low + (abs(low) or 1))


def _shown_points(data: Data) -> Array:
    return data.centre.quantile(SHOWN_LEVELS)[0]
