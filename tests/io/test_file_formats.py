"""One table, saved in many ways, reads the same or is refused with the cause."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.io.sources import delimited as text_files

VALUES = {2021: [-1250.5, 3.25, 7.0], 2022: [0.5, 2.0, 1234567.75], 2023: [1.0, 4.5, 9.0]}
ROWS = [(year, value) for year, values in VALUES.items() for value in values]
FRAME = pd.DataFrame(ROWS, columns=["year", "größe"])


def spell(sep=",", number=str, header=("year", "größe")):
    rows = [header] * bool(header) + [(str(year), number(value)) for year, value in ROWS]
    return "".join(sep.join(row) + "\n" for row in rows)


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", content)
    return buffer.getvalue()


def assert_is_the_table(series):
    assert series.index.tolist() == list(VALUES)
    assert series.quantile([0, 0.5, 1]).tolist() == list(VALUES.values())
    assert [mu.sample_size for mu in series] == [3, 3, 3]


@pytest.fixture(params=["short", "long"])
def either_route(request, monkeypatch):
    """Long files go through pandas, and must give what short ones give."""
    if request.param == "long":
        monkeypatch.setattr(text_files, "HEAD_ROWS", 9)


PLAIN = spell()
SPELLINGS = {
    "plain": PLAIN,
    **{f"separator {sep!r}": spell(sep) for sep in (";", "\t", "|", ", ", "   ")},
    "stated separator": "sep=;\n" + spell(";"),
    "decimal comma": spell(";", lambda x: str(x).replace(".", ",")),
    "quoted decimal comma": spell(",", lambda x: f'"{german(x)}"'),
    "german": spell(";", german),
    "french": spell(";", lambda x: german(x).replace(".", "\u202f") + "\xa0€"),
    "swiss": spell(";", lambda x: f"CHF {x:,}".replace(",", "'")),
    "dollars": spell(",", lambda x: f'"{"-" * (x < 0)}${abs(x):,.2f}"'),
    "accounting": spell("\t", lambda x: f"({-x:,})" if x < 0 else f"{x:,}"),
    "typographic minus": spell(",", lambda x: str(x).replace("-", "−")),
    "exponents": spell(",", lambda x: f"{x:.10E}"),
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.rstrip(),
    "titles": "Sizes, by year\n\n" + PLAIN,
    "export details": "Exported,2024-01-05\nRows,9\n\n" + PLAIN,
    "comments": "# made in 2024\n" + PLAIN,
    "units": PLAIN.replace("größe\n", "größe\n,cm\n"),
    "footer": PLAIN + '\nSource: a survey, and another, too\n"Two\nlines"\n',
    "total": PLAIN + "Total,1233344.5\n",
    "blank rows": PLAIN.replace("\n2022", "\n\n2022", 1) + ",\n  \n",
    "empty last column": PLAIN.replace("\n", ",\n"),
    "no header": spell(header=None),
    "row numbers": FRAME.to_csv(),
    "row numbers from R": '"year" "größe"\n'
    + "".join(f'"{k + 1}" {year} {x}\n' for k, (year, x) in enumerate(ROWS)),
    "columns swapped": FRAME.iloc[:, ::-1].to_csv(index=False),
    "rows shuffled": FRAME.sample(frac=1, random_state=0).to_csv(index=False),
    **{code: PLAIN.encode(code) for code in ("utf-8-sig", "latin-1", "utf-16")},
    **{module.__name__: module.compress(PLAIN.encode()) for module in (gzip, bz2, lzma)},
    "zip": zipped(PLAIN),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_series(read, either_route, name):
    series = read(SPELLINGS[name])
    assert_is_the_table(series)
    assert (series.name, series.index.name) == (
        (None, None) if name == "no header" else ("größe", "year")
    )
    assert ("totals" in read.notes) if name == "total" else not read.notes


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("unit", ["é", "12€", "µg/m³", "Côte d’Ivoire", "ÅÄÖ", "½‰"])
def test_a_short_file_is_decoded_as_it_was_saved(read, unit, encoding):
    assert read(f"u,t,x\n{unit},1,2\n{unit},1,3\n".encode(encoding), by="u").units == [unit]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_one_accent_at_the_end_of_a_large_file(read, encoding):
    text = "u,t,x\n" + ("a" * 400 + ",1,2\n") * 26_000 + "Malmö,1,3\n"  # over 10 MB
    assert read(text.encode(encoding), "t", "x", by="u").units[-1] == "Malmö"


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-32", "cp850"])
def test_another_encoding_is_asked_for_and_read(read, encoding):
    content = PLAIN.replace("größe", "müh").encode(encoding)
    with pytest.raises(ValueError, match="--encoding"):
        read(content)
    assert read(content, encoding=encoding).name == "müh"


def test_columns_are_found_in_another_case_and_by_number(read):
    content = spell(header=(" YEAR ", "Size (cm) "))
    assert_is_the_table(read(content, "year", "size"))
    assert_is_the_table(read(content, 1, 2))


def test_an_exact_name_wins_and_a_doubtful_one_is_refused(read):
    content = "t,ab,AB\n1,1,5\n1,2,6\n"
    assert read(content, "t", "AB")[0].support == (5, 6)
    with pytest.raises(ValueError, match="columns numbered 2, 3"):
        read(content, "t", "Ab")
    with pytest.raises(ValueError, match=r"no column 'tmn'.*Did you mean 'tmin'"):
        read("t,tmin\n1,2\n1,3\n", "t", "tmn")


def test_standard_input_and_open_files(monkeypatch):
    packed = io.BytesIO(gzip.compress(PLAIN.encode()))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(packed))
    assert_is_the_table(tg.read("-"))
    assert_is_the_table(tg.read(io.StringIO(PLAIN)))


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    FRAME.set_index("year").to_parquet(tmp_path / "data.parquet")
    assert_is_the_table(tg.read(tmp_path / "data.parquet"))


def test_a_workbook_skips_notes_and_asks_which_of_two_sheets(tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame([["Made on", "2024-01-05"]]).to_excel(book, sheet_name="Notes", index=False)
        FRAME.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert_is_the_table(tg.read(path))
    with pd.ExcelWriter(path, mode="a") as book:
        (FRAME + 1).to_excel(book, sheet_name="More", index=False)
    with pytest.raises(ValueError, match="sheets 'Data', 'More'.*--sheet"):
        tg.read(path)
    assert_is_the_table(tg.read(path, sheet="data"))


@pytest.mark.parametrize("line", [2, 6, 10])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021,about 3", "column 'größe': 'about 3' is not a number"),
        ("2021,1_000", "column 'größe': '1_000' is not a number"),
        ("2021,inf", "column 'größe': 'inf' is"),
        ("2021,1e999", "column 'größe': '(inf|1e999)' is"),
        ("20x1,3", "column 'year': '20x1' is not a year"),
        ("2021,1,250.5", "has more than the 2 fields"),
    ],
)
def test_a_faulty_row_is_named_with_its_line(read, either_route, line, row, message):
    lines = PLAIN.splitlines()
    lines[line - 1] = row
    with pytest.raises(ValueError, match=f"line {line},? {message}"):
        read("\n".join(lines))


def test_a_faulty_first_row_of_a_wide_table_is_not_taken_for_its_names(read):
    for first in ("A,about 1,2,3", "A,about 1,,"):
        with pytest.raises(ValueError, match="line 2, column '2001': 'about 1'"):
            read(f"place,2001,2002,2003\n{first}\nB,4,5,6\nC,7,8,9\nD,1,2,3\n")


def test_lines_are_counted_through_quoted_line_breaks(read, either_route):
    content = 'year,note,x\n2020,"a\nb",1\n' + "2020,c,2\n" * 12 + "2020,d,oops\n"
    with pytest.raises(ValueError, match="line 16, column 'x'"):
        read(content, value="x")


def test_a_quote_left_open_does_not_swallow_the_rest(read, either_route):
    with pytest.raises(ValueError, match="line 12 .*quote"):
        read("year,x,note\n" + "2020,1,a\n" * 10 + '2020,2,"b\n2021,3,c\n')


def test_missing_values_are_counted(read, either_route):
    content = PLAIN + "2021,\n2022,NA\n2022,-200\n2023,-200.0\n2023,M\n"
    assert_is_the_table(read(content, na=[-200, "M"]))
    assert "5 missing values in column 'größe', among 14" in read.notes


def test_a_mark_that_reads_both_ways_is_settled_or_refused(read, either_route):
    content = "year;x\n" + "2020;1.234\n2020;2.500\n" * 6
    for separator in ";\t|":
        with pytest.raises(ValueError, match="'1.234'.*--decimal"):
            read(content.replace(";", separator))
    assert read(content, decimal=",")[0].support == (1234, 2500)
    assert read(content, decimal=".")[0].support == (1.234, 2.5)
    assert read(content + "2020;1.000.000\n")[0].support == (1234, 1e6)
    assert read(content.replace(";", ","))[0].support == (1.234, 2.5)
    beside = "year;x;y\n" + "2020;1.234;0,5\n2020;2.500;1,5\n" * 6
    assert read(beside, value="x")[0].support == (1234, 2500)


def test_thousands_among_whole_numbers_are_not_taken_for_decimals(read, either_route):
    with pytest.raises(ValueError, match="--decimal"):
        read("year;x;y\n" + "2020;537;0.25\n2020;1.204;0.5\n" * 6, value="x")


def test_mixed_marks_and_currencies_are_refused(read):
    with pytest.raises(ValueError, match="line 4.*decimal mark"):
        read("year;x\n2020;1,5\n2020;2,5\n2020;3.5\n")
    with pytest.raises(ValueError, match=r"line 3.*in €.*in \$"):
        read("year,x\n2020,$1\n2020,€2\n")


def test_two_tables_must_be_chosen_or_joined(read):
    content = "Men\nyear,x\n2020,1\n2020,2\n\nWomen\nyear,x\n2020,5\n2020,6\n"
    with pytest.raises(ValueError, match="2 tables: 1 'Men' from line 2, 2 'Women' from line 7"):
        read(content)
    supports = [read(content, table=table)[0].support for table in (1, "women", "all")]
    assert supports == [(1, 2), (5, 6), (1, 6)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"year,x\n", "no rows of data"),
        (b"1\n2\n3\n", "no rows of data"),
        (b"year,x\n2020,\n2021,NA\n", "missing|which column"),
        (b'[{"year": 2020, "x": 1}]', "not a table"),
        (b"<!DOCTYPE html><p>Not found, 404</p>", "not a table"),
        (np.random.default_rng(0).bytes(5000), "not a table"),
        (gzip.compress(PLAIN.encode())[:-12], "cut short"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
    ids=range(9),
)
def test_what_is_not_a_table_is_refused_with_the_cause(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file .*absent.csv"):
        tg.read(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError, match="folder"):
        tg.read(tmp_path)


@pytest.mark.parametrize(
    "options",
    [
        {"period": "decade"},
        {"layout": "tall"},
        {"months": "13"},
        {"months": (6, 9)},
        {"bounds": (5, 1)},
        {"bounds": (0, 1)},
        {"levels": [20, 40]},
        {"where": "year"},
        {"header": -1},
        {"sep": ";;"},
        {"encoding": "klingon"},
        {"atoms": "dry"},
        {"sheet": 1},
        {"table": 2},
        {"start": "soon"},
    ],
    ids=str,
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(PLAIN, **options)


def test_flags_after_numbers_are_taken_off_on_request(read, either_route):
    content = PLAIN.replace("3.25", "3.25 p").replace("4.5", "4.5*") + "2023,: p\n"
    with pytest.raises(ValueError, match="line 3.*to read it as 3.25.*--strip 'p[*]'"):
        read(content)
    assert_is_the_table(read(content, strip="p*"))


@pytest.mark.parametrize("line", [2, 5])
def test_a_row_of_flagged_numbers_is_neither_names_nor_a_footer(read, line):
    lines = ["geo\t2019 \t2020 ", "A\t1 \t2 ", "B\t3 \t4 ", "C\t5 \t6 "]
    lines.insert(line - 1, "D\t7.5 p\t8 ep")
    with pytest.raises(ValueError, match=f"line {line}, column '2019'"):
        read("\n".join(lines))
    assert read("\n".join(lines), strip="ep").quantile(1).tolist() == [7.5, 8]


@pytest.mark.parametrize("line", [2, 5])
def test_a_faulty_cell_alone_in_its_row_is_named(read, line):
    lines = ["place,2019,2020,2021", "A,1,2,3", "B,3,4,5", "C,5,6,7"]
    lines.insert(line - 1, "D,,ca. 7,")
    with pytest.raises(ValueError, match=f"line {line}, column '2020'"):
        read("\n".join(lines))


def test_rows_between_two_stray_quotes_are_not_lost_in_silence(read, either_route):
    top = "year,shop,x\n" + "2000,a,1\n2000,b,2\n" * 5
    with pytest.raises(ValueError, match="line 12, column 'shop' joins 3 lines"):
        read(top + '2001,",3\n2001,c,4\n2001,",5\n2001,d,6\n')
    assert read(top + '2001,"1 High Street,\nLeeds",3\n2001,c,4\n')[1].support == (3, 4)


@pytest.mark.parametrize("options", [{"header": 99}, {"sep": ";"}])
def test_an_option_that_leaves_no_table_is_named(read, options):
    with pytest.raises(ValueError, match=f"Check {next(iter(options))}="):
        read(PLAIN, **options)
