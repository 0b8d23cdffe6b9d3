# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 2. Geodesics and barycentres, against mixtures
#
# What lies halfway between two distributions? Averaging their densities gives one answer, and
# moving the mass half of the way gives another.

# %% [markdown]
# ## Moving or fading
#
# The mixture $(1 - t) \mu + t \nu$ fades one heap out and the other in. A *geodesic* is a shortest
# path, here in the distance $W_2$. On it, each grain has covered a share $t$ of its trip, so the
# quantile function is $(1 - t) Q_\mu + t Q_\nu$. Textbooks call this path McCann's *displacement
# interpolation*.

# %%
import matplotlib.pyplot as plt
import numpy as np

import transportgeo as tg

mu, nu = tg.Distribution.normal(0, 0.7), tg.Distribution.normal(8, 1.4)

_, ax = plt.subplots(figsize=(7, 4), layout="constrained")
tg.plot.geodesic(mu, nu, ax=ax)
plt.show()

# %% [markdown]
# `t * T` is the map that takes each grain a share $t$ of the way to where `T` sends it. So the
# geodesic has the formula of a straight line, and `tg.geodesic` is its short name. To play it as a
# film, run `tg.plot.animate_geodesic(mu, nu)` in a new cell.

# %%
quarter = mu + 0.25 * (nu - mu)
print(quarter.isclose(tg.geodesic(mu, nu, 0.25)))
quarter

# %% [markdown]
# ## A shortest path, at constant speed
#
# On the geodesic, the distances to the two ends add up to the distance between them. The mixture
# makes a detour. (A `DistributionSeries` is a sequence of laws, and `tg.wasserstein` gives a
# distance for each.)

# %%
times = np.linspace(0, 1, 41)
paths = {
    "geodesic": tg.geodesic(mu, nu, times),
    "mixture": tg.DistributionSeries([tg.mixture([mu, nu], [1 - t, t]) for t in times]),
}

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for (name, path), line in zip(paths.items(), ["-", "--"]):
    behind, ahead = tg.wasserstein(path, mu), tg.wasserstein(path, nu)
    left.plot(times, behind, line, label=name)
    right.plot(times, behind + ahead, line)
left.set(xlabel="time t", ylabel="distance from μ")
right.set(xlabel="time t", ylabel="distance from μ + distance to ν")
left.legend()
plt.show()

# %% [markdown]
# ## Barycentres
#
# The barycentre of $\mu_1, \dots, \mu_n$ is the distribution $\rho$ with the least
# $\sum_i W_2(\rho, \mu_i)^2$. Its quantile function is the average of theirs. So the barycentre of
# normal laws is normal, while their mixture can look like none of them.

# %%
shapes = [(1, 0.5), (3.5, 0.8), (6.5, 0.6), (9, 0.9)]
laws = [tg.Distribution.normal(mean, sd) for mean, sd in shapes]
centre = tg.barycenter(laws)

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
for ax, kind in [(left, "density"), (right, "quantile")]:
    for law in laws:
        law.plot(kind, ax=ax, color="silver")
    centre.plot(kind, ax=ax, color="C0", label="barycentre")
    tg.mixture(laws).plot(kind, ax=ax, color="C1", linestyle="--", label="mixture")
left.legend()
plt.show()

print(f"barycentre: mean {centre.mean():.2f}, standard deviation {centre.std():.2f}")

# %% [markdown]
# Neither is the right average for every question. The mixture describes a value drawn from the
# pooled groups. The barycentre describes a typical group.

# %% [markdown]
# ## Filling a gap in real data
#
# The fertility data have one distribution a year: that of births per woman across countries. Can we
# rebuild 1985 from 1970 and 2000? The geodesic's midpoint is nearer to it than either end is.

# %%
series = tg.datasets.fertility()
year = dict(zip(series.index, series))
guess = tg.geodesic(year[1970], year[2000], 0.5)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
year[1970].plot("quantile", ax=ax, color="silver", label="1970")
year[2000].plot("quantile", ax=ax, color="grey", linestyle=":", label="2000")
year[1985].plot("quantile", ax=ax, color="black", label="1985")
guess.plot("quantile", ax=ax, color="C0", linestyle="--", label="midpoint")
ax.set_ylabel(series.name)
ax.legend()
plt.show()

for name, law in [("1970", year[1970]), ("2000", year[2000]), ("midpoint", guess)]:
    print(f"{name:>8} is {tg.wasserstein(law, year[1985]):.2f} from 1985")

# %% [markdown]
# ## Exercises
#
# 1. **The spread on the way.** For the normal laws `mu` and `nu` above, find the standard deviation
#    at time $t$ on the geodesic and on the mixture. Which is larger at $t = 1/2$?
# 2. **Why the barycentre is the best.** Let $\bar\mu$ have the average quantile function of
#    $\mu_1, \dots, \mu_n$. Show that for any $\rho$, the mean of $W_2(\rho, \mu_i)^2$ is
#    $W_2(\rho, \bar\mu)^2$ plus the mean of $W_2(\bar\mu, \mu_i)^2$. Check it on the fertility
#    data, with $\rho$ uniform on $[1, 7]$.
# 3. **Past the end.** `tg.geodesic` also takes times above 1, which repeat the map: time 2 applies
#    it twice. Continue the path from 1970 through 1990 to 2010. Is that a better forecast of 2010
#    than 1990 itself is?
#
# The [solutions](solutions/02_geodesics.py) are in a notebook of their own. Or go on to
# [lesson 3](03_transport_group.py).
