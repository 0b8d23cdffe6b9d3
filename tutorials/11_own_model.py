# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 11. Invent a model, and test it against the others
#
# A transport model is one equation in the algebra. Write it down, and it can be fitted, forecast
# and compared like the built-in ones.

# %% [markdown]
# ## An idea
#
# Fertility falls slowly, but the change in any one year is noisy. ATM(1) repeats a share of the
# last change, noise and all. Would a share of the last *three* changes together do better?

# %%
import matplotlib.pyplot as plt
import numpy as np
import sympy as sp
from scipy.interpolate import CubicSpline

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

# %% [markdown]
# ## The equation
#
# $$
# T_i = \theta \odot (T_{i-3} \oplus T_{i-2} \oplus T_{i-1}) \oplus \varepsilon_i
# $$
#
# `past[0]` is the newest map, and the left term of a sum acts first. The rule leaves out the noise.
# As for ATM, the maps start from the barycentre, unless `kind="difference"` makes them the changes.


# %%
class Momentum(tg.TransportModel):
    order = 3  # how many past maps the rule sees
    initial = {"share": 0.0}  # where the search for theta starts

    def rule(self, theta, past):
        return theta["share"] * (past[2] + past[1] + past[0])


# %% [markdown]
# ## Is it new?
#
# For numbers, this would be AR(3) with equal coefficients. For maps it is not ATM(3) with equal
# coefficients, because scaling does not distribute. The rule runs on exact maps too, so we can ask.

# %%
T = tg.TransportMap.from_sympy(sp.Symbol("x") ** 2)
past, a = [T, T, 0 * T], sp.Rational(1, 3)
print(tg.check(lambda: (Momentum().rule({"share": a}, past), tg.ATM(3).rule([a, a, a], past))))

# %% [markdown]
# ## Can it be estimated?
#
# Before real data, try data whose answer you know. We run the rule with $\theta = 0.25$ and random
# shocks, four times over, and fit ever longer stretches of each run. The estimates should close in
# on the truth.

# %%
lengths = [25, 50, 100, 200, 400]
_, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
for maps in tg.datasets.simulate(Momentum(theta={"share": 0.25}), 400, rng=0, runs=4):
    estimates = [Momentum().fit(maps[:n]).theta_["share"] for n in lengths]
    ax.semilogx(lengths, estimates, "o-", color="C0", alpha=0.6)
ax.axhline(0.25, color="black", linestyle=":", label="truth")
ax.set(xlabel="number of maps", ylabel="estimate of θ")
ax.set_xticks(lengths, labels=lengths)
ax.minorticks_off()
ax.legend(loc="lower right")
plt.show()

# %% [markdown]
# ## Does it forecast?
#
# Each of the last 20 years is forecast from the years before it. With one parameter each, the new
# model has a lower mean error than ATM(1). It is close to ATM(3), which has three.

# %%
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

# %% [markdown]
# The p-values compare each model with the naive forecast, not with each other. And we saw these
# data before we had the idea, so a fair claim needs a series that played no part in it.

# %%
model = Momentum(kind="difference").fit(series)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
tg.plot.forecast(series, model.forecast(10), ax=ax)
plt.show()

print(f"θ = {model.theta_['share']:.2f}")

# %% [markdown]
# ## Parameters of any shape
#
# A parameter is whatever its starting value is: a number, an array or a whole map. `bounds` limits
# it, `T.modulate(beta)` scales `T` by $\beta(x)$ at each $x$, as CAT does, and with `joint`,
# `past[0]` holds a map for each of several series. Here are four more models, and
# [the cookbook](../docs/own_models.md) has others.

# %%
GRID = np.linspace(0, 1, 9)


class Iterated(tg.TransportModel):  # an unknown map follows each step
    initial = {"a": 0.0, "S": tg.TransportMap.from_knots(GRID, GRID, support=(0, 1))}

    def rule(self, theta, past):
        return theta["a"] * past[0] + theta["S"]


class Spline(tg.TransportModel):  # the coefficient varies with x
    initial, bounds = {"beta": np.zeros(4)}, {"beta": (-1, 1)}

    def rule(self, theta, past):
        return past[0].modulate(spline(theta))


def spline(theta):
    return CubicSpline(np.linspace(0, 1, 4), theta["beta"])


class Threshold(tg.TransportModel):  # the coefficient depends on the last median
    initial, bounds = {"a": np.zeros(2), "cut": 0.5}, {"cut": (0.4, 0.6)}

    def rule(self, theta, past):
        return step(theta, past[0](0.5)) * past[0]


def step(theta, median):
    return np.where(median > theta["cut"], *theta["a"])


class Coupled(tg.TransportModel):  # three series follow each other
    joint, initial = True, {"A": np.zeros((3, 3))}

    def rule(self, theta, past):
        return theta["A"] @ past[0]


# %% [markdown]
# The check is the same each time: simulate 200 periods from known parameters, fit, and compare.

# %%
bend = tg.TransportMap.from_knots(GRID, GRID + np.sin(2 * np.pi * GRID) / 15, support=(0, 1))
A = np.array([[0.5, 0.3, 0], [0, 0.4, -0.3], [0.2, 0, 0.3]])
x, medians = np.linspace(0, 1, 101), np.linspace(0.4, 0.6, 401)
recipes = [
    (Iterated, {"a": 0.5, "S": bend}, lambda t: (x, t["S"](x) - x), "x", "S(x) − x"),
    (Spline, {"beta": [0.6, 0.4, -0.1, -0.4]}, lambda t: (x, spline(t)(x)), "x", "β(x)"),
    (
        Threshold,
        {"a": [0.7, -0.5], "cut": 0.53},
        lambda t: (medians, step(t, medians)),
        "median",
        "α",
    ),
    (Coupled, {"A": A}, lambda t: (range(1, 10), t["A"].ravel(), "o"), "entry, row by row", "A"),
]

_, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
for ax, (kind, truth, curve, across, up) in zip(axes.flat, recipes):
    fitted = kind().fit(tg.datasets.simulate(kind(theta=truth), 200, rng=0))
    ax.plot(*curve(truth), color="silver", linewidth=4, markersize=10, label="truth")
    ax.plot(*curve(fitted.theta_), color="C0", label="estimate")
    ax.set(title=kind.__name__, xlabel=across, ylabel=up)
axes[0, 0].legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. **Any span.** Write a model like `Momentum` whose class sets `order` to any number $k$ of
#    changes; `sum(past[::-1])` adds them, the oldest first. What $\theta$ would continue a steady
#    drift at full speed? Compare it with the estimates, and find which spans forecast best.
# 2. **The order of the maps.** Write `Momentum` with the newest change acting first. Is it the same
#    model? How much do its estimate and its forecast of fertility differ?
# 3. **In two dimensions.** `tg.Bures(model)` fits a rule of maps on the normal laws of
#    [lesson 8](08_two_dimensions.py). Start from four laws in the plane, and make six more by
#    `Momentum`'s equation with $\theta = 0.3$ and no noise, where each $T_i$ is the change from one
#    law to the next. Does `Bures` recover $\theta$, with the right `kind`? What does it say of the
#    model `Spline`?
#
# The [solutions](solutions/11_own_model.py) are in a notebook of their own. Or go on to
# [lesson 12](12_regression.py).
