"""Statistics on distributions: how they vary, differ and change, and what a policy did."""

import lazy_loader as _lazy_loader

# The estimators import scikit-learn, so each name in __init__.pyi waits for its first use.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
