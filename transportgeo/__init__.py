"""The geometry of optimal transport, and forecasts of whole distributions.

>>> import transportgeo as tg
>>> mu, nu = tg.Distribution.uniform(0, 2), tg.Distribution.uniform(4, 10)
>>> (mu + 0.5 * (nu - mu)).support
(2.0, 6.0)
"""

import lazy_loader as _lazy_loader

from transportgeo.geometry import compat as _compat

__version__ = "0.4.0"

_compat.install()  # acts only if geomstats is imported, which otherwise fails on new NumPy

# Each name in __init__.pyi is imported at first use, so that nobody waits for a library in vain.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)

# `import *` leaves the modules out: they load matplotlib, and hypothesis, which is optional.
__all__ = sorted(set(_names) - {"datasets", "plot", "stats", "testing"})
