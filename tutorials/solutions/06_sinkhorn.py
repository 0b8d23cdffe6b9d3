# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 6
#
# The exercises end [the lesson](../06_sinkhorn.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np
import ot
from scipy import stats
from scipy.special import logsumexp

import transportgeo as tg

x = np.linspace(0, 1, 100)
a = stats.norm.pdf(x, 0.3, 0.1)
b = stats.norm.pdf(x, 0.45, 0.05) + 2 * stats.norm.pdf(x, 0.75, 0.08)
a, b = a / a.sum(), b / b.sum()
C = (x[:, None] - x) ** 2
mu, nu = tg.Distribution.from_atoms(x, a), tg.Distribution.from_atoms(x, b)

# %% [markdown]
# ## 1. A very large ε
#
# The kernel tends to 1 everywhere, so the plan tends to $a_i b_j$, in which start and destination
# are independent. Its cost is the squared gap between the means, plus both variances.

# %%
cost = np.sum(C * ot.sinkhorn(a, b, C, 1000))
limit = (mu.mean() - nu.mean()) ** 2 + mu.var() + nu.var()
print(f"cost {cost:.5f}, limit {limit:.5f}")
assert np.isclose(cost, limit, rtol=1e-4)

# %% [markdown]
# ## 2. A very small ε
#
# The kernel underflows to 0, the factors overflow, and the plan is NaN. Their logarithms are of
# ordinary size. In those, a round takes a *soft* minimum,
#
# $$
# f_i = \varepsilon \log a_i - \varepsilon \log \sum_j e^{(g_j - C_{ij}) / \varepsilon},
# $$
#
# which tends to the c-transform of [lesson 5](../05_kantorovich.py). So $f$ tends to Kantorovich's
# potential, up to a constant. This is the *log-domain* form of the algorithm.

# %%
epsilon, g = 1e-4, np.zeros(100)
for _ in range(3000):
    f = epsilon * (np.log(a) - logsumexp((g - C) / epsilon, axis=1))
    g = epsilon * (np.log(b) - logsumexp((f[:, None] - C) / epsilon, axis=0))
plan = np.exp((f[:, None] + g - C) / epsilon)
print(f"the plan costs {np.sum(C * plan):.5f}, and W₂² is {tg.wasserstein(mu, nu) ** 2:.5f}")

phi, _ = tg.potentials(mu, nu)
inside = x < 0.6  # where mu has its mass
spans = np.ptp(f[inside]), np.ptp((f - phi(x))[inside])
print(f"f varies by {spans[0]:.3f}, and f − φ by {spans[1]:.3f}")
assert spans[1] < 0.01 * spans[0]

# %% [markdown]
# ## 3. Normal laws
#
# The cost is a constant less $2 r s_1 s_2$. Setting the derivative of the sum to zero gives
# $\varepsilon r = 2 s_1 s_2 (1 - r^2)$, so
#
# $$
# r = \sqrt{1 + k^2} - k, \qquad k = \frac{\varepsilon}{4 s_1 s_2}.
# $$
#
# It falls from 1, where the plan is a map, toward 0. What counts as a small $\varepsilon$ depends
# on the spreads of the laws, and not on the gap between their means.

# %%
s1, s2, epsilon = 0.1, 0.05, 0.01
first, second = stats.norm.pdf(x, 0.5, s1), stats.norm.pdf(x, 0.5, s2)
plan = ot.sinkhorn(first / first.sum(), second / second.sum(), C, epsilon)

r, k = (x - 0.5) @ plan @ (x - 0.5) / (s1 * s2), epsilon / (4 * s1 * s2)
print(f"on the grid {r:.4f}, by the formula {np.sqrt(1 + k**2) - k:.4f}")
assert np.isclose(r, np.sqrt(1 + k**2) - k, rtol=1e-3)
