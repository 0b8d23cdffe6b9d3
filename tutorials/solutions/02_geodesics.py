# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 2
#
# The exercises end [the lesson](../02_geodesics.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np

import transportgeo as tg

# %% [markdown]
# ## 1. The spread on the way
#
# On the geodesic it is $(1 - t) s_1 + t s_2$, which gives 1.05. The mixture's variance is
# $(1 - t) s_1^2 + t s_2^2 + t (1 - t)(m_2 - m_1)^2$. The last term counts the gap between the heaps
# as spread, and the standard deviation comes to 4.15.

# %%
mu, nu = tg.Distribution.normal(0, 0.7), tg.Distribution.normal(8, 1.4)
spreads = [tg.geodesic(mu, nu, 0.5).std(), tg.mixture([mu, nu]).std()]
print("geodesic and mixture:", np.round(spreads, 2))
assert np.allclose(spreads, [1.05, 4.15], atol=0.005)

# %% [markdown]
# ## 2. Why the barycentre is the best
#
# At each level $u$, this is the identity for numbers: the mean squared distance from a point is the
# squared distance to the mean, plus the variance. Integrate over $u$. Only the first term depends
# on $\rho$, and it is 0 at $\rho = \bar\mu$. The second is the *Fréchet variance*.

# %%
series = tg.datasets.fertility()
centre, rho = tg.barycenter(series), tg.Distribution.uniform(1, 7)

total = np.mean(tg.wasserstein(rho, series) ** 2)
bias, variance = tg.wasserstein(rho, centre) ** 2, np.mean(tg.wasserstein(centre, series) ** 2)
print(f"{total:.4f} = {bias:.4f} + {variance:.4f}")
assert np.isclose(total, bias + variance)

# %% [markdown]
# ## 3. Past the end
#
# The year 2010 is at time 2, where the map from 1970 to 1990 has been applied once more. That has
# less than half the error of assuming no change. [Lesson 9](../09_autoregression.py) makes a model
# of this idea.

# %%
year = dict(zip(series.index, series))
continued = tg.geodesic(year[1970], year[1990], 2)
errors = [tg.wasserstein(law, year[2010]) for law in (continued, year[1990])]
print("errors of the continued path, and of no change:", np.round(errors, 2))
assert errors[0] < errors[1] / 2
