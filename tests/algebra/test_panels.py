"""Unbalanced panels, operators on panels, and samples and values that come with labels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import transportgeo as tg

shift = tg.TransportMap.shift


def at(starts, index):
    """Uniform laws of width 1."""
    return tg.DistributionSeries.from_quantiles([0, 1], [[a, a + 1] for a in starts], index)


def starts(panel):
    return {unit: dict(zip(own.index, own.quantile(0).round(9))) for unit, own in panel.items()}


EARLY, LATE = at([1, 2, 3], [2000, 2001, 2002]), at([20, 30, 40], [2001, 2002, 2003])
PANEL = tg.Panel({"late": LATE, "early": EARLY})


@settings(max_examples=25, derandomize=True)
@given(st.lists(st.sets(st.integers(2000, 2005), min_size=1), min_size=1, max_size=3))
def test_a_panel_holds_just_the_periods_of_each_unit(years):
    held = {k: {year: 10 * year + k for year in sorted(own)} for k, own in enumerate(years)}
    panel = tg.Panel({k: at(own.values(), list(own)) for k, own in held.items()})
    assert starts(panel) == held and panel.index.tolist() == sorted(set().union(*years))
    for year in panel.index:
        across = panel.at(year)
        expected = {k: own[year] for k, own in held.items() if year in own}
        assert dict(zip(across.index, across.quantile(0))) == expected
    cells = {(k, year): value for k, own in held.items() for year, value in own.items()}
    assert list(panel.to_frame([0])[0].items()) == list(cells.items())
    first = panel.index[0]
    assert starts(panel[:1]) == {k: {first: own[first]} for k, own in held.items() if first in own}


def test_slices_join_again_and_named_periods_keep_their_order():
    assert starts(PANEL[:2].append(PANEL[2:])) == starts(PANEL)
    assert repr(PANEL).endswith("4 periods, 2000 to 2003, unbalanced)")
    assert "unbalanced" not in repr(PANEL[1:3]) + repr(PANEL[["late"]])
    named = tg.Panel({"a": at([1, 2], ["during", "after"]), "b": at([1, 2], ["before", "during"])})
    assert named.index.tolist() == ["before", "during", "after"]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (at([1], pd.period_range("2001-01", periods=1, freq="M")), "same kind of index"),
        (at([1, 2], None), "has labels"),
        (at([1, 2], [2001, 2001]), "2001 twice"),
        (EARLY[::-1], "different orders"),
    ],
)
def test_periods_that_cannot_be_put_in_one_order(other, message):
    with pytest.raises(ValueError, match=message):
        tg.Panel({"a": EARLY, "b": other})


@pytest.mark.parametrize("joint", [tg.barycenter, lambda panel: tg.WMAR().fit(panel)])
def test_a_joint_method_names_the_units_that_lack_periods(joint):
    with pytest.raises(ValueError, match=r"'late' lacks the period\(s\) 2000; 'early' .* 2003"):
        joint(PANEL)


def test_each_unit_is_forecast_from_its_own_last_period():
    each = tg.Each(tg.Naive()).fit(PANEL)
    assert starts(each.forecast()) == {"late": {2004: 40}, "early": {2003: 3}}
    with pytest.warns(tg.TransportWarning, match="unbounded"):
        assert each.forecast_band().forecast.index.tolist() == [2003, 2004]
    longer = each.extend(tg.Panel({"late": at([50], [2004])}))
    assert starts(longer.forecast()) == {"late": {2005: 50}, "early": {2003: 3}}


def test_operators_act_unit_by_unit():
    moved = tg.Panel({"early": EARLY + shift(2), "late": LATE + shift([1, 2, 4])})
    maps = moved - PANEL
    assert maps["late"](0).tolist() == [1, 2, 4] and maps["early"](0).tolist() == [2, 2, 2]
    assert starts(PANEL + maps) == starts(moved) and starts(moved - maps) == starts(PANEL)
    assert starts(PANEL + np.float64(0.5) * maps)["late"] == {2001: 20.5, 2002: 31, 2003: 42}
    assert (-maps / 2 + maps)["late"](0).tolist() == [0.5, 1, 2]
    base = tg.Distribution.uniform(0, 1)
    assert (base - PANEL)["early"](1).tolist() == [0, -1, -2]
    assert starts(base + (PANEL - base)) == starts(PANEL)


def test_lagged_panels_give_each_units_own_moves():
    whole = at([0, 1, 2, 3, 4], range(1999, 2004))
    panel = tg.Panel({"late": LATE, "inner": at([5, 7, 6], EARLY.index), "whole": whole})
    moves = panel[1:] - panel[:-1]
    assert {unit: dict(zip(own.index, own(0))) for unit, own in moves.items()} == {
        "late": {2002: 10, 2003: 10},
        "inner": {2001: 2, 2002: -1},
        "whole": dict.fromkeys(range(2000, 2004), 1),
    }


def test_a_series_goes_by_period_or_by_unit_as_its_labels_say():
    by_period = shift(pd.Series([4, 3, 2, 1], [2003, 2002, 2001, 2000]))
    assert starts(PANEL + by_period)["late"] == {2001: 22, 2002: 33, 2003: 44}
    assert starts(PANEL + shift([1, 2, 3, 4])) == starts(PANEL + by_period)
    by_unit = shift(pd.Series({"early": 1, "late": 5}))
    assert starts(PANEL[1:2] + by_unit) == {"late": {2001: 25}, "early": {2001: 3}}
    with pytest.raises(ValueError, match="both the units and the periods"):
        tg.Panel({0: at([1, 2], None), 1: at([1, 2], None)}) + shift([1, 2])
    with pytest.raises(ValueError, match="Only one side has early"):
        PANEL - PANEL[["late"]]
    with pytest.raises(ValueError, match="only the panel has 2000"):
        PANEL - LATE


def test_each_value_goes_through_the_map_with_its_label():
    maps = shift(pd.Series([10, 20], pd.period_range("2024-01", periods=2, freq="M")))
    days = pd.to_datetime(["2024-02-29", "2024-01-05", "2024-02-01"])
    values = pd.Series([1, 2, None], days, dtype="Int64", name="x")
    expected = pd.Series([21, 12, np.nan], days, name="x")
    pd.testing.assert_series_equal(maps.apply(values, days), expected)
    pd.testing.assert_series_equal(maps.apply(values, days.to_series()[::-1]), expected)
    assert maps.apply([[1, 2], [3, 4]], ["2024-02", "2024-01"]).tolist() == [[21, 22], [13, 14]]
    with pytest.raises(ValueError, match=r"has the label\(s\) 2;"):  # and never by position
        shift([10, 20]).apply([0, 0], [1, 2])
    with pytest.raises(ValueError, match="labels.*values"):
        maps.apply([0], days)


def test_exp_map_stops_at_the_support():
    mu = tg.Distribution.uniform(0, 4)
    moved = tg.exp_map(tg.log_map(mu + shift(-1), mu), mu, support=(0, np.inf))
    assert moved.quantile([0, 0.25, 0.5, 1]) == pytest.approx([0, 0, 1, 3])


def test_samples_that_come_with_their_labels():
    frame = pd.DataFrame({"id": list("bbaa"), "x": [1, 3, 2, 6], "w": [1, 3, 1, 1]})
    frame["id"] = pd.Categorical(frame["id"], list("abc"))
    groups, build = frame.groupby("id", observed=False), tg.DistributionSeries.from_samples
    arrays = {"a": [2, 6], "b": np.array([1, 3])}
    for samples in arrays, pd.Series(arrays), groups["x"], groups[["x"]]:
        for weights in groups["w"], {"b": [1, 3], "a": [1, 1]}, [[1, 1], [1, 3]]:
            series = build(samples, method="empirical", weights=weights)
            assert dict(zip(series.index, series.mean())) == {"a": 4, "b": 2.5}
    with pytest.raises(TypeError, match="several columns; pick one"):
        build(groups)


def test_a_pandas_series_of_distributions_survives_pandas():
    frame = pd.DataFrame({"law": list(LATE), "group": list("aba")}, LATE.index)
    means = frame.groupby("group")["law"].agg(tg.barycenter)
    assert [law.mean() for law in means] == [30.5, 30.5]
    merged = frame.merge(pd.DataFrame({"group": ["a"]})).iloc[::-1]["law"]
    assert tg.wasserstein(merged, EARLY[0]).tolist() == pytest.approx([39, 19])
    assert shift(0).distance(shift(2), over=merged).tolist() == pytest.approx([2, 2])
    assert tg.Naive().fit(frame["law"]).forecast().index.tolist() == [2004]
    assert tg.Panel({"a": frame["law"]})["a"].name == "law"
