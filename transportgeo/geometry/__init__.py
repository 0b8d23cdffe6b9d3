"""The Wasserstein space as a geomstats manifold.

Every ``import transportgeo`` passes through here, so this file imports nothing.
"""
