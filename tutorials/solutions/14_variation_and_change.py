# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 14
#
# The exercises end [the lesson](../14_variation_and_change.py). This notebook runs on its own, and
# each `assert` checks a claim of the text.

# %%
import warnings

import numpy as np

import transportgeo as tg

rng = np.random.default_rng(0)

# %% [markdown]
# ## 1. A change with no date
#
# In none. Any split of a steady fall has different sides, so a scan alone would name a year near
# the middle. A smooth trend describes this series better than steps do, and the result says so.

# %%
with warnings.catch_warnings():
    warnings.simplefilter("ignore", tg.TransportWarning)  # the printed result repeats it
    result = tg.stats.change_points(tg.datasets.fertility(), rng=0)
print(result)
assert result.trend

# %% [markdown]
# ## 2. A change of shape alone
#
# It does, though the mean and the variance stay as they were. The Wasserstein distance compares
# every quantile.

# %%
values = np.vstack([rng.normal(size=(40, 200)), rng.uniform(-(3**0.5), 3**0.5, (20, 200))])
result = tg.stats.change_points(tg.DistributionSeries.from_samples(values), rng=0)
print(result)
assert result.positions == [40]

# %% [markdown]
# ## 3. A test that keeps its word
#
# About 10. When the groups do not differ, every shuffle of the labels is as likely as the true one,
# so the p-value of a permutation test is about uniform. The count is then binomial, with a standard
# deviation of 3.

# %%
groups, pvalues = ["a"] * 10 + ["b"] * 10, []
for _ in range(100):
    laws = [tg.Distribution.normal(rng.normal(), rng.uniform(1, 2)) for _ in groups]
    pvalues.append(tg.stats.anova(laws, groups, resamples=99, rng=rng).pvalue)
rejections = np.sum(np.array(pvalues) <= 0.1)
print(rejections, "of 100")
assert abs(rejections - 10) <= 3 * 3
