"""Statistics on distributions: how they vary, differ and change, and what a policy did."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from transportgeo.stats.changes import change_points
from transportgeo.stats.effects import changes_in_changes
from transportgeo.stats.groups import anova
from transportgeo.stats.outliers import unusual
from transportgeo.stats.spread import variance
from transportgeo.stats.synthetic import synthetic_control

__all__ = [
    "PCA",
    "anova",
    "change_points",
    "changes_in_changes",
    "synthetic_control",
    "unusual",
    "variance",
]

# These import scikit-learn, which takes a second, so they wait for their first use.
_ESTIMATORS = {"PCA": "pca"}

if TYPE_CHECKING:
    from transportgeo.stats.pca import PCA
else:

    def __getattr__(name: str) -> type:
        if name not in _ESTIMATORS:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_ESTIMATORS[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
