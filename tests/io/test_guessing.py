"""What is worked out from a table with few hints, and what is said when a guess is doubtful."""

import pandas as pd
import pytest

from transportgeo.io import from_frame


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("a,b\n1,5\n1,7\n2,5\n2,7\n", [1, 2]),
        ("a,b\n0.5,5\n0.5,7\n1.0,5\n1.0,7\n", [0.5, 1]),
        ("2000,1\n2000,2\n2001,3\n2001,4\n", [2000, 2001]),
    ],
)
def test_the_time_among_two_columns_of_numbers(read, text, times):
    assert read(text).index.tolist() == times


def test_the_time_of_an_sdmx_file_is_not_its_last_update(read):
    rows = [f"12/03/24 23:00:00,{year},{x}\n" for year in (2020, 2021) for x in (1.5, 2.5)]
    assert read("LAST UPDATE,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)).index.tolist() == [
        2020,
        2021,
    ]


def test_details_between_the_names_and_the_data(read):
    details = "Title,CPI\nUnit,%\nRelease date,17-07-2024\nImportant notes,\n"
    rows = "".join(f"{year} Q{k},{k}.5\n" for year in (2020, 2021) for k in (1, 2, 3, 4))
    assert read(details + rows, period="year").quantile([0, 1]).tolist() == [[1.5, 4.5]] * 2


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("region,2000,2001\na,<5,<5\nb,1,2\nc,3,4\nd,5,6\n", "line 2, 'a, <5, <5'"),
        ("region,2000,2001\nb,1,2\nc,3,4\nd,5,6\na,x,x\n", "line 5, 'a, x, x'"),
        ("t,x\nbefore,1\nbefore,2\nafter,3\nafter,4\nafter,4x4\n", "line 6, 'after, 4x4'"),
    ],
)
def test_a_full_row_is_not_set_aside_in_silence(read, text, line):
    read(text)
    assert line in read.notes


def test_units_and_sources_are_set_aside_in_silence(read):
    read("region,2000,2001\n,EUR,EUR\nb,1,2\nc,3,4\nd,5,6\nSource: shops, stalls, markets\n")
    assert read.notes == ""


def test_bins_in_two_units_are_refused(read):
    with pytest.raises(ValueError, match="mix months and years"):
        read("year,age,n\n2000,0-6 months,1\n2000,7-12 years,2\n2000,13-20 years,2\n")


def test_the_last_bin_stops_at_its_bound(read):
    text = "score,2000,2001\n0-49,1,2\n50-100,2,1\n"
    assert read(text, bounds=(0, 100))[0].support == (0, 100)


def test_a_row_that_is_no_quantile_can_be_left_out_as_the_message_says(read):
    text = "year,quantile,x\n2000,NA,5\n2000,0.1,1\n2000,0.9,9\n"
    with pytest.raises(ValueError, match="--where 'quantile!=NA'"):
        read(text, value="x", levels="quantile")
    assert read(text, value="x", levels="quantile", where="quantile!=NA")[0].quantile(0.9) == 9


def test_an_unstacked_frame():
    index = pd.MultiIndex.from_product([["a", "b"], [2000, 2001]], names=["place", "year"])
    series = from_frame(pd.DataFrame({"x": [1.0, 2, 3, 4]}, index).unstack())
    assert series.index.tolist() == [2000, 2001] and series.mean().tolist() == [2, 3]


def test_true_and_false_are_one_and_zero():
    frame = pd.DataFrame({"t": [1, 1, 2, 2], "wet": [True, False, True, True]})
    assert from_frame(frame, method="empirical").mean().tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("columns", "fix"),
    [
        ({"t": pd.to_timedelta([1, 2], unit="h"), "x": [1, 2]}, "total_seconds"),
        ({"t": [1, 2], "x": pd.to_timedelta([1, 2], unit="h")}, "total_seconds"),
        ({"t": [1, 2], "x": [[1, 2], [3, 4]]}, "explode"),
    ],
)
def test_cells_that_are_not_numbers_name_the_conversion(columns, fix):
    with pytest.raises((ValueError, TypeError), match=fix):
        from_frame(pd.DataFrame(columns), "t", "x")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wave,x\na,oops\na,1\na,2\nb,3\nb,4\n", "line 2, column 'x': 'oops'"),
        ("wave,x\nz,about 4.8\na,1\na,2\nb,3\nb,4\n", "line 2, column 'x': 'about 4.8'"),
        ("2O21,1\n2021,2\n2021,3\n2022,3\n2022,4\n", "line 1, column 1: '2O21'"),
    ],
)
def test_a_faulty_first_row_of_two_columns_is_not_a_header(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, time=1, value=2)


@pytest.mark.parametrize(
    "title",
    [
        "Report,Made on,3/20/24\nClinic,5/6/70,\n",
        "Report,Made on,3/20/24\n\nClinic,5/6/70,\n\n",
        "Patient report,Generated on,03-20-2024 10:00\nJo,05-16-1970\n",
        "Covers,2024-03-20,2024-04-20\n",
        "Years,2019,2020\n",
    ],
)
@pytest.mark.parametrize(
    "table",
    [
        "device,year,v\na,2020,1\nb,2020,2\na,2021,3\nb,2021,5\n",
        "id,year,v\n1,2020,1\n2,2020,2\n1,2021,3\n2,2021,5\n",
        "year,v\n2020,1\n2020,2\n2021,3\n2021,5\n",
        "site,2020,2021\na,1,3\nb,2,5\n",
    ],
)
def test_a_title_with_dates_is_not_the_header(read, title, table):
    series = read(title + table)
    assert series.index.tolist() == [2020, 2021] and read.notes == ""
    assert series.quantile([0, 1]).tolist() == [[1, 2], [3, 5]]
