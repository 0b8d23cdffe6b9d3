import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import transportgeo as tg
from tests import series as make
from transportgeo.evaluate.comparison import diebold_mariano, long_run_variance

Y = make.autoregression([0.6], 20, 0)
SERIES = make.shifted(Y, pd.RangeIndex(2000, 2020))
Z = make.autoregression([0.2], 20, 1) + np.roll(Y, 1)
PANEL = tg.Panel({"y": SERIES, "z": make.shifted(Z, SERIES.index)})


@pytest.mark.parametrize(("window", "steps"), [(None, 1), (5, 1), (None, 3), (4, 2)])
def test_the_naive_errors_are_those_by_hand(window, steps):
    errors = tg.backtest({}, SERIES, start=10, window=window, steps=steps).errors
    known = [Y[: t - steps + 1][-(window or 99) :] for t in range(10, 20)]
    assert errors.index.tolist() == list(range(2010, 2020))
    np.testing.assert_allclose(errors["naive"], np.abs(Y[10:] - [k[-1] for k in known]))
    np.testing.assert_allclose(errors["mean"], np.abs(Y[10:] - [k.mean() for k in known]))


@pytest.mark.parametrize("start", [15, -5, 2015])
def test_start_is_a_position_or_a_label(start):
    assert tg.backtest(tg.ATM(), SERIES, start).errors.index[0] == 2015


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
@pytest.mark.parametrize("refit", [1, 3])
def test_it_cannot_see_the_future(refit):
    samples = make.sampled(16, 0)
    changed = samples[:13] + [5 * x[:30] - 40 for x in samples[13:]]
    models = [tg.ATM("auto", orders=(1, 2)), tg.ATM(loss="lebesgue"), tg.CAT(), tg.WR(), tg.LQD()]
    models += [tg.WAR(1), tg.Smoothing(True, 3), tg.Auto()]
    one, two = (
        tg.backtest(models, tg.DistributionSeries.from_samples(s), start=12, refit=refit).forecasts
        for s in (samples, changed)
    )
    assert len(one) == len(models) + 2
    for name in one:
        assert one[name][:2].isclose(two[name][:2], rtol=1e-12), name
        assert not one[name][3].isclose(two[name][3]), name


def test_between_refits_the_parameters_are_kept_and_the_data_is_new():
    a = tg.ATM(kind="difference").fit(SERIES[:15]).alpha_[0]
    result = tg.backtest({"atm": tg.ATM(kind="difference")}, SERIES, 15, refit=5)
    expected = Y[14:19] + a * np.diff(Y)[13:18]
    np.testing.assert_allclose(make.locations(result.forecasts["atm"]), expected)


class Fragile:
    def fit(self, series):
        if len(series) == 17:
            raise RuntimeError("unlucky")
        self.last = series[-1:]

    def forecast(self, steps):
        return self.last


def test_a_failure_is_reported_and_the_rest_goes_on():
    with pytest.warns(tg.TransportWarning, match="fragile failed in 1 window.*2017.*unlucky"):
        result = tg.backtest({"fragile": Fragile()}, SERIES, 15)
    assert result.errors["fragile"].isna().tolist() == [False, False, True, False, False]
    assert result.problems.values.tolist() == [["fragile", 2017, "error", "RuntimeError: unlucky"]]
    assert result.table()["failures"].to_dict() == {"naive": 0, "mean": 0, "fragile": 1}
    assert len(result.to_frame()) == 15


def test_a_users_name_does_not_displace_a_baseline():
    errors = tg.backtest({"mean": tg.ATM(), "naive": tg.Naive()}, SERIES).errors
    assert list(errors) == ["mean", "naive", "mean (baseline)"]


def test_workers_do_not_change_the_result():
    models = {"atm": tg.ATM(2)}
    one, two = (tg.backtest(models, SERIES, n_jobs=n).errors for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, rtol=1e-8, atol=1e-10)


def test_it_runs_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    model = tg.ATM(2)
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as stream:
            errors = tg.backtest(model, SERIES, n_jobs=-1).errors
            summary = model.fit(SERIES).summary(n_jobs=-1)
            study = partial(tg.study, tg.ATM(theta=[0.5]), tg.ATM(), 20, 2, 0)
            table = study(n_jobs=-1).table()
            each = tg.Each(model, n_jobs=-1).fit(PANEL)
            bands = each.forecast_band(2)
        assert stream.data
    pd.testing.assert_frame_equal(table, study().table())
    alone = tg.Each(model).fit(PANEL).forecast_band(2)
    pd.testing.assert_frame_equal(bands.to_frame(), alone.to_frame(), rtol=1e-8, atol=1e-10)
    pd.testing.assert_frame_equal(errors, tg.backtest(model, SERIES).errors, rtol=1e-8, atol=1e-10)
    assert summary == model.summary()


def test_the_long_run_variance_is_bartletts():
    gaps = np.array([2.0, 0, 2, 0, 2, 0])
    assert long_run_variance(gaps, 2) == pytest.approx(1 / 6)
    assert diebold_mariano(gaps, 2)[0] == pytest.approx(6 * np.sqrt((6 + 1 - 4 + 2 / 6) / 6))


def test_one_step_ahead_diebold_mariano_is_the_paired_t_test():
    result = tg.backtest({"atm": tg.ATM()}, SERIES)
    baseline = result.errors[["naive", "mean"]].mean().idxmin()
    expected = stats.ttest_rel(result.errors["atm"], result.errors[baseline])
    row = result.table().loc["atm"]
    assert (row.dm_statistic, row.dm_pvalue) == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 0}, "later start"),
        ({"start": 1999}, "start must be a position"),
        ({"window": 50}, "shorter window"),
        ({"steps": 0}, "steps must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
    ],
)
def test_bad_arguments_name_the_cause(options, message):
    with pytest.raises(ValueError, match=message):
        tg.backtest({}, SERIES, **options)


@pytest.mark.parametrize("start", [True, [15]])
def test_start_is_one_label(start):
    with pytest.raises(ValueError, match="start must be a position"):
        tg.backtest({}, SERIES, start)


def test_a_year_starts_a_backtest_of_dates():
    series = make.shifted(Y, pd.period_range("2020-01", periods=20, freq="M"))
    assert str(tg.backtest({}, series, 2021).errors.index[0]) == "2021-01"


def test_models_that_print_alike_both_take_part():
    assert list(tg.backtest([tg.ATM(), tg.ATM()], SERIES, -1).errors)[:2] == ["ATM()", "ATM() (2)"]


def test_labels_can_have_several_parts():
    series = make.shifted(Y, pd.MultiIndex.from_product([range(5), range(4)]))
    assert tg.backtest({}, series, -1).to_frame()["period"].tolist() == [(4, 3)] * 2


def test_a_failed_fit_is_a_problem_in_every_period_that_it_was_for():
    with pytest.warns(tg.TransportWarning, match="failed in 4 window"):
        result = tg.backtest(tg.ATM(17), SERIES, 16, refit=4)
    assert result.problems["period"].tolist() == [2016, 2017, 2018, 2019]


def test_rounding_error_is_no_loss():
    series = tg.DistributionSeries.from_samples([[0.1, 0.7, 1.3]] * 10)
    assert not tg.backtest([tg.WR(), tg.LQD(), tg.Smoothing()], series, -3).errors.any(axis=None)


def test_forecasts_between_refits_keep_the_dry_days():
    series = tg.DistributionSeries.from_samples(make.rainfall(16, 0), atoms=[0])
    forecasts = tg.backtest(
        {"atm": tg.ATM(1, "difference", theta=[1])}, series, 8, refit=8
    ).forecasts["atm"]
    assert forecasts.cdf(0).min() >= series[:8].cdf(0).min() - 1e-12


@pytest.mark.parametrize("digits", [0, 15], ids=["ties", "no ties"])
def test_scores_are_means_over_the_observed_values(digits):
    values = np.random.default_rng(0).standard_t(3, (4, 9)).round(digits)
    method = "linear" if digits else "empirical"
    series = tg.DistributionSeries.from_samples(values, method=method)
    result, last = tg.backtest({}, series, -1), series[-2]
    draws = last.quantile((np.arange(1800) + 0.5) / 1800)
    crps = np.abs(draws[:, None] - values[-1]).mean() - np.abs(draws[:, None] - draws).mean() / 2
    assert result.table("crps").loc["naive", "mean_crps"] == pytest.approx(crps, rel=1e-5)
    levels = np.array([0.05, 0.5, 0.7])
    gaps = values[-1][:, None] - last.quantile(levels)
    pinball = np.maximum(levels * gaps, (levels - 1) * gaps).mean()
    table = result.table(score="pinball", levels=levels)
    assert table.loc["naive", "mean_pinball"] == pytest.approx(pinball)
    w1 = stats.wasserstein_distance(draws, series[-1].quantile((np.arange(1800) + 0.5) / 1800))
    assert result.table("w1").loc["naive", "mean_w1"] == pytest.approx(w1, rel=1e-4)


def test_the_crps_of_a_uniform_law_against_itself_is_a_sixth_of_its_width():
    series = tg.DistributionSeries([tg.Distribution.uniform(1, 4)] * 4)
    assert tg.backtest({}, series).table("crps")["mean_crps"].tolist() == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("refit", [1, 4])
def test_a_series_of_maps_is_scored_by_the_gaps_between_maps(refit):
    maps = tg.TransportSeries([tg.TransportMap.shift(y) for y in Y], SERIES.index)
    result = tg.backtest({"half": tg.ATM(theta=[0.5])}, maps, 16, steps=2, refit=refit)
    means = [Y[: t - 1].mean() for t in range(16, 20)]
    expected = np.abs(Y[16:] - np.array([Y[14:18] / 4, Y[14:18], means]))
    np.testing.assert_allclose(result.errors.T, expected)
    assert isinstance(result.forecasts["half"], tg.TransportSeries)
    with pytest.raises(ValueError, match="for maps, use the w2"):
        result.table("crps")


@pytest.mark.parametrize("refit", [1, 4])
def test_a_joint_model_keeps_its_coupling_and_the_others_run_for_each_unit(refit):
    class Coupled(tg.TransportModel):
        joint, initial = True, {"A": np.zeros((2, 2))}

        def rule(self, theta, past):
            return theta["A"] @ past[0]

    models = {"var": Coupled(), "atm": tg.ATM(), "each": tg.Each(tg.ATM())}
    result = tg.backtest(models, PANEL, 16, steps=2, refit=refit)
    table = np.column_stack([Y, Z])
    for k, origin in enumerate(range(15, 19)):
        known = table[: origin - k % refit]
        centre = known.mean(axis=0)
        slopes = np.linalg.lstsq(known[:-1] - centre, known[1:] - centre, rcond=None)[0]
        expected = centre + (table[origin - 1] - centre) @ slopes @ slopes
        made = make.locations(result.forecasts["var"].at(2016 + k))
        np.testing.assert_allclose(made, expected, atol=1e-6)
    for unit, series in PANEL.items():
        alone = tg.backtest({"atm": tg.ATM()}, series, 16, steps=2, refit=refit).errors
        np.testing.assert_array_equal(result.errors.loc[unit][list(alone)], alone)
    assert result.errors["each"].equals(result.errors["atm"])
    assert list(result.to_frame()) == ["unit", "period", "model", "w2"]


def test_copies_of_a_unit_are_no_more_evidence():
    one = tg.backtest({"atm": tg.ATM()}, SERIES, 15).table()
    copies = tg.backtest({"atm": tg.ATM()}, tg.Panel(dict.fromkeys("abc", SERIES)), 15).table()
    pd.testing.assert_frame_equal(one, copies)


def test_a_unit_that_fails_loses_no_other():
    panel = tg.Panel({"y": SERIES, "far": make.shifted(Y + 500, SERIES.index)})
    with pytest.warns(tg.TransportWarning, match="failed in 2 window.*2018 in far"):
        result = tg.backtest({"atm": tg.ATM(support=(-50, 50))}, panel, 18)
    assert result.errors["atm"].isna().tolist() == [False, False, True, True]
    assert result.forecasts["atm"].units == ["y"]


class Priced(tg.TransportModel):
    order, initial = 0, {"b": 0.0, "c": 0.0}

    def rule(self, theta, past):
        return tg.TransportMap.shift(theta["c"] + theta["b"] * past.now["price"])


@pytest.mark.parametrize("refit", [1, 3])
def test_numbers_are_those_of_the_period_that_is_forecast(refit):
    frame = pd.DataFrame({"price": Z}, SERIES.index)[::-1]
    result = tg.backtest({"m": Priced()}, SERIES, 17, 12, 2, exog=frame, refit=refit)
    for k, target in enumerate(range(17, 20)):
        known = slice(target - 13 - k % refit, target - 1 - k % refit)
        expected = np.polyval(np.polyfit(Z[known], Y[known], 1), Z[target])
        assert make.locations(result.forecasts["m"])[k] == pytest.approx(expected, abs=1e-6)
    own = {"y": frame, "z": pd.DataFrame({"price": 2 * Z}, SERIES.index)}
    errors = tg.backtest({"m": Priced()}, PANEL, 17, 12, 2, exog=own, refit=refit).errors["m"]
    np.testing.assert_allclose(errors, [*result.errors["m"], 0, 0, 0], atol=1e-6)


class Raised(tg.ATM):
    def forecast(self, steps=1):
        return super().forecast(steps) + tg.TransportMap.shift(5)


class RaisedData(tg.ATM):
    def fit(self, series):
        return super().fit(series + tg.TransportMap.shift(5))


@pytest.mark.parametrize("refit", [1, 4])
@pytest.mark.parametrize("kind", [Raised, RaisedData])
def test_a_subclass_is_tested_as_it_forecasts(kind, refit):
    settings = {"kind": "difference", "theta": [0.5], "support": (-np.inf, np.inf)}
    result = tg.backtest({"own": kind(**settings)}, SERIES, 16, refit=refit)
    expected = Y[15:19] + 0.5 * np.diff(Y)[14:18] + 5
    np.testing.assert_allclose(make.locations(result.forecasts["own"]), expected)


class Noisy(Fragile):
    def fit(self, series):
        warnings.warn("a wobble", stacklevel=1)
        warnings.warn("an old habit", FutureWarning, stacklevel=1)
        super().fit(series)


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_problems_are_the_same_on_any_backend_and_the_filters_stay(backend):
    jump = make.shifted(np.append(Y[:17] / 100, [100, 100, 100]))
    models = {"noisy": Noisy(), "atm": tg.ATM(kind="difference")}
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", tg.TransportWarning)
        before = list(warnings.filters), warnings.showwarning
        alone = tg.backtest(models, jump, 16).problems
        with joblib.parallel_config(backend=backend):
            problems = tg.backtest(models, jump, 16, n_jobs=2).problems
        assert (warnings.filters, warnings.showwarning) == before
    pd.testing.assert_frame_equal(problems, alone)
    own = problems[problems["model"] == "noisy"]["message"].tolist()
    assert own == ["a wobble", "RuntimeError: unlucky", "a wobble", "a wobble"]


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
def test_a_first_zero_between_two_fits_does_not_fail_auto():
    values = np.random.default_rng(0).lognormal(0, 1, (19, 30))
    values[17, 0] = 0
    series = tg.DistributionSeries.from_samples(values)
    result = tg.backtest({"auto": tg.Auto()}, series, start=16, refit=3)
    assert result.table().loc["auto", "failures"] == 0
    assert "fitted anew" in " ".join(result.problems["message"])


def test_workers_do_not_score_the_same_windows_again_for_each_period(tmp_path):
    class Counted(tg.ATM):
        def fit(self, series):
            with open(tmp_path / "fits", "a") as tally:
                tally.write(".")
            return super().fit(series)

    model = Counted("auto", orders=(1, 2), validation=6)
    shared = tg.backtest(model, SERIES, -8, n_jobs=2).errors
    # Each worker has 4 targets, and tries 2 orders on the 9 periods that precede any of them.
    assert len((tmp_path / "fits").read_text()) == 2 * (4 + 2 * 9)
    pd.testing.assert_frame_equal(shared, tg.backtest(model, SERIES, -8).errors)


def test_a_later_zero_spoils_only_the_targets_that_follow_it():
    series = make.shifted(Y + 20)
    series = series[:-2].append([tg.Distribution.uniform(0, 40), series[-1]])
    model = tg.Transformed(tg.ATM(theta=[0.5], kind="difference"))
    with pytest.warns(tg.TransportWarning, match="failed in 1 window"):
        errors = tg.backtest({"log": model}, series, -4, refit=4).errors["log"].to_numpy()
    by_hand = [tg.wasserstein(model.fit(series[:t]).forecast()[0], series[t]) for t in (-4, -3, -2)]
    assert errors[:3] == pytest.approx(by_hand, rel=1e-3)
    assert np.isnan(errors[3])
