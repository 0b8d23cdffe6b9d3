# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 7. Convexity, and heat as a gradient flow
#
# With a distance and straight lines, the space of distributions has a calculus. A function of a
# distribution can be convex, and a distribution can roll downhill. When the hill is minus the
# entropy, the way down is the heat equation.

# %% [markdown]
# ## Entropy, in quantiles
#
# The entropy of a density $f$ measures how spread out it is. Substitute $x = Q(u)$, at which
# $f(x) = 1 / Q'(u)$:
#
# $$
# H(\mu) = -\int f(x) \log f(x) \, dx = \int_0^1 \log Q'(u) \, du.
# $$
#
# So it is the mean logarithm of the room that each grain has. A shift leaves it alone, doubling the
# width adds $\log 2$, and an atom makes it $-\infty$. Many texts on transport give the name
# "entropy" to $-H$.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import transportgeo as tg

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
for sd in [0.5, 1, 2]:
    law = tg.Distribution.normal(0, sd)
    law.plot(ax=left, label=f"H = {law.entropy():.2f}")
    law.plot("quantile", ax=right)
left.legend()
plt.show()

# %% [markdown]
# ## McCann's displacement convexity
#
# A function of distributions is *displacement convex* if it is convex along every geodesic of
# [lesson 2](02_geodesics.py). There $Q_t' = (1 - t) Q_0' + t Q_1'$, and $-\log$ is convex, so $-H$
# is displacement convex. *McCann's theorem* says that this holds in every dimension.
#
# Convexity along mixtures is another matter. Minus the entropy is convex along those too. The
# variance is convex along geodesics, but *concave* along mixtures, where the gap between two heaps
# counts as spread.

# %%
mu, nu = tg.Distribution.normal(0, 0.3), tg.Distribution.uniform(-2, 6)
times = np.linspace(0, 1, 41)
paths = {
    "geodesic": tg.geodesic(mu, nu, times),
    "mixture": tg.DistributionSeries([tg.mixture([mu, nu], [1 - t, t]) for t in times]),
}

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for (name, path), line in zip(paths.items(), ["-", "--"]):
    left.plot(times, -path.entropy(), line, label=name)
    right.plot(times, path.var(), line)
left.plot([0, 1], [-mu.entropy(), -nu.entropy()], "k:", label="chord")
right.plot([0, 1], [mu.var(), nu.var()], "k:")
left.set(xlabel="time t", title="Minus the entropy")
right.set(xlabel="time t", title="The variance")
left.legend()
plt.show()

# %% [markdown]
# ## Downhill, with only a distance
#
# For a function $E$ on $\mathbb{R}^d$, the *gradient flow* is $x' = -\nabla E(x)$. The implicit
# Euler step of length $\tau$ solves $x_{k+1} = x_k - \tau \nabla E(x_{k+1})$, which says that
# $x_{k+1}$ minimises $E(x) + |x - x_k|^2 / (2 \tau)$. That form needs no gradient, only a distance.
# With $W_2$ as the distance, it is the *JKO scheme* of Jordan, Kinderlehrer and Otto:
#
# $$
# \mu_{k+1} \text{ minimises } \quad -H(\mu) + \frac{W_2(\mu, \mu_k)^2}{2 \tau}.
# $$
#
# The first term wants to spread the mass, and the second charges for moving it. Here is one long
# step from a normal law, among normal laws.

# %%
last, tau = tg.Distribution.normal(0, 1), 0.75
widths = np.linspace(0.6, 2.6, 101)
rivals = tg.DistributionSeries([tg.Distribution.normal(0, sd) for sd in widths])
energy, charge = -rivals.entropy(), tg.wasserstein(rivals, last) ** 2 / (2 * tau)
best = np.argmin(energy + charge)

_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
ax.plot(widths, energy, "--", label="minus the entropy")
ax.plot(widths, charge, ":", label="the charge for moving")
ax.plot(widths, energy + charge, "k-o", markevery=[best], label="their sum")
ax.set_xlabel("standard deviation of the next law")
ax.legend()
plt.show()

print(f"the standard deviation goes from 1 to {widths[best]:.2f}")

# %% [markdown]
# ## The scheme, for any shape
#
# Hold the levels fixed, and let the quantiles $q_0 < q_1 < \dots < q_n$ move. Piece $i$ keeps its
# mass $m_i$, and has the width $w_i = q_{i+1} - q_i$. Up to a constant, the step minimises
#
# $$
# -\sum_i m_i \log w_i + \frac{1}{2 \tau} (q - p)^T M (q - p),
# $$
#
# where $p$ holds the last quantiles. The quadratic form in the matrix $M$ is $W_2^2$: on piece $i$
# the displacement is a straight line, so its mean square is its middle value squared, plus a
# twelfth of its rise squared. By McCann's convexity the whole has one minimum, and Newton's method
# finds it in a few steps. We start from two heaps.

# %%
start = tg.mixture([tg.Distribution.normal(-1.2, 0.4), tg.Distribution.normal(1.2, 0.6)])
knots = np.linspace(-3, 4, 141)
levels = np.concatenate([[0], start.cdf(knots[1:-1]), [1]])
m = np.diff(levels)

identity = np.eye(len(knots))
D, A = identity[1:] - identity[:-1], (identity[1:] + identity[:-1]) / 2  # widths, and midpoints
M = (A.T * m) @ A + (D.T * m) @ D / 12


def jko_step(p, tau):
    q = p.copy()
    for _ in range(50):
        w = D @ q
        gradient = M @ (q - p) / tau - D.T @ (m / w)
        hessian = M / tau + (D.T * m / w**2) @ D
        step = -np.linalg.solve(hessian, gradient)
        while (D @ (q + step)).min() <= 0:  # keep the quantiles in order
            step /= 2
        q += step
        if np.abs(step).max() < 1e-8:
            return q
    raise RuntimeError("Newton's method did not converge; take a smaller tau.")


tau, quantiles = 0.002, [knots]
for _ in range(250):
    quantiles.append(jko_step(quantiles[-1], tau))
times = tau * np.arange(len(quantiles))
flow = tg.DistributionSeries([tg.Distribution.from_quantiles(levels, q) for q in quantiles])

# %% [markdown]
# ## It is the heat equation
#
# **The theorem of Jordan, Kinderlehrer and Otto.** As $\tau$ falls to 0, the steps converge to the
# solution of the heat equation
#
# $$
# \frac{\partial f}{\partial t} = \frac{\partial^2 f}{\partial x^2}.
# $$
#
# That solution is known: by time $t$, normal noise of variance $2t$ has been added. Our code has no
# such equation in it, and no noise, yet its densities match.

# %%
x = np.linspace(-4, 5, 400)

_, axes = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
for k, ax in zip([0, 50, 250], axes):
    sds = np.sqrt(np.array([0.4, 0.6]) ** 2 + 2 * times[k])
    heat = stats.norm.pdf(x[:, None], [-1.2, 1.2], sds).mean(axis=1)
    ax.fill_between(x, heat, color="silver", label="heat equation")
    ax.plot(x, flow[k].pdf(x), label="JKO")
    ax.set(title=f"t = {times[k]:g}", xlabel="x")
axes[0].set_ylabel("density")
axes[-1].legend()
plt.show()

growth = flow[-1].var() - flow[0].var()
print(f"the variance grew by {growth:.4f}, and 2t is {2 * times[-1]:.4f}")
assert abs(growth / (2 * times[-1]) - 1) < 0.02

# %% [markdown]
# ## Why: Otto's calculus
#
# Move each grain with the velocity $v(x)$. The density then obeys the *continuity equation*
# $\partial_t f + \partial_x (f v) = 0$, and an integration by parts shows that the entropy changes
# at the rate
#
# $$
# \frac{dH}{dt} = -\int v \, (\log f)' \, f \, dx.
# $$
#
# The inner product of [lesson 4](04_tangent_spaces.py), written in $x = Q(u)$, is
# $\int v \, w \, f \, dx$. So this is the inner product of $v$ with $-(\log f)'$. That makes the
# field $-(\log f)'$ the gradient of $H$. Take it as $v$, so that $f v = -f'$, and the continuity
# equation becomes the heat equation. The grains slide from dense places to sparse ones, on smooth
# paths that never cross. The entropy rises at the squared length of the gradient,
# $\int (f' / f)^2 f \, dx$, which is the Fisher information for a shift. That is *de Bruijn's
# identity*.

# %%
speeds = tg.wasserstein(flow[1:], flow[:-1]) / tau

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
left.plot(flow.quantile(np.linspace(0.02, 0.98, 25)), times, color="C0", linewidth=1)
left.set(xlabel="x", ylabel="time t", title="The paths of 25 grains")
right.plot(times[1:], speeds**2, color="silver", linewidth=5, label="squared speed in W₂")
right.plot(times[1:], np.diff(flow.entropy()) / tau, label="rate of rise of the entropy")
right.set(xlabel="time t", title="De Bruijn's identity")
right.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. **One step by hand.** A normal law has the entropy $\log s$ plus a constant. Find the standard
#    deviation after one JKO step from $s$, and check it against the 1.5 above. How much does the
#    variance grow when $\tau$ is small?
# 2. **A potential energy.** Show that $\int V \, d\mu$ is displacement convex when $V$ is convex.
#    Then take the double well $V(x) = (x^2 - 1)^2$, and find a geodesic along which the integral is
#    not convex. `path.expect(V)` gives the integral for each law of a path.
# 3. **The Fokker–Planck equation.** Add the energy $\int x^2 / 2 \, d\mu$ to what `jko_step`
#    minimises. In its notation that is $q^T M q / 2$. Run 100 steps with $\tau = 0.05$. Where does
#    the flow end, and how fast does it get there?
#
# The [solutions](solutions/07_gradient_flows.py) are in a notebook of their own. Or go on to
# [lesson 8](08_two_dimensions.py).
