# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 10. Forecast your own file, and know whether to trust it
#
# A forecast is worth having if it beats "next month will be like this one" on data that it has not
# seen. This lesson goes from a CSV file to that test, and then to an interval.

# %% [markdown]
# ## Read the file
#
# We make up ten years of delivery times, which drift upward and are longer and more variable in
# winter. Your own file needs the same two columns: a date and a value.

# %%
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import transportgeo as tg

rng = np.random.default_rng(0)
dates = pd.date_range("2015-01-01", "2024-12-31").repeat(8)
years = (dates - dates[0]).days.to_numpy() / 365.25
typical = 30 + 0.8 * years + 6 * np.cos(2 * np.pi * years)
table = pd.DataFrame({"date": dates, "minutes": rng.gamma(9, typical / 9).round(1)})

with TemporaryDirectory() as folder:
    path = Path(folder, "deliveries.csv")
    table.to_csv(path, index=False)
    series = tg.read(path, time="date", value="minutes", period="month")

print(table.head(3), series, sep="\n")

# %% [markdown]
# ## Look first
#
# Each month is now one distribution. The autocorrelation, which peaks again at lag 12, confirms the
# yearly cycle.

# %%
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), width_ratios=[3, 2], layout="constrained")
series.plot(ax=left)
tg.plot.autocorrelation(series, ax=right, lags=18)
plt.show()

# %% [markdown]
# ## Test on the past
#
# A backtest forecasts each of the last 24 months from the months before it alone, and measures the
# Wasserstein error, here in minutes. It always adds two baselines: the last period ("naive") and
# the barycentre of the past ("mean"). ATM(1) has a rival, *exponential smoothing*, which forecasts
# by an average of the past that favours recent months. With `season=12` it also learns a map for
# each month of the year. To save time, `refit=12` estimates the parameters only once a year.

# %%
models = {"ATM(1)": tg.ATM(1), "seasonal": tg.Smoothing(season=12)}
result = tg.backtest(models, series, start=-24, refit=12, progress=False)

_, ax = plt.subplots(figsize=(8, 3.6), layout="constrained")
tg.plot.backtest(result, ax=ax)
plt.show()

print(result)

# %% [markdown]
# `mean_w2` is the mean error, and `ratio` divides it by that of the better baseline, so below 1 is
# a win. A small `dm_pvalue`, from the Diebold–Mariano test, says that luck is an unlikely reason
# for the gap. The seasonal model passes both tests. ATM(1) does not.

# %% [markdown]
# ## Is anything left over?
#
# If a model has used all the pattern, its errors are uncorrelated, and about 19 bars in 20 stay
# inside the bound. ATM(1) has missed the cycle. The seasonal model has caught it, but is not
# perfect: its bars are far shorter, and yet several pass the bound by a little.

# %%
_, axes = plt.subplots(1, 2, figsize=(9, 3.5), sharey=True, layout="constrained")
for (name, model), ax in zip(models.items(), axes):
    tg.plot.autocorrelation(model.fit(series), ax=ax, lags=18)
    ax.set_title(name)
plt.show()

# %% [markdown]
# ## Forecast, with an interval
#
# There are two kinds of spread. The shaded fan of quantiles shows how deliveries differ *within* a
# month. An interval shows how wrong the forecast of one number may be, here the share that takes
# over an hour, judging by the model's past errors. It holds as far as future errors resemble those.

# %%
band = models["seasonal"].forecast_band(steps=6, level=0.8)


def late(months):
    return 1 - months.cdf(60)


_, (top, bottom) = plt.subplots(2, figsize=(8, 6), layout="constrained")
tg.plot.forecast(series, band, ax=top)
bottom.set_ylabel("share over an hour")
tg.plot.interval(series, band, late, ax=bottom)
plt.show()

estimate, low, high = (end[0] for end in band.interval(late))
print(f"Over an hour in {band.forecast.index[0]}: {estimate:.0%}, between {low:.0%} and {high:.0%}")

# %% [markdown]
# `tg.Auto()` chooses and blends models for you, and one command takes these steps on your file and
# writes a report: `transportgeo forecast FILE --period month --interval above=60 --out report`.
# [Lesson 13](13_file_to_decision.py) checks such claims on real data.

# %% [markdown]
# ## Exercises
#
# 1. **Nothing to learn.** Shuffle the months, so that the past says nothing about what comes next:
#    `tg.DistributionSeries` takes a list of distributions. Which forecast should be best now? Does
#    beating "naive" still show that a model has learnt something?
# 2. **Further ahead.** `tg.backtest(..., steps=6)` scores forecasts that are made six months before
#    their target. What do you expect of the naive forecast at 6 and at 12 steps? And of the
#    seasonal model?
# 3. **A promise to customers.** Find the time within which 95% of next month's deliveries will
#    arrive, with an 80% interval. What does each of the two percentages refer to?
#
# The [solutions](solutions/10_forecasting.py) are in a notebook of their own. Or go on to
# [lesson 11](11_own_model.py).
