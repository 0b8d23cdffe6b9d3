"""The autoregression of log quantile densities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries, TangentVector, checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.algebra.tangent.components import scores
from transportgeo.algebra.tangent.log_quantile_density import LogSlopes
from transportgeo.engine.data import RESOLUTION, Data
from transportgeo.engine.fitting import linear
from transportgeo.engine.protocol import Dynamics, Influence, Listing
from transportgeo.inference.plausibility import has_far_tail
from transportgeo.models.base.model import Model

_LIGHTEST_ATOM = 0.01
_QUARTILES = np.array([0.25, 0.5, 0.75])
_BULK = np.array([0.01, 0.1, *_QUARTILES, 0.9, 0.99])


class LQDEstimates(NamedTuple):
    operator: Array  # takes a row of the shape's scores to the next
    coef: Array  # of the mean and of the log spread
    loadings: Array  # the shape's components, as combinations of the training shapes


class Anchors(NamedTuple):
    """Quantiles that follow an AR(1) each, through which a forecast is made to pass.

    The transform forgets location. Left to the mean and the spread, the edge of a shared atom
    could land anywhere, and so could what lies between two edges, or the bulk under a far tail.
    """

    levels: Array
    means: Array
    coef: Array

    @classmethod
    def of(cls, data: Data) -> Anchors | None:
        levels = _BULK if has_far_tail(data.training) else np.zeros(0)
        if data.openings:
            edges = data.training.cdf(data.opening_of(0).edges).mean(axis=0).reshape(-1, 2)
            cuts = np.union1d([0, 1], edges[edges[:, 1] - edges[:, 0] >= _LIGHTEST_ATOM])
            between = cuts[:-1, None] + np.diff(cuts)[:, None] * _QUARTILES
            levels = np.union1d(levels, np.append(cuts[1:-1], between))
        if not levels.size:
            return None
        table = data.training.quantile(levels)
        centred = np.where(np.ptp(table, axis=0) > 0, table - table.mean(axis=0), 0)
        coef = [linear.autoregress(column[:, None]).item() for column in centred.T]
        return cls(levels, table.mean(axis=0), np.array(coef))

    def pinned(self, forecasts: QuantileTable, last: QuantileTable) -> QuantileTable:
        wanted = np.sort(self.means + self.coef * (last.quantile(self.levels) - self.means))
        found = forecasts.quantile(self.levels)
        moves = list(map(np.interp, forecasts.table, found, wanted - found))
        return forecasts.grid.from_table(forecasts.table + moves)


class Last(NamedTuple):
    """The latest periods, with the transform and the components at the fit's levels and theirs."""

    series: QuantileTable
    coarse: LogSlopes
    coarse_components: TangentVector
    chart: LogSlopes
    components: TangentVector
    anchors: Anchors | None


@dataclass(frozen=True)
class Autoregressions(Dynamics[LQDEstimates, Last]):
    """An AR(1) for each size, and a VAR(1) for the scores of the shape."""

    components: float
    resolution: int
    lookback = 1

    def estimate(self, data: Data) -> LQDEstimates:
        chart = LogSlopes(data.series)
        noise = 100 * chart.noise[1]  # a slope magnifies rounding errors
        basis = linear.leading(chart.shapes, self.components, len(data) - 1, noise)
        operator = linear.autoregress(scores(chart.shapes, basis.directions))
        coef = np.array([linear.autoregress(column[:, None]).item() for column in _sizes(chart).T])
        return LQDEstimates(operator, coef, basis.loadings)

    def start(self, estimates: LQDEstimates, data: Data, origins: Array) -> Last:
        coarse = chart = LogSlopes(data.at_resolution(self.resolution).training)
        if coarse.grid is not data.grid:
            chart = LogSlopes(data.training)
        components = [estimates.loadings @ one.shapes for one in (coarse, chart)]
        return Last(
            data.at(origins - 1), coarse, components[0], chart, components[1], Anchors.of(data)
        )

    def predict(self, estimates: LQDEstimates, state: Last) -> DistributionSeries:
        sizes, _ = state.chart.log(state.series)
        shape_scores = scores(state.coarse.log(state.series)[1], state.coarse_components)
        shapes = shape_scores @ estimates.operator @ state.components
        forecasts = state.chart.exp(sizes * estimates.coef, shapes)
        return state.anchors.pinned(forecasts, state.series) if state.anchors else forecasts

    def observe(self, estimates: LQDEstimates, state: Last, observed: DistributionSeries) -> Last:
        return state._replace(series=state.chart.grid.sample(observed))

    def describe(self, estimates: LQDEstimates, data: Data) -> Listing:
        held = sum(LogSlopes(data.training).fixed)  # each end that never moves replaces a size
        sizes = dict([*zip(("mean", "log_sd"), estimates.coef.tolist())][held:])
        kept = len(estimates.operator)
        note = f"The shape has {kept} principal component(s); each number is a lag-1 coefficient."
        return Listing(sizes | linear.diagonal(estimates.operator, "shape"), notes=[note])

    def resampler(self, estimates: LQDEstimates, data: Data) -> Influence:
        chart = LogSlopes(data.series)
        series = [*_sizes(chart).T[sum(chart.fixed) :, :, None]]
        series.append(scores(chart.shapes, estimates.loadings @ chart.shapes))
        influences = np.hstack([linear.diagonal_influences(one[:-1], one[1:]) for one in series])
        return Influence(np.array([*self.describe(estimates, data).values.values()]), influences)

    def check(self, estimates: LQDEstimates, data: Data) -> None:
        checks.check_same_length("coef_", len(estimates.coef), "the list of sizes", 2)
        linear.check_stable("coef_", np.diag(estimates.coef))
        linear.check_stable("operator_", estimates.operator)


def _sizes(chart: LogSlopes) -> Array:
    """The sizes, with zeros for one that varies by rounding alone."""
    return chart.sizes * (np.abs(chart.sizes).max(axis=0) > chart.noise)


class LQD(Model):
    """A functional autoregression of log Q', Petersen and Müller's transform.

    The transform of each standardised distribution is reduced to principal components, whose
    scores follow a VAR(1). The mean and the log standard deviation follow an AR(1) each. Where
    all periods share their lowest or highest value, forecasts keep it, in place of those two.
    The quantiles at the edges of shared atoms follow an AR(1) each too, as does the bulk of
    data with a far tail.

    Parameters
    ----------
    components : float or int, optional
        As for ``WR``.
    support : (float, float), optional
    resolution : int, optional
        The number of levels that the fit works at.

    Attributes
    ----------
    operator_ : ndarray
        Takes a row of scores to the next.
    coef_ : ndarray
        The coefficients of the mean and of the log standard deviation.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in (0, 2, 0, 2)])
    >>> tg.LQD().fit(series).forecast().mean().round(6).tolist()
    [0.5]
    """

    _record = LQDEstimates

    def __init__(
        self,
        *,
        components: float = 0.95,
        support: Support | None = None,
        resolution: int = RESOLUTION,
    ) -> None:
        super().__init__(support=support, resolution=resolution)
        self.components = components

    def _dynamics(self) -> Autoregressions:
        return Autoregressions(self.components, self.resolution)
