"""Working days, weeks that are not ISO's, fiscal periods, and periods that are thinly covered."""

from itertools import accumulate

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.io import from_frame

pytestmark = pytest.mark.filterwarnings("error::transportgeo.DataWarning")


def series_on(index):
    return tg.DistributionSeries.from_samples([[0, 1]] * len(index), index)


def next_labels(series, steps):
    return list(map(str, tg.Naive().fit(series).forecast(steps).index))


def frame_on(times):
    return pd.DataFrame({"date": times.repeat(2), "x": np.arange(2.0 * len(times))})


@pytest.mark.parametrize(
    ("weekmask", "last", "expected"),
    [
        ("Mon Tue Wed Thu Fri", "2024-03-22", ["2024-03-25", "2024-03-26"]),
        ("Sun Mon Tue Wed Thu", "2024-03-21", ["2024-03-24", "2024-03-25"]),
        ("Mon Tue Wed Thu Fri Sat", "2024-03-22", ["2024-03-23", "2024-03-25"]),
        ("Mon Wed Fri", "2024-03-22", ["2024-03-25", "2024-03-27"]),
    ],
)
def test_forecasts_skip_the_days_that_the_data_skips(weekmask, last, expected):
    days = pd.bdate_range("2024-03-01", last, freq="C", weekmask=weekmask)
    with pytest.warns(tg.DataWarning, match="Skipped"):
        series = from_frame(frame_on(days), gaps="skip")
    assert next_labels(series, 2) == expected
    assert [text[:10] for text in next_labels(series_on(list(days)), 2)] == expected


def test_a_holiday_warns_and_leaves_the_weekend_skipped():
    days = pd.bdate_range("2024-03-04", "2024-03-22").delete(7)
    for index in (days, days.to_period("D")):
        with pytest.warns(tg.DataWarning, match="2024-03-12.* is followed by 2024-03-14"):
            assert next_labels(series_on(index), 1)[0].startswith("2024-03-25")


def test_one_missing_month_is_no_season():
    months = pd.period_range("2022-01", "2023-09", freq="M").delete(9)
    with pytest.warns(tg.DataWarning, match="not evenly spaced"):
        assert next_labels(series_on(months), 1) == ["2023-10"]


def test_seasons_and_opening_hours_continue_likewise():
    months = pd.period_range("2022-01", "2024-12", freq="M")
    summers = months[months.month.isin([6, 7, 8])]
    assert next_labels(series_on(summers), 2) == ["2025-06", "2025-07"]
    hours = pd.date_range("2024-03-04", "2024-03-15 23:00", freq="h")
    opened = hours[hours.hour.isin([10, 11, 12]) & (hours.day_of_week < 5)]
    for index in (opened, opened.to_period("h")):
        assert next_labels(series_on(index), 1)[0].startswith("2024-03-18 10:00")


@pytest.mark.parametrize("dtype", ["timestamp[ns][pyarrow]", "date32[pyarrow]", object])
def test_months_of_any_type_continue_and_are_saved(dtype, tmp_path):
    pytest.importorskip("pyarrow")
    series = series_on(pd.Index(pd.date_range("2024-01-01", periods=5, freq="MS"), dtype=dtype))
    tg.save(series, tmp_path / "series.json")
    for each in (series, tg.load(tmp_path / "series.json")):
        assert [text[:10] for text in next_labels(each, 2)] == ["2024-06-01", "2024-07-01"]


@pytest.mark.parametrize("freq", ["D", None])
def test_days_across_a_change_of_the_clocks_at_midnight(freq):
    days = pd.date_range("2018-10-30", "2018-11-03", tz="America/Sao_Paulo")
    later = tg.Naive().fit(series_on(pd.DatetimeIndex(days, freq=freq))).forecast(2).index
    assert list(map(str, later)) == ["2018-11-04 01:00:00-02:00", "2018-11-05 00:00:00-02:00"]
    assert next_labels(series_on(days.append(later[:1])), 1) == ["2018-11-05 00:00:00-02:00"]


@pytest.mark.parametrize(
    "offset",
    [
        pd.offsets.CustomBusinessDay(holidays=["2024-12-25", "2024-12-26"]),
        pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue"),
        pd.offsets.CustomBusinessMonthBegin(holidays=["2025-01-01"]),
        pd.offsets.BusinessHour(start="08:00", end="11:00"),
        pd.DateOffset(months=1, days=2),
    ],
    ids=str,
)
def test_a_custom_calendar_is_saved(offset, tmp_path):
    index = pd.date_range(end="2024-12-24", periods=4, freq=offset)
    expected = list(map(str, accumulate([offset] * 5, initial=index[-1])))[1:]
    tg.save(series_on(index), tmp_path / "series.json")
    series_on(index).to_csv(tmp_path / "series.csv")
    for series in (tg.load(tmp_path / "series.json"), tg.read(tmp_path / "series.csv")):
        assert next_labels(series, 5) == expected


def weekly(*weeks):
    return "year,week,x\n" + "".join(f"{y},{w},{x}\n" for y, w in weeks for x in (1.5, 2.5))


@pytest.mark.parametrize(
    ("weeks", "saturdays"),
    [
        ([(2014, 52), (2014, 53), (2015, 1)], ["2014-12-27", "2015-01-03", "2015-01-10"]),
        ([(2015, 51), (2015, 52), (2016, 1)], ["2015-12-26", "2016-01-02", "2016-01-09"]),
    ],
)
def test_epidemiological_weeks(read, weeks, saturdays):
    assert read(weekly(*weeks)).index.end_time.strftime("%F").tolist() == saturdays
    assert "MMWR" in read.notes
    assert len(read(weekly(*weeks), start="{}-W{:02}".format(*weeks[2]))) == 1


def test_iso_weeks_stay_iso(read):
    series = read(weekly((2015, 52), (2015, 53), (2016, 1)))
    assert (str(series.index[1]), read.notes) == ("2015-12-28/2016-01-03", "")
    assert len(read(weekly((2015, 51), (2015, 52), (2016, 1)), gaps="fill")) == 4


def test_weeks_of_no_known_calendar(read):
    text = weekly((2017, 52), (2017, 53), (2018, 1), (2018, 2))
    with pytest.raises(ValueError, match="2017 has a week 53.*--gaps skip"):
        read(text)
    assert len(read(text, gaps="skip")) == 4
    later = weekly((2016, 52), (2016, 53), (2017, 1), (2017, 2))  # ISO's 2017 starts on 2 January
    assert len(read(later, gaps="skip", start="2017-W01")) == 2
    assert len(read(later, gaps="skip", end="2016-W52")) == 1
    text = weekly((2020, 51), (2020, 52), (2021, 0), (2021, 1))
    with pytest.raises(ValueError, match="week 0.*date_format='%Yw%W'"):
        read(text)
    mondays = read(text, date_format="%Yw%W").index.start_time.strftime("%F").tolist()
    assert mondays == ["2020-12-21", "2020-12-28", "2021-01-04"]


@pytest.mark.parametrize("ends", [("2020Q1", "2020Q4"), (2020, 2020), ("2019-04", "2020-03-31")])
def test_fiscal_quarters_are_picked_by_their_own_names(ends):
    frame = frame_on(pd.period_range("2019Q1", "2022Q4", freq="Q-MAR"))
    series = from_frame(frame, start=ends[0], end=ends[1])
    assert list(map(str, series.index)) == ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]


def test_fiscal_years_are_picked_by_their_own_names():
    frame = frame_on(pd.period_range("2018", "2023", freq="Y-JUN"))
    assert list(map(str, from_frame(frame, start=2020, end=2021).index)) == ["2020", "2021"]


def test_a_thin_period_in_the_middle():
    days = pd.date_range("2023-01-01", "2023-06-30")
    frame = frame_on(days[(days.month != 3) | (days.day < 3)])
    with pytest.warns(tg.DataWarning, match="dates or times.*2023-03 has 2 against 30"):
        from_frame(frame, period="month")
    years = np.repeat([2020, 2021, 2022, 2023], [50, 3, 52, 49])
    with pytest.warns(tg.DataWarning, match="fewer values.*2021 has 3"):
        from_frame(pd.DataFrame({"year": years, "x": np.arange(len(years))}))


def timetable(days, last_minute):
    """Times from 05:00, with a third as many at weekends."""
    minutes = [np.linspace(300, last_minute(day), 30 if day.weekday() > 4 else 90) for day in days]
    stamps = [day + pd.to_timedelta(own.round(), "min") for day, own in zip(days, minutes)]
    return frame_on(pd.DatetimeIndex(np.concatenate(stamps)))


@pytest.mark.parametrize("length", [1, 2, 27])
@pytest.mark.parametrize("others_end", [1285, 1380])
def test_a_day_like_the_others_is_not_partial(length, others_end):
    days = pd.date_range("2024-01-01", periods=length)
    frame = timetable(days, lambda day: 1285 if day == days[-1] else others_end)
    assert len(from_frame(frame, period="day")) == length


def test_a_day_that_stops_at_noon_is_partial():
    days = pd.date_range("2024-01-01", periods=10)
    with pytest.warns(tg.DataWarning, match="last period.*12:00"):
        from_frame(timetable(days, lambda day: 720 if day == days[-1] else 1285), period="day")


def in_order(title, labels):
    rows = [f"{label},{k + part}" for k, label in enumerate(labels) for part in (0, 0.5)]
    return "\n".join([f"{title},x", *rows])


@pytest.mark.parametrize(
    ("title", "labels", "first"),
    [
        ("period", "202052;202053;202101", "2020-12-21/2020-12-27"),
        ("period", "2020-21;2020-22;2020-23", "2020-05-18/2020-05-24"),
        ("epiweek", "202002;202003;202004", "2020-01-06/2020-01-12"),
        ("period", "Week 2 2020;Week 3 2020", "2020-01-06/2020-01-12"),
        ("period", "20203;20204;20211", "2020Q3"),
        ("quarter", "2020.3;2020.4;2021.1", "2020Q3"),
        ("period", "2020K4;2021K1", "2020Q4"),
        ("period", "IV/2020;I/2021", "2020Q4"),
        ("period", "H2 2020;H1 2021", "2020Q3"),
        ("period", "Oct-Dec 2019;Nov-Jan 2020;Dec-Feb 2020", "2019-12"),
        ("period", "Apr 2019 to Mar 2020;Apr 2020 to Mar 2021", "2020-03"),
        ("period", "2009-11;2010-12;2011-13", "2009"),
        ("period", "2001-03;2002-04;2003-05", "2001"),
    ],
)
def test_other_spellings_of_weeks_quarters_and_spans(read, title, labels, first):
    series = read(in_order(title, labels.split(";")), time=title)
    assert series.quantile(0).tolist() == list(range(len(series))) and len(series) > 1
    assert (str(series.index[0]), read.notes) == (first, "")


def test_many_years_of_packed_weeks():
    weeks = pd.date_range("2000-01-03", periods=1100, freq="W-MON").isocalendar()
    frame = pd.DataFrame({"t": (weeks.year * 100 + weeks.week).astype(int).repeat(2).to_numpy()})
    series = tg.DistributionSeries.from_frame(frame.assign(x=range(2200)), time="t")
    assert (len(series), series.index.freqstr) == (1100, "W-SUN")


@pytest.mark.parametrize(
    ("title", "labels"),
    [
        ("t", "FY2019 Q4;FY2020 Q1"),
        ("t", "Q4 2019/20;Q1 2020/21"),
        ("year,quarter", "2019-20,Q4;2020-21,Q1"),
        ("year,quarter", "2019/20,4;2020/21,1"),
    ],
)
def test_fiscal_quarters_keep_their_numbers(read, title, labels):
    text = in_order(title, labels.split(";"))
    assert read(text).index.astype(str).tolist() == ["2019Q4", "2020Q1"]
    assert "not quarters of the calendar" in read.notes
    with pytest.raises(ValueError, match="fiscal quarter"):
        read(text, months="1-3")


def test_a_span_names_a_fiscal_year():
    years = pd.period_range("2019", periods=4, freq="Y-JUN").repeat(2)
    frame = pd.DataFrame({"t": years, "x": range(8)})
    series = tg.DistributionSeries.from_frame(frame, start="2019/20", end="2020/21")
    assert [str(p.start_time.date()) for p in series.index] == ["2019-07-01", "2020-07-01"]
