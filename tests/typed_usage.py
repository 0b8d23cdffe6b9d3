"""What a type checker infers for a user's program. mypy checks this file, and nothing runs it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from typing_extensions import assert_type

import transportgeo as tg
from transportgeo.inference.bands import Band
from transportgeo.symbolic import ExactDistribution, ExactMap

Array = NDArray[Any]


def names() -> None:
    assert_type(tg.ATM(2), tg.ATM)
    assert_type(tg.stats.PCA(2), tg.stats.PCA)
    assert_type(tg.datasets.fertility(), tg.DistributionSeries)
    assert_type(tg.read("prices.csv"), tg.DistributionSeries)
    tg.plot.series(tg.datasets.fertility())
    tg.Distribtion()  # type: ignore[attr-defined]
    tg.stats.PAC()  # type: ignore[attr-defined]
    tg.plot.serie()  # type: ignore[attr-defined]
    tg.datasets.fertile()  # type: ignore[attr-defined]


def maps(S: tg.TransportMap, T: tg.TransportMap, many: tg.TransportSeries) -> None:
    assert_type(S + T, tg.TransportMap)
    assert_type(S - T, tg.TransportMap)
    assert_type(-T, tg.TransportMap)
    assert_type(0.5 * T, tg.TransportMap)
    assert_type(T / 2, tg.TransportMap)
    assert_type(T * np.ones(2), tg.TransportSeries)
    assert_type(S + many, tg.TransportSeries)
    assert_type(2 * many - T, tg.TransportSeries)
    assert_type(T(1), float)
    assert_type(T(np.zeros(3)), Array)
    assert_type(many(1), Array)
    assert_type(many[0], tg.TransportMap)
    assert_type(tg.TransportMap.shift(1), tg.TransportMap)
    assert_type(tg.TransportMap.shift([1, 2]), tg.TransportSeries)
    assert_type(tg.barycenter([S, T]), tg.TransportMap)
    _ = S * T  # type: ignore[operator]


def distributions(mu: tg.Distribution, nu: tg.Distribution, T: tg.TransportMap) -> None:
    assert_type(nu - mu, tg.TransportMap)
    assert_type(mu + T, tg.Distribution)
    assert_type(mu - T, tg.Distribution)
    assert_type(mu + T * [0.5, 1], tg.DistributionSeries)
    assert_type(mu.mean(), float)
    assert_type(mu.quantile(0.5), float)
    assert_type(mu.cdf([0, 1]), Array)
    assert_type(tg.wasserstein(mu, nu), float)
    assert_type(tg.geodesic(mu, nu, 0.5), tg.Distribution)
    assert_type(tg.geodesic(mu, nu, [0, 0.5]), tg.DistributionSeries)
    assert_type(tg.barycenter([mu, nu]), tg.Distribution)
    assert_type(tg.exp_map(0.5 * tg.log_map(nu, mu), mu), tg.Distribution)
    _ = mu + nu  # type: ignore[operator]
    _ = T + mu  # type: ignore[operator]


def series(laws: tg.DistributionSeries, mu: tg.Distribution) -> None:
    assert_type(laws[-1], tg.Distribution)
    assert_type(laws[1:], tg.DistributionSeries)
    assert_type(laws[[0, 2]], tg.DistributionSeries)
    assert_type(list(laws), list[tg.Distribution])
    assert_type(laws - mu, tg.TransportSeries)
    assert_type(mu - laws, tg.TransportSeries)
    assert_type(laws + laws.diff()[-1], tg.DistributionSeries)
    assert_type(laws.mean(), Array)
    assert_type(laws.quantile(0.5), Array)
    assert_type(tg.wasserstein(laws, mu), Array)
    assert_type(tg.geodesic(laws, mu, 0.5), tg.DistributionSeries)
    assert_type(tg.barycenter(laws), tg.Distribution)
    assert_type(tg.barycenter([laws, laws]), tg.DistributionSeries)
    assert_type(tg.exp_map(tg.log_map(laws, mu), mu), tg.DistributionSeries)


def gaussians(mu: tg.Gaussian, nu: tg.Gaussian) -> None:
    assert_type(tg.geodesic(mu, nu, 0.5), tg.Gaussian)
    assert_type(tg.barycenter([mu, nu]), tg.Gaussian)
    assert_type(nu - mu, tg.AffineMap)


def exact(formula: Any) -> None:
    T = tg.TransportMap.from_sympy(formula)
    assert_type(0.5 * T - T, ExactMap)
    assert_type(tg.Distribution.from_sympy(formula) + T, ExactDistribution)
    T(1).simplify()


def panels() -> None:
    panel = tg.read("prices.csv", by="shop")
    assert_type(panel["north"], tg.DistributionSeries)
    assert_type(panel[:3], tg.Panel[tg.DistributionSeries])
    assert_type(tg.read("prices.csv", period="year"), tg.DistributionSeries)
    each = tg.Each(tg.ATM(2)).fit(panel)
    assert_type(each.models_["north"], tg.ATM)
    assert_type(each.forecast()["north"], tg.DistributionSeries)


def models(series: tg.DistributionSeries) -> None:
    model = tg.ATM().fit(series)
    assert_type(model, tg.ATM)
    assert_type(model.forecast(), tg.DistributionSeries)
    assert_type(model.simulate(10, rng=0), tg.DistributionSeries)
    assert_type(model.simulate(10, paths=100), tg.Panel)
    assert_type(model.forecast_band(), Band)
