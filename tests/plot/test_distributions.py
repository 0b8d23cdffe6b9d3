"""Densities keep a true shape, lose sampling noise, and show atoms."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, signal, stats

import transportgeo as tg
from transportgeo import Distribution, TransportMap, plot

RNG = np.random.default_rng(0)
SAMPLES = [Distribution.from_samples(RNG.normal(size=n)) for n in range(200, 220)]
ROUNDED = [Distribution.from_samples(RNG.normal(size=300).round(1)) for _ in range(2)]


def height(line, x):
    return np.interp(x, *line.get_data(), 0, 0)


def modes(line, prominence=0.05):
    return len(
        signal.find_peaks(line.get_ydata(), prominence=prominence * line.get_ydata().max())[0]
    )


@pytest.mark.parametrize("law", [stats.norm(3, 2), stats.uniform(2, 3), stats.gamma(3), stats.t(1)])
def test_a_known_density_keeps_its_shape(law, ax):
    line = plot.distribution(Distribution.from_scipy(law), ax=ax).lines[0]
    x = law.ppf(np.linspace(0.001, 0.999, 200))
    assert_allclose(height(line, x), law.pdf(x), rtol=0.005)


@pytest.mark.parametrize(
    "edges", [np.arange(61.0), np.geomspace(1, 99, 61), np.array([0, 15, 25, 50, 75, 150, 300.0])]
)
def test_a_histogram_keeps_its_steps(edges, ax):
    counts = np.random.default_rng(1).poisson(20, edges.size - 1)
    line = Distribution.from_histogram(edges, counts).plot(ax=ax).lines[0]
    for along in (0.01, 0.99):
        inside = edges[:-1] + along * np.diff(edges)
        assert_allclose(height(line, inside), counts / counts.sum() / np.diff(edges))


def test_a_density_with_many_true_modes_keeps_them(ax):
    x = np.linspace(0, 20 * np.pi, 500)
    assert modes(Distribution.from_density(x, 1.2 - np.cos(x)).plot(ax=ax).lines[0]) == 10


@pytest.mark.parametrize(
    "mu",
    [SAMPLES[0], ROUNDED[0], tg.barycenter(SAMPLES), tg.geodesic(*ROUNDED, 0.3)],
    ids=["sample", "rounded", "barycentre", "geodesic"],
)
def test_sampling_noise_is_smoothed_away(mu, ax):
    smooth = mu.plot(ax=ax).lines[0]
    x = np.linspace(-3, 3, 50)
    assert modes(smooth) == 1
    assert np.abs(height(smooth, x) - stats.norm.pdf(x)).max() < 0.1
    assert integrate.trapezoid(smooth.get_ydata(), smooth.get_xdata()) == pytest.approx(1)
    assert modes(mu.plot(ax=ax, smooth=False).lines[1], 0.01) > 5


def test_smoothing_keeps_distant_modes_sharp(ax):
    x = np.random.default_rng(2).normal([-30, 30], 1, (300, 2)).ravel()
    line = Distribution.from_samples(x).plot(ax=ax).lines[0]
    assert_allclose(height(line, [-30, 0, 30]), [0.2, 0, 0.2], atol=0.04)


def test_a_discrete_law_is_stems_as_high_as_its_masses(ax):
    Distribution.from_atoms([1, 4], [1, 3]).plot(ax=ax)
    assert_allclose(ax.collections[0].get_segments(), [[[1, 0], [1, 0.25]], [[4, 0], [4, 0.75]]])
    assert ax.get_ylabel() == "probability"


def test_an_atom_beside_a_density_takes_its_own_mass(ax):
    rain = np.append(np.zeros(300), np.random.default_rng(3).exponential(1e5, 100))
    density, stem = Distribution.from_samples(rain, atoms=[0]).plot(ax=ax).lines
    assert_allclose(stem.get_xydata(), [[0, 0.75]])
    assert [text.get_text() for text in ax.texts] == ["mass 75%"]
    assert integrate.trapezoid(density.get_ydata(), density.get_xdata()) == pytest.approx(0.25)
    assert density.get_xdata().min() == 0
    assert ax.get_ylim()[1] < 1e-5


@pytest.mark.parametrize("kind", ["density", "cdf", "quantile"])
def test_heavy_tails_do_not_squash_the_picture(kind, ax):
    Distribution.from_scipy(stats.cauchy()).plot(kind, ax)
    low, high = ax.get_ylim() if kind == "quantile" else ax.get_xlim()
    assert -20 < low < stats.cauchy.ppf(0.025) and stats.cauchy.ppf(0.975) < high < 20


def test_cdf_and_quantile_functions_are_drawn_exactly(ax):
    mu = Distribution.uniform(2, 6)
    assert_allclose(height(mu.plot("cdf", ax).lines[0], [3, 6]), [0.25, 1])
    assert_allclose(height(mu.plot("quantile", ax).lines[1], [0.25, 1]), [3, 6])


def test_plots_on_the_same_axes_differ_in_colour_and_all_stay_in_view(ax):
    Distribution.normal(0, 0.1).plot(ax=ax)
    Distribution.normal(50, 1).plot(ax=ax)
    Distribution.normal(20, 1).plot(ax=ax, c="red", label="third")
    assert len({line.get_color() for line in ax.lines}) == 3
    assert ax.get_xlim()[0] < 0 and ax.get_xlim()[1] > 52 and ax.get_ylim()[1] > 3.98
    assert ax.get_legend_handles_labels()[1] == ["third"]


def test_maps_are_drawn_through_their_values(ax):
    from sympy.abc import x

    TransportMap.from_sympy(x**2).plot(ax)
    assert height(ax.lines[-1], 0.3) == pytest.approx(0.09, abs=1e-6)
    plot.transport_map(TransportMap.shift([1, 4]), ax)
    assert [height(line, 0.5) for line in ax.lines[-2:]] == [1.5, 4.5]


def test_notebook_pictures_leave_pyplot_alone():
    code = """
import sys
import transportgeo as tg
series = tg.DistributionSeries.from_samples([[0, 1, 3], [3, 4, 9]])
assert "matplotlib" not in sys.modules
import matplotlib
matplotlib.use("svg")
for item in (series, series[0], series[1] - series[0]):
    assert item._repr_png_().startswith(b"\\x89PNG")
assert "matplotlib.pyplot" not in sys.modules and matplotlib.get_backend() == "svg"
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=300)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda mu: plot.distribution([1, 2]), TypeError, "must be a Distribution"),
        (lambda mu: plot.distribution(mu, "pdf"), ValueError, "kind must be one of"),
        (lambda mu: plot.distribution(mu, ax=[]), TypeError, "one matplotlib Axes"),
        (lambda mu: plot.transport_map(mu), TypeError, "TransportMap"),
        (lambda mu: plot.series(mu), TypeError, "DistributionSeries"),
        (lambda mu: plot.geodesic(mu, mu, times=[2]), ValueError, "from 0 to 1"),
        (lambda mu: plot.band(mu), TypeError, "forecast_band"),
        (lambda mu: plot.beta(tg.CAT()), TypeError, "fitted CAT"),
        (lambda mu: plot.backtest(mu), TypeError, "tg.backtest"),
        (lambda mu: plot.autocorrelation(tg.ATM()), TypeError, "fit"),
    ],
)
def test_bad_input_is_refused_before_a_figure_opens(call, error, message):
    from matplotlib import pyplot

    with pytest.raises(error, match=message):
        call(SAMPLES[0])
    assert not pyplot.get_fignums()
