# ---
# jupyter:
#   kernelspec: {display_name: Python 3, language: python, name: python3}
# ---

# %% [markdown]
# # 4. Tangent spaces: PCA and clustering with geomstats
#
# Seen from one distribution, every other one is a field of arrows that says how far each grain must
# move. Such fields are vectors, and make up the *tangent space* at that distribution. Linear
# statistics works there, up to an edge.

# %% [markdown]
# ## Each year is a point
#
# The data are the distributions of births per woman across countries, one for each year from 1960
# to 2011. geomstats is a library for statistics on curved spaces. `tg.WassersteinSpace` turns each
# year into a point that it can work with: a vector of quantiles, at fixed levels.

# %%
import random

import matplotlib.pyplot as plt
import numpy as np

import transportgeo as tg  # before geomstats, which needs its help to load on new NumPy

# isort: split
from geomstats.learning.frechet_mean import FrechetMean
from geomstats.learning.kmeans import RiemannianKMeans
from geomstats.learning.pca import TangentPCA

series = tg.datasets.fertility()
years = series.index.to_numpy()
space = tg.WassersteinSpace(100)
points = space.to_point(series)

_, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
series[::3].plot("ridgeline", ax=ax)
plt.show()

# %% [markdown]
# ## The logarithm
#
# Geometers call the barycentre $\bar\mu$ the *Fréchet mean*. They call the arrow from $\bar\mu$ to
# $\nu$ the *logarithm* of $\nu$ at $\bar\mu$, though no number's logarithm is taken. It is the
# displacement $v(u) = Q_\nu(u) - Q_{\bar\mu}(u)$ of each level $u$. Two arrows have the inner
# product $\int_0^1 v(u) w(u) \, du$, so the length of this one is $W_2(\bar\mu, \nu)$. The
# *exponential* goes back from an arrow to a law, by moving each grain along it.

# %%
mean = FrechetMean(space).fit(points).estimate_
arrows = space.metric.log(points, mean)
scale = np.sqrt(space.weights)  # a coordinate is a quantile times this

_, ax = plt.subplots(figsize=(7, 3.4), layout="constrained")
colours = plt.cm.ScalarMappable(plt.Normalize(years[0], years[-1]), "viridis")
for arrow, year in zip(arrows, years):
    ax.plot(space.levels, arrow / scale, color=colours.to_rgba(year))
ax.set(xlabel="level", ylabel="displacement from the mean")
plt.colorbar(colours, ax=ax, label="year")
plt.show()

# %% [markdown]
# ## Principal components
#
# Principal component analysis (PCA) of the arrows finds the directions in which the years differ
# most. Two components hold over 99% of the variance. The first is the fall in fertility, which is
# largest in the middle of the distribution. The second sets low-fertility countries against
# high-fertility ones, and so changes the spread.

# %%
pca = TangentPCA(space, n_components=2).fit(points)
scores = pca.transform(points)

_, axes = plt.subplots(1, 2, figsize=(9, 3.2), sharey=True, layout="constrained")
for k, ax in enumerate(axes):
    step = scores[:, k].std() * pca.components_[k]
    for size, line in [(-1, "--"), (0, "-"), (1, ":")]:
        moved = space.to_distribution(space.metric.exp(size * step, mean))
        moved.plot("quantile", ax=ax, linestyle=line, label=f"{size:+} sd" if size else "mean")
    ax.set(title=f"component {k + 1}: {pca.explained_variance_ratio_[k]:.1%}", ylabel=series.name)
axes[0].legend()
plt.show()

# %% [markdown]
# ## Clusters
#
# K-means is not told the dates, yet its clusters are runs of consecutive years. That is what a
# steady drift looks like: it cuts one path into pieces, and is no evidence of separate regimes.

# %%
random.seed(0)  # geomstats draws the first centres with the random module
labels = RiemannianKMeans(space, n_clusters=3).fit(points).labels_

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for label, marker, colour in zip(dict.fromkeys(labels), "os^", ["C0", "C1", "black"]):
    inside = labels == label
    name = f"{years[inside].min()} to {years[inside].max()}"
    left.scatter(*scores[inside].T, marker=marker, color=colour)
    centre = space.to_distribution(points[inside].mean(axis=0))
    centre.plot(ax=right, color=colour, label=name, smooth=True)
left.set(xlabel="component 1", ylabel="component 2")
right.set(xlabel=series.name, ylim=(0, 0.45))
right.legend(loc="upper center", fontsize="small")
plt.show()

# %% [markdown]
# ## The edge of the cone
#
# A quantile function cannot decrease, so the points fill a *convex cone*: sums and positive
# multiples stay in it, but differences need not. Follow an arrow too far, and grains would overtake
# each other. `exp` then returns the nearest point of the cone, in which they have merged into an
# atom, and `log` no longer undoes it.

# %%
start = space.to_point(tg.Distribution.uniform(0, 6))
end = space.to_point(tg.Distribution.from_quantiles([0, 1 / 3, 2 / 3, 1], [0, 2.5, 3.5, 6]))
arrow = space.metric.log(end, start)

_, axes = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
for t, ax in zip([1, 2, 4], axes):
    ax.plot(space.levels, (start + t * arrow) / scale, "k:", label="straight on")
    space.to_distribution(space.metric.exp(t * arrow, start)).plot("quantile", ax=ax, label="exp")
    ax.set_title(f"{t} × arrow")
axes[0].legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# 1. **Walking off the edge.** Take the arrow from the uniform law on $[-3, 3]$ to the one on
#    $[-2, 2]$, and follow `t * arrow` with `space.metric.exp`. At what $t$ do you reach the edge?
#    What does `exp` return after that?
# 2. **A flat space.** Take the logarithms of 1960 and of 2011 at any third distribution. Compare
#    the length of their difference, by `space.metric.norm(vector, base)`, with the distance between
#    the two years. Does the base matter?
# 3. **Components of normal laws.** Make 30 normal laws with random means and standard deviations.
#    How many principal components do they have? Answer before you run the PCA.
#
# The [solutions](solutions/04_tangent_spaces.py) are in a notebook of their own. Or go on to
# [lesson 5](05_kantorovich.py).
