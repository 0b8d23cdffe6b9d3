"""Series, forecasts and diagnostics, on every kind of index."""

import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, rc_context
from numpy.testing import assert_allclose

import transportgeo as tg
from transportgeo import plot

RAW = r"cost in $\nope^$"
INDEXES = {
    "years": pd.period_range("2001", periods=6, freq="Y"),
    "months": pd.period_range("2001-11", periods=6, freq="M"),
    "days": pd.date_range("2001-01-01", periods=6, tz="America/Chicago"),
    "integers": pd.Index(range(2001, 2007)),
    "falling": pd.Index(range(6, 0, -1)),
    "text": pd.Index([*"abcde", RAW]),
}
NOISY = tg.DistributionSeries.from_samples(np.random.default_rng(0).normal(size=(40, 30)))


def uniforms(index=None, name=None):
    table = [[k, k + 10] for k in range(6)]
    return tg.DistributionSeries.from_quantiles([0, 1], table, index, name=name)


def svg(ax):
    page = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(page, format="svg")
    return page.getvalue()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_fan_shows_the_median_and_central_intervals(ax):
    uniforms(INDEXES["years"]).plot(ax=ax)
    assert_allclose(ax.lines[0].get_data(), [range(2001, 2007), range(5, 11)])
    for shade, expected in zip(ax.collections, ([2.5, 7.5], [0.5, 9.5])):
        corners = shade.get_paths()[0].vertices
        assert_allclose(np.unique(corners[corners[:, 0] == 2001, 1]), expected)


def test_months_stand_at_their_dates(ax):
    times = uniforms(INDEXES["months"]).plot(ax=ax).lines[0].get_xdata()
    assert f"{dates.num2date(times[-1]):%Y-%m-%d}" == "2002-04-01"


def test_a_single_period_has_width(ax):
    assert np.ptp(uniforms()[:1].plot(ax=ax).lines[0].get_xdata()) > 0


@pytest.mark.parametrize("index", INDEXES)
def test_a_forecast_continues_the_past_on_any_index(index, ax):
    series = uniforms(INDEXES[index].rename(RAW + "?"), RAW)
    past, ahead = plot.forecast(series[:4], series[4:], ax).lines[:2]
    assert_allclose(past.get_xydata()[-1], ahead.get_xydata()[0])
    assert (np.diff(ahead.get_xdata()) > 0).all()
    assert_allclose(ahead.get_ydata(), [8, 9, 10])
    page = svg(ax)
    assert f">{RAW}<" in page and f">{RAW}?<" in page


@pytest.mark.parametrize("kind", ["fan", "ridgeline"])
def test_labels_stay_text(kind, ax):
    assert svg(uniforms([RAW, *"abcde"], RAW).plot(kind, ax)).count(f">{RAW}<") == 2


def test_a_long_ridgeline_says_that_it_skips_periods_and_ends_on_the_last(ax):
    tg.DistributionSeries([tg.Distribution.uniform(k, k + 1) for k in range(100)]).plot(
        "ridgeline", ax
    )
    assert [line.get_xdata()[0] for line in ax.lines] == list(range(0, 100, 3))
    assert ax.get_ylabel() == "period (1 in 3 drawn)"


def test_a_band_is_drawn_at_its_bounds(ax):
    band = tg.Naive().fit(NOISY).forecast_band(2, 0.8)
    low, high = plot.forecast(NOISY, band, ax).lines[-2:]
    assert_allclose(low.get_ydata(), band.lower([0.05])[:, 0])
    assert_allclose(high.get_ydata(), band.upper([0.95])[:, 0])
    second = plot.band(band, 2)
    corners = second.collections[0].get_paths()[0].vertices
    expected = [band.lower([0.5])[1, 0], band.upper([0.5])[1, 0]]
    assert_allclose(np.unique(corners[corners[:, 0] == 0.5, 1]), expected)
    assert legend(second) == ["forecast for 41", "80% band"]
    with pytest.raises(ValueError, match="ends at step 2"):
        plot.band(band, 3)


@pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")
def test_an_infinite_band_says_so():
    band = tg.Naive().fit(NOISY[:4]).forecast_band(1, 0.99)
    for ax in (plot.band(band), plot.forecast(NOISY[:4], band)):
        assert "unbounded" in legend(ax)[-1]
        assert np.abs(ax.get_ylim()).max() < 10


def test_beta_is_drawn_over_the_range_of_the_data(ax):
    model = tg.CAT().fit(NOISY)
    x, y = plot.beta(model, ax).lines[0].get_data()
    assert (x[0], x[-1]) == tuple(model.range_)
    assert_allclose(y, model.beta_(x))


def test_a_backtest_counts_failures_and_keeps_names_as_text(ax):
    errors = {RAW: [1, np.nan, 2], "_never": [np.nan] * 3, "naive": [3, 3, 6], "mean": [2, 2, 2]}
    plot.backtest(SimpleNamespace(errors=pd.DataFrame(errors), _baselines=("naive", "mean")), ax)
    assert legend(ax) == [f"{RAW} (1.5, 1 failed)", "_never (3 failed)", "naive (4)", "mean (2)"]
    assert f">{RAW} (" in svg(ax)


def test_a_real_backtest_gets_a_line_for_each_model(ax):
    result = tg.backtest({"ATM": tg.ATM()}, NOISY, start=37)
    assert_allclose([line.get_ydata() for line in plot.backtest(result, ax).lines], result.errors.T)


def test_a_model_shows_the_autocorrelation_of_its_residuals(ax):
    model = tg.Naive().fit(NOISY)
    expected = tg.autocorrelation(model, lags=5)
    line = plot.autocorrelation(model, ax, lags=5).lines[-1]
    assert_allclose(line.get_data(), [expected.lags, expected.values])
    assert ax.get_ylabel() == "residual autocorrelation"


def test_a_legend_fits_narrow_axes(ax):
    ax.figure.set_size_inches(3, 3)
    plot.forecast(NOISY[:30], NOISY[30:], ax).figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().width <= ax.bbox.width


def test_an_interval_is_drawn_at_its_ends_after_the_past_of_its_number(ax):
    band, share = tg.Naive().fit(NOISY).forecast_band(3), lambda d: d.cdf(0.5)
    past, ahead = plot.interval(NOISY, band, share, ax).lines[:2]
    estimate, lower, upper = band.interval(share)
    assert_allclose(past.get_ydata(), NOISY.cdf(0.5))
    assert_allclose(ahead.get_ydata(), estimate)
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(heights), np.unique([lower, upper]))


def test_the_coupling_has_a_row_for_each_unit_that_follows(ax):
    def shifts(by):
        return tg.Distribution.uniform(0, 1) + tg.TransportMap.shift(by)

    panel = tg.Panel({RAW: shifts([2, -2, 0, 2, -2, 0]), "b": shifts([0, 1, -1, 0, 1, -1])})
    plot.coupling(tg.WMAR().fit(panel), ax)
    assert_allclose(ax.images[0].get_array()[1], [0.5, 0], atol=1e-9)
    assert [text.get_text() for text in ax.get_yticklabels()] == [RAW, "b"]
    assert svg(ax).count(f">{RAW}<") == 2
    with pytest.raises(TypeError, match="fitted WMAR"):
        plot.coupling(tg.WMAR())


def test_calibration_draws_each_rate_beside_its_claim(ax):
    result = tg.backtest({}, NOISY, -3).calibration([0.1, 0.99], coverage=0.8, statistics={})
    forecast, law, ball = result.plot(ax, model="mean").containers
    assert_allclose(forecast.datavalues, result.breaches.loc["mean", "forecast"])
    assert_allclose(law.datavalues, result.breaches.loc["mean", "predictive"])
    assert_allclose(ball.datavalues, 1 - result.intervals.loc["mean", "coverage"])
    assert_allclose([mark[0, 0] for mark in ax.collections[0].get_segments()], [0.1, 0.01, 0.2])
