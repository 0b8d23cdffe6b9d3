import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.io import from_frame

WIDE = {
    "periods as columns": ("id,place,2001,2002\n7,A,1,4\n8,B,3,8\n9,C,2,\n", {}),
    "newest first": ("place,2002,2001\nA,4,1\nB,8,3\nC,..,2\n", {}),
    "with a prefix": ("place,price_2001,price_2002\nA,1,4\nB,3,8\nC,2,\n", {}),
    "with a total": ("place,2001,2002\nTotal,6,12\nA,1,4\nB,3,8\nC,2,\n", {}),
    "empty years at the end": ("place,2001,2002,2003,\nA,1,4,,\nB,3,8,,\nC,2,,,\n", {}),
    "databank": ("place,2001 [YR2001],2002 [YR2002]\nA,1,4\nB,3,8\nC,2,..\n", {}),
    "details above": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Name","Code","2001","2002",\n"Z","ZZ","","",\n"A","AA","1","4",\n"B","BB","3","8",\n'
        '"C","CC","2","",\n',
        {},
    ),
    "no labels": ("2001,2002\n1,4\n3,8\n2,\n", {}),
    "periods as rows": ("year,A,B,C\n2001,1,3,2\n2002,4,8,\n", {"layout": "rows"}),
    "either way": ("year,A,B,C,Annual\n2001,1,3,2,6\n2002,4,8,,12\n", {"layout": "wide"}),
    "chosen columns": ("year,A,B,C,D\n2001,1,3,2,99\n2002,4,8,,99\n", {"value": ["A", "B", "C"]}),
}


@pytest.mark.parametrize("name", WIDE)
def test_wide_tables(read, name):
    content, options = WIDE[name]
    series = read(content, **options)
    assert series.index.tolist() == [2001, 2002]
    assert [(mu.support, mu.sample_size) for mu in series] == [((1, 3), 3), ((4, 8), 2)]
    assert "missing value" in read.notes


def test_numbered_periods_as_columns_need_the_layout(read):
    series = read("place,1,2,3\nA,1,4,5\nB,3,8,9\n", layout="columns")
    assert series.index.tolist() == [1, 2, 3]
    assert series[2].support == (5, 9)


def test_years_above_quarters_are_joined(read):
    series = read(",2019,,2020,\nplace,Q3,Q4,Q1,Q2\nA,1,2,3,4\nB,5,6,7,8\n")
    assert series.index.astype(str).tolist() == ["2019Q3", "2019Q4", "2020Q1", "2020Q2"]
    assert series[2].support == (3, 7)


def test_values_that_look_like_years_are_not_names(read):
    series = read("place,2001,2002,2003\nA,1900,1905,1910\nB,1,2,3\nC,4,5,6\n")
    assert series.index.tolist() == [2001, 2002, 2003]
    assert series[0].support == (1, 1900)


def test_a_period_in_two_columns_is_not_pooled_in_silence(read):
    content = "place,2001,2002 (a),2002 (b)\nA,1,2,7\nB,3,4,8\n"
    with pytest.raises(ValueError, match="more than one column.*--duplicates"):
        read(content)
    assert read(content, duplicates="last")[1].support == (7, 8)


def test_a_weight_is_a_repeat(read):
    weighted = read("year,age,n\n2000,1,2\n2000,5,1\n2000,9,0\n", 1, 2, 3, method="linear")
    assert weighted[0].isclose(tg.Distribution.from_samples([1, 1, 5], method="linear"))
    wide = read("place,n,2000,2001\nA,2,1,2\nB,1,5,6\n", weight="n", method="linear")
    assert wide[0].isclose(weighted[0])
    with pytest.raises(ValueError, match="line 3, column 'n': '-1' is negative"):
        read("year,age,n\n2000,1,2\n2000,5,-1\n", "year", "age", "n")


def test_ages_beside_periods_are_not_taken_for_places(read):
    content = "age,2000,2001\n0,30,10\n1,10,30\n"
    with pytest.raises(ValueError, match="--value age"):
        read(content)
    assert read(content, value="age", method="empirical").mean().tolist() == [0.25, 0.75]


LABELS = [
    (["under 5", "5–9", "10–19", "20+"], [0, 5, 10, 20, 40]),
    (["<5", "5-10", "10-20", ">20"], [0, 5, 10, 20, 40]),
    (["4 or less", "5 to 9", "10 to 19", "20 or more"], [0, 5, 10, 20, 40]),
    (["0-4 years", "05-09", "10 - 19 years", "20 years and over"], [0, 5, 10, 20, 40]),
    (["unter 5 Jahre", "5 bis unter 10", "10 bis unter 20", "20 und mehr"], [0, 5, 10, 20, 40]),
    (["Y_LT5", "Y5-9", "Y10-19", "Y_GE20"], [0, 5, 10, 20, 40]),
    (["age_0_4", "age_5_9", "age_10_19", "age_20plus"], [0, 5, 10, 20, 40]),
    (["(0, 5]", "(5, 10]", "(10, 20]", "(20, inf]"], [0, 5, 10, 20, 40]),
    (["0", "1-4", "5-9", "10+"], [0, 1, 5, 10, 40]),
    (["0", "1", "2", "3+"], [0, 1, 2, 3, 40]),
    (["0", "5", "10", "15", "20+"], [0, 5, 10, 15, 20, 40]),
    (["0.0-0.4", "0.5-0.9", "1.0-1.9", "2.0-2.9"], [0, 0.5, 1, 2, 3]),
    (["-10 to -5", "-5--1", "-1 – 2", "2-7"], [-10, -5, -1, 2, 7]),
    (["$0 to $9,999", "$10,000-$24,999", "$25,000 to $99,999"], [0, 1e4, 25e3, 1e5]),
    (["$0-$10k", "10-25k", "$25k to $1 million"], [0, 1e4, 25e3, 1e6]),
]


@pytest.mark.parametrize(("labels", "edges"), LABELS, ids=lambda x: str(x[1]))
@pytest.mark.parametrize("layout", ["long", "columns", "rows"])
def test_histograms_in_every_layout(read, layout, labels, edges):
    counts = pd.DataFrame({2001: np.arange(len(labels)) + 1.5, 2002: 2.0}, index=labels)
    counts = counts.rename_axis(index="band", columns="year")
    frame = {"long": counts.stack().rename("n")[::-1], "columns": counts, "rows": counts.T}[layout]
    for series in (read(frame.to_csv(), bounds=(0, 40)), from_frame(frame, bounds=(0, 40))):
        assert series.index.tolist() == [2001, 2002]
        shares = np.r_[0, counts[2001].cumsum()] / counts[2001].sum()
        np.testing.assert_allclose(series[0].quantile(shares), edges, atol=1e-9)


def test_thousands_in_labels_beside_decimal_commas(read):
    series = read("year;band;n\n2000;$0 to $14,999;0,5\n2000;$15,000 to $24,999;1,5\n")
    assert series[0].quantile([0.25, 1]).tolist() == [15_000, 25_000]


def test_bins_given_by_two_columns(read):
    content = "year,from,to,n\n2000,0,2,3\n2000,2,,1\n"
    assert read(content, value=["from", "to"], weight="n", bounds=(0, 10))[0].mean() == 2.25


def test_cases_that_fell_in_bins_count_once(read):
    assert read("year,band\n2000,0-2\n2000,2-10\n2000,0-2\n2000,0-2\n")[0].mean() == 2.25


def test_a_last_age_with_a_plus_in_a_table_of_spaces(read):
    content = (
        "Sweden, Life tables (period 1x1), Total\tLast modified: 03 Apr 2024\n\n"
        "  Year   Age     mx     dx\n"
        + "".join(f"  {y}   {x}   0.01   10\n" for y in (2000, 2001) for x in (0, 1, 2, "3+"))
    )
    assert read(content, value="age", weight="dx", bounds=(0, 4)).mean().tolist() == [2, 2]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["0-4", "5-9", "10+"], "'10\\+' is open.*upper bound.*--bounds"),
        (["under 5", "5-9", "10-14"], "'under 5' is open.*lower bound"),
        (["0-4", "5-9", "10-14", "0-14"], "overlap"),
        (["0-4", "5-9", "Oct-14", "15-19", "20-24"], "line 4.*'Oct-14' is not a bin"),
        (["0-4", "5-9", "10-14", "Unknown"], "'Unknown' is not a bin.*--na Unknown"),
        (["0-4", "5-9", "0-4"], "more than once .line 2.*line 4"),
    ],
)
def test_faulty_bins_are_refused(read, labels, message):
    with pytest.raises(ValueError, match=message):
        read("year,band,n\n" + "".join(f"2000,{label},1\n" for label in labels))


def test_groups_in_a_histogram_are_picked_or_added(read):
    content = "year,sex,band,n\n2000,F,0-2,3\n2000,F,2-10,1\n2000,M,0-2,1\n2000,M,2-10,3\n"
    with pytest.raises(ValueError, match="--where sex=F"):
        read(content)
    assert read(content, where="sex=F")[0].mean() == 2.25
    assert read(content, duplicates="sum")[0].mean() == 3.5


QUANTILES = [
    ("year,q0.1,q0.5,q0.9\n2000,2,4,8\n2001,3,5,9\n", {}),
    ("year,0.1,0.5,0.9\n2000,2,4,8\n2001,3,5,9\n", {}),
    ("year,10%,50%,90%\n2000,2,4,8\n2001,3,5,9\n", {}),
    ("year,mean,P90,Median,P10\n2000,5,8,4,2\n2001,6,9,5,3\n", {}),
    ("year,low,mid,high\n2000,2,4,8\n2001,3,5,9\n", {"levels": [0.1, 0.5, 0.9]}),
    ("stat,2000,2001\n10th percentile,2,3\nmedian,4,5\n90th percentile,8,9\n", {}),
    ("u,2000,2001\n10,2,3\n50,4,5\n90,8,9\n", {"levels": "u"}),
    ("year,quantile,x\n2000,0.1,2\n2000,0.5,4\n2000,0.9,8\n2001,.1,3\n2001,.5,5\n2001,.9,9\n", {}),
    ("year,percentile,x\n2000,10,2\n2000,50,4\n2000,90,8\n2001,10,3\n2001,50,5\n2001,90,9\n", {}),
    ("year,q0.1,q0.5,q0.9\n2000,4,2,8\n2001,3,5,9\n", {"crossing": "sort"}),
]


@pytest.mark.parametrize(("content", "options"), QUANTILES, ids=range(len(QUANTILES)))
def test_quantile_tables(read, content, options):
    series = read(content, **options)
    assert series.index.tolist() == [2000, 2001]
    np.testing.assert_allclose(series.quantile([0.1, 0.3, 0.9]), [[2, 3, 8], [3, 4, 9]])


def test_crossing_quantiles_name_the_period(read):
    with pytest.raises(ValueError, match="quantiles of 2001 cross.*--crossing sort"):
        read("year,p10,p50\n2000,2,4\n2001,5,3\n")


def test_bounds_are_the_ends_of_a_quantile_table(read):
    assert read("year,p10,p50\n2000,2,4\n", bounds=(0, 50))[0].support == (0, 50)


PEOPLE = "year,sex,age,x\n2000,F,9,1\n2000,f,10,2\n2000,M,30,3\n2000,X,40,4\n"


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"sex": "F"}, [1]),
        ({"SEX": ["m", "x"]}, [3, 4]),
        (["sex=M", "sex=X"], [3, 4]),
        ("sex!=M", [1, 2, 4]),
        ({"age": 10.0}, [2]),
        (["age>=10", "age < 40"], [2, 3]),
    ],
)
def test_where_picks_rows(read, where, kept):
    series = read(PEOPLE, "year", "x", where=where, method="empirical")
    assert np.unique(series[0].knots[1]).tolist() == kept


def test_a_mistyped_where_is_refused_even_when_it_excludes(read):
    with pytest.raises(ValueError, match="'Male'.*holds 'F', 'f', 'M', 'X'"):
        read(PEOPLE, "year", "x", where="sex!=Male")


def test_totals_among_their_parts_are_refused(read):
    text = "year,place,x\n" + "".join(f"{y},A,1\n{y},B,2\n{y},Total,3\n" for y in (2000, 2001))
    with pytest.raises(ValueError, match="place!=Total.*--duplicates sum"):
        read(text)
    assert read(text, where="place!=Total")[0].support == (1, 2)
    assert read(text, duplicates="sum")[0].support == (1, 3)


def test_a_total_of_any_name_is_refused(read):
    text = "area,2023,2024\nWorld,100,111\nA,10,11\nB,25,30\nC,65,70\n"
    with pytest.raises(ValueError, match="line 2.*sum of the others.*--where.*--duplicates sum"):
        read(text)
    assert read(text, where="area!=World")[0].support == (10, 65)
    assert read(text.replace("111", "90"))[0].support == (10, 100)


def test_an_unclear_table_lists_its_columns(read):
    with pytest.raises(ValueError, match="--value.*'year', 'sex', 'age', 'x'"):
        read(PEOPLE)
    with pytest.raises(ValueError, match="--time.*'a', 'b'"):
        read("a,b\n1.5,2.5\n3.5,4.5\n")


@pytest.mark.parametrize("dtype", ["float32", "Float64", "Int64", "category", "string", object])
def test_frames_of_any_dtype_are_read_and_left_alone(dtype):
    frame = pd.DataFrame({"t": [2, 1, 1, 2, 2], "x": pd.Series([4, 1, 3, None, 8], dtype=dtype)})
    before = frame.copy()
    with pytest.warns(tg.DataWarning, match="1 missing value") as caught:
        series = tg.DistributionSeries.from_frame(frame, "t", "x")
    assert [mu.support for mu in series] == [(1, 3), (4, 8)]
    assert caught[0].filename == __file__
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_names_the_row_of_a_faulty_cell():
    frame = pd.DataFrame({"t": [1, 1, 1], "x": [1, np.inf, 2]}, index=[10, 20, 30])
    with pytest.raises(ValueError, match="row 20, column 'x': 'inf' is infinite"):
        from_frame(frame, "t", "x")
    with pytest.raises(TypeError, match="no option 'sheet'"):
        from_frame(frame, sheet=1)
    with pytest.raises(TypeError, match="from_frame"):
        tg.read(frame)


@pytest.mark.parametrize("rest", [300, 1990])
def test_a_first_value_that_looks_like_a_year_is_data(read, rest):
    series = read(f"year,x\n2015,2016\n2015,{rest}\n2016,{rest}\n2016,{rest + 1}\n")
    assert (series.index.tolist(), series[0].support) == ([2015, 2016], (rest, 2016))


def test_months_as_columns_leave_out_the_seasons_beside_them(read):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    values = ",".join(map(str, range(12)))
    series = read(f"Year,{months},J-D,DJF\n2000,{values},99,***\n2001,{values},99,99\n")
    assert [(mu.support, mu.sample_size) for mu in series] == [((0, 11), 12)] * 2
    assert "'J-D', 'DJF'" in read.notes


def test_bins_as_columns_under_two_rows_of_names(read):
    content = (
        "Year,Number,Percent,,,,Median income,\n,,Total,Under $2,$2 to $5,$6 and over,Value,Error\n"
        '2000,"128,451",100,75,0,25,3,1\n2001,"128,579",100,50,25,25,3,1\n'
    )
    assert read(content, bounds=(0, 10)).mean().tolist() == [2.75, 3.5]


def test_a_frame_may_have_other_columns_of_any_kind():
    frame = pd.DataFrame({"year": [2000, 2000], "x": [1.0, 2.0], "tags": [["a"], []]})
    assert from_frame(frame)[0].support == (1, 2)
    assert from_frame(pd.DataFrame([[1.0, 2.0], [3.0, 5.0]]), layout="rows")[1].support == (3, 5)


@pytest.mark.parametrize(
    "content",
    [
        "p,2015,2016,2017\nA,1996,<5,2024\nB,2023,2025,2029\nC,2027,2016,1990\nD,1999,2001,1992\n",
        "id,year,x,y\na,2015,12-14,2004\na,2015,2019,2011\na,2016,2020,1990\na,2016,2021,1995\n",
    ],
)
def test_a_faulty_first_row_is_named_when_the_values_look_like_years(read, content):
    with pytest.raises(ValueError, match="line 2.*is not a number"):
        read(content, value="x" if "x" in content else None)


def test_a_column_that_is_mostly_marks_is_not_taken_for_labels(read):
    content = "year,a,b\n2000,1,M\n2001,2,n.d.\n2002,3,4\n"
    with pytest.raises(ValueError, match="line 2, column 'b': 'M'"):
        read(content, layout="rows")
