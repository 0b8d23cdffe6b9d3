"""Data, parameters, fitting, and the one driver that rolls every model forward."""
