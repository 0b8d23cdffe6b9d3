"""Normal laws in any dimension, and the affine maps between them."""

from transportgeo.gaussian.laws import Gaussian
from transportgeo.gaussian.maps import AffineMap

__all__ = ["AffineMap", "Gaussian"]
