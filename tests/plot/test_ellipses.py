import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import transportgeo as tg

COV = np.array([[4, 1.5, 0], [1.5, 1, 0.2], [0, 0.2, 9]])


def test_the_ellipse_of_the_first_two_variables_holds_the_stated_mass():
    ax = tg.Gaussian([1, 2, 3], COV).plot(level=0.9, label="law")
    points = ax.lines[0].get_xydata() - [1, 2]
    radii = np.sum(points @ np.linalg.inv(COV[:2, :2]) * points, axis=1)
    assert_allclose(stats.chi2(2).cdf(radii), 0.9)
    assert ax.get_aspect() == 1 and ax.get_legend_handles_labels()[1] == ["law"]


def test_a_batch_has_a_colour_for_each_law_and_one_label():
    ax = tg.Gaussian(np.eye(3), COV).plot(label="path")
    assert len({tuple(line.get_color()) for line in ax.lines}) == 3
    assert ax.get_legend_handles_labels()[1] == ["path"]


def test_a_map_is_drawn_as_the_image_of_the_unit_circle():
    T = tg.AffineMap([[2, 1], [0, 1]], [3, 0])
    circle, image = (line.get_xydata() for line in T.plot().lines)
    assert_allclose(np.hypot(*circle.T), 1)
    assert_allclose(image, circle @ [[2, 0], [1, 1]] + [3, 0])


def test_laws_and_maps_show_as_pictures_in_a_notebook():
    line, plane = tg.Gaussian([[0], [1]], 1), tg.Gaussian(np.eye(2), COV[:2, :2])
    for item in line, plane, plane[0], line[1] - line[0], plane - plane[0]:
        assert item._repr_png_().startswith(b"\x89PNG")
    assert tg.AffineMap(COV)._repr_png_() is None
    with pytest.raises(ValueError, match="no picture"):
        tg.AffineMap(COV).plot()
