# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 1. Quantiles and the cheapest way to move mass
#
# Think of a distribution, or *law*, as a heap of sand whose total mass is 1. What is the least work
# that turns one heap into another? On a line, the answer is written in the quantile functions.
#
# A notebook shows the last value of a cell, and a distribution shows as its density. Run each cell
# with Shift+Enter. Our first law, $\mu$, is a gamma law.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import transportgeo as tg

mu = tg.Distribution.from_scipy(stats.gamma(3, scale=0.7))
mu

# %% [markdown]
# ## Three views of a distribution
#
# The density says where the mass is. The CDF $F(x)$ is the share of it at or below $x$. The
# quantile function $Q(u)$ is the least $x$ with $F(x) \ge u$: the CDF with its axes swapped. We
# call $u$ the *level*. Beside $\mu$ is $\nu$, the normal law with mean 7 and standard deviation
# 0.7.

# %%
nu = tg.Distribution.normal(7, 0.7)

_, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
for ax, kind in zip(axes, ["density", "cdf", "quantile"]):
    mu.plot(kind, ax=ax, label="μ")
    nu.plot(kind, ax=ax, label="ν")
axes[0].legend()
plt.show()

# %% [markdown]
# ## Keep the order
#
# Let it cost $(x - y)^2$ to carry a unit of mass from $x$ to $y$. Take $x_1 < x_2$ and $y_1 < y_2$.
# If two grains cross, $x_1$ to $y_2$ and $x_2$ to $y_1$, then swapping their destinations saves
# $2 (x_2 - x_1)(y_2 - y_1)$. So the cheapest plan has no crossing: the lowest tenth goes to the
# lowest tenth, and so on. The grain at $x$ has the level $F_\mu(x)$, and goes to the same level of
# $\nu$. This map, $T(x) = Q_\nu(F_\mu(x))$, is the *monotone rearrangement*.
#
# The library writes it `nu - mu`, as the arrow from one point to another is their difference. No
# densities are subtracted. The law of $T(X)$, when $X$ has the law $\mu$, is the *push-forward*
# `mu + T`.

# %%
T = nu - mu

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
tg.plot.transport(mu, nu, ax=left)
T.plot(ax=right)
right.set(xlim=(0, 10), ylim=(0, 10))
plt.show()

print("mu + T is nu:", (mu + T).isclose(nu))

# %% [markdown]
# ## The Wasserstein distance
#
# The grain at level $u$ travels from $Q_\mu(u)$ to $Q_\nu(u)$, so the least cost is
#
# $$
# W_2(\mu, \nu)^2 = \int_0^1 (Q_\nu(u) - Q_\mu(u))^2 \, du.
# $$
#
# Its square root, $W_2$, is the *Wasserstein distance*, which `tg.wasserstein` gives. To test the
# formula, take seven grains of mass 1/7, a law that `from_atoms` builds. They can be paired with
# seven others in 5040 ways, and none costs less.

# %%
from itertools import permutations

rng = np.random.default_rng(0)
x, y = rng.normal(0, 1, 7), rng.normal(1, 2, 7)
costs = [np.mean((x - y[list(order)]) ** 2) for order in permutations(range(7))]
least = tg.wasserstein(tg.Distribution.from_atoms(x), tg.Distribution.from_atoms(y)) ** 2

_, ax = plt.subplots(figsize=(7, 3), layout="constrained")
ax.hist(costs, bins=60, color="silver")
ax.axvline(least, color="black", label="squared Wasserstein distance")
ax.set(xlabel="cost of the pairing", ylabel="pairings", ylim=(0, 190))
ax.legend(loc="upper right")
plt.show()

print(f"cheapest pairing {min(costs):.6f}, formula {least:.6f}")

# %% [markdown]
# ## Atoms
#
# An atom is a single value with a positive probability. It is a jump of the CDF and a flat piece of
# the quantile function. Here 40% of days are dry. `from_quantiles` takes levels and their
# quantiles, and joins them by straight lines.

# %%
rain = tg.Distribution.from_quantiles([0, 0.4, 0.8, 1], [0, 0, 5, 15])

# A density is mass per unit of rain and an atom is plain mass, so each gets its own scale.
amounts = np.linspace(0, 16, 801)
_, axes = plt.subplots(1, 3, figsize=(9, 3), layout="constrained")
axes[0].fill_between(amounts, rain.pdf(amounts), alpha=0.4)
axes[0].set(xlabel="value", ylabel="density", ylim=(0, 0.1))
masses = axes[0].twinx()
masses.stem([0], [rain.cdf(0)], linefmt="C3-", markerfmt="C3o", basefmt=" ")
masses.set_ylabel("probability of the atom", color="C3")
masses.set_ylim(0, 1)
rain.plot("cdf", ax=axes[1])
rain.plot("quantile", ax=axes[2])
plt.show()

# %% [markdown]
# A map can gather mass into an atom, but it cannot split one, because it sends each point to one
# place. So `rain - mu` exists, and `mu - rain` is an error. The distance exists either way.

# %%
print("mu can be mapped to rain:", (mu + (rain - mu)).isclose(rain))
print(f"distance: {tg.wasserstein(rain, mu):.3f}")
try:
    mu - rain
except ValueError as error:
    print(error)

# %% [markdown]
# ## A coupling in place of a map
#
# The grains can still be paired in order. The grain at level $u$ goes from $Q_{\mathrm{rain}}(u)$
# to $Q_\mu(u)$, and for a uniform $u$ the law of that pair is the optimal *coupling*: the cheapest
# joint law with these two marginals. It lies on a rising curve. Where the curve is vertical, the
# atom splits: the dry days fan out over the lowest 40% of $\mu$. No function has such a graph, but
# the cost needs only the pairs.

# %%
levels = np.linspace(0, 0.995, 400)
grains = (np.arange(20) + 0.5) / 20

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
left.plot(rain.quantile(levels), mu.quantile(levels), color="silver", zorder=1)
right.set(xlabel="value", yticks=[0, 1], yticklabels=["to μ", "from rain"])
for start, end in zip(rain.quantile(grains), mu.quantile(grains)):
    colour = "C3" if start == 0 else "C0"
    left.plot(start, end, "o", color=colour, markersize=4)
    right.plot([start, end], [1, 0], "o-", color=colour, markersize=4, linewidth=1)
left.set(xlabel="from rain", ylabel="to μ", title="The coupling, with 20 equal grains")
right.set(title="The dry days (red) split")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. **Normal laws.** The normal law with mean $m$ and standard deviation $s$ has the quantile
#    function $m + s \Phi^{-1}(u)$, where $\Phi$ is the standard normal CDF. Find the optimal map
#    and the distance between two normal laws. Check both for $(m, s) = (0, 1)$ and $(4, 4)$.
# 2. **Other costs.** Four books at 0, 1, 2 and 3 must move to 1, 2, 3 and 4. Try all 24 pairings.
#    Which are cheapest when a move costs $|x - y|^p$, for $p = 2$, $1$ and $1/2$?
# 3. **The area between two CDFs.** With the cost $|x - y|$, the least cost is
#    $W_1 = \int_0^1 |Q_\nu(u) - Q_\mu(u)| \, du$. Explain why it is also
#    $\int |F_\mu(x) - F_\nu(x)| \, dx$. Check this for `rain` and the uniform law on $[0, 6]$, with
#    `rain.cdf` and `tg.wasserstein(..., p=1)`.
#
# The [solutions](solutions/01_moving_mass.py) are in a notebook of their own. Or go on to
# [lesson 2](02_geodesics.py).
