"""``by=`` reads a series for each unit."""

import argparse
import io

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.cli.reading import add_reading_options, read_from_options


def long_table(**years):
    """Each unit is even over (year - 2000, year - 1999), plus 100 for each unit before it."""
    rows = [
        f"{unit},{year},{100 * k + year - 2000 + end}"
        for k, (unit, own) in enumerate(years.items())
        for year in own
        for end in (0, 1)
    ]
    return "\n".join(["city,year,x", *rows])


@pytest.mark.parametrize(
    "text",
    [
        "city,year,x\nOslo,2024,1\nRome,2023,4\nOslo,2023,0\nRome,2024,5\n"
        "Oslo,2024,3\nRome,2023,6\nOslo,2023,2\nRome,2024,7\n",
        "city,2023,2024\nOslo,0,1\nRome,4,5\nOslo,2,3\nRome,6,7\n",
        "city,year,p25,p75\nOslo,2023,.5,1.5\nOslo,2024,1.5,2.5\n"
        "Rome,2023,4.5,5.5\nRome,2024,5.5,6.5\n",
        "city,bin,2023,2024\nOslo,0-1,1,0\nOslo,1-2,1,1\nOslo,2-3,0,1\n"
        "Rome,4-5,1,0\nRome,5-6,1,1\nRome,6-7,0,1\n",
    ],
    ids=["long", "wide", "quantiles", "bins"],
)
def test_every_layout(read, text):
    panel = read(text, by="city")
    assert (panel.units, panel.index.tolist(), read.notes) == (["Oslo", "Rome"], [2023, 2024], "")
    assert panel["Oslo"].mean() == pytest.approx([1, 2])
    assert panel["Rome"].mean() == pytest.approx([5, 6])


def test_codes_are_units_and_never_values(read):
    text = "year,state,a,b\n2023,7,0,2\n2023,2,4,6\n2024,7,1,3\n2024,2,5,7\n"
    panel = read(text, by="state", layout="rows")
    assert panel.units == [7, 2] and panel[2].quantile([0, 1]).tolist() == [[4, 6], [5, 7]]
    assert read(text.replace(",7,", ",07,"), by=2, layout="rows").units == ["07", "2"]
    assert read(long_table(NA=[2001], ZA=[2001]), by="city").units == ["NA", "ZA"]


def test_a_frame_and_the_command_line(tmp_path):
    path = tmp_path / "data.csv"
    path.write_text(long_table(a=[2001, 2002], b=[2001, 2002]))
    parser = argparse.ArgumentParser()
    parser.add_argument("file")
    add_reading_options(parser)
    panel = read_from_options(parser.parse_args([str(path), "--by", "city"]))
    frame = pd.read_csv(path).set_index(["city", "year"])
    for found in (panel, tg.DistributionSeries.from_frame(frame, by="city")):
        assert found["b"].mean() == pytest.approx([101.5, 102.5])
    again = tg.DistributionSeries.from_frame(panel.to_frame([0, 0.5, 1]), by="unit")
    assert again["b"].mean() == pytest.approx([101.5, 102.5])


def test_a_unit_with_a_gap(read):
    text = long_table(a=[2001, 2002, 2003], b=[2001, 2003])
    with pytest.raises(ValueError, match="'b' lacks 2002.*city!=b.*--gaps fill.*--gaps skip"):
        read(text, by="city")
    assert read(text, by="city", gaps="fill")["b"].mean() == pytest.approx([101.5, 102.5, 103.5])
    assert "'b' lacks 2002" in read.notes
    assert read(text, by="city", gaps="skip").index.tolist() == [2001, 2003]
    assert "1 period from every unit" in read.notes


@pytest.mark.parametrize("gaps", ["error", "fill"])
def test_a_unit_that_starts_late(read, gaps):
    text = long_table(a=[2001, 2002, 2003], b=[2002, 2003])
    panel = read(text, by="city", gaps=gaps)
    assert panel["b"].index.tolist() == [2002, 2003] and len(panel) == 3 and not read.notes
    assert panel["b"].isclose(read(text, where="city=b"))
    assert len(read(text, by="city", gaps="skip")) == 2


def test_gaps_lie_between_a_units_first_and_last_period(read):
    text = long_table(a=[2001, 2002, 2003, 2004], b=[2002, 2004, 2005])
    with pytest.raises(ValueError, match="but in 'city', 'b' lacks 2003. .*--gaps keep"):
        read(text, by="city")
    for gaps, years in {"fill": [2002, 2003, 2004, 2005], "keep": [2002, 2004, 2005]}.items():
        panel = read(text, by="city", gaps=gaps)
        assert panel["b"].index.tolist() == years and len(panel["a"]) == 4
        assert panel["b"].mean() == pytest.approx(np.array(years) - 1899.5)


@pytest.mark.parametrize(
    ("text", "by", "message"),
    [
        ("city,2023,2024\na,1,2\nb,,\nc,3,4\n", "city", "no values for 'b'.*city!=b"),
        ("city,2023,2024\na,1,2\n,3,4\nb,5,6\n", "city", "line 3.*has no name.*fill it down"),
        ("city,2023,2024\na,1,2\nb,3,4\n", "town", "no column 'town' for by="),
        ("city,sex,2023,2024\na,f,1,2\nb,m,3,4\n", ["city", "sex"], "takes one column"),
        ("city,year,p10,p90\na,2023,1,2\nb,2023,4,3\n", "city", "for 'b' in 'city'.*cross"),
        ("city,bin,2023,2024\na,0-4,1,1\na,5-9,1,1\nb,0-4,1,1\nb,5-9,1,1\n", None, "--by city"),
    ],
)
def test_what_is_no_panel(read, text, by, message):
    with pytest.raises(ValueError, match=message):
        read(text, by=by)


def test_a_warning_names_its_units_once():
    days = pd.date_range("2023-01-01", "2024-03-31")
    frame = pd.DataFrame(
        [(unit, day, day.day) for unit in "abc" for day in days], columns=["site", "date", "x"]
    )
    with pytest.warns(tg.DataWarning, match="For 'a', 'b', 'c': The last period") as caught:
        tg.DistributionSeries.from_frame(frame, period="year", by="site")
    assert len(caught) == 1


def test_the_populations_of_all_countries(shared_data):
    path = shared_data / "un_female_population.csv"
    panel = tg.read(path, by="name", bounds=(0, 105))
    assert (len(panel.units), len(panel)) == (201, 15)
    assert panel["Japan"][-1].mean() == pytest.approx(49.01, abs=0.005)
    counts = pd.read_csv(path).groupby("name", sort=False)["1950"]
    expected = counts.apply(lambda n: np.average(np.arange(2.5, 105, 5), weights=n))
    np.testing.assert_allclose(panel.at(1950).mean(), expected)


@pytest.mark.parametrize("units", [["01", "02"], ["1", "01"], ["1.1", "1.10"]])
def test_codes_stay_apart_in_a_long_file(read, units):
    rows = [f"{unit},{year},{k}" for unit in units for year in (2023, 2024) for k in range(6000)]
    assert read("\n".join(["id,year,x", *rows]), by="id").units == units


def book_of(sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        for title, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=title, index=False)
    return content.getvalue()


SHOPS = {"shop": ["a", "b", "c"], "price": [1, 2, 3]}


@pytest.mark.parametrize("extra", ["2021 (2)", "2021-2022", "FY2021"])
def test_two_sheets_for_one_period_are_not_pooled(read, extra):
    book = book_of(dict.fromkeys(["2021", "2022", extra], SHOPS))
    with pytest.raises(ValueError, match="'2021' and .* are the same period"):
        read(book, sheet="all")
    assert read(book, sheet="all", duplicates="sum")[0].sample_size == 6


def test_sheets_with_words_after_the_year(read):
    book = book_of(dict.fromkeys(["2022 data", "2021 data"], SHOPS))
    assert read(book, sheet="all").index.tolist() == [2021, 2022]


def test_sheets_that_each_hold_several_years(read):
    years = {f"{y}-{y + 1}": {"year": [y, y, y + 1, y + 1], "x": range(4)} for y in (2000, 2002)}
    assert read(book_of(years), sheet="all").index.tolist() == [2000, 2001, 2002, 2003]
    built = {"year": [1990, 1995, 1999], "x": range(3)}
    sales = book_of({"2023": built, "2024": built})
    assert read(sales, sheet="all", value="x").index.tolist() == [2023, 2024]


def test_sheets_that_list_the_same_cases_are_not_pooled_in_silence(read):
    table = {"region": ["a", "b", "c"], "2023": [1, 2, 3], "2024": [2, 3, 4]}
    with pytest.raises(ValueError, match="by='sheet'"):
        read(book_of({"EUR": table, "USD": table}), sheet="all")
    read(book_of({"North": table, "South": {**table, "region": ["d", "e", "f"]}}), sheet="all")
    assert read.notes == ""


@pytest.mark.parametrize(
    "names", [("Malm\u00f6", "Malmo\u0308"), ("New York", "New\u00a0York"), ("Ely", "Ely\u200b")]
)
def test_one_name_in_two_forms_is_one_unit(read, names):
    rows = [f"2024,{name},{k}" for k, name in enumerate([*names, "m", "m²"] * 2)]
    panel = read("\n".join(["year,town,x", *rows]), by="town")
    assert panel.units == [names[0], "m", "m²"] and panel[names[0]][0].sample_size == 4
