"""The models that Auto tries."""

from __future__ import annotations

from typing import NamedTuple

from transportgeo.algebra.checks import Support
from transportgeo.engine.data import Data
from transportgeo.engine.trees import leaves
from transportgeo.models.atm import ATM
from transportgeo.models.base.model import Model, fewest_periods
from transportgeo.models.base.settings import clone
from transportgeo.models.naive import Mean, Naive
from transportgeo.models.scales import SCALES
from transportgeo.models.tangent_smoothing.model import TangentSmoothing
from transportgeo.models.transformed import Transformed

_SMOOTHING_PRIOR = 4  # each of these models is an average of many already
_SPARE_PERIODS = 3  # beyond the bare minimum, for a model that estimates coefficients


class Candidate(NamedTuple):
    """An unfitted model, with all that Auto must know of it."""

    name: str  # only to show
    model: Model
    prior: float = 1  # its weight before any evidence
    fits: int = 1  # how often it is estimated while it is scored
    is_autoregressive: bool = False
    has_covariates: bool = False

    @property
    def fewest_periods(self) -> int:
        has_coefficients = self.is_autoregressive or self.has_covariates
        return fewest_periods(self.model) + _SPARE_PERIODS * has_coefficients

    def on_log_scale(self) -> Candidate:
        return self._replace(name=f"{self.name}, log", model=Transformed(clone(self.model), "log"))


def candidates_for(data: Data, season: int | None, support: Support | None) -> list[Candidate]:
    """The simplest come first."""
    mean = Candidate("mean", Mean(support=support))
    found = [Candidate("naive", Naive(support=support)), mean]
    if season:
        found.append(Candidate("naive, season", Naive(season=season, support=support)))
    atm = ATM(3, "difference", support=support)
    found.append(Candidate("ATM(3), difference", atm, fits=2, is_autoregressive=True))

    forms = [("quantiles", 1), *([("components", season), ("quantiles", season)] if season else [])]
    smoothers = [_smoother(*form, False, support) for form in forms]
    if any(column.is_numbers for column in leaves(data.exog)):
        smoothers += [_smoother(*form, True, support) for form in forms]
    found += smoothers
    if (support is None or support[0] >= 0) and SCALES["log"].suits(data.series).all():
        found += [candidate.on_log_scale() for candidate in (mean, *smoothers)]
    return found


def _smoother(basis: str, season: int, regresses: bool, support: Support | None) -> Candidate:
    return Candidate(
        basis + ", season" * (season > 1) + ", covariates" * regresses,
        TangentSmoothing(basis, season, regresses=regresses, support=support),
        _SMOOTHING_PRIOR,
        fits=2 if season > 1 or regresses else 1,
        has_covariates=regresses,
    )
