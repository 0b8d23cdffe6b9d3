"""Small tables in the shapes that statistical offices, forecast hubs, pandas and R write."""

import io
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.io import from_frame


def ends(series):
    return series.quantile([0, 1]).tolist()


def test_eurostat_keys_are_columns_and_one_message_names_every_flag(read):
    text = (
        "freq,sex,geo\\TIME_PERIOD\t2019 \t2020 \n"
        "A,F,AT\t1.5 p\t2.5 \nA,F,BE\t3.5 be\t4.5 \nA,F,DE\t: c\t3.0 \nA,T,AT\t9.0 \t9.0 \n"
    )
    with pytest.raises(ValueError, match="--strip pbec"):
        read(text)
    assert ends(read(text, where="sex=F", strip="pbec")) == [[1.5, 3.5], [2.5, 4.5]]


def test_eurostat_age_groups(read):
    rows = zip(["TOTAL", "Y_LT5", "Y5-9", "Y_GE10"], [4, 1, 2, 1])
    text = "freq,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
    series = read(text + "".join(f"A,{a},AT\t{n} \t{n} \n" for a, n in rows), bounds=(0, 20))
    assert series[0].cdf([5, 10]).tolist() == [0.25, 0.75]


def test_years_that_are_listed_again_by_quarter_are_left_out(read):
    years = "2019,100\n2020,100\n"
    quarters = "".join(f"{year} Q{k},{k}\n" for year in (2019, 2020) for k in (1, 2, 3, 4))
    assert ends(read("time,x\n" + years + quarters, period="year")) == [[1, 4]] * 2
    assert "left out 2 rows for longer periods" in read.notes
    for others in ("2019,100\n", "2017,100\n2018,100\n"):
        with pytest.raises(ValueError, match="line 2.*not the same kind of time.*--where"):
            read("time,x\n" + others + quarters, period="year")


def test_a_time_that_is_given_twice_and_the_value_of_an_sdmx_file(read):
    rows = "".join(f"{year},{year},0,{x}\n" for year in (2019, 2020) for x in (1.5, 2.5))
    assert ends(read("TIME,Time,UNIT_MULT,OBS_VALUE\n" + rows)) == [[1.5, 2.5]] * 2
    with pytest.raises(ValueError, match="--value Value"):
        read("TIME,Time,PowerCode,Value\n" + rows)


def test_a_workbook_of_the_office_for_national_statistics(read):
    names = ["Area", "Year ending Dec 2022", "Year ending Mar 2023"]
    with pd.ExcelWriter(book := io.BytesIO()) as writer:
        notes = pd.DataFrame({"Note": [1, 2, 3], "Text": list("abc")})
        notes.to_excel(writer, sheet_name="Notes", index=False)
        prices = pd.DataFrame([["A", 10, 20], ["B", "[x]", 25], ["C", 30, 40]], columns=names)
        prices.to_excel(writer, sheet_name="1a", index=False)
    with pytest.raises(ValueError, match="--sheet 1a"):
        read(book.getvalue())
    series = read(book.getvalue(), sheet="1a")
    assert series.index.astype(str).tolist() == ["2022-12", "2023-03"]
    assert ends(series) == [[10, 30], [20, 40]]


def test_percentile_points_by_financial_year(read):
    series = read("Percentile point,2019 to 2020,2020 to 2021\n10,2,3\n50,4,5\n90,8,9\n")
    assert series.index.tolist() == [2019, 2020]
    np.testing.assert_allclose(series.quantile([0.1, 0.9]), [[2, 8], [3, 9]])


def test_a_mortality_table_with_a_wordy_title_and_a_change_of_borders(read):
    text = "Belgium, Period population size by year and age\nYear   Age   Total\n"
    for year, young in (("1919", 1), ("1920-", 1), ("1920+", 3)):
        text += f"{year}   0-49   {young}\n{year}   50-99   1\n"
    with pytest.raises(ValueError, match="bins of 1920.*--duplicates"):
        read(text)
    series = read(text, duplicates="last")
    assert (series.name, series.index.tolist()) == ("Age", [1919, 1920])
    assert [mu.cdf(50) for mu in series] == [0.5, 0.75]


def test_a_row_of_codes_under_the_names_can_be_left_out_as_the_message_says(read):
    text = "sasdate,x\nTransform:,5\n2019-01-01,1\n2019-07-01,2\n2020-01-01,3\n2020-07-01,4\n"
    with pytest.raises(ValueError, match="--na Transform:"):
        read(text, period="year")
    assert ends(read(text, period="yearly", na="Transform:")) == [[1, 2], [3, 4]]


def test_a_negative_code_among_large_readings(read):
    text = "t;x\n1;700\n1;-200\n1;2000,5\n2;-200\n2;900\n2;1500\n2;-999\n"
    with pytest.raises(ValueError, match="--na -200"):
        read(text, na=-999)
    for marks in ("-200,-999", ["-200,0", "-999"]):
        assert ends(read(text, na=marks)) == [[700, 2000.5], [900, 1500]]


@pytest.mark.parametrize(
    ("names", "levels"),
    [
        ("Q1,Median,Q3", [0.25, 0.5, 0.75]),
        ("q1,q50,q99", [0.01, 0.5, 0.99]),
        ("q5,q50,q95", [0.05, 0.5, 0.95]),
        ("q025,q500,q975", [0.025, 0.5, 0.975]),
        ("q025,q50,q975", [0.025, 0.5, 0.975]),
        ("q2.5,q50,q97.5", [0.025, 0.5, 0.975]),
        ("q0,q0.5,q1", [0, 0.5, 1]),
        ("q_10,q_50,q_90", [0.1, 0.5, 0.9]),
        ("load_p10,load_p50,load_p90", [0.1, 0.5, 0.9]),
        ("X10.,X50.,X90.", [0.1, 0.5, 0.9]),
        ("10th_percentile,50th_percentile,90th_percentile", [0.1, 0.5, 0.9]),
    ],
)
def test_levels_are_read_by_their_neighbours(read, names, levels):
    series = read(f"year,{names}\n2000,2,4,8\n2001,3,5,9\n")
    np.testing.assert_allclose(series.quantile(levels), [[2, 4, 8], [3, 5, 9]])
    assert read.notes == ""


def test_quarters_are_not_quartiles_and_numbers_are_percentiles_on_request(read):
    rows = "\n2000,4,1,3,2\n2001,8,5,7,6\n"
    assert ends(read("year,Q1,Q2,Q3,Q4" + rows, layout="rows")) == [[1, 4], [5, 8]]
    series = read("year,90,10,Median,25" + rows, cells="quantiles")
    np.testing.assert_allclose(series.quantile([0.1, 0.25, 0.5]), [[1, 2, 3], [5, 6, 7]])


@pytest.mark.parametrize("name", ["quantile", "output_type_id"])
def test_the_quantiles_of_a_forecast_hub_are_not_observations(read, name):
    rows = [("NA", 5), (0.1, 2), (0.5, 4), (0.9, 8)]
    text = f"t,{name},value\n" + "".join(f"{t},{u},{x}\n" for t in (1, 2) for u, x in rows)
    with pytest.raises(ValueError, match=f"--where '{name}!=NA'"):
        read(text, value="value")
    for series in (
        read(text, value="value", where=f"{name}!=NA"),
        from_frame(pd.read_csv(io.StringIO(text)), value="value", where=f"{name}!=NA"),
    ):
        np.testing.assert_allclose(series.quantile([0.1, 0.9]), [[2, 8]] * 2)


def test_summaries_from_pandas(read):
    groups = pd.DataFrame({"year": [2000] * 3 + [2001] * 3, "x": [0, 4, 8, 1, 5, 9]}).groupby(
        "year"
    )
    quartiles = groups.x.quantile([0.25, 0.5, 0.75])
    for series in (from_frame(quartiles), read(quartiles.to_csv())):
        assert series.quantile([0.25, 0.75]).tolist() == [[2, 6], [3, 7]]
    with pytest.raises(ValueError, match="'count' is not a level"):
        read(groups.x.describe().T.to_csv())


def test_the_only_numbers_are_values_though_named_level(read):
    text = "year,river,level\n2000,a,0.2\n2000,b,0.5\n2001,a,0.2\n2001,b,0.5\n"
    assert ends(read(text)) == [[0.2, 0.5]] * 2


def test_a_column_of_shares_in_a_wide_table_is_not_levels(read):
    assert ends(read("town,share,2000,2001\na,0.6,1,2\nb,0.1,3,4\nc,0.3,5,6\n")) == [[1, 5], [2, 6]]


@pytest.mark.parametrize(
    ("name", "labels", "hint"),
    [
        ("stat", ["p10", "p50", "p90"], "--levels stat"),
        ("band", ["0-9", "10-19", "20-29"], "--value band) and weight='y'"),
        ("age", [0, 1, 2], "--value age) and weight='y'"),
        ("count", [7, 1, 30], "--weight count"),
    ],
)
def test_counts_and_quantiles_are_not_taken_for_observations_in_silence(read, name, labels, hint):
    rows = "".join(f"{t},{label},{y}\n" for t in (1, 2) for label, y in zip(labels, (2, 4, 8)))
    text = f"t,{name},y\n{rows}"
    with pytest.raises(ValueError, match=re.escape(hint)):
        read(text, value="y")
    assert ends(read(text, value="y", cells="values")) == [[2, 8]] * 2 and read.notes == ""


def test_a_survey_with_age_groups_raises_no_doubt(read):
    bands = ["0-9", "10-19", "10-19", "20-29"]
    rows = [f"{t},{band},{t + k}\n" for t in (1, 2) for k, band in enumerate(bands)]
    read("t,band,y\n" + "".join(rows), value="y")
    assert read.notes == ""


def test_row_numbers_and_identifiers_are_not_values(read):
    frame = pd.DataFrame({"year": [2001, 2000], "a": [0.3, 0.1], "b": [0.4, 0.2]}, [70, 12])
    expected = [[0.1, 0.2], [0.3, 0.4]]
    assert ends(read(frame.to_csv(), layout="rows")) == expected
    assert read(frame[["year", "a"]].to_csv()).mean().tolist() == [0.1, 0.3]
    assert ends(read(frame.to_csv(index_label="id"), layout="rows")) == expected
    assert "'id'" in read.notes


def test_columns_that_pandas_numbered(read):
    frame = pd.DataFrame(np.arange(12.0).reshape(3, 4) + 0.5, [2000, 2001, 2002])
    assert ends(read(frame.to_csv(), layout="rows")) == [[0.5, 3.5], [4.5, 7.5], [8.5, 11.5]]
    assert "no time" not in read.notes


def test_a_comma_before_an_exponent_is_a_decimal_comma(read):
    assert ends(read('"";"t";"x"\n"3";1;1,500e+00\n"5";1;2,250e+01\n')) == [[1.5, 22.5]]


def test_hours_in_a_fourth_column(read):
    rows = "".join(f"2,1,2020,{hour},{x}\n" for hour in (0, 1) for x in (1, 2))
    series = read("day,month,year,hour,x\n" + rows, period="hour")
    assert series.index.astype(str).tolist() == ["2020-01-02 00:00", "2020-01-02 01:00"]


def test_arrow_decimals_beside_lists():
    pa = pytest.importorskip("pyarrow")
    prices = [Decimal("1.5"), Decimal("2.5"), None, Decimal("4.5")]
    table = pa.table({"t": [1, 1, 2, 2], "x": prices, "tags": [[1]] * 4, "raw": [b"a"] * 4})
    with pytest.warns(tg.DataWarning, match="1 missing value"):
        series = from_frame(table.to_pandas(types_mapper=pd.ArrowDtype), "t", "x")
    assert ends(series) == [[1.5, 2.5], [4.5, 4.5]]


def test_a_series_in_place_of_a_name():
    frame = pd.DataFrame({"t": [1, 1, 2, 2], "x": [1, 2, 3, 4]})
    with pytest.raises(TypeError, match="time= .*DataFrame.assign"):
        from_frame(frame, time=frame.t, value="x")
