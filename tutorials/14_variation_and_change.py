# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 14. How distributions vary and change
#
# Distributions have a mean and a variance of their own, so the usual questions carry over. Along
# which directions do they vary? Do groups of them differ? When did a series of them change?
#
# Three of the data sets come from the package `wooldridge` (MIT licence), which holds the data of
# J. M. Wooldridge's *Introductory Econometrics*.

# %% [markdown]
# ## Modes of variation
#
# The Fréchet variance is the mean squared distance to the barycentre, and principal components
# share it out among directions. Here each distribution holds the fertility rates of about 200
# countries in one year (World Bank, CC BY 4.0).

# %%
import warnings

import matplotlib.pyplot as plt
import pandas as pd
import wooldridge

import transportgeo as tg

fertility = tg.datasets.fertility()
pca = tg.stats.PCA(2).fit(fertility)
print(f"Fréchet variance {tg.stats.variance(fertility):.3f}")
print(pca)

_, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for k, ax in enumerate(axes):
    pca.plot(k, ax=ax)
plt.show()

# %% [markdown]
# Component 0 is the fall in fertility, and component 1 changes the gap between low and high
# countries. Each curve is a *mode of variation*: the barycentre, moved some standard deviations
# along a component. A straight line in the tangent space soon reaches negative rates, or quantiles
# that cross. A mode gathers that mass into atoms, as at the edge of the cone in
# [lesson 4](04_tangent_spaces.py). Here is component 0, at −5 standard deviations:

# %%
print(pca.mode(0, -5))

# %% [markdown]
# ## Do groups differ?
#
# Take the murder rates of the counties of one US state in 1990 as one distribution, with each
# county weighted by its population. Are the states of the South like those of the Midwest? The test
# shuffles the regions among the states. (FBI and Census Bureau figures, compiled by J. Monroe
# Gamble.)

# %%
with warnings.catch_warnings():
    warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # about columns that we do not use
    counties = wooldridge.data("countymurders").query("year == 1990")

south = [1, 5, 22, 24, 28, 37, 40, 45, 47, 48, 51, 54]  # FIPS codes
midwest = [17, 18, 20, 26, 27, 29, 31, 38, 39, 46, 55]
tables = [counties[counties.statefips == state] for state in south + midwest]
states = tg.DistributionSeries.from_samples(
    [table.murdrate for table in tables],
    weights=[table.popul for table in tables],
    method="empirical",
    name="murders per 10,000 people",
)

regions = tg.stats.anova(states, ["South"] * len(south) + ["Midwest"] * len(midwest), rng=0)
print(regions)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
regions.plot(ax=ax)
plt.show()

# %% [markdown]
# The statistic has two parts. One grows when the groups' barycentres differ, and the other when the
# states of one group are more alike than those of the other. Here the first, `means`, has a small
# p-value, and the second, `spreads`, does not. So the typical Southern state has higher rates, and
# there is no sign that its region is more varied.

# %% [markdown]
# ## When did it change?
#
# Periods in a row are not independent, so they cannot be shuffled. `change_points` compares the
# series with autoregressions that have its noise and no change. Here each distribution holds the
# twelve monthly growth rates of US industrial production in one year (Hamilton and Lin, 1996).

# %%
months = wooldridge.data("volat").assign(year=lambda table: table.date.astype(int))
growth = tg.DistributionSeries.from_frame(months, time="year", value="pcip", start=1948, end=1992)
growth = tg.DistributionSeries(growth, name="growth, % a year")

changes = tg.stats.change_points(growth, level=0.1, rng=0)
print(changes)
assert list(changes.labels) == [1960]

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
changes.plot(ax=ax)
plt.show()

# %% [markdown]
# The evidence is weak: the p-value passes the level of 10% that we asked for, but not the default
# of 5%. Forty-five periods are few for telling a change from a long swing. The mean moved by about
# one point. What differs most is the width of the distribution, which the yearly means do not show:

# %%
print("standard deviation in each regime:", changes.regimes().std().round(1))

# %% [markdown]
# ## Which periods were unusual?
#
# A change lasts, and an unusual period does not. `unusual` forecasts each period from those before
# it, here by a barycentre (`tg.Mean`), and compares the error with the errors around it. Here each
# distribution holds 13 weekly returns of the New York Stock Exchange, from January 1976 on.

# %%
returns = wooldridge.data("nyse")["return"].dropna().to_numpy()[: 53 * 13].reshape(53, 13)
quarters = pd.period_range("1976Q1", periods=53, freq="Q")
market = tg.DistributionSeries.from_samples(returns, quarters, name="weekly return, %")

odd = tg.stats.unusual(tg.Mean().fit(market))
print(odd)

_, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
odd.plot(ax=ax)
plt.show()

# %% [markdown]
# The crash of October 1987 stands out.

# %% [markdown]
# ## Exercises
#
# 1. **A change with no date.** Fertility in 2011 is nothing like fertility in 1960. In which year
#    did it change? Answer, and then ask `tg.stats.change_points`.
# 2. **A change of shape alone.** Simulate 60 periods of 200 values. Draw the first 40 from the
#    standard normal law, and the rest from the uniform law on $[-\sqrt{3}, \sqrt{3}]$, which has
#    the same mean and variance. Does `change_points` find the change?
# 3. **A test that keeps its word.** Make two groups of 10 normal laws, with random means and
#    standard deviations that are drawn in the same way for both. Find
#    `tg.stats.anova(laws, groups, resamples=99).pvalue`, and repeat that 100 times. How many
#    p-values should be 0.1 or less?
#
# The [solutions](solutions/14_variation_and_change.py) are in a notebook of their own. Or go on to
# [lesson 15](15_policy_effects.py).
