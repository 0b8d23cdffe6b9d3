"""The geometry of optimal transport, and forecasts of whole distributions.

>>> import transportgeo as tg
>>> mu, nu = tg.Distribution.uniform(0, 2), tg.Distribution.uniform(4, 10)
>>> (mu + 0.5 * (nu - mu)).support
(2.0, 6.0)
"""

from importlib import import_module as _import_module
from typing import Any as _Any

from transportgeo.geometry import compat as _compat

__version__ = "0.3.0"

_compat.install()  # acts only if geomstats is imported, which otherwise fails on new NumPy

# Each name is imported at first use, so that nobody waits for a library they do not need.
_NAMES = {
    "algebra": "Distribution DistributionSeries TransportMap TransportSeries "
    "Panel TangentVector barycenter exp_map geodesic log_map mixture wasserstein",
    "algebra.distributions.duality": "potentials",
    "errors": "ConvergenceWarning DataWarning TransportWarning",
    "symbolic": "Noise check expectation",
    "gaussian": "AffineMap Gaussian",
    "geometry.manifold": "WassersteinSpace",
    "io": "read",
    "models.atm": "ATM",
    "models.auto.model": "Auto",
    "models.bures": "Bures",
    "models.cat": "CAT",
    "models.each": "Each",
    "models.frechet_regression": "FrechetRegression",
    "models.got": "GOT",
    "models.lqd": "LQD",
    "models.naive": "Mean Naive",
    "models.base.regression_model": "RegressionModel",
    "models.smoothing": "Smoothing",
    "models.transformed": "Transformed",
    "models.base.transport_model": "TransportModel",
    "models.transport_regression": "TransportRegression",
    "models.war": "WAR",
    "models.wmar": "WMAR",
    "models.wr": "WR",
    "engine.fitting.parameters": "Simplex",
    "inference.autocorrelation": "autocorrelation portmanteau",
    "evaluate.backtesting": "backtest",
    "storage": "load save",
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names.split()}
_MODULES = ("datasets", "plot", "stats", "testing")

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _Any:
    if name in _MODULES:
        return _import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
