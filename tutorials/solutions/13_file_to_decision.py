# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # Solutions to lesson 13
#
# The exercises end [the lesson](../13_file_to_decision.py). This notebook runs on its own, and each
# `assert` checks a claim of the text.

# %%
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from scipy import stats

import transportgeo as tg

path = Path(find_spec("arch").origin).parent / "data" / "sp500" / "sp500.csv.gz"
prices = pd.read_csv(path, index_col="Date", parse_dates=True)["Adj Close"]
returns = (100 * prices.pct_change()).dropna().rename("daily return (%)")
series = tg.DistributionSeries.from_frame(returns, period="month")

# %% [markdown]
# ## 1. October 2008
#
# On several, where 1 in 100 was the claim. The law allows for errors like those of the past, and
# October 2008 was like none of them. A rate of 1% holds on average over the years, and the breaches
# come together in the worst months.

# %%
line = tg.Smoothing().fit(series.loc[:"2008-09"]).predictive()[0].quantile(0.01)
october = returns.loc["2008-10"]
print(f"{(october < line).sum()} of {len(october)} days fell below {line:.1f}%")
assert (october < line).mean() > 0.05

# %% [markdown]
# ## 2. A normal law instead
#
# Too little, and more so the further out the quantile is. The predictive law mixes calm months with
# wild ones, and a mixture of widths has heavier tails than a normal law.

# %%
model = tg.Smoothing().fit(series)
law = model.predictive()[0]
normal = stats.norm(law.mean(), law.std())
for level in [0.01, 0.001]:
    ours, theirs = -100_000 * law.quantile(level), -100_000 * normal.ppf(level)
    print(f"level {level}: ${ours:,.0f} by the predictive law, ${theirs:,.0f} by the normal")
    assert theirs < ours

# %% [markdown]
# ## 3. Why the forecast's tail is short
#
# The mixture does. It is the law of a day that is drawn from a random month, so about 1% of the
# days fall below its 1% quantile. The barycentre is the typical month. Its 1% quantile is the mean
# of the months' own, and the wild months breach it again and again.

# %%
shares = {}
for name, law in [("barycentre", tg.barycenter(series)), ("mixture", tg.mixture(series))]:
    shares[name] = (returns < law.quantile(0.01)).mean()
    print(f"{name:>10}: {shares[name]:.1%} of days fell below {law.quantile(0.01):.1f}%")
assert shares["barycentre"] > 0.03 and abs(shares["mixture"] - 0.01) < 0.005
