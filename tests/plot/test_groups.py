"""The plots of many cases, and of an effect."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import transportgeo as tg

TEXT = r"$\bad{$"
LAWS = pd.Series([tg.Distribution.uniform(0, k) for k in (1, 3, 10, 30)], list("abcd"), name=TEXT)
GROUPS = pd.Series(["_wide", "_wide", TEXT, TEXT], list("dcba"), name=TEXT)


def drawn(*arguments):
    ax = tg.plot.cases(*arguments, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    return ax


def test_each_case_has_the_colour_of_its_groups_barycentre():
    ax = drawn(LAWS, GROUPS)
    tops = {}
    for line in ax.lines:
        tops.setdefault(line.get_color(), []).append(line.get_ydata()[-1])
    assert_allclose(list(tops.values()), [[1, 3, 2], [10, 30, 20]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [f"{TEXT} (2)", "_wide (2)"]
    assert ax.get_ylabel() == TEXT and ax.get_ylim()[1] >= 30


@pytest.mark.parametrize("kind", ["quantile", "cdf"])
def test_one_typo_does_not_flatten_the_other_cases(kind):
    values = np.random.default_rng(0).normal(size=(40, 30))
    values[3, 0] = 9999
    ax = drawn(tg.DistributionSeries.from_samples(values), None, kind)
    assert (ax.get_ylim() if kind == "quantile" else ax.get_xlim())[1] < 20


def test_of_many_cases_some_are_drawn_and_a_small_group_is_not_lost():
    laws = tg.Distribution.uniform(0, 1) + tg.TransportMap.shift(np.arange(3000))
    colors = pd.Series([line.get_color() for line in drawn(laws, np.arange(3000) < 2).lines])
    assert colors.value_counts().tolist() == [299 + 1, 2 + 1]
    with pytest.raises(ValueError, match="groups is 3,000"):
        drawn(laws, laws.mean())


def test_a_pandas_series_of_maps_is_drawn_as_our_own():
    maps = tg.DistributionSeries(LAWS).diff()
    ours, theirs = (
        tg.plot.transport_map(one, Figure().subplots())
        for one in (maps, pd.Series(list(maps), maps.index))
    )
    assert_allclose(ours.lines[1].get_xydata(), theirs.lines[1].get_xydata())


@pytest.mark.parametrize("kind", ["FrechetRegression", "ScalarRegression"])
def test_an_effect_is_drawn_inside_the_band_of_the_level_asked_for(kind):
    rng = np.random.default_rng(0)
    dose = rng.uniform(1, 2, 30)
    laws = tg.DistributionSeries.from_samples(dose[:, None] * rng.normal(size=(30, 40)))
    x, y = (dose, laws) if kind == "FrechetRegression" else (list(laws), dose)
    model = getattr(tg, kind)().fit({TEXT: x}, y)
    ax = tg.plot.effect(model, TEXT, Figure().subplots(), level=0.8)
    ax.figure.draw_without_rendering()
    levels, drawn = ax.lines[0].get_data()
    estimate, lower, upper = model.effect(TEXT, levels, level=0.8)
    assert_allclose(drawn, estimate)
    outline = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(outline), np.union1d(lower, upper))
    with pytest.raises(TypeError, match="not this Naive"):
        tg.plot.effect(tg.Naive(), TEXT)
