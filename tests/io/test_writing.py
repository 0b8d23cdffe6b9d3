import csv
import datetime as dt
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transportgeo as tg
from transportgeo.io import from_frame
from transportgeo.io.files import atomic_write, write_table

numbers = st.floats(-1e12, 1e12, allow_subnormal=False) | st.integers(-3, 3).map(float)
samples = st.lists(numbers, min_size=1, max_size=8)
words = st.text("ab=+-@' \t\r\n\",;é1", max_size=5)
distributions = st.builds(
    tg.Distribution.from_samples, samples, method=st.sampled_from(["linear", "empirical"])
) | samples.map(lambda x: tg.Distribution.from_quantiles([0, 0.3, 0.3, 1], sorted((x * 4)[:4])))

TIMES = [
    pd.Index([1990, 1995, 2000, 2005]),
    *(pd.period_range("2019-12-30", periods=4, freq=freq) for freq in ("Y", "Q", "M", "W", "D")),
]
INDEXES = [
    *TIMES,
    pd.RangeIndex(4),
    pd.Index([3, 3, -1, 70]),
    pd.Index([0.1, 0.25, 1e-9, -2.0]),
    pd.period_range("2019Q1", periods=4, freq="Q-MAR"),
    pd.period_range("2019-01", periods=4, freq="2M"),
    pd.date_range("2020-01-31", periods=4, freq="ME"),
    pd.date_range("2020-03-07 12:00", periods=4, tz="America/Chicago"),
    pd.to_timedelta([-1, 0, 1, 36], unit="h"),
    pd.Index([dt.date(2020, 1, day) for day in (1, 2, 3, 9)]),
]
indexes = st.sampled_from(INDEXES) | st.lists(words, min_size=4, max_size=4).map(pd.Index)


def example(index=None):
    return tg.DistributionSeries.from_samples([[k, k + 1, 2 * k + 5] for k in range(4)], index)


@given(
    st.lists(distributions, min_size=4, max_size=4), indexes, st.none() | words, st.none() | words
)
def test_a_series_comes_back_from_csv_exactly(tmp_path_factory, members, index, name, index_name):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    series = tg.DistributionSeries(members, index.rename(index_name), name)
    series.to_csv(path)
    back = tg.read(path)
    pd.testing.assert_index_equal(back.index, series.index, exact="equiv")
    assert back.name == name
    for before, after in zip(series, back, strict=True):
        np.testing.assert_array_equal(after.knots, before.knots)
        assert after.sample_size == before.sample_size
    with open(path, newline="", encoding="utf-8") as file:
        for label, *_ in csv.reader(file):
            assert index.dtype.kind in "if" or not label.startswith(tuple("=+-@\t\r"))


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_every_kind_of_index_comes_back(tmp_path, index):
    example(index).to_csv(tmp_path / "series.csv")
    pd.testing.assert_index_equal(tg.read(tmp_path / "series.csv").index, index, exact="equiv")


@pytest.mark.filterwarnings("ignore::transportgeo.DataWarning")
@pytest.mark.parametrize("index", [*TIMES, pd.RangeIndex(4, name="run"), ["+1", "+2", "+3", "=x"]])
@pytest.mark.parametrize("levels", [[0, 1], [0.01, 0.025], [0.1, 0.5, 0.9]])
def test_a_table_of_quantiles_reads_back(tmp_path, index, levels):
    series = example(index)
    series.to_csv(tmp_path / "quantiles.csv", levels)
    back = tg.read(tmp_path / "quantiles.csv")
    assert back.index.astype(str).tolist() == series.index.astype(str).tolist()
    np.testing.assert_allclose(back.quantile(levels), series.quantile(levels))


def test_to_frame_has_a_row_a_period_and_reads_back():
    series = tg.DistributionSeries.from_quantiles([0, 1], [[0, 100], [0, 200]], [2000, 2001])
    frame = series.to_frame()
    assert frame.loc[2001, 0.95] == pytest.approx(190)
    assert from_frame(frame)[1].isclose(series[1])
    assert from_frame(example().to_frame()).index.tolist() == [0, 1, 2, 3]


def test_a_cut_or_reinterpreted_file_is_refused(tmp_path):
    path = tmp_path / "series.csv"
    example().to_csv(path)
    with pytest.raises(ValueError, match="--period"):
        tg.read(path, period="year")
    assert tg.read(path, start=2).index.tolist() == [2, 3]
    path.write_text("\n".join(path.read_text().splitlines()[:-1]))
    with pytest.raises(ValueError, match="not a whole period"):
        tg.read(path)


def test_labels_stay_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    frame = pd.DataFrame({"=a": [-1.5], "b": ["@sum"]}, index=pd.Index(["+1"], name="-t"))
    write_table(frame, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split() == ["'-t,'=a,b", "'+1,-1.5,'@sum"]
    assert frame.loc["+1", "b"] == "@sum"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(FileNotFoundError, match="no folder"):
        example().to_csv(tmp_path / "absent" / "result.csv")


def test_an_archive_holds_the_file_under_its_own_name(tmp_path):
    example().to_csv(tmp_path / "series.csv.zip")
    with zipfile.ZipFile(tmp_path / "series.csv.zip") as archive:
        assert archive.namelist() == ["series.csv"]
    assert tg.read(tmp_path / "series.csv.zip").isclose(example())


@pytest.mark.parametrize("zone", ["UTC", "+05:30", "Europe/Paris", "dateutil/UTC"])
def test_time_zones_come_back_whatever_made_them(tmp_path, zone):
    index = pd.date_range("2020-10-24", periods=3, tz=zone)
    tg.DistributionSeries.from_samples([[1, 2]] * 3, index).to_csv(tmp_path / "series.csv")
    assert list(map(str, tg.read(tmp_path / "series.csv").index)) == list(map(str, index))


def test_the_light_modules_do_not_load_pandas():
    modules = "transportgeo.io.files, transportgeo.cli.reading, transportgeo.datasets"
    code = f"import sys, {modules}; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0
