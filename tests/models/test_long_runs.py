"""Work that takes long shows its progress, and work that would take hours is refused."""

import pytest

import transportgeo as tg
from tests import series as make
from transportgeo.engine import parallel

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
