"""What a subclass does in ``fit`` or ``forecast`` holds in everything that builds on them."""

import numpy as np
import pytest

import transportgeo as tg
from tests import series as make

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")

LINE = (-np.inf, np.inf)
LOCATIONS = 20 + make.autoregression([0.5, 0.3], 24, 1)
SERIES = make.shifted(LOCATIONS)
LEVELS = np.linspace(0.05, 0.95, 7)


class ShiftsForecasts:
    def forecast(self, steps=1):
        return super().forecast(steps) + tg.TransportMap.shift(5)


class FitsLogs:
    def fit(self, series):
        return super().fit(series.transform(np.log))

    def forecast(self, steps=1):
        return super().forecast(steps).transform(np.exp)


class Shifted(ShiftsForecasts, tg.ATM):
    pass


class Logged(FitsLogs, tg.ATM):
    pass


class Halved(tg.ATM):
    def fit(self, series):
        super().fit(series)
        self.theta_ = self.theta_ / 2
        return self


class Recent(tg.ATM):
    def fit(self, series):
        return super().fit(series[-8:])


class Unbiased(tg.ATM):
    """Its forecast reads fitted values, and asks for the residuals."""

    def forecast(self, steps=1):
        bias = self.residuals_(self.series_[-1].mean())[-3:].mean()
        return super().forecast(steps) + tg.TransportMap.shift(bias)


SUBCLASSES = [Shifted, Logged, Halved, Recent, Unbiased]


def errors_by_hand(model, targets, steps=1):
    made = [model.fit(SERIES[: t - steps + 1]).forecast(steps)[-1] for t in targets]
    return np.array([tg.wasserstein(mu, SERIES[t]) for mu, t in zip(made, targets)])


def backtest_errors(model, series=SERIES, **options):
    result = tg.backtest({"own": model}, series, **options)
    assert "error" not in set(result.problems.kind)
    return result.errors["own"].to_numpy()


@pytest.mark.parametrize("kind", SUBCLASSES)
@pytest.mark.parametrize("steps", [1, 2])
def test_a_backtest_is_a_loop_of_fit_and_forecast(kind, steps):
    expected = errors_by_hand(kind(), range(20, 24), steps)
    np.testing.assert_allclose(backtest_errors(kind(), start=20, steps=steps), expected, rtol=1e-6)
    # With its parameter given, a model is the same however rarely it is fitted.
    if kind is not Unbiased:
        held = kind(kind="difference", theta=[0.4])
        expected = errors_by_hand(held, range(20, 24), steps)
        found = backtest_errors(held, start=20, steps=steps, refit=4)
        np.testing.assert_allclose(found, expected, rtol=1e-3)


@pytest.mark.parametrize(
    "base", [tg.Naive, tg.Mean, tg.ATM, tg.CAT, tg.WR, tg.WAR, tg.LQD, tg.Smoothing, tg.Auto]
)
def test_a_shift_of_five_shows_in_backtests_bands_and_simulations(base):
    model = type("Own", (ShiftsForecasts, base), {})()
    calm = make.shifted(20 + 0.01 * (LOCATIONS[:16] - 20))
    assert backtest_errors(model, calm, start=12, refit=4) == pytest.approx(5, abs=0.1)
    band = model.fit(calm).forecast_band(1, 0.8)
    assert band.forecast.isclose(model.forecast())
    assert band.radius == pytest.approx(5, abs=0.1)
    paths = model.simulate(1, 0, paths=3)
    assert [paths[k].mean()[0] - calm[-1].mean() for k in range(3)] == pytest.approx(
        [5] * 3, abs=0.1
    )


def test_a_corrected_parameter_is_the_one_that_is_used():
    model = Halved(kind="difference").fit(SERIES)
    alpha = tg.ATM(kind="difference").fit(SERIES).alpha_[0] / 2
    same = tg.ATM(kind="difference", theta=[alpha]).fit(SERIES)
    assert model.forecast(3).isclose(same.forecast(3))
    assert model.simulate(3, 0).isclose(same.simulate(3, 0))
    assert model.loss_ == pytest.approx(same.loss_)
    assert model.summary(bootstrap=0).parameters.estimate.iloc[0] == pytest.approx(alpha)


def test_a_corrected_parameter_is_the_one_behind_the_band():
    class Still(tg.ATM):
        def fit(self, series):
            super().fit(series).theta_ = np.zeros(1)
            return self

    steady = make.shifted(np.arange(30.0) + 2)  # on which ATM itself makes no error
    assert Still(kind="difference").fit(steady).forecast_band().radius == pytest.approx(1)


def test_a_fit_on_logs_has_bands_and_shocks_on_the_scale_of_the_data():
    series = make.shifted(1000 + 50 * (LOCATIONS - 20))
    own, ours = Logged().fit(series), tg.Transformed(tg.ATM(), "log").fit(series)
    assert own.forecast_band().radius == pytest.approx(ours.forecast_band().radius, rel=0.25)
    spreads = [model.simulate(1, 0, paths=60).at(24).mean().std() for model in (own, ours)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.4)


@pytest.mark.parametrize("kind", [tg.ATM, Shifted, Logged, Halved, Unbiased])
def test_the_order_is_chosen_by_the_forecasts_of_the_subclass(kind):
    totals = [errors_by_hand(kind(p), range(20, 24)).sum() for p in (1, 2, 3)]
    assert kind("auto", orders=(1, 2, 3), validation=4).fit(SERIES).p_ == np.argmin(totals) + 1


def test_a_subclass_that_answers_on_the_log_scale_chooses_its_order_there():
    class OnLogs(tg.ATM):
        def fit(self, series):
            return super().fit(series.transform(np.log))

    settings = {"p": "auto", "orders": (1, 2, 3), "validation": 4}
    plain = tg.ATM(**settings).fit(SERIES.transform(np.log))
    assert OnLogs(**settings).fit(SERIES).forecast().isclose(plain.forecast())


def test_a_changed_class_makes_a_fresh_choice():
    class Picky(tg.ATM):
        favourite = 1

        def forecast(self, steps=1):
            return super().forecast(steps) + tg.TransportMap.shift(50 * (self.p_ != self.favourite))

    for favourite in (1, 2, 1):
        Picky.favourite = favourite
        model = Picky("auto", orders=(1, 2), validation=2)
        assert model.fit(SERIES).p_ == favourite
        assert backtest_errors(model, start=23) < 10


@pytest.mark.parametrize("kind", SUBCLASSES)
def test_an_extended_subclass_forecasts_from_the_new_periods(kind, tmp_path):
    model = kind(kind="difference", theta=[0.4])
    expected = model.fit(SERIES).forecast(2).quantile(LEVELS)
    tg.save(model.fit(SERIES[:20]), tmp_path / "model.json")
    for one in (model, tg.load(tmp_path / "model.json", classes=[kind])):
        np.testing.assert_allclose(one.extend(SERIES[20:]).forecast(2).quantile(LEVELS), expected)


def test_a_subclass_of_wr_can_regress_one_series_on_another(tmp_path):
    class Noted(tg.WR):
        def fit(self, series, responses=None):
            return super().fit(series, responses)

    model = Noted().fit(SERIES, SERIES + tg.TransportMap.shift(3))
    tg.save(model, tmp_path / "model.json")
    again = tg.load(tmp_path / "model.json", classes=[Noted])
    assert again.predict(SERIES[0]).mean() == pytest.approx(SERIES[0].mean() + 3)


def test_a_fit_that_takes_more_than_a_series_still_has_a_band_and_chooses_an_order():
    class FromTable(tg.ATM):
        def fit(self, table):
            return super().fit(tg.DistributionSeries.from_quantiles(np.linspace(0, 1, 5), table))

    class Labelled(tg.ATM):
        def fit(self, series, label):
            self.label = label
            return super().fit(series)

    settings = {"p": "auto", "orders": (1, 2), "validation": 2}
    expected = tg.ATM(**settings).fit(SERIES).forecast_band(1, 0.5).radius
    table = LOCATIONS[:, None] + make.BASE
    for model in (FromTable(**settings).fit(table), Labelled(**settings).fit(SERIES, "a")):
        assert model.forecast_band(1, 0.5).radius == pytest.approx(expected)


def test_covariates_reach_a_fit_that_passes_on_its_arguments():
    class Driven(tg.TransportModel):
        order, initial = 0, (0.0, 0.0)

        def rule(self, theta, past):
            return tg.TransportMap.shift(theta[0] + theta[1] * past.now["x"])

        def fit(self, *arguments, **options):
            return super().fit(*arguments, **options)

    model = Driven().fit(SERIES, {"x": LOCATIONS})
    assert model.forecast_band(exog={"x": [21.0]}).radius == pytest.approx(0, abs=1e-4)


def test_a_constructor_need_not_take_the_settings_of_its_base(tmp_path):
    class Preset(tg.ATM):
        def __init__(self, most=3):
            super().__init__("auto", orders=range(1, most + 1), validation=2)
            self.most = most

    plain = tg.ATM("auto", orders=(1, 2, 3), validation=2)
    expected = backtest_errors(plain, start=22)
    assert backtest_errors(Preset(), start=22) == pytest.approx(expected, rel=1e-3)
    tg.save(Preset().fit(SERIES), tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json", classes=[Preset]).lags_ == plain.fit(SERIES).lags_


def test_a_subclass_is_honoured_inside_another_model():
    class Doubling(tg.Naive):
        def forecast(self, steps=1):
            return super().forecast(steps) + tg.TransportMap.shift(np.log(2))

    still = make.shifted([20.0] * 14)
    model, size = tg.Transformed(Doubling(), "log"), np.hypot(still[0].mean(), still[0].std())
    assert model.fit(still).forecast(2).mean() == pytest.approx(2 * still[0].mean(), rel=1e-3)
    assert model.forecast_band(1, 0.8).radius == pytest.approx(size, rel=1e-2)
    assert backtest_errors(model, still, start=10, refit=4) == pytest.approx(size, rel=1e-2)
