"""The results of statistical methods, which each draw themselves through ``plot()``."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from transportgeo.algebra import DistributionSeries
from transportgeo.gaussian import Gaussian
from transportgeo.plot import canvas, fans, timeline
from transportgeo.plot.groups import overlaid

if TYPE_CHECKING:
    from transportgeo.inference.f_tests import FTest
    from transportgeo.stats.changes import ChangePoints
    from transportgeo.stats.effects import ChangesInChanges
    from transportgeo.stats.groups import Anova
    from transportgeo.stats.kmeans import KMeans
    from transportgeo.stats.outliers import Unusual
    from transportgeo.stats.pca import PCA
    from transportgeo.stats.samples import TwoSample
    from transportgeo.stats.synthetic import SyntheticControl


def modes(pca: PCA, k: int, kind: str, ax: Axes | None) -> Axes:
    laws = pca.mode(k, [-2, 0, 2])
    assert isinstance(laws, DistributionSeries | Gaussian)
    colors = canvas.BLUE, canvas.GREY, canvas.RED
    ax = overlaid(laws, ["−2 sd", "mean", "+2 sd"], kind, ax, colors)
    ax.set_title(f"Component {k}: {pca.explained_variance_ratio_[k]:.1%} of the variance")
    return ax


def groups(result: Anova, kind: str, ax: Axes | None) -> Axes:
    ax = overlaid(result.barycenters, timeline.names(result.groups), kind, ax)
    ax.set_title(f"Barycentres of the groups (p = {result.pvalue:.3g})")
    return ax


def centres(model: KMeans, kind: str, ax: Axes | None) -> Axes:
    names = [f"{k}: {count:,} cases" for k, count in model.to_frame()["cases"].items()]
    ax = overlaid(model.centers_, names, kind, ax)
    ax.set_title("Centres of the clusters")
    return ax


def two_samples(result: TwoSample, kind: str, ax: Axes | None) -> Axes:
    ax = overlaid(result.laws, ["x", "y"], kind, ax)
    ax.set_title(f"The two samples (p = {result.pvalue:.3g})")
    return ax


def changes(result: ChangePoints, ax: Axes | None) -> Axes:
    series, ax = result.series, canvas.axes_or_new(ax)
    if isinstance(series, Gaussian):
        series.plot(ax, color="0.85")
        names = [f"from {name}" for name in timeline.names(result.index[[0, *result.positions]])]
        return overlaid(result.regimes(), names, "density", ax)
    times = timeline.place(ax, series.index)
    entries = fans.fan(ax, times, series.quantile(fans.FAN_LEVELS), {})
    breaks = [(times[k - 1] + times[k]) / 2 for k in result.positions]
    if breaks:
        starts, stops = zip(*pairwise([times[0], *breaks, times[-1]]))
        medians = ax.hlines(result.regimes().quantile(0.5), starts, stops, color=canvas.RED)
        lines = [ax.axvline(time, color="black", linestyle="--", linewidth=1) for time in breaks]
        entries += [(medians, "regime's median"), (lines[0], "change")]
    canvas.legend(ax, entries)
    canvas.label(ax, timeline.time_name(series.index), canvas.value_name(series))
    return ax


def unusual(result: Unusual, ax: Axes | None) -> Axes:
    errors, ax = result.errors.to_numpy(), canvas.axes_or_new(ax)
    times = timeline.place(ax, result.errors.index)
    (line,) = ax.plot(times, errors, color=canvas.BLUE, linewidth=1)
    (typical,) = ax.plot(times, result.typical.to_numpy(), color=canvas.GREY, linestyle="--")
    listed = result.pvalues.to_numpy() <= result.level
    (marks,) = ax.plot(times[listed], errors[listed], "o", color=canvas.RED)
    if errors.min() > 0 and errors.max() > 30 * np.median(errors):
        canvas.log_scale(ax)  # one typo would flatten all the other errors
    else:
        ax.set_ylim(bottom=0)
    canvas.legend(ax, [(line, "one step ahead"), (typical, "typical"), (marks, "unusual")])
    canvas.label(ax, timeline.time_name(result.errors.index), "Wasserstein error")
    return ax


def quantile_effects(result: ChangesInChanges, ax: Axes | None) -> Axes:
    table, ax = result.to_frame(), canvas.axes_or_new(ax)
    ax.axhline(0, color=canvas.GREY, linewidth=0.8)
    bars = ax.vlines(table.index, table["lower"], table["upper"], canvas.BLUE, alpha=0.4, lw=3)
    (dots,) = ax.plot(table.index, table["effect"], "o", color=canvas.BLUE, markersize=4)
    mean = ax.axhline(result.average[0], color=canvas.RED, linestyle="--", linewidth=1)
    interval = f"{100 * result.level:g}% interval"
    canvas.legend(ax, [(dots, "on the quantile"), (bars, interval), (mean, "on the mean")])
    ax.set_xlim(0, 1)
    canvas.label(ax, "level", "effect")
    return ax


def placebos(result: SyntheticControl, ax: Axes | None) -> Axes:
    table, ax = result.distances, canvas.axes_or_new(ax)
    times = timeline.place(ax, table.index)
    is_treated = np.array([unit == result.treated for unit in table.columns])
    donors = ax.plot(times, table.to_numpy()[:, ~is_treated], color="0.75", linewidth=0.8)
    (own,) = ax.plot(times, table.to_numpy()[:, is_treated], color=canvas.RED, linewidth=2)
    first = table.index.get_loc(result.start)
    start = ax.axvline(times[first - 1 : first + 1].mean(), color="black", ls="--", linewidth=1)
    ax.set_ylim(bottom=0)
    name = canvas.shorten(str(result.treated), 40)
    canvas.legend(ax, [(own, f"{name} (treated)"), (donors[0], "placebos"), (start, "treatment")])
    canvas.label(ax, timeline.time_name(table.index), "distance from the synthetic control")
    return ax


def f_test(result: FTest, ax: Axes | None) -> Axes:
    from scipy import stats

    law, ax = stats.f(result.df, result.residual_df, scale=result.df), canvas.axes_or_new(ax)
    x = np.linspace(law.ppf(0.001 if result.df > 2 else 0.1), law.ppf(0.999), 400)
    (null,) = ax.plot(x, law.pdf(x), color=canvas.GREY)
    tail = ax.fill_between(x, law.pdf(x), where=law.sf(x) <= 0.05, color="0.8", linewidth=0)
    seen = ax.axvline(result.scaled, color=canvas.RED)
    ax.set_ylim(bottom=0)
    name = f"observed (p = {result.pvalue:.3g})"
    canvas.legend(
        ax, [(null, "with no effect and equal variances"), (tail, "largest 5%"), (seen, name)]
    )
    canvas.label(ax, "scaled F statistic", "density")
    return ax
