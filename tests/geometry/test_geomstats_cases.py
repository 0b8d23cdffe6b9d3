"""geomstats' own test cases, with its own data generators."""

import inspect
import warnings

import pytest

import transportgeo as tg

with warnings.catch_warnings():
    warnings.simplefilter("ignore", pytest.PytestUnknownMarkWarning)
    import geomstats.backend as gs
    from geomstats.test_cases.geometry import base, riemannian_metric

SETTINGS = {"n_points": None, "n_reps": 2, "n_times": 3, "atol": 1e-10}


def arguments(case, name):
    return list(inspect.signature(getattr(case, name)).parameters)[1:]


CASES = [
    pytest.param(case, name, id=name)
    for case in (base.VectorSpaceOpenSetTestCase, riemannian_metric.RiemannianMetricTestCase)
    for name in dir(case)
    if name.startswith("test_") and set(arguments(case, name)) <= set(SETTINGS)
]


def test_the_cases_were_found():
    assert len(CASES) >= 44


@pytest.mark.parametrize("n_points", [1, 4])
@pytest.mark.parametrize(("case", "name"), CASES)
def test_geomstats_case(case, name, n_points):
    gs.random.seed(0)
    instance = case()
    instance.space = tg.WassersteinSpace(7)
    instance.setup_method()
    settings = SETTINGS | {"n_points": n_points}
    getattr(instance, name)(**{key: settings[key] for key in arguments(case, name)})
