"""Nothing is clipped, hidden or written over something else."""

import pickle
import re
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import transportgeo as tg
from transportgeo import plot

LONG = "Median sale price of all homes, not seasonally adjusted, in thousands of US$ of 2020"
SEASONS = pd.Index([f"The regular trading season, number {k}" for k in range(20)], name=LONG)
DRAW = {
    "fan": lambda series, ax: series.plot(ax=ax),
    "ridgeline": lambda series, ax: series.plot("ridgeline", ax),
    "maps": lambda series, ax: plot.transport_map(series.diff(), ax),
    "band": lambda series, ax: plot.band(tg.Naive().fit(series).forecast_band(), ax=ax),
    "interval": lambda series, ax: plot.interval(
        series, tg.Naive().fit(series).forecast_band(2), lambda d: d.mean(), ax
    ),
    "forecast": lambda series, ax: plot.forecast(series[:15], series[15:], ax),
}


def noisy(n=20, scale=1.0, index=None, name=None):
    samples = scale * np.random.default_rng(0).lognormal(size=(n, 30))
    return tg.DistributionSeries.from_samples(samples, index, name=name)


def shown_ticks(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_ticklocs(), axis.get_ticklabels())
    return [text for place, text in ticks if low <= place <= high]


def assert_tidy(ax):
    ax.figure.draw_without_rendering()
    texts = [ax.title, *ax.texts]
    for axis in (ax.xaxis, ax.yaxis):
        texts += [axis.label, axis.get_offset_text(), *shown_ticks(axis)]
    items = [text for text in texts if text.get_text()] + [*filter(None, [ax.get_legend()])]
    page = ax.figure.bbox.padded(1)
    for item in items:
        assert all(page.contains(*corner) for corner in item.get_window_extent().corners()), item
    for one, other in combinations(items, 2):
        assert not one.get_window_extent().padded(-1).overlaps(other.get_window_extent()), one


@pytest.mark.parametrize("scale", [1e-8, 1e6, 1e12])
@pytest.mark.parametrize("kind", DRAW)
def test_long_names_multipliers_and_titles_keep_clear_of_each_other(kind, scale, ax):
    DRAW[kind](noisy(20, scale, SEASONS, LONG), ax).set_title("A title that is set afterwards")
    assert_tidy(ax)


@pytest.mark.parametrize("kind", ["fan", "ridgeline"])
@pytest.mark.parametrize("index", [SEASONS, pd.period_range("2020-01", periods=20, freq="M")])
def test_ticks_fit_small_axes_and_differ(kind, index):
    ax = Figure((3.5, 2.2), layout="constrained").subplots()
    assert_tidy(DRAW[kind](noisy(index=index.rename(None)), ax))
    if index is SEASONS:
        names = [text.get_text() for text in shown_ticks(ax.xaxis if kind == "fan" else ax.yaxis)]
        assert len(set(names)) == len(names) > 1


def test_a_figure_with_a_legend_can_be_pickled_and_lose_its_legend(ax):
    ax = pickle.loads(pickle.dumps(noisy().plot(ax=ax)))
    ax.get_legend().remove()
    assert_tidy(ax)


def test_the_labels_of_a_shared_atom_stand_side_by_side(ax):
    for dry in (0.6, 0.61, 0.63):
        tg.Distribution.from_quantiles([0, dry, 1], [0, 0, 5]).plot(ax=ax)
    assert [text.get_text() for text in ax.texts] == ["mass 60%", "61%", "63%"]
    assert_tidy(ax)


def test_an_axis_that_holds_densities_and_masses_names_both(ax):
    tg.Distribution.from_atoms([1, 2]).plot(ax=ax)
    assert "density, or probability" in tg.Distribution.normal(0, 1).plot(ax=ax).get_ylabel()


@pytest.mark.parametrize(("steps", "shown"), [(1, 24), (12, 48)])
def test_a_long_history_leaves_the_forecast_room_and_says_so(steps, shown, ax):
    series = noisy(500)
    band = tg.Naive().fit(series).forecast_band(steps)
    plot.forecast(series, band, ax)
    assert ax.get_xlim()[0] == 500 - shown and 499 + steps < ax.get_xlim()[1] < 504 + steps
    assert ax.get_xlabel() == f"period (the last {shown} of 500)"
    assert len(ax.lines[0].get_xdata()) == 500  # for whoever zooms out
    low, high = ax.get_ylim()
    assert low < band.lower(0.05).min() and band.upper(0.95).max() < high


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
def test_the_support_is_not_drawn_as_the_edge_of_an_unbounded_band(ax):
    band = tg.Naive().fit(noisy(14)).forecast_band(10)
    assert (band.lower(0.05)[-1], band.radius[-1]) == (0, np.inf)
    for edge in plot.forecast(noisy(14), band, ax).lines[-2:]:
        assert np.isfinite(edge.get_ydata()).sum() == np.isfinite(band.radius).sum()


def test_an_outlier_does_not_squash_beta(ax):
    samples = np.random.default_rng(0).normal(size=(20, 200))
    samples[3, 0] = 1e4
    assert (
        plot.beta(tg.CAT().fit(tg.DistributionSeries.from_samples(samples)), ax).get_xlim()[1] < 9
    )


@pytest.mark.parametrize("worst", [9, 300, 1e6])
def test_logarithmic_errors_have_several_plain_ticks(worst, ax):
    quarters = pd.period_range("2020Q1", periods=2, freq="Q")
    errors = pd.DataFrame({"naive": [0.2, 0.21], "mean": [0.2 * worst] * 2}, quarters)
    assert_tidy(plot.backtest(SimpleNamespace(errors=errors, _baselines=("naive", "mean")), ax))
    names = [text.get_text() for text in shown_ticks(ax.yaxis)]
    assert len(names) >= 3 and all(re.fullmatch(r"[\d.,]+", name) for name in names)
    assert not any(text.get_text() for text in ax.get_yticklabels(minor=True))
    assert [text.get_text() for text in shown_ticks(ax.xaxis)] == ["2020Q1", "2020Q2"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("width", [3, 8])
@pytest.mark.parametrize("step", ["min", "h", "D", "MS"])
def test_dates_of_any_span_get_ticks(step, width):
    ax = Figure((width, 3)).subplots()
    ticker = noisy(4, index=pd.date_range("2020", periods=4, freq=step)).plot(ax=ax).xaxis.major
    times = pd.date_range("2020", periods=200, freq=step).to_pydatetime()
    assert all(len(ticker.locator.tick_values(times[0], end)) >= 2 for end in times[3:])
