"""Mass moves as the closed forms for uniform and normal laws say."""

import numpy as np
from numpy.testing import assert_allclose
from PIL import Image
from scipy import stats

from transportgeo import Distribution, plot

MU, NU = Distribution.normal(0, 1), Distribution.normal(8, 3)
X = np.linspace(-2, 12, 40)


def assert_halfway(geodesic, mixture):
    expected = stats.norm.pdf(X, 4, 2), (stats.norm.pdf(X) + stats.norm.pdf(X, 8, 3)) / 2
    drawn = [np.interp(X, *line.get_data()) for line in (geodesic, mixture)]
    scale = drawn[0].max() / expected[0].max()
    assert_allclose(np.array(drawn) / scale, expected, atol=1e-4)


def test_arrows_join_equal_quantiles(ax):
    plot.transport(Distribution.uniform(0, 4), Distribution.uniform(10, 18), ax, slices=2)
    assert [(arrow.xyann[0], arrow.xy[0]) for arrow in ax.texts] == [(1, 12), (3, 16)]


def test_the_geodesic_is_normal_and_the_mixture_is_not(ax):
    assert_halfway(*plot.geodesic(MU, NU, ax, times=[0.5]).lines[-2:])


def test_atoms_move_along_the_geodesic_and_stay_put_in_the_mixture(ax):
    plot.geodesic(Distribution.from_atoms([0]), Distribution.from_atoms([4]), ax, times=[0.25])
    moved, mixed = (line.get_xydata() for line in ax.lines[-2:])
    assert_allclose(mixed / [1, moved[0, 1]], [[0, 0.75], [4, 0.25]])
    assert moved[:, 0].tolist() == [1]


def test_the_animation_saves_and_plays_in_a_notebook(ax, tmp_path):
    ax.figure.set_size_inches(3, 2)
    movie = plot.animate_geodesic(MU, NU, ax, frames=3)
    movie.save(tmp_path / "a.gif", writer="pillow")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 3
    assert "<script" in movie._repr_html_()
    movie._func(1)
    assert_halfway(*ax.lines)
