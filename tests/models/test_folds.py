"""scikit-learn's shuffles of a labelled series."""

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests.models.test_matching import NAMES, X, shifted

selection = pytest.importorskip("sklearn.model_selection")
utils = pytest.importorskip("sklearn.utils")
LABELS = [(None, None), (NAMES, NAMES), (None, NAMES), (NAMES, None)]


@pytest.mark.parametrize(("left", "right"), LABELS)
def test_labels_do_not_undo_a_permutation_test(left, right):
    for model, given in (
        (tg.FrechetRegression(), pd.DataFrame({"x": X}, left)),
        (tg.TransportRegression(), shifted(X, left)),
    ):
        found, expected = (
            selection.permutation_test_score(model, given, y, cv=2, n_permutations=3)[1]
            for y in (shifted(X, right), list(shifted(X)))
        )
        assert found == pytest.approx(expected) and found.max() < 0.5


@pytest.mark.parametrize(("left", "right"), LABELS)
def test_both_sides_can_be_shuffled_together(left, right):
    pair = utils.shuffle(pd.DataFrame({"x": X}, left), shifted(X, right), random_state=0)
    assert tg.FrechetRegression().fit(*pair).r2_ == pytest.approx(1)
    scores = selection.cross_val_score(tg.FrechetRegression(), *pair, cv=2, error_score="raise")
    np.testing.assert_allclose(scores, 1)


@pytest.mark.parametrize("labels", [NAMES, None])
def test_a_shuffle_of_sides_in_different_orders_leaves_them_matched_by_label(labels):
    frame = pd.DataFrame({"x": X}, labels)[::-1]
    pair = utils.shuffle(frame, shifted(X, labels), random_state=0)
    assert tg.FrechetRegression().fit(*pair).r2_ == pytest.approx(1)
