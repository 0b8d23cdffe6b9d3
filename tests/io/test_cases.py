"""A distribution for each case, with its covariates."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg

pytestmark = pytest.mark.filterwarnings("error")
LONG = "id,arm,age,x\nb,drug,30,1\nb,drug,30,3\na,none,41,2\na,none,41,6\n"


def cases(text, *arguments, **options):
    return tg.read_cases(io.StringIO(text), *arguments, **options)


def supports(laws):
    return [law.support for law in laws]


@pytest.mark.parametrize("source", ["text", "frame", "workbook", "long text"])
def test_a_long_table_gives_its_values_and_its_covariates(source, tmp_path, monkeypatch):
    frame = pd.read_csv(io.StringIO(LONG))
    if source == "workbook":
        frame.to_excel(tmp_path / "a.xlsx", index=False)
    if source == "long text":
        monkeypatch.setattr("transportgeo.io.sources.delimited.HEAD_ROWS", 4)
    given = {"frame": frame, "workbook": tmp_path / "a.xlsx"}.get(source, io.StringIO(LONG))
    found = tg.read_cases(given, "id")
    assert supports(found["x"]) == [(1, 3), (2, 6)] and found.loc["a", "x"].sample_size == 2
    expected = frame.groupby("id", sort=False)[["arm", "age"]].first()
    pd.testing.assert_frame_equal(pd.DataFrame(found.drop(columns="x")), expected)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,age,d1,d2,d3\nb,30,1,2,3\na,41,2,4,6\n", {}),
        ("id,age,u,v\nb,30,1,3\na,41,2,6\n", {"value": ["u", "v"]}),
        ("id,age,min,median,max\nb,30,1,2,3\na,41,2,4,6\n", {}),
        ("id,age,u,v\nb,30,1,3\na,41,2,6\n", {"value": ["u", "v"], "levels": [0, 1]}),
        ("id,age,level,x\nb,30,0,1\nb,30,0.5,2\nb,30,1,3\na,41,0,2\na,41,0.5,4\na,41,1,6\n", {}),
        ("id,age,1-2,2-3,3-6\nb,30,1,1,0\na,41,0,1,3\n", {}),
        ("id,age,bin,n\nb,30,1-2,1\nb,30,2-3,1\na,41,2-3,1\na,41,3-6,3\n", {}),
        (
            "id,age,from,to,n\nb,30,1,2,1\nb,30,2,3,1\na,41,2,3,1\na,41,3,6,3\n",
            {"value": ["from", "to"], "weight": "n"},
        ),
        ("id,age,1,2,3,6\nb,30,0,1,2,2\na,41,0,0,1,4\n", {"cells": "cumulative"}),
        ("id,age,1,2,3,6\nb,30,1,0,1,0\na,41,0,1,0,1\n", {"cells": "counts"}),
        ("id,age,quintile,x\nb,30,1,1.5\nb,30,2,2.5\na,41,1,3\na,41,2,5\n", {"cells": "means"}),
    ],
    ids=range(11),
)
def test_every_layout_keeps_the_covariate_apart(text, options):
    found = cases(text.replace("quintile", "level"), "id", **options)
    assert found.index.tolist() == ["b", "a"] and found.columns[1:].tolist() == ["age"]
    assert found["age"].tolist() == [30, 41]
    assert supports(found.iloc[:, 0]) == [(1, 3), (2, 6)]


def test_rows_or_columns_that_are_cases():
    found = cases("minute,ann,bob\n0,1,2\n5,3,6\n", layout="columns")
    assert found.index.tolist() == ["ann", "bob"]
    assert supports(found["distribution"]) == [(1, 3), (2, 6)]
    found = cases("size,ann,bob\n1-2,1,0\n2-3,1,2\n", layout="columns")
    assert [law.mean() for law in found["size"]] == [2, 2.5]
    found = cases("arm,u,v\ndrug,1,3\ndrug,2,6\n", layout="rows")
    assert supports(found["distribution"]) == [(1, 3), (2, 6)]
    assert found["arm"].tolist() == ["drug", "drug"]


def test_a_frames_rows_keep_their_labels():
    frame = pd.DataFrame([[1.5, 3], [2, 6.5]], [9, 4])
    found = tg.read_cases(frame, layout="rows")["distribution"]
    assert found.index.tolist() == [9, 4] and supports(found) == [(1.5, 3), (2, 6.5)]
    assert supports(tg.read_cases(frame, layout="columns").iloc[:, 0]) == [(1.5, 2), (3, 6.5)]


@pytest.mark.parametrize("options", [{}, {"time": "day"}])
def test_several_wide_rows_for_a_case(options):
    text = "id,age,day,h0,h1,h2\na,30,1,1,2,3\na,30,2,1,2,4\nc,50,1,0,2,5\nc,50,2,0,2,7\n"
    found = cases(text, "id", layout="rows", **options)
    wanted = [(1, 3), (1, 4), (0, 5), (0, 7)] if options else [(1, 4), (0, 7)]
    assert supports(found["distribution"]) == wanted and list(found) == ["distribution", "age"]


def test_covariates_that_look_like_periods():
    text = "id,pop2019,pop2020,x\na,1,2,3\na,1,3,4\nb,2,3,5\nb,2,4,7\n"
    found = cases(text, "id", "x")
    assert supports(found["x"]) == [(3, 4), (5, 7)] and found["pop2019"].tolist() == [1, 2]


def test_what_may_be_a_covariate_is_not_pooled_unasked():
    with pytest.raises(ValueError, match="which column holds the values"):
        cases("id,age,u,v\nb,30,1,3\na,41,2,6\n", "id")
    with pytest.raises(ValueError, match="case=.*layout='rows'"):
        cases(LONG)
    with pytest.raises(ValueError, match="add 'variable' to case="):
        cases("id,variable,x\na,pulse,1\na,pulse,2\na,mass,3\na,mass,4\n", "id", "x")


def test_two_weighted_variables_are_not_taken_for_edges():
    text = "id,low,high,w\na,70,110,1\na,80,120,3\nb,60,100,1\nb,90,150,1\n"
    found = cases(text, "id", ["low", "high"], "w", method="empirical")
    assert [law.mean() for law in found.loc["a"]] == [77.5, 117.5]


def test_variables_with_no_names_go_by_their_numbers():
    found = cases("a,1.5,7\na,2.5,8\nb,3.5,1\nb,4.5,2\n", 1, [2, 3], header=0)
    assert [law.support for law in found.loc["b", [2, 3]]] == [(3.5, 4.5), (1, 2)]


def test_cases_divided_into_days():
    times = pd.date_range("2024-03-01", periods=96, freq="h")
    frame = pd.DataFrame({"id": np.repeat([7, 3], 48), "time": times, "glucose": np.arange(96.0)})
    frame = frame.assign(dose=times.day * 2, hour=times.hour).sample(frac=1, random_state=1)
    found = tg.read_cases(frame, case="id", time="time", period="day", value="glucose")
    assert found.index.names == ["id", "day"] and list(found) == ["glucose", "dose"]
    for (unit, day), rows in frame.groupby(["id", frame["time"].dt.to_period("D")]):
        assert found.loc[(unit, day), "glucose"].isclose(tg.Distribution.from_samples(rows.glucose))
        assert found.loc[(unit, day), "dose"] == 2 * day.day
    late = tg.read_cases(frame, "id", "glucose", period="day", start="2024-03-04")
    assert late["dose"].to_dict() == {(3, pd.Period("2024-03-04")): 8}


def test_periods_in_the_header_make_the_second_level():
    found = cases("city,land,2023,2024\nOslo,N,1,2\nOslo,N,3,4\nRome,I,5,6\nRome,I,7,8\n", "city")
    assert found.index.tolist() == [(city, y) for city in ("Oslo", "Rome") for y in (2023, 2024)]
    assert supports(found["distribution"]) == [(1, 3), (2, 4), (5, 7), (6, 8)]
    assert found["land"].tolist() == list("NNII")


def test_a_case_with_no_values_is_named_and_left_out():
    with pytest.warns(tg.DataWarning, match="1 case with no values: c"):
        found = cases(LONG + "c,drug,50,\nc,drug,50,NA\n", "id", "x")
    assert found["age"].to_dict() == {"b": 30, "a": 41}
    with pytest.warns(tg.DataWarning, match="1 case with no values: b"):
        assert len(cases("id,x,w\na,1.5,1\na,2,1\nb,1,0\nb,2,0\n", "id", "x", "w")) == 1
    with pytest.warns(tg.DataWarning, match="'y' is NaN for 1 case with no values in it: b"):
        found = cases("id,x,y\na,1,2\na,2,3\nb,1,\nb,4,\n", "id", ["x", "y"])
    assert found.dropna().index.tolist() == ["a"] and found.loc["b", "x"].support == (1, 4)


def test_asking_for_a_column_that_varies_says_why():
    found = cases(LONG.replace("a,none,41,6", "a,none,42,6"), "id", "x")
    assert list(found) == ["x", "arm"]
    for frame in found, found.iloc[:1], pickle.loads(pickle.dumps(found)):
        for ask in (lambda f: f["age"], lambda f: f[["arm", "age"]], lambda f: f.groupby("age")):
            with pytest.raises(KeyError, match="'age' varies within a case, such as a"):
                ask(frame)
    assert found.assign(age=1)["age"].tolist() == [1, 1]


def test_covariates_are_typed_as_their_cells_show():
    text = "id;zip;land;kg;ok;arm;x\n1;012;NA;70,5;TRUE;NA;1\n1;012;NA;;TRUE;NA;2\n"
    found = cases(text + "2;300;DE;;FALSE;None;3\n2;300;DE;81;FALSE;None;5\n", "id", "x")
    assert found.drop(columns=["x", "arm"]).to_dict("list") == {
        "zip": ["012", "300"],
        "land": ["NA", "DE"],
        "kg": [70.5, 81],
        "ok": [True, False],
    }
    assert found["arm"].isna().tolist() == [True, False]


def test_a_code_in_a_covariate_is_pointed_out():
    frame = pd.DataFrame({"id": np.arange(16) // 2, "x": np.arange(16.0)})
    frame["age"] = np.array([30, 41, 52, 37, 45, 60, 33, -999]).repeat(2)
    with pytest.warns(tg.DataWarning, match="-999 in 'age'"):
        tg.read_cases(frame, "id", "x")
    assert tg.read_cases(frame, "id", "x", na=-999)["age"].isna().sum() == 1


def test_a_frames_labels_and_categories_are_kept():
    frame = pd.DataFrame({"day": pd.to_datetime(["2024-01-02"] * 2), "code": "7", "x": [1, 2]})
    frame["arm"] = pd.Categorical(["b", "b"], ["b", "a"], ordered=True)
    found = tg.read_cases(frame, ["day", "code"], "x")
    assert found.index.tolist() == [(pd.Timestamp("2024-01-02"), "7")]
    assert found["arm"].dtype == frame["arm"].dtype


def test_ties_are_decided_once_for_all_cases():
    stars = np.random.default_rng(0).integers(1, 6, 300)
    frame = pd.DataFrame({"id": ["few"] * 3 + ["many"] * 300, "x": [1, 2, 5, *stars]})
    assert tg.read_cases(frame, "id").loc["few", "x"].cdf([1, 1.9]) == pytest.approx([1 / 3] * 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "idd"}, "no column 'idd'.*Did you mean 'id'"),
        ({"case": "x", "value": "x"}, "different columns"),
        ({"case": "id", "by": "arm"}, "no option 'by'"),
        ({"case": "id", "start": 2020}, "need time="),
        ({"case": np.arange(4)}, "not its data"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cases(LONG, **options)


def test_the_published_files(shared_data):
    path = shared_data / "bikeshare_hourly.csv"
    with pytest.warns(tg.DataWarning, match="taken as empty"):
        days = tg.read_cases(path, case="date", value="hour", weight="rentals", width=1)
    rows = pd.read_csv(path).query("date == '2011-01-03'")
    middle = np.average(rows["hour"] + 0.5, weights=rows["rentals"])
    assert days.loc["2011-01-03", "hour"].mean() == pytest.approx(middle)
    assert (len(days), days["workingday"].sum()) == (731, 500)

    stations = tg.read_cases(shared_data / "castnet_ozone_quantiles.csv", case="station")
    medians = tg.DistributionSeries(stations["ozone_ppb"]).quantile(0.5)
    assert stations.shape == (78, 4) and medians.mean() == pytest.approx(41.149, abs=5e-4)

    variables = ["fertility", "life_expectancy"]
    path = shared_data / "gapminder_yearly.csv"
    years = tg.read_cases(path, "year", variables, method="empirical")
    assert [law.mean() for law in years.loc[1960]] == pytest.approx([5.4787, 54.856], abs=5e-4)
