import json
import os
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests import series as make
from transportgeo.cli import main

SCRIPT = "<script>alert(1)</script>"


def write(path, samples, value="v"):
    rows = [(2000 + k, x) for k, sample in enumerate(samples) for x in sample]
    pd.DataFrame(rows, columns=["year", value]).to_csv(path, index=False)
    return str(path)


@pytest.fixture
def file(tmp_path):
    return write(tmp_path / "data.csv", make.sampled(24, 0, size=20))


def as_json(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("", tg.Auto()),
        ("--model atm --order 2 --kind difference", tg.ATM(2, "difference")),
        ("--model atm --season 4 --support -20,20", tg.ATM(lags=[1, 4], support=(-20, 20))),
        ("--model cat", tg.CAT()),
        ("--model wr", tg.WR()),
        ("--model war --order 2", tg.WAR(2)),
        ("--model lqd", tg.LQD()),
        ("--model smoothing --trend", tg.Smoothing(trend=True)),
        ("--model naive --season 3", tg.Naive(season=3)),
        ("--model mean", tg.Mean()),
    ],
)
def test_the_command_gives_the_librarys_forecast(capsys, file, options, model):
    result = as_json(capsys, "forecast", file, "--steps", "2", *options.split())
    expected = model.fit(tg.read(file)).forecast(2).quantile(result["levels"])
    assert (result["periods"], result["index"]) == (24, ["2024", "2025"])
    np.testing.assert_allclose(result["quantiles"], expected)
    assert {"naive", "mean"} <= result["held_out"].keys()


def test_three_periods_give_a_forecast_and_say_what_is_missing(capsys, tmp_path):
    path = write(tmp_path / "short.csv", [[-1, 2, 3], [2, 3, 5], [2, 4, 5]])
    assert main(["forecast", path, "--out", str(tmp_path)]) == 0
    out, err = capsys.readouterr()
    assert "Forecast quantiles" in out
    assert "too few periods to hold any out" in out
    assert "warning: The 90% band is unbounded" in err
    assert as_json(capsys, "forecast", path)["band"]["radius"] == [None]


def test_a_constant_file_forecasts_itself(capsys, tmp_path):
    path = write(tmp_path / "flat.csv", [[7, 7]] * 20)
    assert as_json(capsys, "forecast", path, "--out", str(tmp_path))["quantiles"] == [[7] * 7]


def test_large_samples_keep_their_dry_days(capsys, tmp_path):
    rng = np.random.default_rng(0)
    path = write(tmp_path / "rain.csv", [rng.normal(size=12_000).clip(0) for _ in range(5)])
    result = as_json(capsys, "forecast", path, "--atoms", "0", "--quantiles", "0.4,0.8413")
    assert result["quantiles"][0] == [0, pytest.approx(1, abs=0.05)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--value rain", "rain"),
        ("--steps 0", "--steps must be"),
        ("--steps 1000000000", "above the limit"),
        ("--support 1", "--support must be a pair"),
        ("--support 0,1", "In period 2000"),
        ("--coverage 90", "--coverage must be between"),
        ("--quantiles 5,95", "divide percentages by 100"),
        ("--trend", "use --model smoothing"),
        ("--model atm --order 30", "needs at least 31 periods"),
    ],
)
def test_bad_input_exits_with_one_message(capsys, file, tmp_path, options, message):
    assert main(["forecast", file, "--out", str(tmp_path / "out"), *options.split()]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("error: ") and err.count("\n") == 1 and message in err
    assert not (tmp_path / "out").exists()


def test_a_failed_write_leaves_no_files(capsys, file, tmp_path):
    (tmp_path / "out" / "report.html").mkdir(parents=True)
    assert main(["forecast", file, "--model", "naive", "--out", str(tmp_path / "out")]) == 2
    assert os.listdir(tmp_path / "out") == ["report.html"]


def test_the_demo_runs_as_a_program_and_its_table_reads_back(tmp_path):
    command = [sys.executable, "-m", "transportgeo", "demo", "--json", "--out", "results"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    result = json.loads(done.stdout)
    saved = tg.read(tmp_path / "results" / "forecast.csv")
    np.testing.assert_allclose(saved.quantile(result["levels"]), result["quantiles"])
    assert (tmp_path / "results" / "forecast.png").read_bytes().startswith(b"\x89PNG")


def test_ohare(capsys, shared_data):
    path = str(shared_data / "ohare_summer_tmin.csv")
    assert main(["forecast", path, "--time", "year", "--value", "tmin_c"]) == 0
    assert "\n2020 " in capsys.readouterr().out


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.tags:
            self.text.setdefault(self.tags[-1][0], data)


def test_the_report_keeps_a_column_name_as_text_in_a_browser(tmp_path):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    path = write(tmp_path / "data.csv", make.sampled(24, 0, size=20), value=SCRIPT)
    assert main(["forecast", path, "--value", SCRIPT, "--out", str(tmp_path)]) == 0
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    done = subprocess.run(
        [*command, (tmp_path / "report.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    page = Page(done.stdout)
    assert page.text["h1"] == f"Forecast of {SCRIPT}"
    assert "script" not in dict(page.tags)
    sources = [
        value for _, found in page.tags for key, value in found.items() if key in ("src", "href")
    ]
    assert len(sources) == 4
    assert all(source.startswith("data:image/png") for source in sources)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model war --order auto", "--order auto applies to --model atm"),
        ("--model cat --kind auto", "--kind auto applies to --model atm"),
        ("--model atm --season 500", "--season is 500"),
        ("--out FILE/results", "is a file"),
    ],
)
def test_a_bad_option_is_named_as_it_was_typed(capsys, file, options, message):
    assert main(["forecast", file, *(part.replace("FILE", file) for part in options.split())]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("name", "model"), [("auto", "Auto(season=1)"), ("atm", "ATM()")])
def test_a_season_of_one_is_none(capsys, file, name, model):
    assert as_json(capsys, "forecast", file, "--model", name, "--season", "1")["model"] == model


def test_the_coverage_is_not_rounded(capsys, file):
    assert main(["forecast", file, "--model", "mean", "--coverage", "0.875"]) == 0
    assert "87.5% band" in capsys.readouterr().out
