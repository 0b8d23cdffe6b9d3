"""Years that do not start in January, and periods shorter than a day."""

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.io import from_frame

MONTHS = pd.period_range("2019-10", "2021-09", freq="M")
FISCAL = pd.DataFrame({"y": MONTHS.asfreq("Y-SEP").year, "m": MONTHS.month, "v": range(24)})
FISCAL = pd.concat([FISCAL, FISCAL.assign(v=FISCAL.v + 0.5)]).sort_index()
SORTED = FISCAL.sort_values(["y", "m"])
NAMED = SORTED.assign(m=pd.to_datetime(SORTED.m.astype(str), format="%m").dt.strftime("%b"))


@pytest.mark.parametrize(
    ("frame", "names"),
    [
        (SORTED, "fiscal_year,month"),
        (SORTED.astype(float), "FY,Month"),
        (SORTED, "Geschäftsjahr,Monat"),
        (NAMED, "Reporting year,month"),
        (FISCAL, "year,month"),
        (SORTED.assign(y=SORTED.y.map({2020: "2019/20", 2021: "2020/21"})), "year,month"),
        (FISCAL.assign(m=(FISCAL.m + 2) % 12 + 1), "fiscal_year,fiscal_month"),
    ],
)
@pytest.mark.parametrize("time", [None, [1, 2]])
def test_a_fiscal_year_and_its_month(read, frame, names, time):
    text = frame.to_csv(index=False, header=[*names.split(","), "v"])
    with pytest.raises(ValueError, match="year_starts=10.*year_starts=1 "):
        read(text, time)
    series = read(text, time, year_starts=10)
    assert series.index.tolist() == MONTHS.tolist()
    assert series.quantile(0).tolist() == list(range(24)) and read.notes == ""


@pytest.mark.parametrize("names", ["year,month", "calendar_year,month", "sale_year,sale_month"])
def test_calendar_years_need_no_option(read, names):
    text = SORTED.to_csv(index=False, header=[*names.split(","), "v"])
    assert str(read(text, [1, 2]).index[0]) == "2020-01"
    assert str(read(text.replace(names, "fiscal_year,month"), year_starts=1).index[0]) == "2020-01"


def test_fiscal_years_above_their_months(read):
    names = ",".join(MONTHS.strftime("%b"))
    values = ",".join(map(str, range(24)))
    text = f",2020{',' * 12}2021{',' * 11}\nshop,{names}\na,{values}\nb,{values}\n"
    with pytest.raises(ValueError, match="--year-starts"):
        read(text)
    series = read(text, year_starts="October")
    assert series.index.tolist() == MONTHS.tolist() and series.mean().tolist() == list(range(24))


def test_fiscal_weeks_are_refused(read):
    with pytest.raises(ValueError, match="Give dates, or year_starts=1"):
        read("season,week,x\n2020,1,1\n2020,1,2\n2020,40,3\n2020,40,4\n")


@pytest.mark.parametrize(
    ("first", "period", "days"), [(10, "year", [365, 366]), (2, "quarter", [31, 92, 89])]
)
def test_dates_are_grouped_into_fiscal_periods(read, first, period, days):
    dates = pd.date_range("2018-10-01", periods=sum(days))
    frame = pd.DataFrame({"date": dates, "x": np.arange(len(dates)) / 7})
    series = read(frame.to_csv(index=False), period=period, year_starts=first)
    assert [mu.sample_size for mu in series] == days
    assert series.index[-1].end_time.date() == dates[-1].date()


@pytest.mark.parametrize("labels", [("FY2020 Q4", "FY2021 Q1"), ("Q4 2019/20", "Q1 2020/21")])
def test_fiscal_quarters_get_their_dates(read, labels):
    text = "t,x\n" + "".join(f"{label},{x}\n" for label in labels for x in (1, 2))
    starts = read(text, year_starts=4).index.start_time
    assert starts.strftime("%F").tolist() == ["2020-01-01", "2020-04-01"] and read.notes == ""


STAMPS = pd.date_range("2024-03-13", "2024-03-13 23:59:59", freq="20s")
READINGS = pd.DataFrame({"t": STAMPS, "x": np.random.default_rng(0).normal(size=len(STAMPS))})


@pytest.mark.parametrize(
    ("period", "step"),
    [("5min", "5min"), ("minute", "min"), ("90 minutes", "90min"), ("6h", "6h"), ("2 hours", "2h")],
)
def test_any_number_of_minutes_or_hours(read, tmp_path, period, step):
    series = read(READINGS.to_csv(index=False), period=period, method="empirical")
    expected = READINGS.resample(step, on="t").x.mean()
    assert series.index.start_time.tolist() == expected.index.tolist() and read.notes == ""
    np.testing.assert_allclose(series.mean(), expected, atol=1e-12)
    assert str(tg.Naive().fit(series).forecast().index[0]) == "2024-03-14 00:00"
    series[1:2].to_csv(tmp_path / "one.csv", [0.1, 0.9])
    assert tg.read(tmp_path / "one.csv").index[0].start_time == expected.index[1]
    series.to_csv(tmp_path / "exact.csv")
    assert tg.read(tmp_path / "exact.csv").index.equals(series.index)


def test_short_periods_have_gaps_ends_and_partial_cover(read):
    text = READINGS.iloc[9:90].drop(range(30, 45)).to_csv(index=False)
    with pytest.raises(ValueError, match=r"1 period with no data \(2024-03-13 00:10\)"):
        read(text, period="5min")
    assert len(read(text, period="5min", gaps="fill")) == 6
    assert "first period, 2024-03-13 00:00, is only partly" in read.notes
    assert len(read(text, period="5min", start="2024-03-13 00:15", end="2024-03-13 00:20")) == 2


@pytest.mark.parametrize("period", ["0min", "5m", "1.5h", 5])
def test_other_periods_are_refused(period):
    with pytest.raises(ValueError, match="'5min' or '6h'"):
        from_frame(READINGS, period=period)


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("Datum,Tijd", "%d-%m-%Y,%H:%M"),
        ("Päivä,Klo", "%F,%T"),
        ("Day,Clock", "%m/%d/%Y,%I:%M %p"),
        ("date,hour,minute", "%F,%H,%M"),
        ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M"),
    ],
)
@pytest.mark.parametrize(("period", "size"), [("hour", 24), ("30min", 48)])
def test_clock_times_beside_one_date(read, names, pattern, period, size):
    rows = [f"{t:{pattern}},{k}" for k, t in enumerate(STAMPS[::30])]
    text = "\n".join([f"{names},n", *rows])
    assert len(read(text, value="n", period=period)) == size


def test_one_date_with_no_clock(read):
    with pytest.raises(ValueError, match="needs clock times"):
        read("Datum,Tijd,n\n2024-03-13,08:15,1\n2024-03-13,09:15,2\n", "Datum", period="hour")


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_a_change_of_the_clocks_neither_skips_nor_pools_an_hour(read, day):
    stamps = pd.date_range(day, periods=36, freq="10min", tz="Europe/Berlin")
    frame = pd.DataFrame({"t": stamps, "x": np.arange(36.0)})
    with pytest.warns(tg.DataWarning, match=r"UTC\+1"):
        hours = from_frame(frame, period="hour")
    for series in (hours, read(frame.to_csv(index=False), period="hour")):
        assert series.quantile(0).tolist() == list(range(0, 36, 6))


def test_a_century_is_not_guessed_for_the_fifties(read):
    text = "date,x\n25/06/55,1\n25/06/55,2\n"
    with pytest.raises(ValueError, match="1900s or the 2000s"):
        read(text)
    assert read(text, date_format="%d/%m/%y").index[0].year == 2055
