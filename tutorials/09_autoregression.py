# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 9. From AR to ATM and CAT
#
# An autoregression says that the next deviation is a multiple of the last one, plus noise. Put
# transport maps in the place of deviations, and it forecasts whole distributions.

# %% [markdown]
# ## The same equation
#
# For numbers $x_i$ with the mean $m$, the autoregression AR(1) is
# $x_i - m = \alpha (x_{i-1} - m) + \varepsilon_i$, with independent noise $\varepsilon_i$. Zhu and
# Müller's autoregressive transport model, ATM(1), is
#
# $$
# T_i = \alpha \odot T_{i-1} \oplus \varepsilon_i,
# $$
#
# where $T_i$ is the map from the barycentre to the law of period $i$, $\varepsilon_i$ is a random
# map whose mean is the identity, and $\odot$ and $\oplus$ are the `*` and `+` of
# [lesson 3](03_transport_group.py). If the distributions only shift, the two models are the same,
# and so are their estimates.

# %%
import matplotlib.pyplot as plt
import numpy as np

import transportgeo as tg

rng = np.random.default_rng(0)
x = np.zeros(80)
for i in range(1, len(x)):
    x[i] = 0.7 * x[i - 1] + rng.normal()
shifting = tg.DistributionSeries([tg.Distribution.uniform(c - 2, c + 2) for c in x])

d = x - x.mean()
print(f"AR(1) by least squares: {d[1:] @ d[:-1] / (d[:-1] @ d[:-1]):.5f}")
print(f"ATM(1):                 {tg.ATM(1).fit(shifting).alpha_[0]:.5f}")

# %% [markdown]
# ## What the coefficient does
#
# The last period lay to the right of the barycentre, and was narrower. A positive $\alpha$ keeps a
# share of both changes. A negative one reverses both: to the left, and wider.

# %%
centre, last = tg.Distribution.normal(0, 1), tg.Distribution.normal(1.5, 0.7)

_, axes = plt.subplots(1, 3, figsize=(9, 3), sharex=True, sharey=True, layout="constrained")
for alpha, ax in zip([-0.6, 0.3, 0.8], axes):
    centre.plot(ax=ax, color="grey", linestyle=":", label="barycentre")
    last.plot(ax=ax, color="grey", linestyle="--", label="last")
    (centre + alpha * (last - centre)).plot(ax=ax, color="C0", label="forecast")
    ax.set_title(f"α = {alpha}")
axes[0].legend(loc="upper left", fontsize="small")
plt.show()

# %% [markdown]
# With noise, a positive $\alpha$ makes slow swings and a negative one makes a zigzag.
# `simulate_atm` draws the maps, and we push a uniform law through each. The autocorrelation at lag
# $k$ is the covariance of quantiles $k$ periods apart, integrated over the levels, as a share of
# that at lag 0.

# %%
uniform = tg.Distribution.uniform(0, 1)

_, axes = plt.subplots(2, 2, figsize=(9, 5.5), width_ratios=[2, 1], layout="constrained")
for alpha, (left, right) in zip([0.8, -0.8], axes):
    simulated = uniform + tg.datasets.simulate_atm(alpha, 300, rng=1)
    simulated[:50].plot(ax=left).set_title(f"α = {alpha}")
    tg.plot.autocorrelation(simulated, ax=right, lags=10)
    print(f"true α {alpha:+.2f}, estimate {tg.ATM(1).fit(simulated).alpha_[0]:+.2f}")
plt.show()

# %% [markdown]
# ## Return to the mean, or carry on?
#
# So far the model has been of the default kind, `"mean"`. With `kind="difference"`, $T_i$ is the
# map from one period to the next, so a positive $\alpha$ continues the last *change*. Here the
# distributions keep shrinking. The mean kind expects them to widen again, and the difference kind
# expects them to go on.

# %%
shrinking = tg.DistributionSeries([tg.Distribution.normal(0, sd) for sd in [8, 6, 4.5, 3.5, 3]])

_, axes = plt.subplots(1, 2, figsize=(9, 3.8), sharey=True, layout="constrained")
for kind, ax in zip(["mean", "difference"], axes):
    model = tg.ATM(1, kind=kind).fit(shrinking)
    tg.plot.forecast(shrinking, model.forecast(4), ax=ax)
    ax.set_title(f"{kind} kind, α = {model.alpha_[0]:.2f}")
plt.show()

# %% [markdown]
# ## A coefficient for each place
#
# The concurrent autoregressive transport model, CAT, lets the coefficient be a function: at each
# $x$, the last map is scaled by $\beta(x)$. Below, moves persist at the low end and reverse at the
# high end. ATM's one number cannot say so.


# %%
def beta(x):
    return 0.7 - 1.4 * x


maps = tg.datasets.simulate_cat(beta, 1000, rng=2)

_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
tg.plot.beta(tg.CAT().fit(maps), ax=ax, label="CAT")
ax.plot([0, 1], [beta(0), beta(1)], "k:", label="truth")
ax.axhline(tg.ATM(1).fit(maps).alpha_[0], color="C1", linestyle="--", label="ATM(1)")
ax.legend()
plt.show()

# %% [markdown]
# ## The same equation in the plane
#
# The equation needs only maps that add and scale, and the normal laws of
# [lesson 8](08_two_dimensions.py) have those. `tg.Bures` fits the same model on a series of them,
# and keeps the estimates in `theta_`. Here the noise is a small random stretch and shift, and
# $\alpha = 0.8$. The forecasts of the mean and of the covariance slide back to the barycentre
# together.

# %%
origin = tg.Gaussian([0, 0], [[1, 0.5], [0.5, 1]])
laws = [origin]
for _ in range(200):
    stretch = rng.normal(0, 0.05, (2, 2))
    noise = tg.AffineMap(np.eye(2) + stretch + stretch.T, rng.normal(0, 0.8, 2))
    laws.append(origin + 0.8 * (laws[-1] - origin) + noise)

joint = tg.Bures(tg.ATM(1)).fit(laws)

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
laws[-1].plot(ax, color="black", linestyle="--", label="last")
joint.forecast(8).plot(ax, label="forecasts, from light to dark")
tg.barycenter(laws).plot(ax, color="black", linestyle=":", label="barycentre")
ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
plt.show()

print(f"estimate of α: {joint.theta_[0]:.2f}")

# %% [markdown]
# ## Exercises
#
# 1. **Several steps ahead.** Under ATM(1) of the mean kind with $0 < \alpha < 1$, how far from the
#    barycentre is the forecast $h$ steps ahead? Check your answer with
#    `tg.ATM(1).fit(shifting).forecast(4)`.
# 2. **Two lags.** ATM(2) is
#    $T_i = \alpha_2 \odot T_{i-2} \oplus \alpha_1 \odot T_{i-1} \oplus \varepsilon_i$. Check on
#    `shifting` that `tg.ATM(2)` gives the least-squares AR(2) of `d`. Why does the order of the two
#    terms not matter here?
# 3. **Seen through a sample.** Let period $i$ be seen through only $n$ values, drawn from the
#    normal law with mean `x[i]` and standard deviation 5. Build the series with
#    `tg.DistributionSeries.from_samples`, from a table with a row for each period. What happens to
#    the estimate of $\alpha$ for $n = 10$, $100$ and $1000$?
#
# The [solutions](solutions/09_autoregression.py) are in a notebook of their own. Or go on to
# [lesson 10](10_forecasting.py).
