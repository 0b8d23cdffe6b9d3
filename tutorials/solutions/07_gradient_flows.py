# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 7
#
# The exercises end [the lesson](../07_gradient_flows.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import matplotlib.pyplot as plt
import numpy as np

import transportgeo as tg

# %% [markdown]
# ## 1. One step by hand
#
# Minimise $-\log r + (r - s)^2 / (2 \tau)$ over $r$. The derivative is zero when
# $r (r - s) = \tau$, so $r = (s + \sqrt{s^2 + 4 \tau}) / 2$. That is 1.5 for $s = 1$ and
# $\tau = 0.75$. The variance grows by $r^2 - s^2 = 2 \tau - (r - s)^2$. The last term is of order
# $\tau^2$, so over many short steps the growth tends to $2t$.

# %%
for steps in [1, 10, 100]:
    s, tau = 1, 0.75 / steps
    for _ in range(steps):
        s = (s + np.sqrt(s**2 + 4 * tau)) / 2
    print(f"{steps:3} steps to t = 0.75: the variance grows by {s**2 - 1:.3f}")
assert abs((s**2 - 1) / 1.5 - 1) < 0.02

# %% [markdown]
# ## 2. A potential energy
#
# On a geodesic the integral is $\int_0^1 V((1 - t) Q_0(u) + t Q_1(u)) \, du$, a mean of convex
# functions of $t$. With the double well, carry a narrow heap from one well to the other. It must
# cross the hill between them. Along *mixtures* the integral is a straight line, whatever $V$ is.

# %%
times = np.linspace(0, 1, 41)
path = tg.geodesic(tg.Distribution.normal(-1, 0.1), tg.Distribution.normal(1, 0.1), times)
energy = path.expect(lambda x: (x**2 - 1) ** 2)

_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.plot(times, energy)
ax.set(xlabel="time t", ylabel="potential energy")
plt.show()
assert energy[20] > (energy[0] + energy[-1]) / 2

# %% [markdown]
# ## 3. The Fokker–Planck equation
#
# The gradient gains $M q$, and the Hessian $M$. The flow is now the Fokker–Planck equation
# $\partial_t f = \partial_x^2 f + \partial_x (x f)$, that of an Ornstein–Uhlenbeck process. Up to a
# constant, the energy is the Kullback–Leibler divergence from the standard normal law, so the flow
# ends there. Along geodesics, the energy curves upward at least as fast as $W_2^2 / 2$ does. That
# makes the distance to the end fall at least as fast as $e^{-t}$.

# %%
start = tg.mixture([tg.Distribution.normal(-1.2, 0.4), tg.Distribution.normal(1.2, 0.6)])
knots = np.linspace(-3, 4, 141)
levels = np.concatenate([[0], start.cdf(knots[1:-1]), [1]])
m, identity = np.diff(levels), np.eye(len(knots))
D, A = identity[1:] - identity[:-1], (identity[1:] + identity[:-1]) / 2
M = (A.T * m) @ A + (D.T * m) @ D / 12


def jko_step(p, tau):
    q = p.copy()
    for _ in range(50):
        w = D @ q
        gradient = M @ (q - p) / tau - D.T @ (m / w) + M @ q
        hessian = M / tau + (D.T * m / w**2) @ D + M
        step = -np.linalg.solve(hessian, gradient)
        while (D @ (q + step)).min() <= 0:
            step /= 2
        q += step
        if np.abs(step).max() < 1e-8:
            return q
    raise RuntimeError("Newton's method did not converge; take a smaller tau.")


tau, quantiles = 0.05, [knots]
for _ in range(100):
    quantiles.append(jko_step(quantiles[-1], tau))
times = tau * np.arange(len(quantiles))
flow = tg.DistributionSeries([tg.Distribution.from_quantiles(levels, q) for q in quantiles])
distances = tg.wasserstein(flow, tg.Distribution.normal(0, 1))

_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.semilogy(times, distances, label="distance to the standard normal law")
ax.semilogy(times, distances[0] * np.exp(-times), "k:", label="the bound")
ax.set_xlabel("time t")
ax.legend()
plt.show()
assert (distances <= distances[0] * np.exp(-times)).all()

# %% [markdown]
# The distance levels off where the grid of 141 quantiles can come no nearer to a normal law.
