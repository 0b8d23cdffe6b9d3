"""The one matcher of labels."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from transportgeo.algebra.labels import match

NAMES = ("series", "frame")
YEARS = [2020, 2021, 2022]
SPELLINGS = [
    range(2020, 2023),
    pd.Index(YEARS),
    pd.Index(YEARS, dtype=float),
    pd.Index(YEARS, dtype="Int64"),
    pd.Index(["2020", "2021", "2022"]),
    pd.Index([2020, "2021", 2022.0]),
    pd.CategoricalIndex(YEARS),
    pd.period_range("2020", periods=3, freq="Y"),
]
MONTHS = pd.period_range("2020-01", periods=3, freq="M")
DAYS = pd.date_range("2020-01-01", periods=3)


@pytest.mark.parametrize("wanted", SPELLINGS)
@pytest.mark.parametrize("offered", SPELLINGS)
def test_a_year_its_text_and_its_period_are_one_label(wanted, offered):
    assert match(wanted, offered, NAMES) is None
    assert match(wanted, offered[::-1], NAMES).tolist() == [2, 1, 0]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (MONTHS, MONTHS.astype(str)),
        (MONTHS, MONTHS.to_timestamp(how="end")),
        (MONTHS, pd.Index(["2020-01-31", "2020-02-29", "2020-03-31"])),
        (MONTHS.asfreq("Q") + np.arange(3), pd.Index(["2020Q1", "2020Q2", "2020Q3"])),
        (DAYS, DAYS.astype(str)),
        (DAYS, DAYS.as_unit("s")),
        (DAYS, pd.Index([datetime.date(2020, 1, day) for day in (1, 2, 3)])),
        (DAYS, DAYS.tz_localize("Asia/Tokyo")),
        (DAYS.tz_localize("UTC"), DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo")),
        (pd.date_range("2020", periods=3, freq="YE"), pd.Index(YEARS)),
        (pd.date_range("2020", periods=3, freq="YE"), pd.Index(YEARS).astype(str)),
        (pd.Index([7, 8, 2**60 + 1]), pd.Index(["007", "008", str(2**60 + 1)])),
        (pd.MultiIndex.from_product([["a"], YEARS]), pd.Index([("a", str(y)) for y in YEARS])),
    ],
)
def test_other_spellings_of_one_label(first, second):
    assert match(first, second[::-1], NAMES).tolist() == [2, 1, 0]
    assert match(second, first[::-1], NAMES).tolist() == [2, 1, 0]


@given(st.permutations(range(6)))
def test_the_same_labels_are_found_in_any_order(order):
    for labels in (pd.Index(list("uvwxyz")), pd.RangeIndex(6)):
        found = match(labels, labels[order], NAMES)
        assert labels[order][slice(None) if found is None else found].equals(labels)


@pytest.mark.parametrize("plain", [None, range(3), pd.Index([0, 1, 2])])
@pytest.mark.parametrize("labels", [pd.Index(list("cab")), DAYS, pd.Index([3, 1, 2]), range(9)])
def test_a_side_without_labels_goes_by_position(plain, labels):
    assert match(plain, labels, NAMES) is None and match(labels, plain, NAMES, spare=True) is None


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (range(2, 9), range(1, 8)),
        (pd.Index(list("bcd")), pd.Index(list("abc"))),
        (pd.Index(list("baba")), pd.Index(list("abab"))),
        (pd.Index([2, 3, 7]), pd.Index([1, 2, 6])),
        (MONTHS, (MONTHS + 2).astype(str)),
        (MONTHS, pd.Index(list("abc"))),
    ],
)
def test_only_series_go_by_position_at_a_lag_or_with_no_label_in_common(first, second):
    for pair in ((first, second), (second, first)):
        assert match(*pair, NAMES, lagged=True) is None
        with pytest.raises(ValueError, match="do not match"):
            match(*pair, NAMES)


def test_only_covariates_may_have_labels_to_spare():
    assert match(range(2021, 2023), pd.Index(YEARS), NAMES, spare=True).tolist() == [1, 2]
    with pytest.raises(ValueError, match=r"only frame has 2020; they have different lengths"):
        match(range(2021, 2023), pd.Index(YEARS), NAMES, lagged=True)


def test_repeated_labels_must_stand_in_the_same_order():
    assert match(pd.Index([7, 7, 8]), pd.Index(["7", "7", "8"]), NAMES) is None
    with pytest.raises(ValueError, match="series repeats 7; frame repeats 7"):
        match(pd.Index([7, 7, 8, 9]), pd.Index([7, 9, 8, 7]), NAMES, lagged=True)
    with pytest.raises(ValueError, match="frame repeats 2020-01"):
        match(MONTHS[:1], DAYS, NAMES, spare=True)


@pytest.mark.parametrize("options", [{}, {"spare": True}, {"lagged": True}])
def test_the_odd_labels_are_named(options):
    with pytest.raises(ValueError, match=r"only series has 12; only frame has l2\..*to_numpy"):
        match(pd.Index([11, 12, 13]), pd.Index(["13", "11", "l2"]), NAMES, **options)


@pytest.mark.parametrize("dtype", ["Int64", "string", object])
def test_a_missing_label_is_named(dtype):
    with pytest.raises(ValueError, match="only series has <NA>; only frame has 12"):
        match(pd.Index([11, pd.NA, 13], dtype=dtype), pd.Index([11, 12, 13]), NAMES, lagged=True)
