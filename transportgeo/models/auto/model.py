"""A blend of other models, weighted by how they forecast the training data."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Support
from transportgeo.algebra.series import rows
from transportgeo.engine import rolling_origin
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import forecaster_of
from transportgeo.engine.rolling_origin import fitted_copy
from transportgeo.engine.trees import Tree
from transportgeo.errors import DataWarning, warn
from transportgeo.limits import MAX_STEPS
from transportgeo.models.auto.blend import Blend, Members, members_of
from transportgeo.models.auto.comparison import (
    LEVELS,
    Comparison,
    Options,
    blend_forecasts,
    compare,
)
from transportgeo.models.auto.seasons import season_in_calendar, season_to_try
from transportgeo.models.auto.winsorising import winsorised
from transportgeo.models.base.model import Model
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.settings import clone
from transportgeo.models.scales import SCALES
from transportgeo.models.transformed import Transformed


class Auto(Model):
    """The default forecaster: it tries several models and blends the best by barycentre.

    Each candidate forecasts the last training periods from earlier ones alone, and is weighted
    by its errors: little evidence gives an even blend, and much gives a choice. Positive data is
    tried on the log scale too. Columns of numbers in ``exog`` are used if they clearly help, and
    forecasts then need their future values. An outlier, such as a typo, is winsorised and named.

    Parameters
    ----------
    season : "auto", int or None
        The number of periods in a cycle. "auto" looks in the data and then in the index;
        None or 1 is for no cycle.
    support : (float, float), optional
        One that reaches below 0 turns off the log scale.
    horizon : int, optional
        The candidates are judged on their forecasts from 1 to this many steps ahead.

    Attributes
    ----------
    members_ : list of models
        The fitted models in the blend, the heaviest first.
    weights_ : ndarray
    errors_ : dict
        Each candidate's out-of-sample W2 errors one step ahead, by name.
    season_ : int or None
        The cycle that was tried.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(12)])
    >>> tg.Auto().fit(series).forecast().mean().round(1).tolist()
    [12.5]
    """

    members_: list[Model]
    _record = Members

    def __init__(
        self, *, season: int | str | None = "auto", support: Support | None = None, horizon: int = 1
    ) -> None:
        self.season, self.support, self.horizon = season, support, horizon

    def _min_periods(self) -> int:
        return 3

    def _ignores_exog(self) -> bool:
        return False  # whether the numbers help is for the fit to find

    def _winsorised(self, data: Data) -> Data:
        labels = rows.labels(self.series_)
        cycle = self.season if isinstance(self.season, int) else season_in_calendar(labels)
        data, found = winsorised(data, LEVELS, cycle or 1)
        self._outliers = [labels[position] for position in found]
        return data

    def _dynamics(self) -> Blend:
        options = Options(self.support, self.season_, self.horizon)
        lookbacks = [forecaster_of(one).dynamics.lookback for one in vars(self).get("members_", ())]
        return Blend(options, max(lookbacks, default=0), self._outlier_notes())

    def _outlier_notes(self) -> tuple[str, ...]:
        return tuple(
            f"Period {label} has a value far beyond those of the others, which Auto has winsorised "
            "so that it does not lead the forecast. Check it for a typo."
            for label in self._outliers
        )

    @cached_property
    def _comparison(self) -> Comparison:
        return compare(self._data, self._dynamics().options)

    def _estimate(self) -> None:
        checks.as_count("horizon", self.horizon, most=MAX_STEPS)
        for note in self._outlier_notes():
            warn(note, DataWarning)
        self.season_ = season_to_try(self.season, self._data.at_resolution(LEVELS))
        comparison = self._comparison
        self._adopt(members_of(comparison, self._data))
        self._comparison = comparison  # for the band

    def extend(self, new_periods: Any, *, exog: Tree = None) -> Auto:
        """Return a copy that has seen later periods too, and has the same members and weights.

        If a member is on the log scale and a new value is not positive, it warns and fits anew.

        Examples
        --------
        >>> import transportgeo as tg
        >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(13)])
        >>> tg.Auto().fit(series[:12]).extend(series[12]).forecast().mean().round(1).tolist()
        [13.5]
        """
        longer = super().extend(new_periods, exog=exog)
        is_logged = any(isinstance(member, Transformed) for member in longer.members_)
        if is_logged and not SCALES["log"].suits(longer._data.coarse.series).all():
            warn(
                "A new period has a value of 0 or less, which the members on the log scale cannot "
                "take, so Auto is fitted anew on all periods."
            )
            return fitted_copy(clone(self), longer.series_, longer._data.exog)
        for note in longer._outlier_notes():
            if note not in self._outlier_notes():
                warn(note, DataWarning)
        return longer

    def _history(self) -> rolling_origin.History:
        history = super()._history()
        if overrides(self):
            return history
        # The errors that the fit made will do, but for the first, whose weights knew nothing yet.
        forecasts = partial(blend_forecasts, self._comparison)
        return history._replace(forecasts=forecasts, most=self._comparison.scores.origins - 1)
