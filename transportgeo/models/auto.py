"""A blend of the other models, weighted by how they forecast the training data."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np

from transportgeo.algebra import checks, wasserstein
from transportgeo.algebra.checks import Array
from transportgeo.algebra.curves import ROUNDING
from transportgeo.algebra.sampled import Grid, Sampled
from transportgeo.inference import rolling, seasons
from transportgeo.limits import MAX_ORDER
from transportgeo.models import smoothing_search
from transportgeo.models.atm import ATM
from transportgeo.models.base import Model, Realise
from transportgeo.models.cat import CAT
from transportgeo.models.lqd import LQD
from transportgeo.models.naive import Mean, Naive
from transportgeo.models.smoothing import Smoothing
from transportgeo.models.war import WAR
from transportgeo.models.wr import WR

_MOST_SCORED = 40
_FEWEST_SEASONAL_SCORES = 3
_SCORING_LEVELS = 32
_LEAST_WEIGHT = 0.03
_WILD = 20  # times the usual move from one period to the next


class Auto(Model):
    """The default forecaster: it tries the other models and blends the best by barycentre.

    Each candidate forecasts the last training periods one step ahead, from earlier ones alone.
    With m such periods, its weight is proportional to its mean W2 error to the power
    ``-3 * sqrt(m)``: little evidence gives an even blend, and much gives a choice.

    Parameters
    ----------
    season : "auto", int or None
        The number of periods in a cycle. "auto" looks in the data and then in the index;
        None or 1 is for no cycle.
    support : (float, float), optional

    Attributes
    ----------
    members_ : list of models
        The fitted models in the blend, the heaviest first.
    weights_ : ndarray
    errors_ : dict
        Each candidate's out-of-sample W2 errors, by name.
    season_ : int or None

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[k, k + 1] for k in range(12)])
    >>> tg.Auto().fit(series).forecast().mean().round(1).tolist()
    [12.5]
    """

    members_: list[Model]
    _estimates = ("members_", "weights_", "member_names_", "errors_", "failures_", "season_")

    def __init__(self, *, season: int | str | None = "auto", support: Any = None) -> None:
        self.season, self.support = season, support

    def _min_periods(self) -> int:
        return 3

    @property
    def _lookback(self) -> int:  # type: ignore[override]
        return max(member._lookback for member in self.members_)

    def _candidates(self, first: int) -> dict[str, Model]:
        """The models that the periods before the first scored one are enough for."""
        season = self.season_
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
            models["smoothing, season"] = Smoothing(season=season)
            models["smoothing, trend, season"] = Smoothing(True, season)
            models["ATM, difference, season"] = ATM(kind="difference", lags=[1, season])
        for model in models.values():
            model.support = self.support
        # A model that estimates coefficients needs a few periods beyond the bare minimum.
        spare = {
            name: 0 if isinstance(m, (Naive, Mean, Smoothing)) else 3 for name, m in models.items()
        }
        return {name: m for name, m in models.items() if m._min_periods() + spare[name] <= first}

    def _find_season(self, history: Sampled) -> int | None:
        longest = len(history) - _FEWEST_SEASONAL_SCORES
        if self.season is None:
            return None
        if self.season == "auto":
            found = seasons.season_in_data(history)
            natural = seasons.season_in_calendar(history._labels)
            fits = natural and natural <= longest and natural % (found or 1) == 0
            return natural if fits else found
        season = checks.as_count("season", self.season, 1, MAX_ORDER)
        if season > max(longest, 1):
            raise ValueError(
                f"A season of {season} needs at least {season + _FEWEST_SEASONAL_SCORES} periods, "
                f"but series has {len(history)}; give more, or a season of 1 for none."
            )
        return season if season > 1 else None

    def _estimate(self) -> None:
        history = Grid.cosine(_SCORING_LEVELS, self._grid.support).sample(self.series_)
        n, self.season_ = len(history), self._find_season(history)
        first = max(n - _MOST_SCORED, n // 3, 2)
        if self.season_:
            first = max(first, self.season_ * min(2, (n - _FEWEST_SEASONAL_SCORES) // self.season_))
        candidates = self._candidates(first)
        self.errors_: dict[str, Array] = {}
        self.failures_: list[str] = []
        for name, model in candidates.items():
            try:
                candidates[name], forecasts = _score(model, history, first)
                self.errors_[name] = history.grid.hold(forecasts)._wasserstein(history[first:], 2)
            except (ValueError, np.linalg.LinAlgError) as error:
                self.failures_.append(f"{name} was left out, as it failed: {error}")
        self._blend(candidates, n - first)
        while astray := self._astray(history):
            for name in astray:
                del self.errors_[name]
                self.failures_.append(f"{name} was left out, as a wild period pulls it far off.")
            self._blend(candidates, n - first)

    def _blend(self, candidates: dict[str, Model], scored: int) -> None:
        weights = self._weights(np.ones(scored))
        kept = [k for k in np.argsort(-weights, kind="stable") if weights[k] > 0]
        self.member_names_ = [list(self.errors_)[k] for k in kept]
        self.weights_ = weights[kept]
        with rolling.quietly():
            self.members_ = [candidates[name].fit(self.series_) for name in self.member_names_]

    def _astray(self, history: Sampled) -> list[str]:
        """The members that, after a wild period, forecast nothing like any period so far.

        One wild value swamps every score, and stays in the forecasts that average over it.
        """
        n, season = len(history), self.season_ or len(history)
        moves = history[1:]._wasserstein(history[:-1], 2)
        if not moves.any() or season < n < 2 * season:
            return []
        usual = max(np.median(moves[moves > 0]), moves[-3:].min())
        if season < n:  # a peak that comes every cycle may grow
            usual = max(usual, wasserstein(history[n - season], history[n - 2 * season]))
        if moves.max() <= _WILD * usual:
            return []
        with rolling.quietly():
            forecasts = [m._ahead(history, None, range(n, n + 1), 1)[0] for m in self.members_]
        gaps = [history._wasserstein(forecast, 2).min() for forecast in forecasts]
        return [name for name, gap in zip(self.member_names_, gaps) if gap > _WILD * usual]

    def _weights(self, counts: Array) -> Array:
        """Each candidate's weight, with the scored periods counted so many times each."""
        noise = 100 * ROUNDING * np.abs(self._sampled.table).max() + 1e-300
        errors = np.maximum(np.array(list(self.errors_.values())), noise) @ counts
        if errors.min() <= 2 * noise * counts.sum():  # the simplest of the perfect ones will do
            return np.eye(errors.size)[(errors <= 2 * noise * counts.sum()).argmax()]
        weights = (errors.min() / errors) ** (3 * np.sqrt(counts.size))
        weights *= weights >= _LEAST_WEIGHT * weights.sum()
        return weights / weights.sum()

    def _paths(self, history: Any, exog: Any, origins: range, realise: Realise) -> Iterator[Any]:
        # Each member gets its own copy of the shocks, so that all meet the same ones.
        paths = [m._paths(history, None, origins, copy.copy(realise)) for m in self.members_]
        while True:
            with rolling.quietly():
                tables = [self._bounded(next(path)).table for path in paths]
            # Departures from one member keep the quantiles that all agree on exact.
            moves = sum(w * (table - tables[0]) for w, table in zip(self.weights_, tables))
            yield history.grid.hold(tables[0] + moves)

    def _parameters(self) -> dict[str, float]:
        return {f"weight of {name}": float(w) for name, w in zip(self.member_names_, self.weights_)}

    def _limits(self) -> tuple[Any, Any]:
        return 0, 1

    def _reweighted(self, counts: Array) -> Array:
        scored = len(self.errors_["naive"])
        counts = np.append(np.ones(scored), counts)[-scored:]
        weights = dict(zip(self.errors_, self._weights(counts if counts.any() else counts + 1)))
        return np.array([weights[name] for name in self.member_names_])

    def _notes(self) -> list[str]:
        errors = {name: float(np.mean(scores)) for name, scores in self.errors_.items()}
        ranking = "; ".join(
            f"{name} {errors[name]:.4g}" for name in sorted(errors, key=errors.__getitem__)
        )
        season = f"a season of {self.season_} periods" if self.season_ else "no season"
        return [
            f"Auto tried {len(errors)} models, with {season}, and weighted them by their one-step "
            f"forecasts of the last {len(self.errors_['naive'])} period(s). Mean W2 errors, out of "
            f"sample: {ranking}.",
            *self.failures_,
        ]


def _score(model: Model, history: Sampled, first: int) -> tuple[Model, Array]:
    """The model to use, and its out-of-sample one-step forecasts of ``history[first:]``."""
    if isinstance(model, Smoothing):
        return smoothing_search.search(model, history, first)
    rough = rolling.clone(model)
    rough._quick = True
    if "resolution" in rough.get_params():
        rough.resolution = _SCORING_LEVELS
    fits = 2 if model._estimates else 1
    return model, rolling.out_of_sample(rough, history, None, history.grid, first, 1, fits)[0].table
