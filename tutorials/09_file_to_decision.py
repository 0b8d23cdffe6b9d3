"""
9. From a file to a decision
============================

A fund holds $10 million in the S&P 500, and must set aside enough cash for a day's loss on 99 days
in 100 next month. How much is that, and would the same method have worked in the past?

The daily prices, from S&P Dow Jones Indices through Yahoo Finance, come with ``pip install arch``
(NCSA licence).
"""

# %%
# Read the file
# -------------
# The file has a price for each day. Each month's daily returns become one distribution.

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

# %%
# Score the part that matters
# ---------------------------
# The centre hardly moves, but calm and wild months come in runs, which a model can use. We test
# exponential smoothing on the last six years. The decision rests on a low quantile, so we score
# that one, by its pinball loss, as well as the whole distribution.

result = tg.backtest({"smoothing": tg.Smoothing()}, series, start=-72, refit=72, progress=False)
print(result.table()[["mean_w2", "ratio", "dm_pvalue"]].round(3))
print(result.table("pinball", levels=0.01)[["mean_pinball", "ratio", "dm_pvalue"]].round(3))

# %%
# Check the claim itself
# ----------------------
# Smoothing is the best forecast of the whole month, yet the plain mean beats it at the 1% quantile.
# Either way, a score only ranks rivals. Our claim is that one day in a hundred falls below a line,
# so we count the days that did.

calibration = result.calibration([0.01, 0.05, 0.95, 0.99], statistics={}, models="smoothing")
print(calibration.breaches.round(3))

_, ax = plt.subplots(figsize=(8, 3), layout="constrained")
calibration.plot(ax)
plt.show()

# %%
# The forecast's 1% quantile was breached several times too often. A forecast is the *typical* next
# month, and the worst days come in the months that turn out worse than typical. ``predictive``
# mixes all the months that may come into the law of one new value, and is much nearer its claim.
#
# Decide
# ------

model = tg.Smoothing().fit(series)
typical, law = model.forecast()[0], model.predictive()[0]
dollars_a_point = 10_000_000 / 100
print(f"By the forecast:        ${-dollars_a_point * typical.quantile(0.01):,.0f}")
print(f"By the predictive law:  ${-dollars_a_point * law.quantile(0.01):,.0f}")
print(f"Mean loss beyond that:  ${-dollars_a_point * law.tail_mean(0.01):,.0f}")

# %%
# Set aside the second figure. The third says what to expect on the day when that is not enough.
#
# The fund also reports how volatile it expects the month to be. That is a number of the month's
# whole distribution, so its uncertainty comes from ``band.interval``.

band = model.forecast_band(steps=3, level=0.8)

_, ax = plt.subplots(figsize=(8, 3.2), layout="constrained")
ax.set_ylabel("standard deviation (%)")
tg.plot.interval(series, band, lambda d: d.std(), ax)
plt.show()
# sphinx_gallery_thumbnail_number = 2

# %%
# Next month, ``model.extend(new_month)`` takes in the new data without a new fit. If the returns
# are in a file, one command gives these steps as a page to send on:
# ``transportgeo forecast returns.csv --period month --quantiles 0.01,0.5 --out report``.
#
# Exercise
# --------
# Had the fund used this method at the end of September 2008, on how many days of October would the
# cash have run out?
#
# Solution
# --------
# The law allows for errors like those of the past, and October 2008 was like none of them. A rate
# of 1% holds on average over the years, and the breaches come together in the worst months.

line = tg.Smoothing().fit(series.loc[:"2008-09"]).predictive()[0].quantile(0.01)
october = returns.loc["2008-10"]
print(f"{(october < line).sum()} of {len(october)} days fell below {line:.1f}%")
