"""Bins that a period lacks, values that start bins, and fitted tails."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import transportgeo as tg

WIDE = "age,2023,2024\nunder 1,10,10\n1,10,10\n2,0,\n3,0,\n4+,20,20\n"
LONG = (
    "year,age,n\n2023,under 1,10\n2023,1,10\n2023,2,0\n2023,3,0\n2023,4+,20\n"
    "2024,under 1,10\n2024,1,10\n2024,4+,20\n"
)
ROWS = "year,under 1,1,2,3,4+\n2023,10,10,0,0,20\n2024,10,10,,,20\n"


@pytest.mark.parametrize("text", [WIDE, LONG, ROWS])
def test_a_blank_or_absent_bin_is_empty_and_widens_no_other(read, text):
    series = read(text, bounds=(0, 6))
    assert series.cdf(2).tolist() == [0.5, 0.5]
    assert series.mean() == pytest.approx([3, 3])
    assert "2 to 4 in 2024" in read.notes


@pytest.mark.parametrize(
    "labels", ["under 1,1,2,3+", "0,1-2,3-4,5+", "under 1,1,5,10+", "0 or less,1,2,3+"]
)
@pytest.mark.parametrize("blank", range(4))
def test_any_blank_count_reads_as_zero(read, labels, blank):
    cells = ["" if k == blank else "5" for k in range(4)]
    text = f"year,{labels}\n2023,{','.join(c or '0' for c in cells)}\n2024,{','.join(cells)}\n"
    series = read(text, bounds=(-1, 20), cells="counts")
    assert tg.wasserstein(series[0], series[1]) == pytest.approx(0, abs=1e-12)


def test_a_label_that_no_period_has_is_not_missing(read):
    series = read("age,2023,2024\nunder 1,1,1\n1,2,2\n5,1,1\n10+,0,0\n", bounds=(0, 20))
    assert series.cdf(3).tolist() == [0.5, 0.5]


def test_an_abridged_period_among_full_ones_keeps_its_own_bins(read):
    rows = [f"2023,{age},5" for age in range(0, 20, 5)] + [f"2024,{age},1" for age in range(20)]
    text = "\n".join(["year,age,n", *rows, "2023,20+,5", "2024,20+,5"])
    assert read(text, bounds=(0, 25)).mean() == pytest.approx([12.5, 12.5])
    assert "2023 keep to a longer step" in read.notes


def test_blanks_of_an_empty_period_are_counted_apart(read):
    read("age,2022,2023,2024\n0-4,1,1,\n5-9,,1,\n10-14,1,1,\n")
    assert "1 missing count" in read.notes and "3 blank cells" in read.notes


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,age,n\n2024,0,1\n2024,1,2\n2024,2,1\n", {"value": "age", "weight": "n"}),
        ("year,age,n\n2024,0,1\n2024,1,1\n2024,1,1\n2024,2,1\n", {"value": "age", "weight": "n"}),
        ("year,age\n2024,0\n2024,1\n2024,1\n2024,2\n", {}),
        ("age,2023,2024\n0,1,1\n1,2,2\n2,1,1\n", {"value": "age"}),
        ("year,0,1,2\n2023,1,2,1\n2024,1,2,1\n", {"cells": "counts"}),
        ("age,2023,2024\n0,1,1\n1,2,2\n2+,1,1\n", {"bounds": (0, 3)}),
    ],
)
def test_each_value_starts_a_bin(read, text, options):
    assert read(text, width=1, **options)[-1].cdf([0, 1, 2, 3]).tolist() == [0, 0.25, 0.75, 1]
    assert not read.notes


def test_widths_of_abridged_tables_and_of_decimals(read):
    text = "age,2023,2024\n0,1,1\n1,1,1\n5,1,1\n10,1,1\n"
    assert read(text, value="age", width=5)[0].knots[1].tolist() == [0, 1, 5, 10, 15]
    series = read("year,x\n2024,0.1\n2024,0.2\n2024,0.3\n2024,0.30000000000000004\n", width=0.1)
    assert series[0].cdf([0.2, 0.3, 0.4]) == pytest.approx([0.25, 0.5, 1])


def test_whole_ages_with_weights_get_a_hint(read):
    text = "year,Age at death,n\n2024,70,1\n2024,75,2\n2024,80,1\n"
    read(text, value=2, weight="n")
    assert "width=5" in read.notes
    read(text.replace("Age at death", "mileage"), value=2, weight="n")
    assert not read.notes


def pareto_table(exponent):
    low, middle, top = (float(n) for n in -np.diff(stats.pareto(exponent).sf([1, 2, 3, np.inf])))
    return f"year,1-2,2-3,3+\n2024,{low},{middle},{top}\n"


@pytest.mark.parametrize("exponent", [1.5, 2, 4])
def test_a_pareto_tail_recovers_the_law_that_made_the_bins(read, exponent):
    law, mu = stats.pareto(exponent), read(pareto_table(exponent), tail="pareto")[0]
    levels = 1 - law.sf(3) * np.array([1, 0.5, 0.1, 0.01])
    assert mu.quantile(levels) == pytest.approx(law.ppf(levels), rel=2e-3)
    closed = -np.diff(law.sf([1, 2, 3])) @ [1.5, 2.5]
    assert mu.mean() == pytest.approx(closed + law.expect(lb=3), rel=2e-3)


def test_an_upper_bound_truncates_the_tail(read):
    mu = read(pareto_table(0.5), tail="pareto", bounds=(None, 30))[0]
    median = stats.truncpareto(0.5, 10, scale=3).median()
    assert mu.quantile([1 - 3**-0.5 / 2, 1]) == pytest.approx([median, 30], rel=1e-3)


def test_an_empty_open_bin_needs_no_tail(read):
    assert read("year,1-2,2-3,3+\n2024,1,1,0\n", tail="pareto")[0].support == (1, 3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,x\n2024,1\n2024,2\n", {"width": 5}, "start at 1 and 2 overlap"),
        ("year,x\n2024,1\n2024,2\n", {"width": 0}, "above 0"),
        ("year,0-4,5-9\n2024,1,2\n", {"width": 5}, "names its ends"),
        ("year,p10,p90\n2024,1,2\n", {"width": 1}, "holds quantiles"),
        ("year,x\n2024,1\n2024,2\n", {"tail": "pareto"}, "holds observations"),
        ("year,0-4,5-9\n2024,1,2\n", {"tail": "pareto"}, "no bin is open"),
        ("year,0-4,5+\n2024,1,2\n", {"tail": "pareto"}, "starts above 0"),
        ("year,1-2,2-3,3+\n2024,1,0,1\n", {"tail": "pareto"}, "2024.*not empty"),
        (pareto_table(0.5), {"tail": "pareto"}, "0.50, so the tail has no mean.*--bounds"),
    ],
)
def test_a_width_or_a_tail_that_cannot_apply(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_life_tables_give_their_own_life_expectancy(shared_data):
    path = shared_data / "ssa_life_tables_female.csv"
    with pytest.warns(tg.DataWarning, match="width=1"):
        tg.read(path, value="x", weight="d(x)", start=2017)
    table = pd.read_csv(path, skiprows=4).query("x == 0 and Year == 2017")
    series = tg.read(path, value="x", weight="d(x)", width=1, start=2017)
    assert series[0].mean() == pytest.approx(table["e(x)"].item(), abs=0.02)


@pytest.mark.parametrize("top", [None, 500_000])
def test_census_incomes_give_the_published_top_quantile(shared_data, top):
    series = tg.read(
        shared_data / "census_income_brackets.csv",
        weight="income_distribution",
        where={"race": "All Races"},
        bounds=(0, top),
        tail="pareto",
    )
    assert series[-1].quantile(0.95) == pytest.approx(270_002, rel=0.06)


def one_each(labels):
    return "group,2023,2024\n" + "".join(f"{label},1,1\n" for label in labels.split(","))


@pytest.mark.parametrize(
    "labels",
    [
        "0 - 14,15 - 24,25 - 64,65 -",
        "-14,15-24,25-64,65-",
        "0～14歳,15～24歳,25～64歳,65歳以上",
        "0 a 14 anos,15 a 24 anos,25 a 64 anos,65 anos ou mais",
        "0-14,15-24,25-64,65 a více let",
        "Younger than 15,15-24,25-64,over 64",
        "Not more than 14,15-24,25-64,>64",
        "Jonger dan 15,15 tot 25,25 tot 65,65 of ouder",
    ],
)
def test_other_ways_to_write_an_open_bin(read, labels):
    assert read(one_each(labels), bounds=(0, 100))[0].knots[1].tolist() == [0, 15, 25, 65, 100]
    assert not read.notes


@pytest.mark.parametrize("top", ["3 -", "more than 2"])
def test_an_open_bin_after_single_values(read, top):
    assert read(one_each(f"0,1,2,{top}"), bounds=(0, 9))[0].knots[1].tolist() == [0, 1, 2, 3, 9]


def test_a_closed_last_bin_stays_closed(read):
    assert read(one_each("1-2,3-4,5 rooms"))[0].support == (1, 6)
    assert read("year,under 50,50-100,100+\n2024,1,1,\n", bounds=(0, 200))[0].support == (0, 100)


def test_bins_that_are_far_apart_are_still_bins(read):
    assert read(one_each("0-9,20-29,60-69"))[0].mean() == pytest.approx((5 + 25 + 65) / 3)
    assert read(one_each("0-10,10-20,40-50,70-80,90-100"))[0].support == (0, 100)


@pytest.mark.parametrize("labels", ["t+1,t+2,t+3", "AB10,AB11,AB12", "LE1,LE2,LE3", "1-2,5-6,9-10"])
def test_codes_that_only_look_like_open_bins(read, labels):
    assert read(one_each(labels))[0].sample_size == 3


def test_running_totals_are_refused(read):
    with pytest.raises(ValueError, match="cells='cumulative'"):
        read(one_each("under 10,under 20,under 30"), bounds=(0, 50))


def test_zeros_for_the_bins_of_other_years(read):
    text = "age,2023,2024\n0-79,2,2\n80-84,0,1\n85+,0,1\n80+,2,0\n"
    assert read(text, bounds=(0, 100)).cdf(85).tolist() == [0.625, 0.75]


@pytest.mark.parametrize("options", [{"start": 2024}, {"where": "year=2024"}])
def test_choosing_rows_widens_no_bin(read, options):
    rows = [f"{year},{age},1" for year in (2023, 2024) for age in (0, 1, 2, 3, 4, "5+")]
    rows.remove("2024,2,1")
    text = "\n".join(["year,age,n", *rows])
    assert read(text, bounds=(0, 6), **options)[0].cdf([2, 3]).tolist() == [0.4, 0.4]
    assert read(one_each("0,1,3,4,5+"), bounds=(0, 6))[0].cdf([2, 3]).tolist() == [0.4, 0.4]
    assert "No bin covers 2 to 3" in read.notes


def test_edges_in_two_columns_that_include_their_top(read):
    text = "year,from,to,n\n2024,0,0,1\n2024,1,4,1\n2024,5,9,1\n"
    assert read(text, value=["from", "to"], weight="n")[0].knots[1].tolist() == [0, 1, 5, 10]


def test_a_width_does_not_take_counts_for_values_in_silence(read):
    assert read("age,2023,2024\n0,1,1\n1,3,3\n", width=1)[0].cdf(1) == 0.25
    with pytest.raises(ValueError, match="value='score'"):
        read("score,2023,2024\n0,10,10\n10,20,20\n", width=10)
    with pytest.raises(ValueError, match="cells='counts'"):
        read("year,0,10\n2023,10,20\n2024,10,20\n", width=10, layout="rows")
    rows = [f"{year},{age},{age * year}" for year in (2023, 2024) for age in range(4)]
    with pytest.raises(ValueError, match="weight='deaths'"):
        read("\n".join(["year,age,deaths", *rows]), value="age", width=1)
