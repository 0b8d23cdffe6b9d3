"""The models that Auto tries, and their forecasts of the latest periods."""

from __future__ import annotations

from itertools import product
from typing import NamedTuple

import numpy as np

from transportgeo.algebra.checks import Array, Support
from transportgeo.algebra.series.quantile_table import QuantileTable
from transportgeo.engine import rolling_origin
from transportgeo.engine.adapters import Refitting
from transportgeo.engine.data import Data
from transportgeo.engine.protocol import fit_of
from transportgeo.engine.trees import leaves
from transportgeo.errors import collecting_warnings
from transportgeo.inference.seasons import FEWEST_SEASONAL_SCORES
from transportgeo.models.atm import ATM
from transportgeo.models.auto import tuning
from transportgeo.models.auto.scores import CandidateScores, blended, in_detail
from transportgeo.models.base.model import Model, fewest_periods, rough_copy
from transportgeo.models.base.settings import clone
from transportgeo.models.cat import CAT
from transportgeo.models.lqd import LQD
from transportgeo.models.naive import Mean, Naive
from transportgeo.models.scales import SCALES
from transportgeo.models.smoothing import Smoothing
from transportgeo.models.tangent_smoothing.model import TangentSmoothing
from transportgeo.models.transformed import Transformed
from transportgeo.models.war import WAR
from transportgeo.models.wr import WR

LEVELS = 32
_MOST_SCORED = 40
_WARM_UP = 30  # periods before the first scored one on which smoothing is tuned
_MOST_SEASONAL_MAPS = 100  # each is seen too seldom in a longer cycle; its waves are fitted instead
_BASES = ("components", "quantiles")
# Until the errors tell them apart, the first values are used: those nearest the naive forecast.
_RATES = {
    "level_rate": (1.0, 0.75, 0.5, 0.3, 0.15, 0.05),
    "shape_rate": (1.0, 0.5, 0.2, 0.05),
    "trend_rate": (0.05, 0.2, 0.5, 1.0),
    "damping": (0.85, 0.98),
    "season_rate": (0.05, 0.25),
}


class Rules(NamedTuple):
    support: Support | None
    season: int | None
    horizon: int

    def first_origin(self, n: int) -> int:
        first = max(n - _MOST_SCORED - self.horizon + 1, n // 3, 2)
        if not self.season:
            return first
        return max(first, self.season * min(2, (n - FEWEST_SEASONAL_SCORES) // self.season))


class Outcome(NamedTuple):
    rules: Rules
    contest: CandidateScores
    models: dict[str, Model]  # unfitted, with any rates that the contest chose
    failures: list[str]


def prior(name: str) -> float:
    """The weight of a model before any evidence. Some are blends of many settings already."""
    return 4 if name.startswith(_BASES) else 1


def _entrants(data: Data, rules: Rules) -> dict[str, Model]:
    support, season, _ = rules
    models: dict[str, Model] = {
        "naive": Naive(),
        "mean": Mean(),
        "smoothing": Smoothing(),
        "smoothing, trend": Smoothing(trend=True),
        "ATM(1), mean": ATM(1),
        "ATM(1), difference": ATM(1, "difference"),
        "ATM(3), difference": ATM(3, "difference"),
        "CAT, mean": CAT(kind="mean"),
        "CAT, difference": CAT(kind="difference"),
        "WR": WR(),
        "WAR(1)": WAR(1),
        "LQD": LQD(),
    }
    if season:
        models["naive, season"] = Naive(season=season)
        models["ATM, difference, season"] = ATM(kind="difference", lags=[1, season])
    if season and season <= _MOST_SEASONAL_MAPS:
        models["smoothing, season"] = Smoothing(season=season)
        models["smoothing, trend, season"] = Smoothing(True, season)
    has_numbers = any(column.is_numbers for column in leaves(data.exog))
    for basis, cycle, regresses in product(
        _BASES, sorted({1, season or 1}), sorted({False, has_numbers})
    ):
        words = [basis, "season" if cycle > 1 else "", "covariates" if regresses else ""]
        models[", ".join(filter(None, words))] = TangentSmoothing(basis, cycle, regresses=regresses)
    for model in models.values():
        model.support = support
    if (support is None or support[0] >= 0) and SCALES["log"].suits(data.series).all():
        logged = [name for name in models if name.startswith(("mean", *_BASES))]
        models |= {f"{name}, log": Transformed(clone(models[name]), "log") for name in logged}
    return models


def compete(data: Data, rules: Rules, first: int | None = None, steps: int = 1) -> Outcome:
    """Let every model that the periods before ``first`` are enough for forecast the later ones."""
    first = rules.first_origin(len(data)) if first is None else first
    steps = max(steps, min(rules.horizon, len(data) - first))
    rough = Data.of(data.at_resolution(LEVELS).series, data.exog, rules.support, LEVELS).coarse
    models, forecasts, failures = {}, {}, []
    for name, model in _entrants(rough, rules).items():
        # A model that estimates coefficients needs a few periods beyond the bare minimum.
        spare = 3 if name.startswith(("ATM", "CAT", "W", "LQD")) or "covariates" in name else 0
        if fewest_periods(model) + spare > first:
            continue
        try:
            forecasts[name], models[name] = _forecasts(model, rough, first, steps)
        except (ValueError, np.linalg.LinAlgError) as error:
            failures.append(f"{name} was left out, as it failed: {error}")
    contest = CandidateScores(
        rough, forecasts, {name: prior(name) for name in models}, rules.horizon
    )
    if not _covariates_help(contest):
        contest = contest.among([name for name in models if "covariates" not in name])
    return Outcome(rules, contest, models, failures)


def blend_forecasts(outcome: Outcome, data: Data, first: int, steps: int) -> list[QuantileTable]:
    """What the blend would have forecast from the origins since ``first``, at the data's levels.

    The contest's first origin is left out, since its weights knew nothing.
    """
    n, (known_steps, origins) = len(data), outcome.contest.shape
    if n - origins > max(first - 1, 2):
        outcome = compete(data, outcome.rules, max(first - 1, 2), steps)
        known_steps, origins = outcome.contest.shape
    contest = outcome.contest
    used = np.flatnonzero(contest.weights[1:-1].any(axis=0))
    names = [list(contest.forecasts)[k] for k in used]
    tables = [contest.forecasts[name] for name in names]
    if known_steps < steps:
        entrants = _entrants(contest.data, outcome.rules)
        tables = [_forecasts(entrants[name], contest.data, n - origins, steps)[0] for name in names]
    made = blended(np.array(tables)[:, :steps, 1:], contest.weights[1:-1, used])
    return in_detail(made, contest.data.series, data.series)


def _forecasts(model: Model, data: Data, first: int, steps: int) -> tuple[Array, Model]:
    """A table by step, origin and level, and the model to use from now on."""
    if isinstance(model, Smoothing):
        made, model = _tuned(model, data, first, steps)
    else:
        inner = model.model if isinstance(model, Transformed) else model
        is_plain = isinstance(inner, TangentSmoothing) and inner.estimates_nothing
        fits = 1 if is_plain or isinstance(inner, (Naive, Mean)) else 2
        cuts = np.unique(np.linspace(first, len(data), fits + 1).astype(int)).tolist()
        made = rolling_origin.rehearse(Refitting(rough_copy(model, LEVELS)), data, cuts, steps)
    return np.array([step.table for step in made]), model


def _tuned(
    model: Smoothing, data: Data, first: int, steps: int
) -> tuple[list[QuantileTable], Smoothing]:
    """Its forecasts at the rates that did best before each, and itself at the best of all."""
    rates = {**_RATES, "damping": _RATES["damping"][-1:]} if model.season else _RATES
    thetas = np.array(list(product(*(rates[name] for name in model.names))))
    start = max(first - max(_WARM_UP, 2 * (model.season or 0)), 0)
    data = data.window(start, len(data))

    def at(theta: Array) -> Smoothing:
        return clone(model).set_params(**dict(zip(model.names, theta.tolist())))

    with collecting_warnings():
        fit = fit_of(at(thetas[0]).fit(data.given))
        best, made = tuning.tune(fit.dynamics, thetas, data, first - start, steps)  # type: ignore[union-attr, arg-type]
    return made, at(best)


def _covariates_help(contest: CandidateScores) -> bool:
    """Whether the best model with covariates clearly beats the best without."""
    uses = np.array(["covariates" in name for name in contest.forecasts])
    errors = contest.errors[:, 0, :, 0]
    if not uses.any() or errors.shape[1] < 3:
        return False
    gains = min(errors[~uses], key=np.sum) - min(errors[uses], key=np.sum)
    return bool(gains.mean() > 1.5 * gains.std(ddof=1) / np.sqrt(gains.size))
