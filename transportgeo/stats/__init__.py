"""Statistics on distributions: how they vary, differ and change, and what a policy did."""

from transportgeo.stats.changes import change_points
from transportgeo.stats.effects import changes_in_changes
from transportgeo.stats.groups import anova
from transportgeo.stats.outliers import unusual
from transportgeo.stats.pca import PCA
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
