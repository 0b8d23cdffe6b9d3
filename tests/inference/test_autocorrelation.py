import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

import transportgeo as tg
from tests.series import X, as_maps, atm_table, autoregression, sampled, shifted

VALUES = autoregression([0.4], 80, 0)


@pytest.mark.parametrize("build", [shifted, tg.TransportMap.shift])
def test_shifts_have_the_autocorrelation_and_the_test_of_their_locations(build):
    found, test = tg.autocorrelation(build(VALUES), 6), tg.portmanteau(build(VALUES), 6)
    assert found.lags.tolist() == [1, 2, 3, 4, 5, 6]
    assert found.values == pytest.approx(acf(VALUES, nlags=6)[1:])
    assert found.bound == pytest.approx(1.959964 / np.sqrt(80))
    assert test[:2] == pytest.approx(acorr_ljungbox(VALUES, [6]).iloc[0].tolist())


def test_a_model_gives_up_the_degrees_of_freedom_that_it_fitted():
    model, x = tg.ATM(2).fit(shifted(VALUES)), VALUES - VALUES.mean()
    residuals = x[2:] - np.column_stack([x[1:-1], x[:-2]]) @ model.alpha_
    expected = acorr_ljungbox(residuals, [8], model_df=2).iloc[0].tolist()
    assert tg.portmanteau(model, 8)[:2] == pytest.approx(expected)
    assert tg.portmanteau(model.residuals_, 8, fitted=2)[:2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "used"),
    [
        (tg.Naive(), 0),
        (tg.ATM(2, theta=[0.3, None]), 1),
        (tg.ATM(lags=[1, 4]), 2),
        (tg.WAR(3), 3),
        (tg.WR(components=2), 1),
        (tg.Smoothing(), 1),
    ],
    ids=repr,
)
def test_each_fitted_lag_counts_once(model, used):
    model.fit(tg.DistributionSeries.from_samples(sampled(20, 0)))
    assert tg.portmanteau(model, 6).df == 6 - used


def test_maps_of_an_interval_count_over_all_of_it():
    table = atm_table([0.5], 40, 1)
    moves = np.array([np.interp((np.arange(4000) + 0.5) / 4000, X, row) for row in table])
    moves -= moves.mean(axis=0)
    total, found = np.sum(moves**2), tg.autocorrelation(as_maps(table), 1)
    assert found.values[0] == pytest.approx(np.sum(moves[1:] * moves[:-1]) / total, abs=1e-4)
    spread = np.linalg.norm(moves @ moves.T) / total
    assert found.bound == pytest.approx(1.959964 * spread / np.sqrt(40), rel=1e-3)


@pytest.mark.parametrize("support", [None, (-50, 500)])
def test_residual_maps_count_where_their_forecasts_lie(support):
    drifting = [values + 10 * t for t, values in enumerate(sampled(40, 2))]
    model = tg.ATM(1, "difference", support=support)
    model.fit(tg.DistributionSeries.from_samples(drifting))
    expected = tg.autocorrelation(model).values
    assert tg.autocorrelation(model.residuals_).values == pytest.approx(expected, abs=0.01)


def test_a_constant_series_shows_no_dependence():
    assert tg.portmanteau(shifted(np.full(12, 0.1)))[:2] == (0, 1)


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="at most 79"):
        tg.autocorrelation(shifted(VALUES), 80)
    with pytest.raises(ValueError, match="at least 3 periods"):
        tg.portmanteau(shifted([1, 2]))
    with pytest.raises(ValueError, match="exceed the 2 fitted"):
        tg.portmanteau(shifted(VALUES), 2, fitted=2)
    with pytest.raises(TypeError, match="not ndarray"):
        tg.autocorrelation(VALUES)
    with pytest.raises(ValueError, match="not fitted"):
        tg.autocorrelation(tg.ATM())
