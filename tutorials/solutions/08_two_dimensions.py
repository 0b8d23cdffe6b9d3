# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 8
#
# The exercises end [the lesson](../08_two_dimensions.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np

import transportgeo as tg

# %% [markdown]
# ## 1. Covariances that commute
#
# Each variable moves on its own line. The matrix of the map is diagonal, with the ratios of the
# standard deviations, and $W_2^2$ is the sum of the squared distances between the marginals.
# Diagonal matrices commute, so two of these maps in a row are optimal, and this part of the space
# is flat. Curvature appears only when the axes of the ellipses turn.

# %%
mu = tg.Gaussian([0, 0], np.diag([1, 4]))
nu = tg.Gaussian([2, 0], np.diag([9, 1]))
rho = tg.Gaussian([1, 5], np.diag([4, 25]))
print(nu - mu)
print(f"squared distance: {tg.wasserstein(mu, nu) ** 2:.4f}")

assert np.isclose(tg.wasserstein(mu, nu) ** 2, 2**2 + (3 - 1) ** 2 + (1 - 2) ** 2)
assert ((nu - mu) + (rho - nu)).isclose(rho - mu)

# %% [markdown]
# ## 2. Polar factorisation
#
# The shear costs 4, and the optimal map to the same law costs $8 - 4 \sqrt{2}$, about 2.34. `T - S`
# is a rotation by 45°, which leaves `mu` as it is. So `T` first stirs the grains to no effect, and
# then does the optimal thing. For matrices this is the polar decomposition. *Brenier's polar
# factorisation* says that any map which does not flatten a set of positive mass splits in this way.

# %%
mu, T = tg.Gaussian([0, 0], np.eye(2)), tg.AffineMap([[1, 2], [0, 1]])
S = (mu + T) - mu
costs = [np.sum((M.matrix - np.eye(2)) ** 2) for M in (T, S)]
print("costs:", np.round(costs, 2))
print(T - S)

assert np.allclose(costs, [4, 8 - 4 * np.sqrt(2)])
assert (mu + (T - S)).isclose(mu)

# %% [markdown]
# ## 3. What the marginals miss
#
# The covariances commute, since both have the diagonals of the plane as their axes. Along those,
# the standard deviations $\sqrt{1 + r}$ and $\sqrt{1 - r}$ trade places. So
# $W_2 = \sqrt{2} \, (\sqrt{1 + r} - \sqrt{1 - r})$, though the marginals are at distance 0.
#
# The barycentre averages standard deviations and not variances. It is round, with the variance
# $(1 + \sqrt{1 - r^2}) / 2$, which is 0.8 here. A barycentre never has more variance in total than
# the mean covariance has, so it understates the risk of a portfolio.

# %%
r = 0.8
mu, nu = tg.Gaussian([0, 0], [[[1, r], [r, 1]], [[1, -r], [-r, 1]]])
print(f"distance {tg.wasserstein(mu, nu):.4f}, barycentre {tg.barycenter([mu, nu])}")

assert np.isclose(tg.wasserstein(mu, nu), np.sqrt(2) * (np.sqrt(1 + r) - np.sqrt(1 - r)))
assert np.allclose(tg.barycenter([mu, nu]).cov(), 0.8 * np.eye(2))
