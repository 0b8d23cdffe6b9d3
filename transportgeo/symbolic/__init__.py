"""Exact maps and distributions in SymPy, and a checker for claims about them."""

from transportgeo.symbolic.checker.checking import check
from transportgeo.symbolic.checker.verdict import Verdict
from transportgeo.symbolic.objects.distributions import ExactDistribution
from transportgeo.symbolic.objects.maps import ExactMap
from transportgeo.symbolic.objects.noise import Noise, expectation
from transportgeo.symbolic.objects.vectors import ExactVector

__all__ = [
    "ExactDistribution",
    "ExactMap",
    "ExactVector",
    "Noise",
    "Verdict",
    "check",
    "expectation",
]
