# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 13. From a file to a decision
#
# A fund holds 10 million dollars in the S&P 500, and must set aside enough cash for a day's loss on
# 99 days in 100 next month. How much is that, and would the same method have worked in the past?
#
# The daily prices, from S&P Dow Jones Indices through Yahoo Finance, come from the package `arch`
# (NCSA licence).

# %% [markdown]
# ## Read the file
#
# The file has a price for each day. Each month's daily returns become one distribution.

# %%
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import transportgeo as tg

path = Path(find_spec("arch").origin).parent / "data" / "sp500" / "sp500.csv.gz"
prices = pd.read_csv(path, index_col="Date", parse_dates=True)["Adj Close"]
returns = (100 * prices.pct_change()).dropna().rename("daily return (%)")
series = tg.DistributionSeries.from_frame(returns, period="month")

_, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
series.plot(ax=ax)
plt.show()

# %% [markdown]
# ## Score the part that matters
#
# The centre hardly moves, but calm and wild months come in runs, which a model can use. We test the
# exponential smoothing of [lesson 10](10_forecasting.py) on the last six years. The decision rests
# on a low quantile, so we score that one as well as the whole distribution. At the level 0.01, the
# *pinball loss* charges 0.99 for each unit by which a day falls below the forecast quantile, and
# 0.01 for each unit above it. The true quantile has the least expected loss.

# %%
result = tg.backtest({"smoothing": tg.Smoothing()}, series, start=-72, refit=72, progress=False)
print(result.table()[["mean_w2", "ratio", "dm_pvalue"]].round(3))
print(result.table("pinball", levels=0.01)[["mean_pinball", "ratio", "dm_pvalue"]].round(3))

# %% [markdown]
# ## Check the claim itself
#
# Smoothing is the best forecast of the whole month, yet the baseline "mean" beats it at the 1%
# quantile. Either way, a score only ranks rivals. Our claim is that one day in a hundred falls
# below a line, so we count the days that did. The check is called *calibration*. The picture's last
# bar checks another claim: that in 9 months of 10, the whole distribution lies within a stated
# $W_2$ of its forecast.

# %%
calibration = result.calibration([0.01, 0.05, 0.95, 0.99], statistics={}, models="smoothing")
print(calibration.breaches.round(3))

_, ax = plt.subplots(figsize=(8, 3), layout="constrained")
calibration.plot(ax)
plt.show()

# %% [markdown]
# The forecast's 1% quantile was breached several times too often. A forecast is the *typical* next
# month, and the worst days come in the months that turn out worse than typical. `predictive` mixes
# all the months that may come into the law of one new value, and is much nearer its claim.

# %% [markdown]
# ## Decide

# %%
model = tg.Smoothing().fit(series)
typical, law = model.forecast()[0], model.predictive()[0]
dollars_a_point = 10_000_000 / 100
print(f"By the forecast:        ${-dollars_a_point * typical.quantile(0.01):,.0f}")
print(f"By the predictive law:  ${-dollars_a_point * law.quantile(0.01):,.0f}")
print(f"Mean loss beyond that:  ${-dollars_a_point * law.tail_mean(0.01):,.0f}")

# %% [markdown]
# The fund should hold the second figure, its *value at risk*. The third, the *expected shortfall*,
# is the mean loss on the days when that is not enough.
#
# The fund also reports how volatile it expects the month to be. That is a number of the month's
# whole distribution, so its uncertainty comes from `band.interval`.

# %%
band = model.forecast_band(steps=3, level=0.8)

_, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
ax.set_ylabel("standard deviation (%)")
tg.plot.interval(series, band, lambda d: d.std(), ax)
plt.show()

# %% [markdown]
# Next month, `model.extend(new_month)` takes in the new data without a new fit. If the returns are
# in a file, one command gives these steps as a page to send on:
# `transportgeo forecast returns.csv --period month --quantiles 0.01,0.5 --out report`.

# %% [markdown]
# ## Exercises
#
# 1. **October 2008.** Had the fund used this method at the end of September 2008, on how many days
#    of October would that day's loss have exceeded the cash? `series.loc[:"2008-09"]` is what it
#    knew then.
# 2. **A normal law instead.** Replace the predictive law by the normal law with the same mean and
#    standard deviation. How much cash would the fund set aside for 99 days in 100, and for 999 in
#    1000?
# 3. **Why the forecast's tail is short.** The forecast is an average of past quantile functions.
#    Compare the 1% quantile of `tg.barycenter(series)` with that of `tg.mixture(series)`, and count
#    the days that fell below each. Which one answers a question about a single day?
#
# The [solutions](solutions/13_file_to_decision.py) are in a notebook of their own. Or go on to
# [lesson 14](14_variation_and_change.py).
