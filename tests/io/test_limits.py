"""Small inputs that stand for huge ones, and streams that are closed."""

import gzip
import json
import os
import re
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.cli import main

TEXT = "year,x\n" + "".join(f"{year},{x}\n" for year in range(2020, 2025) for x in (1, 3))
needs_shell = pytest.mark.skipif(os.name != "posix", reason="uses a shell's redirections")


@pytest.mark.parametrize("stray", [" ", "end"])
def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path, stray):
    book = openpyxl.Workbook()
    for row in [["year", "x"], [2023, 1], [2023, 3], [2024, 2], [2024, 6]]:
        book.active.append(row)
    book.active["XFD1048576"] = stray
    book.save(tmp_path / "book.xlsx")
    assert tg.read(tmp_path / "book.xlsx").quantile([0, 1]).tolist() == [[1, 3], [2, 6]]


def test_a_sheet_that_is_too_large(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for k in range(1, 5001):
        book.active.cell(k, k, k)
    book.save(path)
    with pytest.raises(ValueError, match="used rows and columns.*25,000,000, above the limit"):
        tg.read(path)
    monkeypatch.setattr("transportgeo.io.sources.workbooks.MAX_SHEET_CELLS", 4999)
    with pytest.raises(ValueError, match="used cells in a sheet.*5,000, above the limit"):
        tg.read(path)
    monkeypatch.setattr("transportgeo.io.sources.workbooks.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacked size.*as CSV"):
        tg.read(path)


def test_a_gzip_of_200_million_rows(read):
    content = gzip.compress(b"year,x\n") + gzip.compress(b"1,1\n" * 1_000_000) * 200
    with pytest.raises(ValueError, match="limit of 100,000,000 rows"):
        read(content)


def test_an_archive_is_measured(tmp_path, monkeypatch):
    with zipfile.ZipFile(path := tmp_path / "data.zip", "w") as archive:
        archive.writestr("data.csv", TEXT)
    assert tg.read(path).mean() == pytest.approx([2] * 5)
    monkeypatch.setattr("transportgeo.io.sources.archives.MAX_UNPACKED_BYTES", 50)
    with pytest.raises(ValueError, match="limit of 50 bytes"):
        tg.read(path)


def test_rows_of_parquet_and_lines_of_text(read, monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr("transportgeo.io.sources.binary.MAX_ROWS", 2)
    with pytest.raises(ValueError, match="rows in .* is 3, above the limit"):
        read(pd.DataFrame({"year": 2024, "x": [1, 2, 3]}).to_parquet())
    monkeypatch.setattr("transportgeo.io.sources.delimited.MAX_LINE", 50)
    with pytest.raises(ValueError, match="line 2 .* longer than the limit"):
        read("year,x\n2024" + ",1" * 50)


def test_filling_is_sized_before_it_is_done(monkeypatch):
    steps = np.repeat([0, 1, 99_000], 1000)
    frame = pd.DataFrame({"t": steps, "x": np.random.default_rng(0).normal(size=3000)})
    monkeypatch.delattr("transportgeo.io.layouts.assembly.fill_gaps")
    with pytest.raises(ValueError, match="knots in the filled periods.*--gaps skip"):
        tg.DistributionSeries.from_frame(frame, gaps="fill")


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [(MemoryError, 2, "error: out of memory"), (KeyboardInterrupt, 130, "")],
)
def test_an_interruption_at_start_up_ends_in_one_line(monkeypatch, capsys, error, status, said):
    def interrupted(parser):
        raise error

    monkeypatch.setattr("transportgeo.cli.forecast.add_options", interrupted)
    assert main(["demo"]) == status
    out, err = capsys.readouterr()
    assert out == "" and err.startswith(said) and err.count("\n") == bool(said)


def test_nothing_slow_is_imported_before_an_interruption_can_be_caught():
    code = "import sys, transportgeo.__main__; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def in_shell(arguments, **streams):
    command = f'"{sys.executable}" -m transportgeo {arguments}'
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    return subprocess.run(command, shell=True, text=True, timeout=120, **streams)


@needs_shell
@pytest.mark.parametrize(
    ("arguments", "name"), [("demo >&-", "output"), ("forecast - <&-", "input")]
)
def test_a_closed_stream_is_one_line(arguments, name):
    done = in_shell(arguments)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: standard {name} is closed")
    assert done.stderr.count("\n") == 1


@needs_shell
@pytest.mark.parametrize("redirection", ["2>&-", ""], ids=["closed", "broken"])
def test_results_are_whole_when_warnings_cannot_be_written(tmp_path, redirection):
    (tmp_path / "data.csv").write_text(TEXT + "2024,NA\n")
    reader, writer = os.pipe()
    os.close(reader)
    arguments = f'forecast "{tmp_path / "data.csv"}" --model naive --json {redirection}'
    done = in_shell(arguments, stderr=writer)
    os.close(writer)
    assert done.returncode == 0 and json.loads(done.stdout)["index"] == ["2025"]


def test_an_archive_too_large_for_a_capped_process_is_refused_before_it_is_read(read, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**8, 10**8))
    with pytest.raises(ValueError, match="3,000,001 rows, which need more than the 0.1 GB"):
        read(gzip.compress(b"year,x\n" + b"1,1\n" * 3_000_000))


def test_an_ods_sheet_is_sized_before_its_repeats_are_spelled_out(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml",
            '<t:table xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0">'
            '<t:table-row t:number-rows-repeated="999999"/><t:table-row>'
            '<t:table-cell t:number-columns-repeated="999"/><t:table-cell><p>x</p></t:table-cell>'
            '</t:table-row><t:table-row t:number-rows-repeated="5"/></t:table>',
        )
    with pytest.raises(ValueError, match="1,000,000,000, above the limit.*stray cell"):
        tg.read(path)


@pytest.mark.filterwarnings("error")
def test_remarks_about_a_workbooks_styles_are_not_shown(tmp_path):
    frame = pd.DataFrame({"year": [2023, 2023, 2024, 2024], "x": [1, 2, 3, 4]})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<cellStyles.*</cellStyles>", b"", old.read(name)))
    assert len(tg.read(tmp_path / "b")) == 2
