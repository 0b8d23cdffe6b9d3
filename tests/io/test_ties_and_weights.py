"""Every layout keeps real ties, gives weights no scale, and knows its sample size or not."""

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from transportgeo.cli import main
from transportgeo.io import from_frame

COUNTS = pd.DataFrame(
    {2023: [5, 5, 10, 20, 60], 2024: [10, 10, 20, 40, 120]}, pd.Index(range(1, 6), name="stars")
).rename_axis(columns="year")
TABLE = COUNTS.T.stack().rename("n").reset_index()
RATINGS = TABLE.loc[TABLE.index.repeat(TABLE.n), ["year", "stars"]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (RATINGS.to_csv(index=False), {}),
        (TABLE.to_csv(index=False), {"value": "stars", "weight": "n"}),
        (COUNTS.to_csv(), {"value": "stars"}),
        (COUNTS.T.to_csv(), {"cells": "counts"}),
    ],
    ids=["observations", "weights", "columns", "rows"],
)
def test_ratings_are_atoms_in_every_layout(read, tmp_path, text, options):
    series = read(text, **options)
    assert series.cdf([4, 4.9]) == pytest.approx(np.full((2, 2), 0.4))
    assert (series[0].sample_size is None) == bool(options)
    assert read(text, **options, method="linear")[0].cdf(4) != pytest.approx(0.4)
    for stated, sizes in (("counts", [100, 200]), (50, [50, 50])):
        read(text, **options, sample_size=stated).to_csv(tmp_path / "exact.csv")
        assert tg.read(tmp_path / "exact.csv").sample_size.tolist() == sizes


def test_a_panel_decides_once_for_all_units():
    rain = np.random.default_rng(0).exponential(size=(2, 100))
    rain[0, :60] = rain[1, :1] = 0
    frame = pd.DataFrame({"year": 2024, "town": np.repeat(["dry", "wet"], 100), "x": rain.ravel()})
    panel = from_frame(frame, by="town")
    assert [panel[town][0].cdf(0) for town in panel.units] == pytest.approx([0.6, 0.01])


@pytest.mark.parametrize("scale", [1, 1000, 1e-3])
def test_survey_weights_have_no_scale(scale):
    rng = np.random.default_rng(0)
    x, w = rng.normal(size=50), rng.integers(1, 5, 50)
    mu = from_frame(pd.DataFrame({"year": 2024, "x": x, "w": w * scale}), "year", "x", "w")[0]
    assert mu.sample_size == pytest.approx(w.sum() ** 2 / (w @ w))
    assert mu.isclose(tg.Distribution.from_samples(x, w))


@pytest.mark.filterwarnings("ignore:.*only partly covered")
def test_tables_that_are_added_up_are_still_a_table():
    days = TABLE.assign(year=pd.to_datetime(TABLE.year.map({2023: "2024-05", 2024: "2024-06"})))
    sexes = TABLE.assign(sex=TABLE.year.map({2023: "f", 2024: "m"}), year=2024)
    for frame, options in ((days, {"period": "year"}), (sexes, {"duplicates": "sum"})):
        assert from_frame(frame, "year", "stars", "n", **options)[0].sample_size is None
        mu = from_frame(frame, "year", "stars", "n", **options, sample_size="counts")[0]
        assert (mu.sample_size, mu.cdf(4)) == (300, pytest.approx(0.4))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("year,1-2,2-3,3+\n2023,6,2,1\n2024,6,2,1\n", {"tail": "pareto"}),
        ("year,2,3,+Inf\n2023,6,8,9\n2024,6,8,9\n", {"tail": "pareto"}),
        ("age,2023,2024\n0,4,4\n1,5,5\n", {"width": 1}),
    ],
)
def test_the_size_of_a_histogram_is_unknown_until_stated(read, text, options):
    sizes = [read(text, **options, sample_size=size)[0].sample_size for size in (None, "counts", 4)]
    assert sizes == [None, 9, 4]
    assert read(text, **options, method="linear")[0].isclose(read(text, **options)[0])


def test_cases_in_bins_and_quantiles(read):
    assert read("year,band\n2000,0-2\n2000,2-10\n2000,0-2\n")[0].sample_size == 3
    assert read("year,p10,p90\n2000,1,2\n", sample_size=40)[0].sample_size == 40
    for size in ("counts", 0, "many", [1, 2]):
        with pytest.raises(ValueError, match="--sample-size"):
            read("year,p10,p90\n2000,1,2\n", sample_size=size)


def test_the_command_keeps_ratings(tmp_path, capsys):
    COUNTS.to_csv(tmp_path / "stars.csv")
    options = "--value stars --sample-size counts --model naive --interval above=4"
    assert main(["forecast", str(tmp_path / "stars.csv"), *options.split()]) == 0
    assert "60.0%" in capsys.readouterr().out
