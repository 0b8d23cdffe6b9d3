# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 1
#
# The exercises end [the lesson](../01_moving_mass.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
from itertools import permutations

import numpy as np

import transportgeo as tg

# %% [markdown]
# ## 1. Normal laws
#
# The map is the straight line $T(x) = m_2 + (s_2 / s_1)(x - m_1)$. Since $\Phi^{-1}$ has integral 0
# and its square has integral 1, $W_2^2 = (m_2 - m_1)^2 + (s_2 - s_1)^2$. Here $T(x) = 4 + 4x$ and
# $W_2 = 5$.

# %%
narrow, wide = tg.Distribution.normal(0, 1), tg.Distribution.normal(4, 4)
print("T at -1, 0, 1:", (wide - narrow)([-1, 0, 1]).round(3))
print(f"distance: {tg.wasserstein(narrow, wide):.3f}")
assert abs(tg.wasserstein(narrow, wide) - 5) < 1e-3

# %% [markdown]
# ## 2. Other costs
#
# For $p = 2$, every book moves one place. For $p = 1$ that is still cheapest, but so are the seven
# other pairings in which no book moves left. For $p = 1/2$ a long trip is a bargain, so three books
# stay and the first jumps over them. Keeping the order is optimal for *convex* costs, and the only
# optimum for strictly convex ones.

# %%
books, cheapest = np.arange(4), {}
for p in [2, 1, 0.5]:
    costs = {to: np.sum(np.abs(books - to) ** p) for to in permutations([1, 2, 3, 4])}
    cheapest[p] = [to for to, cost in costs.items() if np.isclose(cost, min(costs.values()))]
    print(f"p = {p}: {len(cheapest[p])} cheapest, such as {cheapest[p][0]}")
assert cheapest[2] == [(1, 2, 3, 4)] and len(cheapest[1]) == 8 and cheapest[0.5] == [(4, 1, 2, 3)]

# %% [markdown]
# ## 3. The area between two CDFs
#
# Both integrals are the area between the same two curves. The graph of $Q$ is that of $F$ with its
# axes swapped, and swapping the axes keeps areas. It does not keep the integral of a *square*, so
# $W_2$ has no such formula.

# %%
rain = tg.Distribution.from_quantiles([0, 0.4, 0.8, 1], [0, 0, 5, 15])
uniform = tg.Distribution.uniform(0, 6)

middles = np.arange(0.0005, 15, 0.001)
area = 0.001 * np.abs(rain.cdf(middles) - uniform.cdf(middles)).sum()
print(f"area {area:.4f}, W₁ {tg.wasserstein(rain, uniform, p=1):.4f}")
assert np.isclose(area, tg.wasserstein(rain, uniform, p=1))
