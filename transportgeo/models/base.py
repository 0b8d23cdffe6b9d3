"""What every forecasting model shares."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from transportgeo.algebra import Distribution, DistributionSeries, checks
from transportgeo.algebra.checks import Seed, Support
from transportgeo.algebra.index import continue_index
from transportgeo.algebra.sampled import FINE_LEVELS, Grid, Sampled, mean_map, with_floor_atom
from transportgeo.inference.rolling import UnusedExog, quietly
from transportgeo.limits import MAX_RESOLUTION, MAX_STEPS
from transportgeo.models.estimator import Estimator

if TYPE_CHECKING:
    from transportgeo.inference.bands import Band

RESOLUTION = 200
_MOST_FUTURE_KNOTS = 20_000_000
# Within this factor of 1, the squares and cubes in a loss neither overflow nor vanish.
_LARGEST_VALUE = 1e102
ModelType = TypeVar("ModelType", bound="Model")
# What happens in a period, given the forecast for it: the forecast itself, or that with a shock.
Realise = Callable[[Any], Any]


def _check_units(series: DistributionSeries) -> None:
    size = np.abs(series._curves.y).max()
    if size and not 1 / _LARGEST_VALUE <= size <= _LARGEST_VALUE:
        raise ValueError(
            f"The largest value in series has size {size:.3g}, but a model needs it between "
            f"{1 / _LARGEST_VALUE:g} and {_LARGEST_VALUE:g}; change the units."
        )


class _Shocks:
    """Pushes each forecast through the next of some residual maps, once they are centred."""

    def __init__(self, model: Model, draws: list[int]) -> None:
        self.model, self.draws, self.used = model, draws, 0
        # Shocks that are not the identity on average would add a drift that the model lacks.
        self.centring = -mean_map(model.residuals_, model._grid.levels)

    def __call__(self, forecast: Any) -> Any:
        draw, self.used = self.draws[self.used], self.used + 1
        shock = self.centring + self.model.residuals_[draw : draw + 1]
        return self.model._bounded(forecast + shock)


class Model(Estimator):
    """A forecaster for a series of distributions.

    A subclass estimates its parameters in ``_estimate`` and says how a history goes on in
    ``_paths``. Forecasts, residuals, simulations, bands and backtests all follow from those two.
    """

    support: Any = None
    resolution: int = RESOLUTION
    series_: Any
    support_: Support
    _lookback = 1  # the periods that precede the first one-step forecast
    _quick = False  # whether a near minimum will do
    _reads_exog = False

    def __init__(self, *, support: Any = None, resolution: int = RESOLUTION) -> None:
        self.support, self.resolution = support, resolution

    def _estimate(self) -> None:
        """Set the attributes named in ``_estimates`` from ``self._sampled``."""

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        """Yield step after step, with a row for each origin, at the fitted parameters.

        ``history`` starts where the training series does. Row r may use ``history[:origins[r]]``
        alone. Each step yields ``realise(forecast)`` and goes on as if that had been observed.
        """
        raise NotImplementedError

    def _min_periods(self) -> int:
        return self._lookback

    def fit(self: ModelType, series: Any, exog: Any = None) -> ModelType:
        """Estimate the model, and return it.

        Parameters
        ----------
        series : DistributionSeries
            Oldest first. A ``TransportModel`` also takes a ``TransportSeries``.
        exog : series, or list or dict of series, optional
            Other series over the same periods, for a rule that reads ``past.exog``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [3, 4]])
        >>> tg.ATM(kind="difference").fit(series).alpha_.round(6).tolist()
        [0.5]
        """
        try:
            self._attach(series, exog)
            self._check_length()
            self._estimate()
        except BaseException:
            self._forget()
            raise
        if exog is not None and not self._reads_exog:
            message = f"{type(self).__name__} does not read exog, so it has no effect."
            warnings.warn(message, UnusedExog, stacklevel=2)
        return self

    def _attach(self, series: Any, exog: Any) -> None:
        """Check the settings and the data, and keep the data."""
        self._forget()
        series = self._as_series(series)
        support = checks.as_support(self.support)
        resolution = checks.as_count("resolution", self.resolution, 2, MAX_RESOLUTION)
        if isinstance(series, DistributionSeries):
            series._check_within(support)
            series = series._clipped(support)
            _check_units(series)
            never_negative = self.support is None and series._curves.y.min() >= 0
            self.support_ = (0.0, math.inf) if never_negative else support
        else:
            self.support_ = support = series.support
        self.series_, self._exog, self._grid = series, exog, Grid.cosine(resolution, support)

    def _forget(self) -> None:
        super()._forget()
        for name in ("_exog", "_grid"):
            vars(self).pop(name, None)

    def _as_series(self, series: Any) -> Any:
        if isinstance(series, (list, tuple)) and all(isinstance(s, Distribution) for s in series):
            return DistributionSeries(series)
        if not isinstance(series, DistributionSeries):
            raise TypeError(
                f"series must be a DistributionSeries, not {type(series).__name__}; build one "
                "with tg.read, DistributionSeries.from_frame or DistributionSeries.from_samples."
            )
        return series

    def _check_length(self) -> None:
        if len(self.series_) < self._min_periods():
            raise ValueError(
                f"{self!r} needs at least {self._min_periods()} periods, but series has "
                f"{len(self.series_)}; give more periods, or use a lower order or a simpler model."
            )

    @cached_property
    def _sampled(self) -> Sampled:
        """The training series at the fitter's levels."""
        return self._grid.sample(self.series_)

    @cached_property
    def _detailed(self) -> Sampled:
        """The training series at its own levels, from which forecasts start."""
        return Grid.covering(self.series_, self._grid.support).sample(self.series_)

    def _history(self) -> Any:
        return self._detailed

    def _affordable(self, history: Any, steps: int) -> Any:
        """The history, at fewer levels if so many steps of it would not fit in memory."""
        if history._curves.sizes.max() * steps <= _MOST_FUTURE_KNOTS:
            return history
        return Grid.cosine(FINE_LEVELS, self._grid.support).sample(history)

    def _training(self, like: Any) -> Any:
        """The training series, held in the same way as a history."""
        if not isinstance(like, Sampled):
            return self.series_
        if len(like) >= len(self.series_):
            return like[: len(self.series_)]
        return self._sampled if like.grid is self._grid else like.grid.sample(self.series_)

    def _ahead(self, history: Any, exog: Any, origins: range, steps: int) -> list[Any]:
        """The forecasts for each step, with a row for each origin."""
        paths = self._paths(history, exog, origins, lambda forecast: forecast)
        return [self._bounded(step) for step in islice(paths, steps)]

    def _bounded(self, forecast: Any) -> Any:
        if not np.abs(forecast._curves.y).max() <= 1e150:
            raise ValueError(f"{self!r} is explosive, and overflows; ask for fewer steps.")
        return forecast._clipped(self.support_)

    def _future(self, steps: list[Any]) -> Any:
        """One-row steps as a series that continues the training series."""
        labels = continue_index(self.series_._labels, len(steps))
        series = DistributionSeries([step[0] for step in steps], labels, self.series_.name)
        series._sample_sizes = None
        return with_floor_atom(series, self.series_)

    def _with_future(self, exog: Any) -> Any:
        if exog is not None:
            raise ValueError(f"{self!r} was fitted without reading exog, so it takes none here.")
        return self._exog

    def forecast(self, steps: int = 1, *, exog: Any = None) -> Any:
        """Return the next periods, as a series whose index continues the data's.

        Parameters
        ----------
        steps : int, optional
        exog : optional
            The other series over the forecast periods, in the form given to ``fit``. Where it
            is missing, their maps are taken to be the identity.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [3, 4]], range(2023, 2026))
        >>> tg.ATM(kind="difference").fit(series).forecast(2).index.tolist()
        [2026, 2027]
        """
        n, steps = len(self.series_), checks.as_count("steps", steps, most=MAX_STEPS)
        with np.errstate(over="ignore", invalid="ignore"):
            history = self._affordable(self._history(), steps)
            ahead = self._ahead(history, self._with_future(exog), range(n, n + 1), steps)
        return self._future(ahead)

    def simulate(self, n: int, rng: Seed = None, *, exog: Any = None) -> Any:
        """Return n further periods, with shocks drawn from the centred residual maps.

        Parameters
        ----------
        n : int
        rng : int or numpy.random.Generator, optional
        exog : optional
            As for ``forecast``.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [1, 4], [3, 4]])
        >>> len(tg.ATM().fit(series).simulate(10, rng=0))
        10
        """
        size, n = len(self.series_), checks.as_count("n", n, most=MAX_STEPS)
        draws = np.random.default_rng(rng).integers(len(self.residuals_), size=n)
        shocked = _Shocks(self, draws.tolist())
        with np.errstate(over="ignore", invalid="ignore"):
            origin = range(size, size + 1)
            paths = self._paths(
                self._affordable(self._detailed, n), self._with_future(exog), origin, shocked
            )
            return self._future(list(islice(paths, n)))

    @cached_property
    def _in_sample(self) -> tuple[Sampled, Sampled]:
        """The one-step forecasts of the training periods, and those periods."""
        origins = range(self._lookback, len(self.series_))
        if not origins:
            raise ValueError(
                f"{self!r} has no residuals: it needs more than {origins.start} periods."
            )
        with quietly():
            forecasts = self._ahead(self._sampled, self._exog, origins, 1)[0]
        observed = self._sampled[origins.start :]
        return self._grid.hold(forecasts.table, observed._labels), observed

    def forecast_band(self, steps: int = 1, level: float = 0.9) -> Band:
        """Return the forecast with a conformal W2 ball and quantile band for each step.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(30)])
        >>> tg.Naive().fit(series).forecast_band(2).radius.round(6).tolist()
        [1.0, 2.0]
        """
        from transportgeo.inference.bands import conformal_band

        return conformal_band(self, steps, level)
