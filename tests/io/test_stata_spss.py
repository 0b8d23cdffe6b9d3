"""The labels and the dates of Stata and SPSS files."""

import io

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(params=["Stata", "SPSS"])
def saved(request, tmp_path):
    def saved(frame, labels):
        if request.param == "Stata":
            frame.to_stata(tmp_path / "file", value_labels=labels, write_index=False)
        else:
            write = pytest.importorskip("pyreadstat").write_sav
            write(frame, tmp_path / "file", variable_value_labels=labels)
        return (tmp_path / "file").read_bytes()

    return saved


def test_codes_that_share_a_label_stay_apart(read, saved):
    frame = pd.DataFrame({"year": 2024, "g": [1, 2, 3] * 4, "sex": [1, 2] * 6, "x": range(12)})
    content = saved(frame, {"g": {1: "Town", 2: "Other", 3: "Other"}, "sex": {1: "f", 2: "m"}})
    panel = read(content, value="x", by="g", where="sex=f")
    assert panel.units == [1, 3, 2] and panel[3][0].support == (2, 8)
    assert read(content, value="x", time="g").index.tolist() == [1, 2, 3]


SCALE = dict(enumerate(["very bad", "bad", "fair", "good", "very good"], 1))


@pytest.mark.parametrize("others", [{}, {"id": range(10)}])
def test_a_labelled_scale_asks_for_its_name(read, saved, others):
    frame = pd.DataFrame({**others, "year": 2024, "health": [1, 2, 3, 4, 5] * 2})
    content = saved(frame, {"health": SCALE})
    with pytest.raises(ValueError, match="value='health'") as caught:
        read(content)
    assert "na=" not in str(caught.value)
    assert read(content, value="health")[0].mean() == pytest.approx(3)


@pytest.mark.parametrize(
    "labels", [SCALE | {8: "unsure"}, {1: "very bad", 5: "very good", 7: "unsure"}, {-1: "unsure"}]
)
def test_a_labelled_code_outside_the_scale(read, saved, labels):
    code = list(labels)[-1]
    content = saved(pd.DataFrame({"year": 2024, "x": [1, 2, 3, 4, 5, code]}), {"x": labels})
    with pytest.raises(ValueError, match=f"{code} is 'unsure'.*--na {code}"):
        read(content, value="x")
    assert read(content, value="x", na=code)[0].support == (1, 5)


def twice(times):
    return pd.DataFrame({"t": np.repeat(times, 2), "x": np.arange(2.0 * len(times))})


def counted_weeks(length):
    return [
        pd.Timestamp(year, 1, 1) + pd.Timedelta(weeks=week)
        for year in (2019, 2020, 2021)
        for week in range(length)
    ]


@pytest.mark.parametrize(
    ("form", "dates"),
    [
        ("MOYR8", pd.date_range("2019-11", periods=5, freq="MS")),
        ("MOYR6", pd.date_range("2019-11", periods=2, freq="MS")),
        ("QYR8", pd.date_range("2019-07", periods=5, freq="QS")),
        ("WKYR10", counted_weeks(52)),
        ("WKYR8", counted_weeks(53)),
    ],
)
def test_the_periods_of_spss(read, tmp_path, form, dates):
    seconds = (np.array(dates, "datetime64[s]") - np.datetime64("1582-10-14")).astype(float)
    write = pytest.importorskip("pyreadstat").write_sav
    write(twice(seconds), tmp_path / "file", variable_format={"t": form})
    assert read((tmp_path / "file").read_bytes()).index.start_time.tolist() == list(dates)
    assert read.notes == ""


def test_the_weeks_of_stata(read):
    def content(weeks):
        twice(weeks).to_stata(file := io.BytesIO(), convert_dates={"t": "tw"}, write_index=False)
        return file.getvalue()

    weeks = counted_weeks(52)
    assert read(content(weeks)).index.start_time.tolist() == weeks and read.notes == ""
    with pytest.raises(ValueError, match=r"1 period with no data \(2020-01-01\)"):
        read(content(weeks[:52] + weeks[53:]))
    assert read(content(weeks[:52] + weeks[53:]), gaps="fill").index.start_time.tolist() == weeks


@pytest.mark.parametrize(("start", "leaps"), [("2020-03-01", 27), ("1972-07-02", 1), ("1965", 0)])
def test_the_clock_of_stata_with_leap_seconds(read, start, leaps):
    minutes = pd.date_range(start, periods=3, freq="min")
    frame = twice(minutes + pd.Timedelta(seconds=leaps))
    frame.to_stata(file := io.BytesIO(), convert_dates={"t": "tc"}, write_index=False)
    series = read(file.getvalue().replace(b"%tc", b"%tC"))
    assert series.index.start_time.tolist() == minutes.tolist()
