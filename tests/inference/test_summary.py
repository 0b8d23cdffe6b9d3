import pickle

import joblib
import numpy as np
import pytest
import statsmodels.api as sm

import transportgeo as tg
from tests.series import as_maps, atm_table, autoregression, sampled, shifted
from transportgeo.inference.bootstrap import block_counts
from transportgeo.inference.sampling_noise import noise_error
from transportgeo.models.base.model import fewest_periods


def noisy(alpha, n, size, kind="mean"):
    moves = autoregression([alpha], n, 0) / 10
    locations = moves if kind == "mean" else moves.cumsum()
    draws = np.random.default_rng(1).normal(locations[:, None], 1, (n, size))
    return tg.DistributionSeries.from_samples(draws)


def words(summary):
    return " ".join(summary.split())


def test_standard_errors_on_shifts_are_those_of_least_squares():
    values = autoregression([0.5, -0.3], 600, 0)
    table = tg.ATM(2).fit(shifted(values)).summary().parameters
    x = values - values.mean()
    ols = sm.OLS(x[2:], np.column_stack([x[1:-1], x[:-2]])).fit()
    assert table.index.tolist() == ["alpha_1", "alpha_2"]
    assert table.std_error.to_numpy() == pytest.approx(ols.bse, rel=0.2)
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(ols.conf_int(), abs=0.02)


def test_a_resample_has_as_many_rows_and_favours_none():
    rng = np.random.default_rng(0)
    counts = np.array([block_counts(11, 3, rng) for _ in range(3000)])
    assert (counts.sum(axis=1) == 11).all()
    assert counts.mean(axis=0) == pytest.approx(1, abs=0.07)


def test_the_summary_depends_on_the_seed_and_not_on_the_workers():
    model = tg.ATM(2).fit(noisy(0.5, 30, 40))
    with joblib.parallel_config(backend="threading"):
        assert model.summary(n_jobs=2).parameters.equals(model.summary().parameters)
    assert not model.summary(rng=1).parameters.equals(model.summary().parameters)


def test_it_is_text_that_shows_as_itself_and_survives_pickling():
    summary = tg.ATM(1, "difference").fit(shifted(autoregression([0.5], 30, 0) + 50)).summary()
    assert repr(summary) == str(summary) == summary
    for part in ("30 periods", "difference kind", "lower bound 0", "alpha_1", "portmanteau"):
        assert part in words(summary)
    assert "Sampling noise" not in summary
    assert pickle.loads(pickle.dumps(summary)).parameters.equals(summary.parameters)


def test_fixed_parameters_have_no_error_and_intervals_keep_to_the_bounds():
    series = tg.DistributionSeries.from_samples(sampled(20, 0))
    summary = tg.Smoothing(shape_rate=0.4).fit(series).summary()
    assert summary.parameters.loc["shape_rate"].tolist() == [0.4, 0, 0.4, 0.4]
    assert "fixed" in summary
    assert 0 <= summary.parameters.lower.iloc[0] < summary.parameters.upper.iloc[0] <= 1


def test_no_resamples_leave_the_errors_out():
    model = tg.ATM().fit(noisy(0.5, 12, 20))
    assert model.summary(bootstrap=0).parameters.isna().iloc[0].tolist() == [0, 1, 1, 1]
    with pytest.raises(ValueError, match="at least 2"):
        model.summary(bootstrap=1)


MODELS = [tg.Naive(), tg.Mean(), tg.ATM(), tg.ATM(1, "difference"), tg.ATM(theta=[0.5])]
MODELS += [tg.Smoothing(), tg.CAT(), tg.WR(), tg.WAR(1), tg.LQD(), tg.Auto()]


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_tiny_and_constant_series_get_a_summary_without_nan(model):
    fewest = fewest_periods(model)
    for samples in (sampled(fewest, 0), sampled(fewest + 2, 0), [[1, 2, 4]] * 12, [[0]] * 12):
        text = model.fit(tg.DistributionSeries.from_samples(samples)).summary(bootstrap=20)
        assert f"{len(samples)} period" in text and "nan" not in text


def test_a_fit_on_maps_reports_its_own_loss():
    model = tg.ATM().fit(as_maps(atm_table([0.5], 30, 0)))
    assert f"{model.loss_:.4g}" in model.summary() and "lebesgue loss" in model.summary()


@pytest.mark.parametrize("size", [30, 400])
def test_the_noise_error_is_the_distance_from_samples_to_their_law(size):
    law = tg.Distribution.normal(5, 2)
    series = tg.DistributionSeries.from_samples([law.sample(size, seed) for seed in range(100)])
    expected = np.sqrt(np.mean(tg.wasserstein(series, law) ** 2))
    assert noise_error(series, np.full(100, size)) == pytest.approx(expected, rel=0.1)


def test_the_warning_comes_only_where_noise_biases_alpha():
    assert "biases alpha toward 0" in words(tg.ATM().fit(noisy(0.8, 40, 122)).summary())
    assert "Warning" not in tg.ATM().fit(noisy(0.8, 40, 5000)).summary()


@pytest.mark.parametrize("kind", ["mean", "difference"])
def test_the_correction_recovers_the_alpha_that_noise_hides(kind):
    model = tg.ATM(1, kind).fit(noisy(0.8, 1500, 122, kind))
    estimate, lower, upper = model.corrected_alpha()
    assert model.alpha_[0] < 0.55
    assert estimate == pytest.approx(0.8, abs=0.1) and lower < estimate < upper < lower + 0.25


def test_a_panel_is_not_taken_for_fresh_samples():
    units = np.random.default_rng(0).normal(size=122)
    panel = [units + shift for shift in autoregression([0.8], 40, 0) / 50]
    model = tg.ATM().fit(tg.DistributionSeries.from_samples(panel))
    assert "does not apply" in words(model.summary()) and "Warning" not in model.summary()
    with pytest.raises(ValueError, match="not fresh samples"):
        model.corrected_alpha()
    assert "does not apply" not in words(tg.ATM().fit(noisy(0, 40, 122)).summary())


def test_with_huge_samples_the_correction_is_the_plain_fit():
    model = tg.ATM(1, "difference").fit(shifted(autoregression([0.5], 50, 0).cumsum()))
    assert model.corrected_alpha(sample_size=1e12).estimate == pytest.approx(model.alpha_[0])
    with pytest.raises(ValueError, match="pass sample_size="):
        model.corrected_alpha()


def test_the_correction_refuses_what_it_does_not_cover():
    series = noisy(0.5, 20, 30)
    with pytest.raises(ValueError, match=r"Only an estimated ATM\(1\)"):
        tg.ATM(2).fit(series).corrected_alpha()
    with pytest.raises(ValueError, match="needs 10 periods"):
        tg.ATM().fit(series[:6]).corrected_alpha()
    with pytest.raises(ValueError, match="sample_size has length 2"):
        tg.ATM().fit(series).corrected_alpha(sample_size=[5, 5])


@pytest.mark.parametrize(("model", "low"), [(tg.Auto(), 0), (tg.CAT("difference"), -1)], ids=repr)
def test_intervals_for_weights_and_beta_keep_to_their_range(model, low):
    table = model.fit(tg.datasets.fertility()[:10]).summary().parameters.dropna()
    assert low <= table.lower.min() and table.upper.max() <= 1
    assert low == table.lower.min() or table.upper.max() == 1
