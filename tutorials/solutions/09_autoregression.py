# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 9
#
# The exercises end [the lesson](../09_autoregression.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np

import transportgeo as tg

rng = np.random.default_rng(0)
x = np.zeros(80)
for i in range(1, len(x)):
    x[i] = 0.7 * x[i - 1] + rng.normal()
shifting = tg.DistributionSeries([tg.Distribution.uniform(c - 2, c + 2) for c in x])

# %% [markdown]
# ## 1. Several steps ahead
#
# Scalars in $[0, 1]$ multiply as usual, so the forecast map is $\alpha^h \odot T_n$. The forecasts
# slide back along the geodesic, and the distance is $\alpha^h$ times that of the last period.

# %%
model, centre = tg.ATM(1).fit(shifting), tg.barycenter(shifting)
share = tg.wasserstein(model.forecast(4), centre) / tg.wasserstein(shifting[-1], centre)
powers = model.alpha_[0] ** np.arange(1, 5)
print("share of the distance:", share.round(4))
print("powers of α:          ", powers.round(4))
assert np.allclose(share, powers, atol=1e-4)

# %% [markdown]
# ## 2. Two lags
#
# Shifts commute, and scaling a shift scales its length. So on shifts the algebra of maps is that of
# numbers. Once the shapes change too, the order is part of the model.

# %%
d = x - x.mean()
by_numbers = np.linalg.lstsq(np.column_stack([d[1:-1], d[:-2]]), d[2:], rcond=None)[0]
by_maps = tg.ATM(2).fit(shifting).alpha_
print(by_numbers.round(5), by_maps.round(5))
assert np.allclose(by_numbers, by_maps, atol=1e-5)

# %% [markdown]
# ## 3. Seen through a sample
#
# Sampling error is part of each map, but it is not carried into the next period. It pulls the
# estimate toward 0, as errors in a regressor always do. The small coefficient is the right one for
# forecasting from such samples. To estimate the true one, use `model.corrected_alpha()`.

# %%
estimates = []
for n in [10, 100, 1000]:
    series = tg.DistributionSeries.from_samples(rng.normal(x[:, None], 5, (len(x), n)))
    estimates.append(tg.ATM(1).fit(series).alpha_[0])
    print(f"n = {n:4}: α = {estimates[-1]:.2f}")
print(f"no sampling: {model.alpha_[0]:.2f}")
assert (np.diff([*estimates, model.alpha_[0]]) > 0).all()
