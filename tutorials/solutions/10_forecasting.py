# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 10
#
# The exercises end [the lesson](../10_forecasting.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
import numpy as np
import pandas as pd
from scipy import stats

import transportgeo as tg

rng = np.random.default_rng(0)
dates = pd.date_range("2015-01-01", "2024-12-31").repeat(8)
years = (dates - dates[0]).days.to_numpy() / 365.25
typical = 30 + 0.8 * years + 6 * np.cos(2 * np.pi * years)
table = pd.DataFrame({"date": dates, "minutes": rng.gamma(9, typical / 9).round(1)})
series = tg.DistributionSeries.from_frame(table, time="date", value="minutes", period="month")

# %% [markdown]
# ## 1. Nothing to learn
#
# With independent periods, nothing does much better than the barycentre. The naive forecast carries
# the noise of two periods, so its mean *squared* error is about twice as large. ATM(1) beats
# "naive" just by estimating a coefficient near 0. That is why `ratio` compares with the better
# baseline.

# %%
shuffled = tg.DistributionSeries([series[k] for k in rng.permutation(len(series))])
result = tg.backtest({"ATM(1)": tg.ATM(1)}, shuffled, start=-60, refit=12, progress=False)
print(result)

errors = result.errors.mean()
assert errors["ATM(1)"] < errors["naive"] and errors["ATM(1)"] > 0.95 * errors["mean"]

# %% [markdown]
# ## 2. Further ahead
#
# Six months ahead, the naive forecast offers summer for winter, and is at its worst. Twelve months
# ahead it offers the same month of last year, and is good again. The seasonal model's error hardly
# depends on the horizon, since most of it is the sampling noise of the month that it forecasts.

# %%
models, errors = {"seasonal": tg.Smoothing(season=12)}, {}
for steps in [1, 6, 12]:
    result = tg.backtest(models, series, start=-24, steps=steps, refit=24, progress=False)
    errors[steps] = result.errors.mean()
errors = pd.DataFrame(errors).rename_axis(columns="steps")
print(errors.round(2))
assert errors.loc["naive"].idxmax() == 6 and (errors.idxmin() == "seasonal").all()

# %% [markdown]
# ## 3. A promise to customers
#
# The 95% is a share of the deliveries *within* the month, and names the quantile that we forecast.
# The 80% is a share of *months*: in about four of five, that quantile should fall inside its
# interval.

# %%
band = tg.Smoothing(season=12).fit(series).forecast_band(steps=1, level=0.8)
estimate, low, high = (end[0] for end in band.interval(lambda months: months.quantile(0.95)))
print(f"{estimate:.0f} minutes, between {low:.0f} and {high:.0f}")

# We made up the data, so we know the law of a delivery in the middle of January 2025.
truth = stats.gamma(9, scale=(30 + 0.8 * 10.04 + 6 * np.cos(2 * np.pi * 0.04)) / 9).ppf(0.95)
print(f"the true quantile is {truth:.0f}")
assert low < truth < high
