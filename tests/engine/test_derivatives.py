"""The fitter's derivatives, against central differences of the rule's own values."""

import numpy as np
import pytest

import transportgeo as tg
from tests import series as make
from transportgeo.engine.protocol import fit_of

RULES = {
    "lags": lambda a, b, past: b * past[1] + a * past[0],
    "one parameter twice": lambda a, b, past: a * past[1] + b * past[0] + a * past[0],
    "a constant between": lambda a, b, past: a * past[1] + 0.45 * past[0] + b * past[0],
    "nested": lambda a, b, past: a * (b * past[1] + past[0]),
    "inverted": lambda a, b, past: -(a * past[1] + b * past[0]),
    "a product": lambda a, b, past: (a * b) * past[1] + a * past[0],
    "plain near the start only": lambda a, b, past: (a if a > 0 else 2 * a) * past[1] + b * past[0],
    "idle near the start": lambda a, b, past: a * past[1] + b * past[0] + max(b, 0.5) * past[1],
    "another order later": lambda a, b, past: (
        a * past[1] + b * past[0] if a > 0 else b * past[0] + a * past[1]
    ),
    "a scalar for each period": lambda a, b, past: (
        np.where(past[0](0) > 0, a, -b) * (b * past[1] + past[0]) + (a * past[1](0)) * past[0]
    ),
    "a shift": lambda a, b, past: a * past[0] + tg.TransportMap.shift(b) + b * past[1],
    "modulated": lambda a, b, past: past[0].modulate(lambda x: np.tanh(a + x / 9)) + b * past[1],
}


@pytest.mark.parametrize("theta", [(0.4, 0.2), (-0.3, 0.7), (1.3, -1.6)])
@pytest.mark.parametrize("name", RULES)
def test_the_jacobian_is_the_slope_of_the_predictions(name, theta):
    class Model(tg.TransportModel):
        order, initial = 2, (0.0, 0.0)

        def rule(self, theta, past):
            return RULES[name](*theta, past)

    series = tg.DistributionSeries.from_samples(make.sampled(8, 0))
    dynamics, _, data = fit_of(Model(resolution=16).fit(series))
    objective, theta = dynamics.objective(data.coarse), np.array(theta)
    errors, terms = objective.errors_and_terms(theta, (objective.lower, objective.upper))
    jacobian = np.zeros((2, *errors.shape))
    for k, rate, change in terms:
        jacobian[k] += rate * change
    steps = 1e-7 * np.eye(2)
    expected = (objective.predict(theta + steps) - objective.predict(theta - steps)) / 2e-7
    np.testing.assert_allclose(jacobian, expected, atol=1e-4)
    values = objective.predict(theta[None])[0]
    np.testing.assert_allclose(errors + objective.targets.table, values, atol=1e-12)
