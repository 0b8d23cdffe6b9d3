"""The models that Auto tries."""

from __future__ import annotations

from typing import NamedTuple

from transportgeo.algebra.checks import Support
from transportgeo.engine.data import Data
from transportgeo.engine.trees import leaves
from transportgeo.inference.seasons import as_setting
from transportgeo.limits import MAX_TERMS
from transportgeo.models.auto.seasons import cycle_in_years
from transportgeo.models.base.model import Model, fewest_periods
from transportgeo.models.base.settings import clone
from transportgeo.models.naive import Mean, Naive
from transportgeo.models.scales import SCALES
from transportgeo.models.tangent_smoothing.model import TangentSmoothing
from transportgeo.models.transformed import Transformed
from transportgeo.models.war import WAR

_SMOOTHING_PRIOR = 4  # each of these models is an average of many already
_SPARE_PERIODS = 3  # beyond the bare minimum, for a model that estimates coefficients


class CandidateSettings(NamedTuple):
    """What the candidates share."""

    support: Support | None
    seasons: tuple[int, ...]
    horizon: int
    progress: bool  # whether a long run shows a bar


class Candidate(NamedTuple):
    """An unfitted model, with all that Auto must know of it."""

    name: str  # only to show
    model: Model
    prior: float = 1  # its weight before any evidence
    fits: int = 1  # how often it is estimated while it is scored
    is_naive: bool = False
    is_autoregressive: bool = False
    is_seasonal: bool = False
    has_covariates: bool = False

    @property
    def fewest_periods(self) -> int:
        has_coefficients = self.is_autoregressive or self.has_covariates
        return fewest_periods(self.model) + _SPARE_PERIODS * has_coefficients

    def on_log_scale(self) -> Candidate:
        return self._replace(name=f"{self.name}, log", model=Transformed(clone(self.model), "log"))


def candidates_for(data: Data, options: CandidateSettings) -> list[Candidate]:
    """The simplest come first."""
    support, seasons = options.support, options.seasons
    mean = Candidate("mean", Mean(support=support), is_naive=True)
    found = [Candidate("naive", Naive(support=support), is_naive=True), mean]
    if seasons:  # a week ago in hourly data, and in daily data too: a year ago is another weekday
        naive = Naive(season=max(one for one in seasons if one % seasons[0] == 0), support=support)
        found.append(Candidate("naive, season", naive, is_naive=True, is_seasonal=True))
    # It alone follows a cycle of no fixed length, and Yule-Walker keeps it stationary.
    order = max(min(cycle_in_years(data) or 0, len(data) // 5, MAX_TERMS), 2)
    war = WAR(order, support=support)
    found.append(Candidate(f"WAR({order})", war, fits=2, is_autoregressive=True))

    forms = [("quantiles", False), *[("components", True), ("quantiles", True)] * bool(seasons)]
    smoothers = [_smoother(*form, False, options) for form in forms]
    if any(column.is_numbers for column in leaves(data.exog)):
        smoothers += [_smoother(*form, True, options) for form in forms]
    found += smoothers
    if (support is None or support[0] >= 0) and SCALES["log"].suits(data.series).all():
        found += [candidate.on_log_scale() for candidate in (mean, *smoothers)]
    return found


def _smoother(
    basis: str, is_seasonal: bool, regresses: bool, options: CandidateSettings
) -> Candidate:
    support, seasons, horizon, _ = options
    season = as_setting(seasons if is_seasonal else ())
    return Candidate(
        basis + ", season" * is_seasonal + ", covariates" * regresses,
        TangentSmoothing(basis, season, horizon=horizon, regresses=regresses, support=support),
        _SMOOTHING_PRIOR,
        fits=2 if is_seasonal or regresses else 1,
        is_seasonal=is_seasonal,
        has_covariates=regresses,
    )
