# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 4
#
# The exercises end [the lesson](../04_tangent_spaces.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np

import transportgeo as tg

# isort: split
from geomstats.learning.pca import TangentPCA

space = tg.WassersteinSpace(100)

# %% [markdown]
# ## 1. Walking off the edge
#
# At time $t$ the quantile function is $(3 - t)(2u - 1)$, which is flat at $t = 3$. Later it would
# decrease, and the nearest non-decreasing function is its mean, 0. All the mass stays in one atom,
# so the distance stops growing at $\sqrt{3}$. `tg.geodesic` takes another way past time 1: it
# repeats the map $2x/3$, and so never reaches the edge.

# %%
wide, narrow = space.to_point([tg.Distribution.uniform(-3, 3), tg.Distribution.uniform(-2, 2)])
for t in range(6):
    reached = space.metric.exp(t * space.metric.log(narrow, wide), wide)
    print(f"t = {t}: distance {space.metric.dist(wide, reached):.3f}")
assert np.allclose(reached, 0)

# %% [markdown]
# ## 2. A flat space
#
# The base cancels: $(Q_1 - Q) - (Q_2 - Q) = Q_1 - Q_2$. So the tangent space keeps every distance,
# and not only those from the base. The space is *flat*, which [lesson 8](../08_two_dimensions.py)
# shows to be special to the line.

# %%
first, last = space.to_point(tg.datasets.fertility())[[0, -1]]
print(f"distance {space.metric.dist(first, last):.6f}")
for base in space.to_point([tg.Distribution.normal(0, 1), tg.Distribution.uniform(5, 50)]):
    length = space.metric.norm(space.metric.log(first, base) - space.metric.log(last, base), base)
    print(f"length   {length:.6f}")
    assert np.isclose(length, space.metric.dist(first, last))

# %% [markdown]
# ## 3. Components of normal laws
#
# Two. Each quantile function is $m + s \Phi^{-1}(u)$, so all of them lie in the plane that 1 and
# $\Phi^{-1}$ span. A PCA of the *densities* would need many components, since a shifted bump is no
# linear combination of a few fixed ones.

# %%
rng = np.random.default_rng(0)
laws = [tg.Distribution.normal(rng.normal(), rng.uniform(0.5, 3)) for _ in range(30)]
shares = TangentPCA(space, n_components=4).fit(space.to_point(laws)).explained_variance_ratio_
print("shares of the variance:", shares.round(6))
assert np.isclose(shares[:2].sum(), 1)
