"""Workbooks with a sheet for each period, other programs' files, and remarks after a row."""

import bz2
import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import transportgeo as tg

FRAME = pd.DataFrame({"year": [2023, 2023, 2024, 2024], "x": [1.0, 3.0, 2.0, 6.0]})


def ends(series):
    return series.quantile([0, 1]).tolist()


def workbook(sheets, **settings):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for name, value in settings.items():
        setattr(book, name, value)
    book.save(content := io.BytesIO())
    return content.getvalue()


def prices(low):
    return [["shop", "price"], ["a", low], ["b", low + 1], ["c", low + 2]]


YEARS = {"Notes": [["Prices by shop"]], "2023": prices(5), "2021": prices(1), "2022": prices(3)}


def test_a_sheet_for_each_period(read):
    with pytest.raises(ValueError, match="--sheet all"):
        read(workbook(YEARS))
    series = read(workbook(YEARS), sheet="all")
    assert (series.index.tolist(), read.notes) == ([2021, 2022, 2023], "")
    assert ends(series) == [[1, 3], [3, 5], [5, 7]]
    for listed in (["2022", 2023], "2022,2023", [2, 4]):
        assert ends(read(workbook(YEARS), sheet=listed)) == [[3, 5], [5, 7]]


def test_sheets_of_one_column_or_with_their_columns_in_another_order(read):
    lone = {f"Prices {year}": [["price"], [year % 10], [9]] for year in (2021, 2022)}
    series = read(workbook(lone), sheet="all")
    assert (series.index.tolist(), series.name) == ([2021, 2022], "price")
    assert ends(series) == [[1, 9], [2, 9]]
    swapped = {"2021": prices(1), "2022": [row[::-1] for row in prices(3)]}
    assert ends(read(workbook(swapped), sheet="all")) == [[1, 3], [3, 5]]


def test_columns_are_matched_under_their_groups(read):
    grouped = {"2021": [["Details", "Values"], *prices(1)], "2022": prices(3)}
    assert ends(read(workbook(grouped), sheet="all")) == [[1, 3], [3, 5]]
    rows = [["shop", "cost", "price", "cost", "price"], *([s, 0, 1, 0, 2] for s in "abc")]
    sheets = {
        "2021": [["", "Men", "", "Women", ""], *rows],
        "2022": [["", "Women", "", "Men", ""], *rows],
    }
    assert ends(read(workbook(sheets), sheet="all", value="Men price")) == [[1, 1], [2, 2]]


def test_a_sheet_named_all_and_a_sheet_for_each_unit(read):
    rows = [list(FRAME), *FRAME.to_numpy().tolist()]
    assert ends(read(workbook({"All": rows, "2021": prices(1)}), sheet="all")) == [[1, 3], [2, 6]]
    panel = read(workbook({"north": rows, "south": rows}), sheet="all", by="sheet")
    assert (panel.units, ends(panel["south"])) == (["north", "south"], [[1, 3], [2, 6]])


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ([["to follow"]], "sheet '2022'.*no rows of data"),
        ([*prices(3), ["d", "much"], ["e", 1]], "row 5 of sheet '2022'.*'much'"),
        ([["shop", "cost"], *prices(3)[1:]], "no data .2022"),
    ],
)
def test_a_faulty_sheet_is_named(read, sheet, message):
    with pytest.raises(ValueError, match=message):
        read(workbook({**YEARS, "2022": sheet}), sheet="all", value="price", gaps="error")


def test_day_numbers_in_a_1904_workbook(read):
    rows = [["date", "x"], [43830, 1], [43830, 2], [43831, 3], [43831, 4]]
    series = read(workbook({"data": rows}, epoch=CALENDAR_MAC_1904), date_format="excel")
    assert list(map(str, series.index)) == ["2024-01-01", "2024-01-02"]


@pytest.mark.parametrize("level", [1, 6, 9])
def test_bzip2_at_any_level(read, level):
    assert ends(read(bz2.compress(FRAME.to_csv(index=False).encode(), level))) == [[1, 3], [2, 6]]


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(read, version):
    FRAME.to_stata(content := io.BytesIO(), version=version, write_index=False)
    assert ends(read(content.getvalue())) == [[1, 3], [2, 6]]
    with pytest.raises(ValueError, match="not a sound Stata file"):
        read(content.getvalue()[:300])


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_value_labels_name_categories_and_leave_measurements_numbers(read, tmp_path, suffix):
    frame = pd.concat(
        [
            FRAME.assign(sex=1),
            pd.DataFrame([[2024, 99.0, 1], [2024, 8.0, 2]], columns=["year", "x", "sex"]),
        ]
    )
    labels, path = {"sex": {1: "female", 2: "male"}, "x": {99: "refused"}}, tmp_path / "survey"
    if suffix == "dta":
        frame.to_stata(path, value_labels=labels, write_index=False)
    else:
        pytest.importorskip("pyreadstat").write_sav(frame, path, variable_value_labels=labels)
    with pytest.raises(ValueError, match="99 is 'refused'.*--na 99.*--na none"):
        read(path.read_bytes(), value="x", where="sex=female")
    assert ends(read(path.read_bytes(), value="x", where="sex=female", na=None))[1] == [2, 99]
    assert ends(read(path.read_bytes(), value="x", where="sex=female", na=99)) == [[1, 3], [2, 6]]
    assert "refused" not in read.notes
    with pytest.raises(ValueError, match="not a sound"):
        read(path.read_bytes()[:200])


def test_polars_and_arrow():
    polars = pytest.importorskip("polars")
    frame = polars.from_pandas(FRAME).with_columns(year=polars.date("year", 12, 31))
    for each in (frame, frame.lazy(), frame.to_arrow()):
        series = tg.DistributionSeries.from_frame(each)
        assert (list(map(str, series.index)), ends(series)) == (["2023", "2024"], [[1, 3], [2, 6]])


@pytest.mark.parametrize("separator", [",", "  "])
@pytest.mark.parametrize("head", [20_000, 4])
def test_a_remark_after_the_last_cell(read, monkeypatch, separator, head):
    monkeypatch.setattr("transportgeo.io.sources.delimited.HEAD_ROWS", head)
    text = "year,x\n2023,1\n2023,3\n2024,2\n2024,4,Provisional\n2024,6,Revised data\n"
    assert ends(read(text.replace(",", separator))) == [[1, 3], [2, 6]]
    assert "2 rows" in read.notes and "'Provisional' at line 5" in read.notes


def test_a_cell_that_a_separator_pushed_out_is_no_remark(read):
    with pytest.raises(ValueError, match="line 4 has more than the 3 fields"):
        read("year,x,status\n2023,1,ok\n2023,3,ok\n2024,1,234,ok\n2024,6,ok\n")


def test_a_table_of_thousands_of_columns(read):
    names = ",".join(f"s{k}" for k in range(2500))
    rows = [f"{year},,NA," + ",".join(map(str, range(year, year + 2498))) for year in (2023, 2024)]
    text = "\n".join(["Sensors", f"year,{names}", *rows, "Source: ours"])
    assert ends(read(text, layout="rows")) == [[2023, 4520], [2024, 4521]]
    with pytest.raises(ValueError, match="line 4, column 's2499': '4521x'"):
        read(text.replace("4521", "4521x"), layout="rows")


def test_workbooks_read_in_threads_leave_the_warning_filters_alone(tmp_path):
    path = tmp_path / "book.xlsx"
    table = pd.DataFrame({"year": np.repeat(range(2000, 2010), 200), "v": np.arange(2000) / 7})
    table.to_excel(path, index=False)
    tg.read(path)  # a first import may add filters of its own
    before = list(warnings.filters)
    for _ in range(5):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(tg.read, [path] * 4))
    assert [entry for entry in warnings.filters if entry not in before] == []
