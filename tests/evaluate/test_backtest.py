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
    pd.testing.assert_frame_equal(one, two, check_exact=True)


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
        assert stream.data
    pd.testing.assert_frame_equal(errors, tg.backtest(model, SERIES).errors, check_exact=True)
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
