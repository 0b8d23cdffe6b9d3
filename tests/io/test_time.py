import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.algebra.index import continue_index
from transportgeo.io import from_frame

pytestmark = pytest.mark.filterwarnings("error::transportgeo.DataWarning")


def daily(first, last, freq="D"):
    days = pd.date_range(first, last, freq=freq)
    return pd.DataFrame({"date": days, "x": np.arange(len(days)) * 7 % 31 + 0.5})


def labels(series):
    return series.index.astype(str).tolist()


def twice(times):
    return "when;x\n" + "".join(f"{time};1\n{time};2\n" for time in times)


@pytest.mark.parametrize(("period", "freq"), [("year", "Y"), ("quarter", "Q"), ("month", "M")])
def test_grouping_agrees_with_pandas_in_any_row_order(period, freq):
    frame = daily("2019-01-01", "2021-12-31").sample(frac=1, random_state=0)
    expected = frame.groupby(frame.date.dt.to_period(freq)).x.mean()
    series = from_frame(frame, period=period, method="empirical")
    pd.testing.assert_index_equal(series.index, expected.index)
    np.testing.assert_allclose(series.mean(), expected)


@pytest.mark.parametrize(("period", "size"), [("week", 168), ("day", 24)])
def test_hourly_readings_by_week_and_day(read, period, size):
    series = read(daily("2024-01-01", "2024-02-25 23:00", "h").to_csv(index=False), period=period)
    assert {mu.sample_size for mu in series} == {size}
    assert not read.notes


@pytest.mark.parametrize(
    "pattern",
    ["%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%Y%m%d", "%d %b %Y", "%d-%b-%y"]
    + ["%B %d, %Y", "%Y-%m-%dT23:30:00-06:00", "%m/%d/%Y 11:30 PM", "%Y%m%d12", "%a, %d %b %Y"],
)
def test_dates_in_every_spelling(read, pattern):
    frame = daily("2023-12-01", "2024-02-29")
    series = read(frame.to_csv(index=False, date_format=pattern), period="month")
    assert labels(series) == ["2023-12", "2024-01", "2024-02"]
    assert [mu.sample_size for mu in series] == [31, 31, 29]


@pytest.mark.parametrize(
    ("times", "index", "following"),
    [
        (["2019", "2020"], ["2019", "2020"], "2021"),
        (["1990", "1995", "2000"], ["1990", "1995", "2000"], "2005"),
        (["2009-10", "2010-11"], ["2009", "2010"], "2011"),
        (["2011/12", "2012/13"], ["2011", "2012"], "2013"),
        (["1950-1955", "1955-1960"], ["1950", "1955"], "1960"),
        (["2019 (3)(4)", "2020*"], ["2019", "2020"], "2021"),
        (["2010-11", "2010-12"], ["2010-11", "2010-12"], "2011-01"),
        (["2019-10", "2019-12", "2020-02"], ["2019-10", "2019-12", "2020-02"], "2020-04"),
        (["2019M12", "2020M01"], ["2019-12", "2020-01"], "2020-02"),
        (["201912", "202001"], ["2019-12", "2020-01"], "2020-02"),
        (["Dez 2019", "Januar 2020"], ["2019-12", "2020-01"], "2020-02"),
        (["2019-Q4", "Q1 2020"], ["2019Q4", "2020Q1"], "2020Q2"),
        (["2019-12-31", "2020-12-31"], ["2019", "2020"], "2021"),
        (["2020-01-31", "2020-02-29"], ["2020-01", "2020-02"], "2020-03"),
        (["2020-01-01", "2020-04-01"], ["2020Q1", "2020Q2"], "2020Q3"),
        (["2020-02-28", "2020-02-29"], ["2020-02-28", "2020-02-29"], "2020-03-01"),
        (["2020-W53", "2021-W01"], ["2020-12-28/2021-01-03", "2021-01-04/2021-01-10"], None),
        (["2021-01-01", "2021-01-08"], ["2020-12-28/2021-01-03", "2021-01-04/2021-01-10"], None),
    ],
    ids=str,
)
def test_periods_keep_their_own_pace_and_continue(read, times, index, following):
    series = read(twice(times[::-1]), time="when")
    assert labels(series) == index
    assert str(continue_index(series.index, 1)[0]) == (following or "2021-01-11/2021-01-17")


@pytest.mark.parametrize(
    ("names", "rows", "index"),
    [
        ("year,quarter", ["2019,4", "2020,1"], ["2019Q4", "2020Q1"]),
        ("Qtr,Year", ["Q4,2019", "Q1,2020"], ["2019Q4", "2020Q1"]),
        ("year,month", ["2019,3", "2019,4"], ["2019-03", "2019-04"]),
        ("year,month", ["2019.0,Dec", "2020.0,January"], ["2019-12", "2020-01"]),
        ("YEAR,MO,DY", ["2019,12,31", "2020,1,1"], ["2019-12-31", "2020-01-01"]),
    ],
)
def test_a_time_in_several_columns(read, names, rows, index):
    content = f"{names},x\n" + "".join(f"{row},1\n{row},2\n" for row in rows)
    assert labels(read(content, time=names.split(","))) == labels(read(content)) == index


def test_the_order_of_day_and_month_is_never_guessed(read):
    content = twice(["01/02/2024", "01/03/2024", "01/04/2024"])
    with pytest.raises(ValueError, match="line 2.*'01/02/2024'.*dayfirst=True .--dayfirst"):
        read(content)
    assert labels(read(content, dayfirst=True)) == ["2024-02", "2024-03", "2024-04"]
    assert labels(read(content, dayfirst=False)) == ["2024-01-02", "2024-01-03", "2024-01-04"]
    assert labels(read(content + "13/04/2024;9\n", where="x!=9"))[0] == "2024-02"
    with pytest.raises(ValueError, match="line 4.*'02/13/2024' is not a date"):
        read(twice(["13/02/2024", "02/13/2024"]))


def test_day_numbers_of_a_spreadsheet(read):
    content = twice([45291, 45292])
    assert labels(read(content, "when", period="year")) == ["2023", "2024"]
    assert "Excel dates" in read.notes
    assert labels(read(content, "when", date_format="excel")) == ["2023-12-31", "2024-01-01"]
    assert labels(read(twice(["19|12", "20|01"]), "when", sep=";", date_format="%y|%m")) == [
        "2019-12",
        "2020-01",
    ]


def test_time_zones_keep_the_local_day():
    frame = daily("2024-03-09", "2024-03-11 23:00", "h")
    frame["date"] = frame.date.dt.tz_localize("Asia/Tokyo")
    assert [mu.sample_size for mu in from_frame(frame.set_index("date").x, period="day")] == [
        24
    ] * 3


@pytest.mark.parametrize("months", ["12-2", "12–2", "dec-feb", [12, 1, 2], "1,2,12"])
def test_a_winter_takes_the_year_in_which_it_ends(months):
    frame = daily("2022-06-01", "2024-06-30")
    series = from_frame(frame, months=months, method="empirical")
    assert labels(series) == ["2023", "2024"]
    winter = frame[frame.date.between("2023-12-01", "2024-02-29")].x
    assert (series[1].sample_size, series[1].mean()) == (91, pytest.approx(winter.mean()))


def test_months_of_a_season_are_not_joined_in_silence():
    frame = daily("2022-01-01", "2023-12-31")
    with pytest.raises(ValueError, match="2022-10.*--period year"):
        from_frame(frame, period="month", months="6-9")
    assert labels(from_frame(frame, period="month", months=7)) == ["2022-07", "2023-07"]


def test_a_missing_period_is_named_filled_or_skipped(read):
    content = "year,x\n2000,0\n2000,2\n2001,0\n2001,2\n2002,NA\n2004,3\n2004,11\n"
    with pytest.raises(ValueError, match=r"2 periods with no data \(2002, 2003\).*--gaps fill"):
        read(content)
    filled = read(content, gaps="fill")
    assert filled.index.tolist() == [2000, 2001, 2002, 2003, 2004]
    np.testing.assert_allclose(filled.quantile([0, 1])[2:4], [[1, 5], [2, 8]])
    assert "Filled 2 periods" in read.notes
    assert read(content, gaps="skip").index.tolist() == [2000, 2001, 2004]
    assert "Skipped 2 periods" in read.notes
    assert read(content, end=2001).index.tolist() == [2000, 2001]


def test_a_hole_in_a_longer_step_or_an_empty_middle_is_missing(read):
    with pytest.raises(ValueError, match=r"\(2019-05\)"):
        read(twice(["2019-01", "2019-03", "2019-07"]))
    with pytest.raises(ValueError, match=r"\(2001\)"):
        read("place,2000,2001,2002\nA,1,,2\nB,3,,4\n")


def test_partial_first_and_last_periods_are_pointed_out():
    frame = daily("2019-03-01", "2022-11-30")
    with pytest.warns(tg.DataWarning) as caught:
        from_frame(frame, period="year")
    first, last = (str(warning.message) for warning in caught)
    assert "first period, 2019" in first and "--start 2020" in first
    assert "last period, 2022" in last and "--end 2021" in last
    assert labels(from_frame(frame, period="year", start=2020, end="2021")) == ["2020", "2021"]


@pytest.mark.parametrize("freq", ["B", "W-WED", "MS", "ME", "QS"])
def test_whole_years_at_any_pace_are_not_partial(freq):
    assert len(from_frame(daily("2017-01-01", "2022-12-31", freq), period="year")) == 6
    with pytest.warns(tg.DataWarning, match="last period, 2022"):
        from_frame(daily("2017-01-01", "2022-09-30", freq), period="year")


def test_a_short_last_year_is_pointed_out_without_dates():
    years = np.repeat([2000, 2001, 2002, 2003], [30, 30, 30, 8])
    with pytest.warns(tg.DataWarning, match="last period, 2003"):
        from_frame(pd.DataFrame({"year": years, "x": np.arange(98.0)}))


@pytest.mark.parametrize("size", [4000, 1_000_000])
def test_a_period_for_each_value_suggests_grouping(size):
    frame = pd.DataFrame({"date": pd.date_range("2000", periods=size, freq="min"), "x": 1.5})
    with pytest.raises(ValueError, match="--period"):
        from_frame(frame)


def test_a_period_needs_dates_that_are_fine_enough(read):
    with pytest.raises(ValueError, match="needs dates"):
        read(twice([2019, 2020]), period="month")
    with pytest.raises(ValueError, match="shorter than the times"):
        read(twice(["2019Q1", "2019Q2"]), period="month")


def test_rows_with_no_time_are_counted_and_merged_cells_refused(read):
    read("year,x\n2000,1\n2000,2\n,3\n2000,4\n2000,5\n")
    assert "1 value with no time, first at line 4" in read.notes
    with pytest.raises(ValueError, match="line 3.*fill it down"):
        read("year,x\n2000,1\n,2\n2001,3\n,4\n")


def test_named_periods_keep_their_order(read):
    assert labels(read(twice(["before", "after"]), "when")) == ["before", "after"]
    assert "order in which they first appear" in read.notes


@pytest.mark.parametrize("pattern", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M+09:00", "%m/%d/%Y %I:%M %p"])
@pytest.mark.parametrize("head", [100, 20_000])
def test_many_timestamps_agree_with_pandas_and_name_a_fault(read, monkeypatch, pattern, head):
    monkeypatch.setattr("transportgeo.io.sources.delimited.HEAD_ROWS", head)
    frame = daily("2024-01-01", "2024-02-29 23:00", "h")
    lines = frame.to_csv(index=False, date_format=pattern).splitlines()
    series = read("\n".join(lines), period="day", method="empirical")
    np.testing.assert_allclose(series.mean(), frame.groupby(frame.date.dt.date).x.mean())
    lines[1200] = "2024-02-31 00:00,1"
    with pytest.raises(ValueError, match="line 1201"):
        read("\n".join(lines), period="day")


def test_a_few_dates_with_one_value_each_are_read_with_a_hint(read):
    series = read("date,x\n2020-01-01,3\n2020-02-01,5\n2020-03-01,4\n")
    assert series.mean().tolist() == [3, 5, 4] and "--period year" in read.notes


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["0", "1", "2"], [0, 1, 2]),
        (["1.0", "0.5", "1.5"], [0.5, 1, 1.5]),
        (["0,5", "1", "1,5"], [0.5, 1, 1.5]),
        (["-.5", "0", ".5"], [-0.5, 0, 0.5]),
        (["0.750", "1.000", "1.250"], [0.75, 1, 1.25]),
        (["1.250", "1.500", "1.750"], [1.25, 1.5, 1.75]),
        (["0.1", "0.2", "0.30000000000000004", "0.3"], [0.1, 0.2, 0.3]),
        (["2020.00", "2020.08", "2020.17", "2020.25"], [2020, 2020.08, 2020.17, 2020.25]),
        (["2.019", "2.020"], [2019, 2020]),
        (["999", "1,000"], [999, 1000]),
        (["1960s", "1950s"], [1950, 1960]),
    ],
)
def test_numbers_as_times(read, times, expected):
    assert read(twice(times), "when", "x").index.tolist() == expected


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2020.09", "2020.1", "2020.11"], ["2020-09", "2020-10", "2020-11"]),
        (["2020.9", "2020.10", "2020.11"], ["2020-09", "2020-10", "2020-11"]),
        (["2020-S2", "2021-S1", "2021-S2"], ["2020Q3", "2021Q1", "2021Q3"]),
        (
            ["2020-01-01 00:00:00.1", "2020-01-01 00:00:00.6"],
            ["2020-01-01 00:00:00.100", "2020-01-01 00:00:00.600"],
        ),
    ],
)
def test_times_that_are_easily_mistaken(read, times, expected):
    assert labels(read(twice(times), "when", "x")) == expected


def test_october_is_not_january_under_a_pattern(read):
    series = read(twice(["2020.09", "2020.1", "2020.11"]), "when", date_format="%Y.%m")
    assert labels(series) == ["2020-09", "2020-10", "2020-11"]


def test_decimal_times_have_gaps_and_bounds_and_are_continued(read):
    text = "t,x\n0.1,0\n0.1,1\n0.2,1\n0.2,2\n0.4,3\n0.4,4\n"
    with pytest.raises(ValueError, match=r"no data \(0\.3\)"):
        read(text)
    series = read(text, gaps="fill")
    assert series.index.tolist() == [0.1, 0.2, 0.3, 0.4] and series[2].mean() == pytest.approx(2.5)
    assert continue_index(series.index, 2).tolist() == [0.5, 0.6]
    assert read(text, end=0.2).index.tolist() == [0.1, 0.2]


def test_uneven_decimal_times_need_consent(read):
    text = twice([0.5, 1.0, 1.73])
    with pytest.raises(ValueError, match="not evenly spaced.*--gaps skip"):
        read(text, "when")
    assert read(text, "when", gaps="skip").index.tolist() == [0.5, 1, 1.73]
    assert "not evenly spaced" in read.notes


def test_unix_milliseconds(read):
    series = read(twice([1600000000000, 1600086400000]), "when", date_format="unix")
    assert labels(series) == ["2020-09-13", "2020-09-14"]


@pytest.mark.parametrize(("name", "clock"), [("Time", "%H.%M.%S"), ("Hour", "%H")])
def test_hours_come_from_the_clock_column(read, name, clock):
    frame = daily("2004-03-13", "2004-03-14 23:45", "15min")
    rows = "".join(f"{t:%d/%m/%Y};{t:{clock}};{x};;\n" for t, x in frame.to_numpy())
    text = f"Date;{name};CO(GT);;\n" + rows.replace(".5;;", ",5;;")
    series = read(text, value="CO", period="hour", method="empirical")
    np.testing.assert_allclose(series.mean(), frame.groupby(frame.date.dt.floor("h")).x.mean())
    with pytest.raises(ValueError, match="needs clock times"):
        read(text, "Date", "CO", period="hour")


def test_a_date_cell_joins_its_clock():
    frame = daily("2024-01-01", "2024-01-01 02:30", "30min")
    split = pd.DataFrame({"Date": frame.date.dt.normalize(), "Time": frame.date.dt.time})
    series = from_frame(split.assign(x=frame.x), period="hour")
    assert labels(series) == [f"2024-01-01 0{hour}:00" for hour in range(3)]


def test_an_ordered_categorical_gives_the_order():
    phase = pd.Categorical(["late", "early"] * 2, ["early", "middle", "late"], ordered=True)
    series = from_frame(pd.DataFrame({"phase": phase, "x": [5, 1, 7, 3]}), "phase")
    assert labels(series) == ["early", "late"] and series.mean().tolist() == [2, 6]


def test_a_period_may_have_its_pandas_name():
    assert labels(from_frame(daily("2023-01-01", "2024-12-31"), period="Y")) == ["2023", "2024"]


@pytest.mark.parametrize(
    ("pattern", "stated"),
    [("%Y-%m-%dT%H:%M:%SZ", False), ("%m/%d/%Y %H:%M", False), ("%H:%M %d-%m-%y", True)],
)
def test_a_timestamp_for_each_row_in_any_order(read, monkeypatch, pattern, stated):
    monkeypatch.setattr("transportgeo.io.sources.delimited.HEAD_ROWS", 100)
    monkeypatch.setattr("transportgeo.io.tables.cells._SAMPLE_ROWS", 100)
    frame = daily("2024-01-01", "2024-02-29 23:00", "h").sample(frac=1, random_state=0)
    frame.iloc[700, 0] = pd.NaT
    text = frame.to_csv(index=False, date_format=pattern)
    series = read(text, period="day", method="empirical", date_format=pattern if stated else None)
    np.testing.assert_allclose(series.mean(), frame.groupby(frame.date.dt.date).x.mean())
    assert "1 value with no time, first at line 702" in read.notes


@pytest.mark.parametrize("head", [100, 20_000])
def test_offsets_that_change_in_summer_keep_the_local_clock(read, monkeypatch, head):
    monkeypatch.setattr("transportgeo.io.sources.delimited.HEAD_ROWS", head)
    hours = pd.date_range("2024-03-01", "2024-04-30 23:00", freq="h", tz="Europe/Berlin")
    frame = pd.DataFrame({"date": hours, "x": np.arange(len(hours)) * 7 % 31 + 0.5})
    series = read(frame.to_csv(index=False), period="day", method="empirical")
    np.testing.assert_allclose(series.mean(), frame.groupby(hours.date).x.mean())
