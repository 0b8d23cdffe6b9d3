"""The Wasserstein multivariate autoregression."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra import Panel, barycenter
from transportgeo.algebra.checks import Array, Seed, Support
from transportgeo.algebra.curves.piecewise import ROUNDING
from transportgeo.algebra.series import rows
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import linear, simplex
from transportgeo.engine.fitting.parameters import Simplex, Theta
from transportgeo.engine.parallel import gathered
from transportgeo.engine.protocol import Influence, Listing, Needs
from transportgeo.engine.rules.dynamics import Estimates, RuleDynamics
from transportgeo.engine.rules.equation import vectorised
from transportgeo.engine.rules.past import Past
from transportgeo.inference.bands import Bands
from transportgeo.limits import MAX_COUPLED_UNITS, check_limit
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.transport_model import TransportModel

_MOST_LISTED = 25
_MOST_VALUES = 5_000_000  # held at once


@dataclass(frozen=True)
class RowByRow(RuleDynamics):
    """The rule is linear in each unit's coefficients, so each row is a quadratic programme."""

    def estimate(self, data: Data) -> Estimates:
        fix = "fit groups of related units, or each on its own with tg.Each(tg.ATM())"
        check_limit("The number of units in a WMAR", data.n_units, MAX_COUPLED_UNITS, fix)
        coef = np.array(gathered(self._rows(data), data.n_units, "WMAR"))
        rest = np.maximum(1 - coef.sum(axis=1), 0)
        return Estimates({"weights": np.column_stack([coef, rest])}, True)

    def _rows(self, data: Data) -> Iterator[Array]:
        """The coefficients of each unit in turn."""
        for units, moves in self._moves(data, list(range(data.n_units))):
            lagged = moves[:, :-1].reshape(data.n_units, -1)
            products = moves[units, 1:].reshape(len(units), -1) @ lagged.T
            yield from simplex.regress_within(lagged @ lagged.T, products)

    def _moves(self, data: Data, units: list[int]) -> Iterator[tuple[list[int], Array]]:
        """Units whose losses share points, and ``T(x) - x`` there by unit, period and point."""
        groups, points = [units], data.uniform.table
        if self.loss.kind != "lebesgue" and not data.on_maps:
            groups, points = [[unit] for unit in units], data.centre.table[units]
        maps = rows.expression(self.equation.timeline(data).maps(np.arange(len(data))))
        scales = np.sqrt(data.series.grid.weights) / np.ptp(data.span)
        # Each map is quicker to read once at many points than often at few.
        size = max(_MOST_VALUES // (maps.n * scales.size), 1)
        for start in range(0, len(groups), size):
            x = points[start : start + size]
            values = maps.evaluate(x.reshape(1, -1)).reshape(len(data), data.n_units, *x.shape)
            for k, group in enumerate(groups[start : start + size]):
                moves = np.subtract(values[:, :, k].swapaxes(0, 1), x[k], order="C")
                sizes = np.maximum(moves.max(axis=(1, 2)), -moves.min(axis=(1, 2)))
                moves[sizes <= 10 * ROUNDING * np.abs(x[k]).max()] = 0  # units that stand still
                moves *= scales
                yield group, moves

    def needs(self, estimates: Estimates) -> Needs:
        return Needs(composes=True)  # an exact mean of many maps has too many knots

    def is_explosive(self, estimates: Estimates, data: Data) -> bool:
        return False  # no row sums to more than 1

    def _listed(self, estimates: Estimates) -> tuple[Array, list[tuple[int, int]]]:
        coef = _matrix(estimates.theta)
        count = min(_MOST_LISTED, np.count_nonzero(coef))
        largest = np.argsort(-coef, axis=None, kind="stable")[:count]
        return coef, [divmod(int(entry), len(coef)) for entry in np.sort(largest)]

    def describe(self, estimates: Estimates, data: Data) -> Listing:
        (coef, entries), units = self._listed(estimates), data.units
        values = {f"coef[{units[i]}, {units[j]}]": float(coef[i, j]) for i, j in entries}
        note = (
            f"{np.count_nonzero(coef)} of the {coef.size} coefficients are not zero, and the "
            f"largest {len(entries)} are listed. Intervals take the zeros as given."
        )
        return Listing(values, 0, 1, [note], self.method)

    def resampler(self, estimates: Estimates, data: Data) -> Influence:
        coef, entries = self._listed(estimates)
        influences: dict[tuple[int, int], Array] = {}
        for units, moves in self._moves(data, sorted({i for i, _ in entries})):
            for unit in units:
                used = np.flatnonzero(coef[unit])
                lagged = moves[used, :-1]
                errors = moves[unit, 1:] - np.tensordot(coef[unit, used], lagged, 1)
                gradients = np.einsum("ktu,tu->kt", lagged, errors)
                solved = linear.regress(np.tensordot(lagged, lagged, ([1, 2], [1, 2])), gradients)
                influences.update({(unit, j): row for j, row in zip(used.tolist(), solved)})
        values = np.array([coef[entry] for entry in entries])
        return Influence(values, np.column_stack([influences[entry] for entry in entries]))


def _matrix(theta: Theta) -> Array:
    return theta["weights"][:, :-1]


class WMAR(TransportModel):
    """Jiang's model for a panel: each unit's next map is a mean of all units' last ones.

    With T the maps from each unit's barycentre, unit i goes next by ``x + sum(A[i, j] * (T[j](x)
    - x) for j in units)``. No coefficient is negative and no row sums to more than 1, which makes
    A sparse. ``tg.plot.coupling(model)`` draws it.

    Parameters
    ----------
    loss : {"lebesgue", "wasserstein", "absolute"}
        The first is the paper's, and the quickest. The last suits small panels only.
    support, resolution
        As for ``TransportModel``.
    theta : dict, optional
        ``{"weights": W}`` holds the matrix fixed. W is A with one more column, the weight of the
        identity, so that each row sums to 1.

    Attributes
    ----------
    coef_ : ndarray
        The matrix A, in the order of the panel's units.

    Examples
    --------
    >>> import transportgeo as tg
    >>> def shifts(by):
    ...     return tg.Distribution.uniform(0, 1) + tg.TransportMap.shift(by)
    >>> panel = tg.Panel({"a": shifts([2, -2, 0, 2, -2, 0]), "b": shifts([0, 1, -1, 0, 1, -1])})
    >>> tg.WMAR().fit(panel).coef_[1].round(6).tolist()
    [0.5, 0.0]
    """

    theta: dict[str, Any] | None
    joint = True

    def __init__(
        self,
        loss: str = "lebesgue",
        support: Support | None = None,
        *,
        theta: dict[str, Any] | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__("mean", loss, support, theta=theta, resolution=resolution)

    @vectorised
    def rule(self, theta: Theta, past: Past) -> Any:
        coef = _matrix(theta)
        shares = coef.sum(axis=1)
        # A row of zeros scales its mean to the identity, so any weights will do for it.
        return shares * barycenter(past[0], np.where(shares[:, None] > 0, coef, 1))

    @property
    def coef_(self) -> Array:
        """Row i has the weight of each unit's last map in unit i's next."""
        return _matrix(self.theta_)

    @property
    def initial(self) -> dict[str, Any]:  # type: ignore[override]
        if "_data" in vars(self):
            size = self._data.n_units
        else:  # a simulation, whose units are the rows of the weights
            size = len((self.theta or {}).get("weights", [None]))
        return {"weights": Simplex(size + 1, rows=size)}

    def _dynamics(self) -> RuleDynamics:
        dynamics = super()._dynamics()
        methods = "rule", "initial_state", "update", "penalty", "cost"
        is_changed = overrides(self, *methods, base=WMAR)
        is_quadratic = not is_changed and self.theta is None and self.loss != "absolute"
        return RowByRow(**vars(dynamics)) if is_quadratic else dynamics

    if TYPE_CHECKING:  # a joint model answers for all its units

        def forecast(self, steps: int = 1, *, exog: Any = None) -> Panel: ...  # type: ignore[override]

        def predictive(self, steps: int = 1, *, exog: Any = None) -> Panel: ...  # type: ignore[override]

        def forecast_band(  # type: ignore[override]
            self, steps: int = 1, level: float = 0.9, *, exog: Any = None
        ) -> Bands: ...

        def simulate(  # type: ignore[override]
            self, n: int, rng: Seed = None, *, exog: Any = None, paths: int | None = None
        ) -> Panel: ...
