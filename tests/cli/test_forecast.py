import html
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from html.parser import HTMLParser

import joblib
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
        ("", tg.Auto(horizon=2)),
        ("--model atm --order 2 --kind difference", tg.ATM(2, "difference")),
        ("--model atm --season 4 --support -20,20", tg.ATM(lags=[1, 4], support=(-20, 20))),
        (
            "--season 3,12 --one-off 2004,2020",
            tg.Auto(season=(3, 12), horizon=2, one_off=[2004, 2020]),
        ),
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


def test_the_verdict_and_the_calibration_reach_the_horizon(capsys, tmp_path):
    # Each period is the last one shifted by 1, so the naive forecast errs by the number of steps.
    path = write(tmp_path / "trend.csv", [[k + 0.1, k + 2.3] for k in range(45)])
    options = ["forecast", path, "--model", "atm", "--kind", "difference", "--steps"]
    scores = as_json(capsys, *options, "5", "--out", str(tmp_path))["held_out_by_step"]
    naive = {step: table["naive"]["mean_w2"] for step, table in scores.items()}
    assert naive == pytest.approx({"1": 1, "5": 5})
    page = page_text(tmp_path)
    assert "5 steps ahead on 15 held-out periods, the model's error was 100% below" in page
    assert "5 steps ahead" in page[page.index("can be trusted") :]
    assert main([*options, "40"]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "21 steps ahead on 10 held-out periods" in out and "to test it 40 steps ahead" in out


def test_the_headline_names_outlying_periods(capsys, tmp_path):
    values = np.random.default_rng(0).normal(100, 10, (24, 30))
    values[[9, -1]] *= 100
    path = write(tmp_path / "shocks.csv", values)
    for options in (["--model", "naive"], ["--out", str(tmp_path)]):
        assert as_json(capsys, "forecast", path, *options)["outliers"] == ["2009", "2023"]
    assert "Outlying periods: 2023, 2009." in page_text(tmp_path).split("The forecast")[0]


def test_one_off_settles_the_epidemic_of_1918(capsys, shared_data):
    options = ["forecast", str(shared_data / "ssa_life_tables_female.csv"), "--steps", "5"]
    options += ["--value", "x", "--weight", "d(x)", "--width", "1", "--end", "1918"]
    # Life expectancy was 49.1 in 1918, and then 56 to 59.
    unsure, settled = (as_json(capsys, *options, *more) for more in ([], ["--one-off", "1918"]))
    assert (unsure["outliers"], settled["outliers"]) == (["1918"], [])
    means = unsure["intervals"]["mean"]
    assert max(means["lower"]) < 49.1 and min(means["upper"]) > 56
    assert settled["mean"] == pytest.approx([57] * 5, abs=1.5)
    assert settled["intervals"]["mean"]["lower"][0] > 52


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
        ("--interval q90", "--interval takes mean, median"),
        ("--interval above=__import__", "--interval takes"),
        ("--interval above=1,000", "comma inside a number"),
        ("--interval mean,below=0,1", "comma inside a number"),
        ("--one-off 1918", "no such period"),
        ("--season 4,13", "two whole cycles"),
        ("--model naive --season 2,3", "--model auto only"),
        ("--model atm --one-off 2003", "--one-off does not apply"),
        ("--jobs 0", "--jobs must be"),
        ("--model shares", "needs periods on the same bins"),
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


@pytest.mark.parametrize("options", ["--atoms 1,000", "--bounds -1,000"])
def test_a_comma_inside_a_number_makes_no_list(capsys, file, options):
    with pytest.raises(SystemExit):
        main(["forecast", file, *options.split()])
    assert "comma inside a number" in capsys.readouterr().err


@pytest.mark.parametrize("lengths", ["1,440", "2,016", "7.5"])
def test_a_season_is_whole_numbers(capsys, file, lengths):
    with pytest.raises(SystemExit):
        main(["forecast", file, "--season", lengths])
    assert "such as 288,2016" in capsys.readouterr().err


def test_a_failed_write_leaves_no_files(capsys, file, tmp_path):
    (tmp_path / "out" / "report.html").mkdir(parents=True)
    assert main(["forecast", file, "--model", "naive", "--out", str(tmp_path / "out")]) == 2
    assert os.listdir(tmp_path / "out") == ["report.html"]


def test_the_demo_runs_as_a_program_and_its_table_reads_back(tmp_path):
    command = [sys.executable, "-m", "transportgeo", "demo", "--json", "--out", "results"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    result = json.loads(done.stdout)
    assert result["warnings"] == []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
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
    assert len(sources) >= 5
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


@pytest.mark.parametrize("route", ["name", "symbolic link", "hard link", "standard input"])
def test_the_results_never_replace_the_file_that_was_read(route, tmp_path, capsys, monkeypatch):
    source = data = write(tmp_path / "forecast.csv", make.sampled(24, 0, size=20))
    before = (tmp_path / "forecast.csv").read_bytes()
    if route.endswith("link"):
        source = str(tmp_path / "alias.csv")
        (os.symlink if route == "symbolic link" else os.link)(data, source)
    with open(data) as redirected:
        if route == "standard input":
            source = "-"
            monkeypatch.setattr(sys, "stdin", redirected)
        assert main(["forecast", source, "--out", str(tmp_path)]) == 2
    assert "the file being read" in capsys.readouterr().err
    assert (tmp_path / "forecast.csv").read_bytes() == before


@pytest.mark.parametrize("out", [".", "new/..", "~"])
@pytest.mark.parametrize(
    ("command", "name"), [("forecast", "forecast.csv"), ("paper ohare --data", "ohare-results.csv")]
)
def test_no_spelling_of_a_folder_hides_the_data(tmp_path, capsys, monkeypatch, command, name, out):
    data = write(tmp_path / name, make.sampled(24, 0, size=20))
    monkeypatch.chdir(tmp_path)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    assert main([*command.split(), data, "--out", out]) == 2
    assert "the file being read" in capsys.readouterr().err


def page_text(folder):
    return html.unescape(re.sub(r"<[^>]*>", " ", (folder / "report.html").read_text("utf-8")))


def test_intervals_are_the_librarys_for_every_step(capsys, tmp_path):
    path = write(tmp_path / "data.csv", [x + 20 for x in make.sampled(24, 0, size=20)])
    asked = "--interval gini,q0.33 --interval above=20 --interval below=19.5 --coverage 0.8"
    options = f"--model mean --steps 3 --quantiles 0.1,0.9 {asked}".split()
    result = as_json(capsys, "forecast", path, *options, "--out", str(tmp_path))
    table, model = pd.read_csv(tmp_path / "forecast.csv"), tg.Mean().fit(tg.read(path))
    assert list(table)[:4] == ["year", "q0.1", "q0.9", "mean"]
    for key, statistic in {
        "mean": lambda d: d.mean(),
        "gini": lambda d: d.gini(),
        "q0.1": lambda d: d.quantile(0.1),
        "q0.33": lambda d: d.quantile(0.33),
        "above_20": lambda d: 1 - d.cdf(20),
        "below_19.5": lambda d: d.cdf(19.5),
    }.items():
        expected = model.forecast_band(3, 0.8).interval(statistic)
        np.testing.assert_allclose(table[[key, f"{key}_lower", f"{key}_upper"]].T, expected)
        np.testing.assert_allclose(list(result["intervals"][key].values()), expected)
    laws = model.predictive(3).quantile([0.1, 0.9])
    np.testing.assert_allclose(table[["q0.1_predictive", "q0.9_predictive"]], laws)
    np.testing.assert_allclose(result["predictive"], laws)
    saved = tg.read(tmp_path / "forecast.csv")
    np.testing.assert_allclose(saved.quantile([0.1, 0.9]), result["quantiles"])


def test_the_report_names_its_source_and_what_is_odd_in_it(capsys, tmp_path):
    values = np.random.default_rng(0).normal(20, 1, (45, 30))
    values[30:] += 3
    values[12, 0], values[5, 0] = 9999, np.nan
    path = write(tmp_path / "meters.csv", values)
    assert (
        main(["forecast", path, "--where", "year>=2001", "--na", "none", "--out", str(tmp_path)])
        == 0
    )
    out, err = capsys.readouterr()
    assert out.startswith("Forecast quantiles") and out.index("Held-out") < out.index("weight")
    page = page_text(tmp_path)
    assert "From meters.csv, with --where 'year>=2001': 44 periods" in page
    said = [line.removeprefix("warning: ") for line in err.splitlines() if "warning: " in line]
    assert said and all(message in page for message in said)
    assert "Change points: 2030 (" in page and "Unusual periods: 2012 (" in page


@pytest.fixture
def sites(tmp_path):
    tables = []
    for seed, site in enumerate([SCRIPT, "=1+1", "far"]):
        table = pd.read_csv(write(tmp_path / "one.csv", make.sampled(14, seed, size=10)))
        tables.append(table.assign(site=site, v=table.v + 500 * (site == "far")))
    pd.concat(tables).to_csv(tmp_path / "sites.csv", index=False)
    return str(tmp_path / "sites.csv")


def test_a_panel_loses_only_the_unit_that_fails(capsys, sites, tmp_path):
    options = ["--by", "site", "--model", "atm", "--support", "-50,50", "--steps", "2"]
    result = as_json(capsys, "forecast", sites, *options, "--out", str(tmp_path))
    assert list(result["failures"]) == ["far"]
    saved = tg.read(tmp_path / "forecast.csv", by="site")
    assert saved.units == list(result["units"]) == [SCRIPT, "=1+1"]
    for unit, series in tg.read(sites, by="site")[saved.units].items():
        expected = tg.ATM(support=(-50, 50)).fit(series).forecast(2).quantile([0.05, 0.5])
        np.testing.assert_allclose(saved[unit].quantile([0.05, 0.5]), expected)
    assert "\n'=1+1,2014" in (tmp_path / "forecast.csv").read_text()
    assert "<script" not in (tmp_path / "report.html").read_text("utf-8")
    assert f"far: {result['failures']['far']}" in page_text(tmp_path)
    with joblib.parallel_config(backend="threading"):
        assert as_json(capsys, "forecast", sites, *options, "--jobs", "2") == result
    assert main(["forecast", sites, *options]) == 0
    assert "No forecast for 1 unit(s)\nfar: " in capsys.readouterr().out


def test_a_panel_in_which_all_fail_is_bad_input(capsys, sites):
    assert main(["forecast", sites, "--by", "site", "--model", "atm", "--order", "20"]) == 2
    assert "failed for every unit" in capsys.readouterr().err


@pytest.mark.parametrize("by", [[], ["--by", "town"]])
def test_periods_with_no_gini_index_stop_no_report(capsys, tmp_path, by):
    rain = np.maximum(np.random.default_rng(0).gamma(1, 5, (30, 30)) - 4, 0)
    rain[[20, 21, 29]] = 0
    table = pd.read_csv(write(tmp_path / "rain.csv", rain))
    table.assign(town="Ely").to_csv(tmp_path / "rain.csv", index=False)
    options = ["--value", "v", "--atoms", "0", "--model", "mean", "--interval", "gini"]
    assert (
        main(["forecast", str(tmp_path / "rain.csv"), *options, *by, "--out", str(tmp_path)]) == 0
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "undefined" in page and not re.search(r"\bnan\b", re.sub('src="[^"]*"', "", page))


def test_the_chance_of_a_wet_day_is_that_of_the_history(capsys, tmp_path):
    rain = np.maximum(np.random.default_rng(0).gamma(1, 5, (40, 600)) - 6, 0)
    options = ["--model", "mean", "--interval", "above=0"]
    assert main(["forecast", write(tmp_path / "rain.csv", rain), *options]) == 0
    chance = re.search(r"chance above 0\n.* ([\d.]+)%", capsys.readouterr().out)
    assert float(chance[1]) == pytest.approx(100 * np.mean(rain > 0), abs=1)
