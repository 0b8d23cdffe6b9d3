# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 6. Entropic transport and Sinkhorn's algorithm
#
# The linear programme of [lesson 5](05_kantorovich.py) has $n^2$ unknowns for $n$ points, and its
# solution jumps when the data move a little. A small reward for randomness makes it smooth, and
# lets ten lines of NumPy solve it. On the line we know the exact answer, so we can see what that
# costs.

# %% [markdown]
# ## A penalty on certainty
#
# Add to the cost a multiple of the Kullback–Leibler divergence from the independent plan $a_i b_j$:
#
# $$
# \mathrm{OT}_\varepsilon(\mu, \nu) = \min_P \sum_{i,j} C_{ij} P_{ij}
# + \varepsilon \sum_{i,j} P_{ij} \log \frac{P_{ij}}{a_i b_j}.
# $$
#
# The minimum is over the same plans as before. The penalty is strictly convex, so there is only one
# solution. We put two laws on a grid of 100 points, and use the squared distance as the cost.

# %%
import matplotlib.pyplot as plt
import numpy as np
import ot
from scipy import stats

import transportgeo as tg

x = np.linspace(0, 1, 100)
a = stats.norm.pdf(x, 0.3, 0.1)
b = stats.norm.pdf(x, 0.45, 0.05) + 2 * stats.norm.pdf(x, 0.75, 0.08)
a, b = a / a.sum(), b / b.sum()
C = (x[:, None] - x) ** 2

mu, nu = tg.Distribution.from_atoms(x, a), tg.Distribution.from_atoms(x, b)
exact = tg.wasserstein(mu, nu) ** 2

_, ax = plt.subplots(figsize=(7, 2.6), layout="constrained")
ax.plot(x, a, ".-", label="a, the masses of μ")
ax.plot(x, b, ".-", label="b, the masses of ν")
ax.set(xlabel="x", ylabel="mass", ylim=(0, 0.055))
ax.legend(ncols=2)
plt.show()

# %% [markdown]
# ## Sinkhorn's algorithm
#
# Give the row sums the Lagrange multipliers $\varphi_i$, and the column sums $\psi_j$. The
# derivative in $P_{ij}$ is zero when
# $C_{ij} + \varepsilon \log (P_{ij} / (a_i b_j)) + \varepsilon = \varphi_i + \psi_j$. Solve for
# $P_{ij}$, and gather what depends on $i$ alone or on $j$ alone:
#
# $$
# P_{ij} = u_i K_{ij} v_j, \qquad K_{ij} = e^{-C_{ij} / \varepsilon}.
# $$
#
# So only $2n$ numbers are unknown, a factor for each row and each column of the *Gibbs kernel* $K$.
# Given $v$, one choice of $u$ makes the rows sum to $a$. Given $u$, one choice of $v$ makes the
# columns sum to $b$. *Sinkhorn's algorithm* takes turns, and Sinkhorn's theorem says that it
# converges.


# %%
def sinkhorn(a, b, C, epsilon, rounds=100_000):
    K = np.exp(-C / epsilon)
    v, errors = np.ones(len(b)), []
    for _ in range(rounds):
        u = a / (K @ v)  # mend the rows
        v = b / (K.T @ u)  # mend the columns, which spoils the rows a little
        errors.append(np.abs(u * (K @ v) - a).sum())
        if errors[-1] < 1e-10:
            break
    return u[:, None] * K * v, errors


# %% [markdown]
# After each round the columns are right, and the rows come nearer.

# %%
_, axes = plt.subplots(1, 3, figsize=(9, 2.8), sharey=True, layout="constrained")
for rounds, ax in zip([1, 5, 25], axes):
    plan, _ = sinkhorn(a, b, C, 0.005, rounds)
    ax.fill_between(x, a, color="silver", label="a")
    ax.plot(x, plan.sum(axis=1), label="row sums")
    ax.set(title=f"after round {rounds}", xlabel="x")
axes[-1].legend()
plt.show()

# %% [markdown]
# ## Beside the exact plan
#
# The entropic plan is the exact one, blurred over a width of about $\sqrt{\varepsilon}$. Darker
# means more mass. The exact plan here is from the library POT, whose `ot.emd` solves the linear
# programme. POT's own `ot.sinkhorn` agrees with ours.

# %%
plans = {f"ε = {epsilon}": sinkhorn(a, b, C, epsilon)[0] for epsilon in [0.1, 0.01, 0.001]}
plans["exact"] = ot.emd(a, b, C)

_, axes = plt.subplots(1, 4, figsize=(9, 2.8), sharey=True, layout="constrained")
for (name, plan), ax in zip(plans.items(), axes):
    ax.imshow(np.sqrt(plan.T), origin="lower", extent=(0, 1, 0, 1), cmap="Blues")
    ax.set(title=name, xlabel="from x")
    print(f"{name:>9}: the plan costs {np.sum(C * plan):.5f}")
axes[0].set_ylabel("to y")
plt.show()

print(f"by sorting: {exact:.5f}")
print("POT agrees:", np.allclose(plans["ε = 0.01"], ot.sinkhorn(a, b, C, 0.01)))

# %% [markdown]
# ## From a plan back to a map
#
# A blurred plan splits every grain. Sending each grain to the mean of its destinations gives a map
# again, the *barycentric projection*. It tends to Brenier's map as $\varepsilon$ falls. With a
# large $\varepsilon$, it pulls everything toward the mean of $\nu$.

# %%
T = tg.Distribution.from_density(x, b) - tg.Distribution.from_density(x, a)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
ax.plot(x, T(x), color="silver", linewidth=5, label="the optimal map")
for name, line in zip(["ε = 0.1", "ε = 0.01", "ε = 0.001"], [":", "--", "-"]):
    ax.plot(x, plans[name] @ x / a, line, label=name)
ax.set(xlabel="from x", ylabel="mean destination", xlim=(0.02, 0.6), ylim=(0.3, 1))
ax.legend()
plt.show()

# %% [markdown]
# ## The price of accuracy
#
# The error in the rows falls by a steady factor in each round, but that factor nears 1 as
# $\varepsilon$ falls. A plan that is ten times nearer the least cost takes about ten times as many
# rounds.

# %%
epsilons = [0.1, 0.03, 0.01, 0.003, 0.001]
runs = [sinkhorn(a, b, C, epsilon) for epsilon in epsilons]

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for epsilon, (_, errors) in zip(epsilons, runs):
    left.semilogy(errors, label=f"ε = {epsilon}")
left.set(xlabel="round", ylabel="error in the row sums")
left.legend()
right.loglog(epsilons, [np.sum(C * plan) - exact for plan, _ in runs], "o-", label="measured")
right.loglog(epsilons, np.divide(epsilons, 2), "k:", label="ε / 2")
right.set(xlabel="ε", ylabel="cost of the plan − W₂²")
right.legend()
plt.show()

# %% [markdown]
# ## The Sinkhorn divergence
#
# $\mathrm{OT}_\varepsilon$ is no distance: it is not even zero from a law to itself. Worse, the law
# that it finds nearest to $\mu$ is narrower than $\mu$, because the blur supplies the rest of the
# spread. A model that is fitted with this loss shrinks. The *Sinkhorn divergence* removes the bias:
#
# $$
# S_\varepsilon(\mu, \nu) = \mathrm{OT}_\varepsilon(\mu, \nu)
# - \frac{1}{2} \mathrm{OT}_\varepsilon(\mu, \mu) - \frac{1}{2} \mathrm{OT}_\varepsilon(\nu, \nu).
# $$
#
# Below, we compare $\mu$, whose standard deviation is 0.1, with normal laws of the same mean.

# %%
from scipy.special import rel_entr


def entropic_cost(a, b, epsilon=0.01):
    plan, _ = sinkhorn(a, b, C, epsilon)
    return np.sum(C * plan) + epsilon * rel_entr(plan, np.outer(a, b)).sum()


widths = np.linspace(0.03, 0.15, 25)
rivals = [stats.norm.pdf(x, 0.3, width) for width in widths]
rivals = [masses / masses.sum() for masses in rivals]
raw = np.array([entropic_cost(a, masses) for masses in rivals])
own = np.array([entropic_cost(masses, masses) for masses in rivals])
losses = {"entropic cost": raw, "Sinkhorn divergence": raw - own / 2 - entropic_cost(a, a) / 2}

_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
for (name, loss), line in zip(losses.items(), ["--", "-"]):
    ax.plot(widths, loss, line, marker="o", markevery=[loss.argmin()], label=name)
    print(f"the {name} is least at {widths[loss.argmin()]:.3f}")
ax.axvline(0.1, color="black", linestyle=":", linewidth=1)
ax.set(xlabel="standard deviation of the rival", ylabel="loss")
ax.legend(loc="center left")
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. **A very large ε.** What does the plan become as $\varepsilon$ grows? Write its cost with the
#    means and variances of $\mu$ and $\nu$, and check it with $\varepsilon = 1000$.
# 2. **A very small ε.** Run `sinkhorn(a, b, C, 1e-4, rounds=3000)`. What goes wrong? Rewrite it for
#    $f = \varepsilon \log u$ and $g = \varepsilon \log v$, with `scipy.special.logsumexp`. Then
#    compare $f$ with the potential $\varphi$ from `tg.potentials(mu, nu)`, up to a constant, on
#    $x < 0.6$, where $\mu$ has its mass.
# 3. **Normal laws.** Between normal laws with standard deviations $s_1$ and $s_2$, the entropic
#    plan is a normal law in the plane. If its correlation is $r$, the penalty is
#    $-(\varepsilon / 2) \log (1 - r^2)$. Find the best $r$. Check it on the grid for $s_1 = 0.1$,
#    $s_2 = 0.05$ and $\varepsilon = 0.01$, with both means at 0.5.
#
# The [solutions](solutions/06_sinkhorn.py) are in a notebook of their own. Or go on to
# [lesson 7](07_gradient_flows.py).
