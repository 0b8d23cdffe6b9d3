"""Every result prints, tabulates, draws and pickles."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import transportgeo as tg

TEXT = r"$\bad{$ _price"
NOISE = np.random.default_rng(0).normal(size=(24, 30))
SERIES = tg.DistributionSeries.from_samples(
    NOISE + 5 * (np.arange(24) >= 12)[:, None], [f"{TEXT} {k}" for k in range(24)], name=TEXT
)
STEADY = tg.DistributionSeries.from_samples(NOISE, SERIES.index)
PANEL = {
    TEXT: SERIES,
    "a": STEADY + tg.TransportMap.shift(1),
    "b": STEADY + tg.TransportMap.shift(-1),
}
RESULTS = {
    "of the variance": lambda: tg.stats.PCA(2).fit(SERIES),
    "2 groups": lambda: tg.stats.anova(SERIES, [TEXT] * 12 + ["_b"] * 12, 19, 0),
    "KMeans(": lambda: tg.stats.KMeans(2).fit(SERIES),
    "30 and 30 values": lambda: tg.stats.two_sample(NOISE[0], NOISE[1], resamples=9),
    "1 change point": lambda: tg.stats.change_points(SERIES, rng=0, resamples=99),
    "in 23 periods": lambda: tg.stats.change_points(SERIES.diff(), rng=0),
    "No change point": lambda: tg.stats.change_points(STEADY, rng=0, resamples=99),
    "unusual period": lambda: tg.stats.unusual(tg.Naive().fit(SERIES)),
    "F-test of x0": lambda: tg.FrechetRegression().fit(range(24), SERIES).f_test(),
    "average effect": lambda: tg.stats.changes_in_changes(*SERIES[:4], resamples=9, rng=0),
    "among 3 units": lambda: tg.stats.synthetic_control(PANEL, TEXT, SERIES.index[12]),
}


@pytest.mark.parametrize("words", RESULTS)
def test_a_result_shows_itself(words):
    result = pickle.loads(pickle.dumps(RESULTS[words]()))
    assert words in repr(result)
    assert np.isfinite(result.to_frame().to_numpy(dtype=float)).all()
    figure = Figure()
    ax = figure.subplots()
    assert result.plot(ax=ax) is ax
    figure.draw_without_rendering()  # which would fail if the text were read as a formula
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_legend()


def test_a_change_is_drawn_between_its_periods():
    ax = RESULTS["1 change point"]().plot(ax=Figure().subplots())
    assert_allclose(ax.lines[-1].get_xdata(), 11.5)
