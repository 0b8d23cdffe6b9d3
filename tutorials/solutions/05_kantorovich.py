# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 5
#
# The exercises end [the lesson](../05_kantorovich.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np
from scipy.optimize import linprog

import transportgeo as tg

# %% [markdown]
# ## 1. When the plan is a map
#
# Whatever the costs, there is a best plan in which no mass splits. Six times the plan is a matrix
# whose rows and columns sum to 1. By the *Birkhoff–von Neumann theorem*, the corners of that set
# are the permutation matrices, and a linear programme has a minimum at a corner. So with equally
# many equal masses, Kantorovich's problem solves Monge's.

# %%
rng = np.random.default_rng(0)
x, y = rng.normal(size=(2, 6))
sums = np.vstack([np.kron(np.eye(6), np.ones(6)), np.kron(np.ones(6), np.eye(6))])

for C in [(x[:, None] - y) ** 2, rng.random((6, 6))]:
    plan = linprog(C.ravel(), A_eq=sums, b_eq=np.full(12, 1 / 6)).x.reshape(6, 6)
    print("the target of each source:", plan.argmax(axis=1))
    assert np.allclose(plan.max(axis=1), 1 / 6)

# %% [markdown]
# ## 2. Potentials of normal laws
#
# Integrate $\varphi'(x) = 2 (x - m - s x)$, and take the c-transform:
#
# $$
# \varphi(x) = (1 - s) x^2 - 2 m x, \qquad \psi(y) = y^2 - (y - m)^2 / s.
# $$
#
# The slack is $(y - m - s x)^2 / s$, which is zero on the map and positive off it. The two means
# are $1 - s$ and $m^2 + s^2 - s$. They sum to $m^2 + (s - 1)^2$, which is $W_2^2$. A constant can
# pass from one potential to the other, and `tg.potentials` chooses it so that the means are equal.

# %%
m, s, x = 1, 2, np.linspace(-3, 3, 5)
phi, psi = tg.potentials(tg.Distribution.normal(0, 1), tg.Distribution.normal(m, s))
gaps = phi(x) - ((1 - s) * x**2 - 2 * m * x), psi(x) - (x**2 - (x - m) ** 2 / s)
print("the library's less ours:", *np.round(gaps, 3))
assert np.allclose(gaps, [[2], [-2]], atol=1e-3)

# %% [markdown]
# ## 3. One price for the cost |x − y|
#
# The integral is largest when $f'$ is the sign of $F_\mu - F_\nu$, and is then the area between the
# CDFs, which is $W_1$. The price of bread rises at the cost of carriage along each stretch of road,
# in the direction in which the bread travels.

# %%
bakeries = tg.Distribution.from_atoms([0, 2, 5], [0.5, 0.2, 0.3])
cafes = tg.Distribution.from_atoms([1, 3, 4, 7], [0.25, 0.35, 0.25, 0.15])

road = np.arange(8)
slopes = np.sign(bakeries.cdf(road[:-1]) - cafes.cdf(road[:-1]))
prices = np.append(0, slopes.cumsum())


def f(x):
    return np.interp(x, road, prices)


gain, distance = cafes.expect(f) - bakeries.expect(f), tg.wasserstein(bakeries, cafes, p=1)
print(f"f at 0, 1, ..., 7: {prices},  gain {gain:.2f},  W₁ {distance:.2f}")
assert np.isclose(gain, distance)
