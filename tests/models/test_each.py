import json

import joblib
import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests import series as make

YEARS = pd.RangeIndex(2000, 2016)
PANEL = tg.Panel(
    {
        unit: tg.DistributionSeries.from_samples(make.sampled(16, seed, size=20), YEARS)
        for seed, unit in enumerate("ab")
    }
)
WITH_FAR = tg.Panel({"far": PANEL["a"] + tg.TransportMap.shift(500), **dict(PANEL.items())})


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.to_frame(), other.to_frame(), check_exact=True)


def test_each_unit_gets_what_it_would_get_alone():
    template = tg.ATM(2)
    each = tg.Each(template).fit(PANEL[:14]).extend(PANEL[14:])
    assert not hasattr(template, "alpha_") and each.failures_ == {}
    for unit, series in PANEL.items():
        alone = tg.ATM(2).fit(series[:14]).extend(series[14:])
        assert_same(each.forecast(2)[unit], alone.forecast(2))
        assert_same(each.forecast_band(2, 0.8)[unit], alone.forecast_band(2, 0.8))
        assert_same(each.predictive(2)[unit], alone.predictive(2))


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_workers_change_neither_results_nor_warnings(backend):
    values = np.random.default_rng(0).normal(size=(16, 20))
    values[7, 0] = 9999
    panel = tg.Panel({"a": PANEL["a"], "typo": tg.DistributionSeries.from_samples(values, YEARS)})
    bands = []
    for n_jobs in (1, 2):
        with joblib.parallel_config(backend=backend):
            with pytest.warns(tg.DataWarning, match="For 'typo': Period 2007"):
                each = tg.Each(tg.Auto(), n_jobs).fit(panel)
            bands.append(each.forecast_band(level=0.8))
    assert_same(*bands)


def test_a_failure_is_reported_kept_and_saved(tmp_path):
    with pytest.warns(tg.TransportWarning, match="Left out 'far', for which the fit failed"):
        each = tg.Each(tg.ATM(support=(-50, 50))).fit(WITH_FAR[:15])
    assert list(each.failures_) == ["far"] and each.forecast().units == ["a", "b"]
    path = tmp_path / "each.json"
    tg.save(each, path)
    loaded = tg.load(path).extend(WITH_FAR[15:])
    assert loaded.failures_ == each.failures_ and repr(loaded) == repr(each)
    assert_same(loaded.forecast(2), each.extend(PANEL[15:]).forecast(2))

    with pytest.warns(tg.TransportWarning, match="'b', for which the extension failed"):
        later = each.extend(tg.Panel({"a": PANEL["a"], "b": WITH_FAR["far"]})[15:])
    assert (list(later.models_), list(later.failures_)) == (["a"], ["far", "b"])
    assert list(each.models_) == ["a", "b"]

    document = json.loads(path.read_text())
    document["content"]["units"]["items"][0][1]["items"][0][1] = None
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match="a fitted model for each unit"):
        tg.load(path)


class Priced(tg.TransportModel):
    order, initial = 0, {"b": 0.0, "c": 0.0}

    def rule(self, theta, past):
        return tg.TransportMap.shift(theta["c"] + theta["b"] * past.now["price"])


PRICES = pd.DataFrame({"a": np.sin(np.arange(18)), "b": np.arange(18) % 3}, range(2000, 2018))
FORMS = {
    "dict of frames": lambda p: {unit: p[unit].to_frame("price") for unit in p},
    "frame by unit and period": lambda p: p.unstack().to_frame("price"),
    "a column for each unit": lambda p: {"price": p},
}


@pytest.mark.parametrize("form", FORMS)
def test_each_unit_reads_its_own_numbers(form):
    panel = tg.Panel({unit: make.shifted(2 * PRICES[unit][:16], YEARS) for unit in PRICES})
    exog = FORMS[form]
    each = tg.Each(Priced()).fit(panel[:15], exog(PRICES[:15]))
    forecast = each.extend(panel[15:], exog=exog(PRICES[15:16])).forecast(2, exog=exog(PRICES[16:]))
    for unit in PRICES:
        np.testing.assert_allclose(make.locations(forecast[unit]), 2 * PRICES[unit][16:], atol=1e-6)


def test_one_frame_serves_all_units():
    frame = PRICES["b"].to_frame("price")
    panel = tg.Panel({k: make.shifted(k * frame["price"][:16], YEARS) for k in (2, 3)})
    forecast = tg.Each(Priced()).fit(panel, frame[:16]).forecast(exog=frame[16:])
    np.testing.assert_allclose(make.locations(forecast.at(2016)), [2, 3])


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: tg.Each(tg.ATM).fit(PANEL), TypeError, "such as tg.Auto"),
        (lambda: tg.Each(tg.WMAR()).fit(PANEL), TypeError, "without Each"),
        (lambda: tg.Each(tg.ATM()).fit(PANEL["a"]), TypeError, "must be a Panel"),
        (lambda: tg.Each(tg.ATM(30)).fit(PANEL), ValueError, "every unit.*at least 31 periods"),
        (lambda: tg.Each(tg.ATM()).forecast(), ValueError, "not fitted"),
        (lambda: tg.Each(Priced()).fit(PANEL, {"a": PRICES}), ValueError, "nothing for 'b'"),
        (lambda: tg.Each(tg.Mean()).fit(PANEL).extend(PANEL[["a"]]), ValueError, "lacks the unit"),
        (lambda: tg.Each(tg.Mean()).fit(PANEL).extend(WITH_FAR), ValueError, "fitted for 'far'"),
    ],
)
def test_bad_input_names_the_cause(call, error, message):
    with pytest.raises(error, match=message):
        call()
