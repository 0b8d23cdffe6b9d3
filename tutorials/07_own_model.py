"""
7. Invent a model, and test it against the others
=================================================

A transport model is one equation in the algebra. Write it down, and it can be fitted, forecast
and compared like the built-in ones.
"""

# %%
# An idea
# -------
# Fertility falls slowly, but the change in any one year is noisy. ATM(1) repeats a share of the
# last change, noise and all. Would a share of the last *three* changes together do better?

import matplotlib.pyplot as plt
import numpy as np
import sympy as sp

import transportgeo as tg

series = tg.datasets.fertility()
levels = np.linspace(0.02, 0.98, 97)
moves = np.diff(series[-4:].quantile(levels), axis=0)

_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
ax.plot(levels, moves[-1], color="silver", label="2010 to 2011")
ax.plot(levels, moves[-3:].mean(axis=0), label="average of the last three changes")
ax.axhline(0, color="black", linewidth=0.8)
ax.set(xlabel="level", ylabel="change in births per woman")
ax.legend()
plt.show()

# %%
# The equation
# ------------
# .. math:: T_i = \theta \odot (T_{i-3} \oplus T_{i-2} \oplus T_{i-1}) \oplus \varepsilon_i
#
# ``past[0]`` is the newest map, and the left term of a sum acts first.


class Momentum(tg.TransportModel):
    order = 3  # how many past maps the rule sees
    initial = (0.0,)  # where the search for theta starts

    def rule(self, theta, past):
        return theta[0] * (past[2] + past[1] + past[0])


# %%
# Is it new?
# ----------
# For numbers, this would be AR(3) with equal coefficients. For maps it is not ATM(3), because
# scaling does not distribute. The rule runs on exact maps too, so we can ask.

T = tg.TransportMap.from_sympy(sp.Symbol("x") ** 2)
past, a = [T, T, 0 * T], sp.Rational(1, 3)
print(tg.check(lambda: (Momentum().rule([a], past), tg.ATM(3).rule([a, a, a], past))))

# %%
# Can it be estimated?
# --------------------
# Before real data, try data whose answer you know. We run the rule with :math:`\theta = 0.25` and
# random shocks, four times over, and fit ever longer stretches of each run. The estimates should
# close in on the truth.

lengths = [25, 50, 100, 200, 400]
_, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
for seed in range(4):
    maps = [tg.TransportMap.identity(support=(0, 1))] * 3
    for shock in tg.datasets.centred_noise(lengths[-1], rng=seed, scale=0.3):
        maps.append((Momentum().rule([0.25], maps[:-4:-1]) + shock).simplify(1e-3))
    estimates = [Momentum().fit(maps[3 : 3 + n]).theta_[0] for n in lengths]
    ax.semilogx(lengths, estimates, "o-", color="C0", alpha=0.6)
ax.axhline(0.25, color="black", linestyle=":", label="truth")
ax.set(xlabel="number of maps", ylabel="estimate of θ")
ax.set_xticks(lengths, labels=lengths)
ax.minorticks_off()
ax.legend(loc="lower right")
plt.show()

# %%
# Does it forecast?
# -----------------
# Each of the last 20 years is forecast from the years before it. With one parameter each, the new
# model has a lower mean error than ATM(1). It is close to ATM(3), which has three.

models = {
    "Momentum": Momentum(kind="difference"),
    "ATM(1)": tg.ATM(1, kind="difference"),
    "ATM(3)": tg.ATM(3, kind="difference"),
}
result = tg.backtest(models, series, start=-20, progress=False)

_, ax = plt.subplots(figsize=(8, 3.8), layout="constrained")
tg.plot.backtest(result, ax=ax)
plt.show()

print(result)

# %%
# The p-values compare each model with the naive forecast, not with each other. And we saw these
# data before we had the idea, so a fair claim needs a series that played no part in it.

model = Momentum(kind="difference").fit(series)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
tg.plot.forecast(series, model.forecast(10), ax=ax)
plt.show()

print(f"θ = {model.theta_[0]:.2f}")
# sphinx_gallery_thumbnail_number = 4

# %%
# Exercise
# --------
# Let the model span any number :math:`k` of changes. What :math:`\theta` would continue a steady
# drift at full speed? Compare it with the estimates, and find which spans forecast best.
#
# Solution
# --------
# A steady drift needs :math:`\theta = 1/k`. Every estimate is below that, so the trend is damped.
# A short span is noisy and a long one is out of date, and the best lie in between.


class Span(tg.TransportModel):
    initial = (0.0,)

    def __init__(self, order=1):
        super().__init__(kind="difference")
        self.order = order

    def rule(self, theta, past):
        return theta[0] * sum(past[::-1])


spans = {k: Span(k) for k in [1, 2, 3, 5, 8, 12]}
errors = tg.backtest({str(k): m for k, m in spans.items()}, series, -20, progress=False).errors
for k, span in spans.items():
    theta = span.fit(series).theta_[0]
    print(f"k = {k:2}:  k θ = {k * theta:.2f},  mean error {errors[str(k)].mean():.4f}")
