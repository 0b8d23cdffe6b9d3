"""The public hypothesis strategies draw what they promise, and nothing else."""

import importlib
import sys

import numpy as np
import pytest
from hypothesis import find, given

from tests.algebra.oracles import LUMPY, ROUGH, assert_valid, laws, maps, supports
from transportgeo import testing


@given(maps(), laws())
def test_by_default_curves_rise_strictly_and_continuously(T, mu):
    assert all((np.diff(axis) > 0).all() for axis in (*T.knots, *mu.knots))


@given(supports, maps(**ROUGH), laws(**LUMPY))
def test_draws_are_valid_and_keep_to_the_support(support, T, mu):
    assert_valid(T)
    assert_valid(mu)
    assert T.support == support
    assert support[0] <= mu.support[0] <= mu.support[1] <= support[1]


@pytest.mark.parametrize(
    ("strategy", "option", "axis"),
    [
        (testing.maps, "jumps", 0),
        (testing.maps, "flats", 1),
        (testing.distributions, "gaps", 0),
        (testing.distributions, "atoms", 1),
    ],
)
def test_each_option_gives_its_own_feature_and_shrinks(strategy, option, axis):
    found = find(strategy(**{option: True}), lambda item: not np.diff(item.knots[axis]).all())
    assert np.diff(found.knots[1 - axis]).all()
    assert len(found.knots[0]) <= 4


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="max_knots"):
        testing.distributions(max_knots=1)
    with pytest.raises(ValueError, match="max_size"):
        testing.map_series(min_size=5, max_size=2)


def test_a_missing_hypothesis_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    monkeypatch.delitem(sys.modules, "transportgeo.testing")
    with pytest.raises(ImportError, match=r"transportgeo\[testing\]"):
        importlib.import_module("transportgeo.testing")
