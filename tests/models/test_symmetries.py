"""What must not matter to any model: units, sign, origin, the way it is called, and threads."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sklearn.base import clone

import transportgeo as tg
from tests import series as make
from tests.models.test_every_model import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::transportgeo.TransportWarning")

LINE = (-np.inf, np.inf)
# No level lies on a jump, where a quantile function and its mirror image take different sides.
LEVELS = np.linspace(0.0213, 0.9787, 14)
ON_LOGS = tg.Transformed(tg.ATM(2, "difference"), "log")
SHAPES = {"no atoms": ["smooth"], "atoms": ["both ends", "steps", "floor"]}
with_and_without_atoms = pytest.mark.parametrize("shapes", SHAPES.values(), ids=SHAPES)
few = settings(max_examples=2, phases=[Phase.generate])
seeds = st.integers(0, 99)


def series_of(shape, seed, scale=1.0, origin=0.0):
    """Twelve periods of positive values, with atoms or without, after ``origin + scale * x``."""
    samples = [20 + x for x in make.sampled(12, seed, size=30)]
    low, high = max(np.quantile(x, 0.1) for x in samples), min(np.quantile(x, 0.9) for x in samples)
    low, high = min(low, high - 1), max(high, low + 1)
    options = {}
    if shape == "steps":
        samples, options = [x.round() for x in samples], {"method": "empirical"}
    elif shape != "smooth":
        ends = (low, high if shape == "both ends" else np.inf)
        samples = [x.clip(*ends) for x in samples]
        options = {"atoms": [origin + scale * end for end in ends if end < np.inf]}
    return tg.DistributionSeries.from_samples([origin + scale * x for x in samples], **options)


def forecast(model, series, **changes):
    return clone(model).set_params(**changes).fit(series).forecast(2).quantile(LEVELS)


@pytest.mark.parametrize("model", [*MODELS, ON_LOGS], ids=repr)
@with_and_without_atoms
@few
@given(data=st.data(), seed=seeds, scale=st.sampled_from([1e-9, 1e9, 0.3, 7e4]))
def test_a_change_of_units_changes_the_forecast_alike(model, shapes, data, seed, scale):
    shape = data.draw(st.sampled_from(shapes))
    scaled = forecast(model, series_of(shape, seed, scale))
    np.testing.assert_allclose(scaled / scale, forecast(model, series_of(shape, seed)), atol=2e-3)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@with_and_without_atoms
@few
@given(data=st.data(), seed=seeds, origin=st.sampled_from([20, 1e6, -333.3]))
def test_a_change_of_sign_and_origin_changes_the_forecast_alike(model, shapes, data, seed, origin):
    shape = data.draw(st.sampled_from(shapes))
    plain = forecast(model, series_of(shape, seed), support=LINE)
    mirrored = forecast(model, series_of(shape, seed, -1, origin), support=LINE)
    np.testing.assert_allclose(origin - mirrored[:, ::-1], plain, atol=2e-3)


def test_rounding_moves_no_parameter_that_has_no_slope():
    # Without a trend rate the damping has no effect, and its differences are rounding errors.
    model = tg.Smoothing(True, 3, support=LINE)
    plain, mirrored = (series_of("smooth", 57, *change) for change in ((1, 0), (-1, 20)))
    assert model.fit(mirrored).theta_ == pytest.approx(clone(model).fit(plain).theta_, abs=1e-5)


@pytest.mark.parametrize("shape", ["smooth", "both ends"])
def test_a_backtest_is_a_loop_of_fit_and_forecast_on_any_number_of_threads(shape):
    series, models = series_of(shape, 0), {repr(model): model for model in [*MODELS, ON_LOGS]}
    alone = tg.backtest(models, series, start=10, steps=2, refit=1)
    with joblib.parallel_backend("threading"):
        threaded = tg.backtest(models, series, start=10, steps=2, refit=1, n_jobs=3)
    assert threaded.errors.equals(alone.errors) and threaded.problems.equals(alone.problems)
    for name, model in models.items():
        made = [clone(model).fit(series[: t - 1]).forecast(2)[1] for t in (10, 11)]
        assert alone.forecasts[name].isclose(tg.DistributionSeries(made)), name


def test_every_backend_gives_the_same_results_and_problems():
    series = make.shifted([*make.autoregression([0.2], 10, 0), 100, 101, 99])
    models = {"explosive": tg.ATM(kind="difference"), "too long": tg.ATM(10)}
    fitted = tg.ATM(2).fit(series)
    alone, summary = tg.backtest(models, series, start=10), fitted.summary(bootstrap=200)
    assert set(alone.problems.kind) == {"warning", "error"}
    for backend in ("threading", "multiprocessing"):
        with joblib.parallel_backend(backend):
            shared = tg.backtest(models, series, start=10, n_jobs=2)
            assert fitted.summary(bootstrap=200, n_jobs=2) == summary
        assert shared.errors.equals(alone.errors) and shared.problems.equals(alone.problems)


def test_fits_in_threads_leave_the_warning_filters_alone():
    series = series_of("smooth", 0)
    expected, before = tg.Auto().fit(series).forecast(), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        made = list(pool.map(lambda _: tg.Auto().fit(series).forecast(), range(4)))
    assert warnings.filters == before
    assert all(one.isclose(expected) for one in made)
