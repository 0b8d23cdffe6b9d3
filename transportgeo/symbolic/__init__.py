"""Exact maps and distributions in SymPy, and a checker for claims about them."""

from transportgeo.symbolic.checker import check
from transportgeo.symbolic.distributions import ExactDistribution
from transportgeo.symbolic.maps import ExactMap
from transportgeo.symbolic.verdict import Verdict

__all__ = ["ExactDistribution", "ExactMap", "Verdict", "check"]
