"""Let geomstats 2.8 be imported beside current libraries, with no trace left on them.

It imports names that NumPy and scikit-learn have dropped, and it reconfigures the root logger.
The hook below does nothing until geomstats is imported. It also lets geomstats' estimators on our
space be pickled, and gives its geodesic regression the closed form that our space has.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For a module of geomstats: where it looks for a name, that name, and NumPy's stand-in for it.
_DROPPED = {
    "geomstats": ("numpy", "trapz", "trapezoid"),
    "geomstats.learning.pca": ("sklearn.utils.extmath", "stable_cumsum", "cumsum"),
}
_REGRESSION = "geomstats.learning.geodesic_regression"


def install() -> None:
    """Add the import hook, once."""
    if not any(type(finder).__module__ == __name__ for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
        if _REGRESSION in sys.modules:
            _solve_regression_exactly(sys.modules[_REGRESSION])


class _Finder:
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name != "geomstats" and not name.startswith("geomstats.learning."):
            return None
        # Only the finders after this one, since one before it may be what called it.
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            spec = finder.find_spec(name, path, target) if hasattr(finder, "find_spec") else None
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
                return spec
        return None


class _Loader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        with _lending(module.__name__):
            if module.__name__ == "geomstats":
                _adopt_submodules(module)
                with _quietly():
                    self._loader.exec_module(module)
            else:
                self._loader.exec_module(module)
                _register_estimators(module)
                if module.__name__ == _REGRESSION:
                    _solve_regression_exactly(module)


@contextmanager
def _lending(importer: str) -> Iterator[None]:
    """Supply the name that this module needs for as long as it loads, if the name is gone."""
    home, name, stand_in = _DROPPED.get(importer, ("", "", ""))
    if not home or hasattr(import_module(home), name):
        yield
        return
    setattr(sys.modules[home], name, getattr(import_module("numpy"), stand_in))
    try:
        yield
    finally:
        delattr(sys.modules[home], name)


@contextmanager
def _quietly() -> Iterator[None]:
    import logging

    root = logging.getLogger()
    level, handlers = root.level, list(root.handlers)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ImportWarning)
            yield
    finally:
        root.setLevel(level)
        for handler in set(root.handlers) - set(handlers):
            root.removeHandler(handler)


def _adopt_submodules(package: ModuleType) -> None:
    """Bind the submodules left by an import that failed before the hook was there."""
    for name, module in list(sys.modules.items()):
        parent, _, child = name.rpartition(".")
        if parent == package.__name__:
            setattr(package, child, module)


def _is_on_our_space(estimator: object) -> bool:
    return type(getattr(estimator, "space", None)).__module__.startswith("transportgeo.")


def _solve_regression_exactly(module: ModuleType) -> None:
    """Its search starts at random, and stalls where the projection has pooled quantiles."""
    for name in ("_fit_extrinsic", "_fit_riemannian"):
        if search := getattr(module.GeodesicRegression, name, None):
            setattr(module.GeodesicRegression, name, _exact_on_our_space(search))


def _exact_on_our_space(search: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(search)
    def fit(estimator: Any, X: Any, y: Any, weights: Any = None) -> Any:
        if not _is_on_our_space(estimator):
            return search(estimator, X, y, weights)
        import numpy as np
        from scipy.optimize import OptimizeResult

        best = np.concatenate(estimator.space.metric.fit_geodesic(X, y, weights))
        return OptimizeResult(x=best, fun=estimator._loss(X, y, best, weights))

    return fit


def _register_estimators(module: ModuleType) -> None:
    import copyreg

    for kind in list(vars(module).values()):
        is_own = isinstance(kind, type) and kind.__module__ == module.__name__
        if is_own and hasattr(kind, "get_params"):
            copyreg.pickle(kind, _reduce_estimator)


def _reduce_estimator(estimator: Any) -> Any:
    """Pickle an estimator on our space so that a fresh worker imports this module first."""
    reduced = estimator.__reduce_ex__(2)
    if not _is_on_our_space(estimator):
        return reduced
    state = {name: _unwrapped(value) for name, value in reduced[2].items()}
    return _blank_estimator, (type(estimator).__module__, type(estimator).__name__), state


def _unwrapped(value: Any) -> Any:
    """The distance inside a neighbours classifier's wrapper, which is idle and cannot pickle."""
    is_wrapper = getattr(value, "__qualname__", "") == "wrap.<locals>.wrapped_function"
    if is_wrapper and value.__module__.startswith("geomstats."):
        return value.__closure__[0].cell_contents
    return value


def _blank_estimator(module: str, name: str) -> Any:
    if not module.startswith("geomstats.learning."):
        raise ValueError(f"{module} is not a module of geomstats.learning.")
    return object.__new__(getattr(import_module(module), name))
