"""Work that takes long shows its progress, and work that would take hours is refused."""

import numpy as np
import pytest

import transportgeo as tg
from tests import series as make
from tests.benchmarks.command import write
from tests.benchmarks.measure import peak_memory
from transportgeo.cli import main
from transportgeo.engine import parallel
from transportgeo.inference import past_errors

SERIES = make.shifted([0.0, 2, 1, 3])


def test_a_slow_fit_of_many_coupled_units_shows_a_progress_bar(capsys, monkeypatch):
    panel = tg.Panel(dict.fromkeys("abc", SERIES))
    tg.WMAR().fit(panel)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(parallel, "_QUIET_SECONDS", 0)
    tg.WMAR().fit(panel)
    assert "WMAR" in (err := capsys.readouterr().err) and "3/3" in err


def test_too_many_coupled_units_are_refused():
    with pytest.raises(ValueError, match="1,501, above the limit of 1,500.*tg.Each"):
        tg.WMAR().fit(tg.Panel(dict.fromkeys(range(1501), SERIES)))


def test_a_band_that_would_not_fit_in_memory_is_refused():
    model = tg.Naive().fit(make.shifted(make.autoregression([0.5], 4000, 0)))
    with pytest.raises(ValueError, match="past forecasts.*above the limit.*fewer steps"):
        model.forecast_band(2500)


def test_a_band_far_ahead_keeps_its_memory_by_using_fewer_levels(monkeypatch):
    series = tg.DistributionSeries.from_samples(np.random.default_rng(0).normal(size=(110, 500)))
    model = tg.Naive().fit(series)
    radius = model.forecast_band(36).radius
    monkeypatch.setattr(past_errors, "_MOST_CELLS", 300_000)  # of 8 bytes; all levels need 15 MB
    assert peak_memory(lambda: model.forecast_band(36)) < 12e6
    np.testing.assert_allclose(model.forecast_band(36).radius, radius, rtol=0.1)


def test_three_weeks_of_five_minute_periods_get_a_report(tmp_path):
    file = write(tmp_path / "minutes.csv", 6048, "5min", 288)
    options = ["--period", "5min", "--model", "naive", "--season", "288", "--out", str(tmp_path)]
    assert main(["forecast", str(file), *options]) == 0
    assert "6,048 periods" in (tmp_path / "report.html").read_text(encoding="utf-8")
