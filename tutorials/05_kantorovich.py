# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 5. Monge, Kantorovich and Brenier
#
# So far, sorting has solved every problem, and sorting works only on a line. This lesson states the
# problem in the form that holds in any space, and shows how to *prove* that a plan is the cheapest.
# We stay on the line, where each result can be drawn and checked against
# [lesson 1](01_moving_mass.py).

# %% [markdown]
# ## Monge's problem
#
# Monge asked in 1781 for the cheapest *map*. With $c(x, y)$ the cost of carrying a unit of mass
# from $x$ to $y$, find
#
# $$
# \min_T \int c(x, T(x)) \, d\mu(x), \qquad \text{where } T \text{ pushes } \mu \text{ to } \nu.
# $$
#
# We take $c(x, y) = (x - y)^2$. Three bakeries along a road must supply four cafés. A map sends all
# the bread of one bakery to one café, so it leaves a café empty. Monge's problem has no solution
# here.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.optimize import linprog

import transportgeo as tg

x, a = np.array([0, 2, 5]), np.array([0.5, 0.2, 0.3])  # where the bakeries are, and their shares
y, b = np.array([1, 3, 4, 7]), np.array([0.25, 0.35, 0.25, 0.15])  # the same for the cafés
bakeries, cafes = tg.Distribution.from_atoms(x, a), tg.Distribution.from_atoms(y, b)

_, ax = plt.subplots(figsize=(7, 2.6), layout="constrained")
bakeries.plot(ax=ax, label="bakeries, μ")
cafes.plot(ax=ax, label="cafés, ν")
ax.set_xlabel("place on the road")
ax.legend()
plt.show()

# %% [markdown]
# ## Kantorovich's relaxation
#
# Kantorovich let the mass split. A *plan*, or coupling, is a table $P$ in which $P_{ij}$ is the
# mass that goes from $x_i$ to $y_j$. Its rows sum to the supplies and its columns to the demands:
#
# $$
# \min_{P \ge 0} \sum_{i,j} C_{ij} P_{ij}, \qquad \sum_j P_{ij} = a_i, \qquad \sum_i P_{ij} = b_j,
# $$
#
# where $C_{ij} = c(x_i, y_j)$. A plan always exists: $P_{ij} = a_i b_j$ sends some of each bakery's
# bread to every café. The cost and the constraints are linear in $P$, so this is a *linear
# programme*, and a general solver finds the best plan. Its cost is $W_2^2$ by definition.

# %%
C = (x[:, None] - y) ** 2
row_sums = np.kron(np.eye(3), np.ones(4))  # these act on the table, read row by row
column_sums = np.kron(np.ones(3), np.eye(4))
solution = linprog(C.ravel(), A_eq=np.vstack([row_sums, column_sums]), b_eq=np.append(a, b))
plan = solution.x.reshape(3, 4)


def show(table, ax, title):
    ax.imshow(table, cmap="Blues", vmin=0, vmax=1.6 * table.max())
    for (i, j), entry in np.ndenumerate(table):
        ax.text(j, i, f"{abs(entry):.3g}" if entry > 1e-9 else "0", ha="center", va="center")
    ax.set(xticks=range(4), xticklabels=y, yticks=range(3), yticklabels=x)
    ax.set(xlabel="café at y", ylabel="bakery at x", title=title)


_, axes = plt.subplots(1, 3, figsize=(9, 2.8), layout="constrained")
show(C, axes[0], "The cost of each route")
show(np.outer(a, b), axes[1], f"A plan: cost {np.sum(C * np.outer(a, b)):.2f}")
show(plan, axes[2], f"The best plan: cost {solution.fun:.2f}")
plt.show()

print(f"by sorting: {tg.wasserstein(bakeries, cafes) ** 2:.2f}")

# %% [markdown]
# The solver knew nothing of order, yet its plan is a staircase on which no two routes cross. It
# uses 6 of the 12 routes. The plans form a polyhedron, and a linear cost has a minimum at one of
# its corners. A corner never uses more than $n + m - 1$, for $n$ sources and $m$ targets.

# %% [markdown]
# ## Duality
#
# How could you convince someone that no plan is cheaper, without trying them all? Suppose that a
# carrier charges $\varphi_i$ to collect a unit at $x_i$, and $\psi_j$ to deliver one at $y_j$. To
# win your custom, it keeps $\varphi_i + \psi_j \le C_{ij}$ on every route. Then for *any* plan,
#
# $$
# \sum_{i,j} C_{ij} P_{ij} \ge \sum_{i,j} (\varphi_i + \psi_j) P_{ij}
# = \sum_i a_i \varphi_i + \sum_j b_j \psi_j.
# $$
#
# So any such prices give a lower bound. *Kantorovich's duality theorem* says that the best prices
# close the gap:
#
# $$
# W_2(\mu, \nu)^2 = \max_{\varphi, \psi} \int \varphi \, d\mu + \int \psi \, d\nu,
# \qquad \varphi(x) + \psi(y) \le c(x, y).
# $$
#
# The best $\varphi$ and $\psi$ are the *Kantorovich potentials*. A route's *slack* is
# $C_{ij} - \varphi_i - \psi_j$. The gap closes only if every route that carries mass has no slack,
# a rule known as *complementary slackness*. The solver has found the prices too, as the multipliers
# of its constraints.

# %%
collect, deliver = np.split(solution.eqlin.marginals, [3])

_, (left, right) = plt.subplots(1, 2, figsize=(7, 2.8), layout="constrained")
show(plan, left, "The best plan")
show(C - collect[:, None] - deliver, right, "The slack, C − φ − ψ")
plt.show()

print(f"the carrier earns {a @ collect + b @ deliver:.2f}, and the plan costs {solution.fun:.2f}")

# %% [markdown]
# ## Potentials of continuous laws
#
# `tg.potentials` gives the two functions for any laws on the line. Below, the slack is nowhere
# negative, and it is zero along one rising curve. That curve is the graph of the optimal map. The
# means of $\varphi$ under $\mu$ and of $\psi$ under $\nu$ add up to $W_2^2$.

# %%
mu, nu = tg.Distribution.normal(0, 1), tg.Distribution.from_scipy(stats.gamma(2, loc=-1))
phi, psi = tg.potentials(mu, nu)
T = nu - mu

xs, ys = np.linspace(-2.5, 2.5, 201), np.linspace(-1, 6, 201)
slack = (xs[:, None] - ys) ** 2 - phi(xs)[:, None] - psi(ys)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
left.plot(xs, phi(xs), label="φ(x)")
left.plot(ys, psi(ys), "--", label="ψ(y)")
left.set(xlabel="x or y", title="The potentials")
left.legend()
shades = right.contourf(xs, ys, slack.T, [-1e-9, 0.1, 0.5, 2, 8, 50], norm="symlog", cmap="Blues")
right.plot(xs, T(xs), color="C3", label="nu - mu")
right.set(xlabel="x", ylabel="y", ylim=(-1, 6), title="The slack")
right.legend(loc="upper left")
plt.colorbar(shades, ticks=[0.1, 0.5, 2, 8, 50], format="%g")
plt.show()

print(f"the two means: {mu.expect(phi) + nu.expect(psi):.6f}")
print(f"W₂ squared:    {tg.wasserstein(mu, nu) ** 2:.6f}")

# %% [markdown]
# ## The c-transform
#
# Given $\psi$, the most that the carrier can charge at $x$ is the *c-transform*
#
# $$
# \varphi(x) = \min_y \, [c(x, y) - \psi(y)].
# $$
#
# Each $y$ gives a parabola in $x$, and $\varphi$ is their lower envelope. The parabola that touches
# it at $x$ is that of $y = T(x)$. Curves that touch have the same slope, so
# $\varphi'(x) = 2 (x - T(x))$: the prices alone tell each grain where to go.

# %%
_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
for start in np.linspace(-2, 2, 9):
    ax.plot(xs, (xs - T(start)) ** 2 - psi(T(start)), color="silver", linewidth=1)
    ax.plot(start, phi(start), "o", color="C3", zorder=3)
ax.plot(xs, phi(xs), color="C0", linewidth=2, label="φ")
ax.set(xlabel="x", ylim=(-7, 7))
ax.legend(loc="lower left")
plt.show()

# %% [markdown]
# ## Brenier's theorem
#
# Expand the square in the c-transform, and set $u(x) = (x^2 - \varphi(x)) / 2$. Then
#
# $$
# u(x) = \max_y \, [x y - (y^2 - \psi(y)) / 2].
# $$
#
# A maximum of straight lines is convex, and $u'(x) = x - \varphi'(x) / 2 = T(x)$. Nothing in this
# argument needs the line, and it leads to the central result of the subject.
#
# **Brenier's theorem.** Let $\mu$ and $\nu$ be laws on $\mathbb{R}^d$ with finite variance, and let
# $\mu$ have a density. For the cost $|x - y|^2$ there is exactly one optimal plan. It is a map, so
# it solves Monge's problem too, and that map is the gradient of a convex function. Conversely, any
# gradient of a convex function that pushes $\mu$ to $\nu$ is optimal.
#
# That optimal map is *Brenier's map*. On the line, the gradient of a convex function is just a
# function that never decreases. With the cafés as the target, $u$ is made of four straight pieces,
# and their slopes are the four places.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for target, name, line in [(nu, "to ν", "-"), (cafes, "to the cafés", "--")]:
    potential, _ = tg.potentials(mu, target)
    u = (xs**2 - potential(xs)) / 2
    left.plot(xs, u - u.min(), line, label=name)
    right.plot(xs, np.gradient(u, xs), line)
    right.plot(xs[5::10], (target - mu)(xs[5::10]), "k.")
left.set(xlabel="x", title="Brenier's convex function u")
right.set(xlabel="x", title="Its slope, and the optimal map (dots)")
left.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. **When the plan is a map.** Solve the linear programme for six random sources and six random
#    targets, each with mass 1/6. Does any mass split? Then fill `C` with random numbers, and try
#    again.
# 2. **Potentials of normal laws.** From the standard normal law to the one with mean $m$ and
#    standard deviation $s$, the optimal map is $m + s x$. Find $\varphi$ and $\psi$ by hand, up to
#    a constant, and show that the slack is never negative. Check them against `tg.potentials` for
#    $m = 1$ and $s = 2$.
# 3. **One price for the cost |x − y|.** For this cost, the *Kantorovich–Rubinstein theorem* says
#    that $W_1$ is the largest $\int f \, d\nu - \int f \, d\mu$ over functions $f$ whose slope
#    stays in $[-1, 1]$. Find the best $f$ for the bakeries and the cafés. Hint: an integration by
#    parts turns the difference into $\int f' \, (F_\mu - F_\nu) \, dx$.
#
# The [solutions](solutions/05_kantorovich.py) are in a notebook of their own. Or go on to
# [lesson 6](06_sinkhorn.py).
