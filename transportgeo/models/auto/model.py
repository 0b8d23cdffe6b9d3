"""A blend of other models, weighted by how they forecast the training data."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.index import as_pandas
from transportgeo.algebra.labels import listed, spelled_as
from transportgeo.algebra.series import rows
from transportgeo.algebra.series.rows import Labels
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import forecaster_of
from transportgeo.engine.rolling_origin import History, fitted_copy
from transportgeo.engine.trees import Tree
from transportgeo.errors import DataWarning, warn
from transportgeo.inference.seasons import Season, as_seasons, as_setting
from transportgeo.limits import MAX_STEPS
from transportgeo.models.auto.blend import Blend, Members, members_of
from transportgeo.models.auto.by_bin import ByBin, with_shares
from transportgeo.models.auto.candidates import CandidateSettings
from transportgeo.models.auto.comparison import LEVELS, Comparison, blend_forecasts, compare
from transportgeo.models.auto.seasons import is_auto, seasons_despite_outliers, seasons_to_try
from transportgeo.models.auto.winsorising import winsorised
from transportgeo.models.base.model import Model
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.settings import Settings, clone
from transportgeo.models.scales import SCALES
from transportgeo.models.transformed import Transformed

ModelType = TypeVar("ModelType")
_LONG_RUN = 10_000  # periods times steps, beyond which a fit may show a progress bar


class Auto(Model):
    """The default forecaster: it tries several models and blends the best by barycentre.

    Each candidate forecasts the last training periods from earlier ones alone, and is weighted
    by its errors: little evidence gives an even blend, and much gives a choice. Positive data is
    tried on the log scale too. Columns of numbers in ``exog`` are used if they clearly help, and
    forecasts then need their future values. Outliers, such as a typo or an epidemic, are named
    and kept out of the fit. If the last period is one, the forecast assumes that it passes,
    and its intervals also cover the case that it persists.

    Parameters
    ----------
    season : "auto", int, sequence of int or None
        The number of periods in a cycle, or in each of several; at most half of the series.
        "auto" looks in the calendar and in the data, but gives yearly data none.
    support : (float, float), optional
        One that reaches below 0 turns off the log scale.
    horizon : int, optional
        The candidates are judged on their forecasts from 1 to this many steps ahead.
    one_off : sequence of labels, optional
        Periods that will not repeat. They teach the model nothing.

    Attributes
    ----------
    members_ : list of models
        The fitted models in the blend, the heaviest first.
    weights_ : ndarray
    errors_ : dict
        Each candidate's out-of-sample W2 errors one step ahead, by name.
    season_ : int, tuple of int or None
        The cycles that were tried.
    shares_ : Shares or None
        On fixed bins, the model that is mixed into the blend, if it forecast some bins better.
    bin_weights_ : ndarray or None
        Its weight in each bin.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(12)])
    >>> tg.Auto().fit(series).forecast().mean().round(1).tolist()
    [12.5]
    """

    members_: list[Model]
    _record = Members
    _is_checked = False  # against a whole series, of which a fit may then see only a window

    def __init__(
        self,
        *,
        season: Season | str = "auto",
        support: Support | None = None,
        horizon: int = 1,
        one_off: Sequence[Hashable] | None = None,
    ) -> None:
        self.season, self.support, self.horizon, self.one_off = season, support, horizon, one_off

    @property
    def outliers_(self) -> list[Hashable]:
        """The labels of the outlying periods, oldest first; without those in ``one_off``."""
        positions = sorted(self._outliers.tails + self._outliers.shocks)
        return list(self.series_.index[positions].tolist())

    def _min_periods(self) -> int:
        return 3

    def _ignores_exog(self) -> bool:
        return False  # whether the numbers help is for the fit to find

    def _winsorised(self, data: Data) -> Data:
        one_off, _ = _find(self.one_off, rows.labels(self.series_))
        seasons_of = partial(seasons_despite_outliers, self.season)
        data, self._outliers = winsorised(data, LEVELS, one_off, seasons_of)
        return data

    def _dynamics(self) -> Blend | ByBin:
        return self._blend() if vars(self).get("shares_") is None else ByBin(self._blend())

    def _blend(self) -> Blend:
        is_long = len(self.series_) * self.horizon > _LONG_RUN and not self._is_checked
        options = CandidateSettings(self.support, as_seasons(self.season_), self.horizon, is_long)
        lookbacks = [forecaster_of(one).dynamics.lookback for one in vars(self).get("members_", ())]
        return Blend(options, max(lookbacks, default=0), self._outlier_notes())

    def _outlier_notes(self) -> tuple[str, ...]:
        return self._outliers.notes(rows.labels(self.series_))

    @cached_property
    def _comparison(self) -> Comparison:
        return compare(self._data, self._blend().options)

    def _estimate(self) -> None:
        checks.as_count("horizon", self.horizon, most=MAX_STEPS)
        if not (self._is_checked or self._quick):
            _check_settings(self, rows.labels(self.series_))
        for note in self._outlier_notes():
            warn(note, DataWarning)
        self.season_ = as_setting(seasons_to_try(self.season, self._data.at_resolution(LEVELS)))
        comparison = self._comparison
        self._adopt(with_shares(members_of(comparison, self._data), comparison, self._data))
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

    def _history(self) -> History:
        history = super()._history()
        if overrides(self):
            return history
        n, shocks = len(self.series_), self._outliers.shocks
        is_left_out, _ = _find(self.one_off, rows.labels(self.series_))
        is_left_out[shocks] = True
        # After periods that were left out, the forecast is in truth from an earlier origin.
        delay = int(is_left_out[::-1].argmin())
        return history._replace(
            forecasts=partial(blend_forecasts, self._comparison, delay=delay),
            # The errors that the fit made will do, but for the first, whose weights knew nothing.
            most=n - self._comparison.scores.origins.start - 1,
            imputed=np.flatnonzero(is_left_out).tolist(),
            alternative=self.series_[-1:] if n - 1 in shocks else None,
        )


def _find(one_off: Any, labels: Labels) -> tuple[Array, list[Hashable]]:
    """Which periods are named, and the names that no period has."""
    is_named, absent = np.zeros(len(labels), bool), []
    if one_off is None:
        return is_named, []
    index = as_pandas(labels)
    for name in one_off if np.iterable(one_off) and not isinstance(one_off, str) else [one_off]:
        # Among dates, text such as "2020-04" stands for all the periods within it.
        (label,) = [name] if name in index else spelled_as(index, as_pandas([name]))
        if label in index and is_named[where := index.get_loc(label)].size:
            is_named[where] = True
        else:
            absent.append(name)
    return is_named, absent


def _check_settings(model: Auto, labels: Labels) -> None:
    n, (_, absent) = len(labels), _find(model.one_off, labels)
    if absent:
        raise ValueError(
            f"one_off names {listed(absent)}, but the series has no such period; give labels from "
            f"its index, which runs from {labels[0]} to {labels[-1]}."
        )
    season = 0 if is_auto(model.season) else max(as_seasons(model.season), default=0)  # type: ignore[arg-type]
    if 2 * season > n:
        raise ValueError(
            f"A season of {season} needs two whole cycles, or {2 * season} periods, but series has "
            f'{n}; give more periods, a shorter season, or "auto".'
        )


def for_windows_of(model: ModelType, labels: Labels) -> ModelType:
    """A copy to fit on windows of a series. Any Auto in it is checked against the whole, once."""
    inner: Any = (copied := clone(model) if isinstance(model, Settings) else model)
    while isinstance(inner, Settings):
        if isinstance(inner, Auto):
            _check_settings(inner, labels)
            inner._is_checked = True
        inner = vars(inner).get("model")
    return copied
