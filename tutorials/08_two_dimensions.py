# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 8. Two dimensions: what survives and what breaks
#
# The plane has no order, so it has no quantiles. Brenier's theorem survives, and with it maps,
# geodesics and barycentres. But the space of laws becomes curved, and optimal maps no longer
# compose to optimal maps. Normal laws show all of this with 2 × 2 matrices.

# %% [markdown]
# ## Sorting no longer works
#
# To pair two clouds of points, we could sort both by their first coordinate. The linear programme
# of [lesson 5](05_kantorovich.py), solved here by the library POT, does better. `tg.Gaussian` takes
# a mean and a *covariance*, where `Distribution.normal` took a standard deviation. Any pairing pays
# about 25 to shift the centre, and the rest depends on who goes where. What is left of "keep the
# order" is *cyclical monotonicity*: no set of grains gains by passing its destinations round.

# %%
import matplotlib.pyplot as plt
import numpy as np
import ot

import transportgeo as tg

mu = tg.Gaussian([0, 0], [[1, 0.8], [0.8, 1]])
nu = tg.Gaussian([5, 0], [[0.6, -0.7], [-0.7, 2.5]])
x, y = mu.sample(30, rng=0), nu.sample(30, rng=1)


def optimal_partners(x, y):
    return y[ot.emd([], [], ot.dist(x, y)).argmax(axis=1)]  # [] stands for equal masses


ranks = x[:, 0].argsort().argsort()
pairings = {"Sorted": y[y[:, 0].argsort()][ranks], "Optimal": optimal_partners(x, y)}

_, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for (name, partners), ax in zip(pairings.items(), axes):
    ax.plot(*np.stack([x, partners]).transpose(2, 0, 1), color="silver", linewidth=1)
    ax.plot(*x.T, "o", *y.T, "s", markersize=4)
    ax.set(title=f"{name}: cost {np.sum((x - partners) ** 2) / len(x):.1f}", aspect="equal")
plt.show()

# %% [markdown]
# ## Brenier's map between normal laws
#
# An affine map $T(x) = A x + b$ pushes the normal law with mean $m_0$ and covariance $\Sigma_0$ to
# the one with mean $A m_0 + b$ and covariance $A \Sigma_0 A^T$. Many maps reach a target with $m_1$
# and $\Sigma_1$. By Brenier's theorem, the optimal one makes $T$ the gradient of a convex function,
# which means that $A$ is *symmetric and positive definite*. There is only one such:
#
# $$
# A = \Sigma_0^{-1/2} (\Sigma_0^{1/2} \Sigma_1 \Sigma_0^{1/2})^{1/2} \Sigma_0^{-1/2},
# \qquad b = m_1 - A m_0.
# $$
#
# Here $\Sigma^{1/2}$ has the eigenvectors of $\Sigma$, and the square roots of its eigenvalues. The
# map stretches along perpendicular axes, and does not turn them. As on the line, it is written
# `nu - mu`. A notebook shows a map by what it does to the unit circle.

# %%
T = nu - mu
print(T)
T

# %% [markdown]
# The cost of that map is the squared *Bures–Wasserstein distance*:
#
# $$
# W_2^2 = |m_1 - m_0|^2 + \mathrm{tr} \, \Sigma_0 + \mathrm{tr} \, \Sigma_1
# - 2 \, \mathrm{tr} \, (\Sigma_0^{1/2} \Sigma_1 \Sigma_0^{1/2})^{1/2}.
# $$
#
# The linear programme knows none of these formulas. On large samples it comes near them.

# %%
x, y = mu.sample(1000, rng=0), nu.sample(1000, rng=1)
partners = optimal_partners(x, y)

_, axes = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
for k, ax in enumerate(axes):
    ax.plot(T(x)[:, k], partners[:, k], ".", markersize=3)
    ax.axline(nu.mean()[[k, k]], slope=1, color="black", linestyle=":")
    ax.set(title=f"Destination: variable {k}", xlabel="by the formula", ylabel="by the programme")
plt.show()

print(f"the formula: {tg.wasserstein(mu, nu):.2f}")
print(f"the samples: {np.sqrt(np.sum((x - partners) ** 2) / len(x)):.2f}")

# %% [markdown]
# ## Geodesics and barycentres survive
#
# Each grain still goes straight to its destination, so `mu + t * (nu - mu)` is a shortest path, and
# each law on it is normal. The barycentre of normal laws is normal too. It has no formula, but it
# is the one normal law from which the optimal maps average to the identity. To find it, push a
# guess through the mean of its maps, and repeat. Each ellipse below holds half of its law's mass.

# %%
rho = tg.Gaussian([2, 4], [[3, -0.5], [-0.5, 0.25]])
laws = [mu, nu, rho]
centre = tg.barycenter(laws)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
tg.geodesic(mu, nu, np.linspace(0, 1, 7)).plot(left)
left.set_title("The geodesic from μ (light) to ν (dark)")
for law, name in zip(laws, "μνρ"):
    law.plot(right, label=name)
centre.plot(right, color="black", label="barycentre")
right.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()

guess = mu
for k in range(1, 6):
    guess = guess + tg.barycenter([law - guess for law in laws])
    print(f"round {k}: {tg.wasserstein(guess, centre):.0e} from the barycentre")

# %% [markdown]
# ## Two optimal maps in a row are seldom optimal
#
# On the line, one rising map after another is a rising map, so it is optimal. In the plane, a
# product of two symmetric matrices is symmetric only if they commute. Going from $\mu$ to $\rho$ by
# way of $\nu$ delivers the right law, but not the right grains to the right places. So
# `(mu + T) - mu` need not be `T`.
#
# A round trip shows it best. It gives back the law $\mu$, with every grain turned about the centre.
# Geometers call that turn *holonomy*, and it is a mark of curvature.

# %%
detour, direct = (nu - mu) + (rho - nu), rho - mu
print("the same law:", (mu + detour).isclose(mu + direct))
print("the same map:", detour.isclose(direct))
print(detour.matrix.round(2), "is not symmetric")

round_trip = detour + (mu - rho)
angles = np.linspace(0, 2 * np.pi, 6, endpoint=False)
circle = np.sqrt(2 * np.log(2)) * np.column_stack([np.cos(angles), np.sin(angles)])
grains = circle @ np.linalg.cholesky(mu.cov()).T  # six points on the ellipse of mu

_, ax = plt.subplots(figsize=(5, 4), layout="constrained")
mu.plot(ax, color="silver")
ax.plot(*grains.T, "o", color="C0")
ax.quiver(*grains.T, *(round_trip(grains) - grains).T, angles="xy", scale_units="xy", scale=1)
ax.set(title="Six grains, after μ → ν → ρ → μ", xlim=(-1.4, 1.4), ylim=(-1.4, 1.4))
plt.show()

# %% [markdown]
# ## The space is curved
#
# On the line, $W_2$ is the ordinary distance between quantile functions, so the space is flat. In a
# flat triangle, the point $\gamma_t$ at a share $t$ of the way from $\mu$ to $\nu$ satisfies
#
# $$
# W_2(\rho, \gamma_t)^2 = (1 - t) W_2(\rho, \mu)^2 + t W_2(\rho, \nu)^2 - t (1 - t) W_2(\mu, \nu)^2.
# $$
#
# In higher dimensions the left side can be larger, and is never smaller. Triangles are fat, as they
# are on a sphere: the space has *non-negative curvature* in the sense of Alexandrov. So the tangent
# space of [lesson 4](04_tangent_spaces.py), which kept every distance on the line, now distorts
# distances as a map of the Earth does.


# %%
def excess(mu, nu, rho, t):
    far, near, side = (tg.wasserstein(*pair) ** 2 for pair in [(rho, mu), (rho, nu), (mu, nu)])
    flat = (1 - t) * far + t * near - t * (1 - t) * side
    return tg.wasserstein(rho, tg.geodesic(mu, nu, t)) ** 2 - flat


t = np.linspace(0, 1, 41)
_, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
ax.plot(t, excess(*laws, t), label="the three laws in the plane")
ax.plot(t, excess(*[law.marginal(0) for law in laws], t), "--", label="their marginals on the line")
ax.set(xlabel="t", ylabel="left side − right side")
ax.legend()
plt.show()

# %% [markdown]
# ## A fraction of a map can collapse
#
# Affine maps still form a group, and `a * T` is defined as in [lesson 3](03_transport_group.py).
# Any multiple of an optimal affine map is optimal. But three optimal maps in a row can reverse a
# direction, and then grains that go straight to their destinations collide. At that moment the law
# lies on a line, and the map has no inverse.

# %%
A = tg.AffineMap([[1, -1], [-1, 2]])
B = tg.AffineMap([[2, 3], [3, 5]])
C = tg.AffineMap([[5, -2], [-2, 1]])

_, axes = plt.subplots(2, 2, figsize=(8, 3), layout="constrained")
for a, ax in zip([0.1, 0.3, 0.49, 0.8], axes.flat):
    (tg.Gaussian([0, 0], np.eye(2)) + a * (A + B + C)).plot(ax)
    ax.set(title=f"a = {a}", xlabel="", ylabel="", xlim=(-6.5, 6.5), ylim=(-1.5, 1.5))
    ax.set_aspect("equal")
plt.show()

try:
    0.5 * (A + B + C)
except ValueError as error:
    print(error)

# %% [markdown]
# ## In short
#
# | | On the line | In the plane and beyond |
# |---|---|---|
# | An optimal map is | any rising function | the gradient of a convex function |
# | To find it | sort | solve a linear programme, or use Sinkhorn |
# | Geodesics | grains go straight | the same |
# | The barycentre | the mean of the quantile functions | a fixed point, found by iteration |
# | Two optimal maps in a row | are optimal | seldom are |
# | The space | is flat | is curved like a sphere |
# | A fraction of a sum of maps | has an inverse | may have none |

# %% [markdown]
# ## Exercises
#
# 1. **Covariances that commute.** Take three normal laws with diagonal covariances. Find the
#    optimal map and the distance between two of them by hand. Are two optimal maps in a row optimal
#    now?
# 2. **Polar factorisation.** Let `mu` be the standard normal law, and `T` the shear
#    `tg.AffineMap([[1, 2], [0, 1]])`. Compare the cost of `T` with that of the optimal map
#    `S = (mu + T) - mu`. What kind of map is `T - S`, and what does it do to `mu`? Hint: from this
#    law, the matrix $A$ costs the sum of the squared entries of $A - I$.
# 3. **What the marginals miss.** Take two centred normal laws with unit variances, and correlations
#    $r$ and $-r$. Their marginals are the same. Find their distance by hand, and check it for
#    $r = 0.8$. Is their barycentre the standard normal law? Hint: turn the axes by 45°, and use
#    exercise 1.
#
# The [solutions](solutions/08_two_dimensions.py) are in a notebook of their own. Or go on to
# [lesson 9](09_autoregression.py).
