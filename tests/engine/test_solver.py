import numpy as np
import pytest

from transportgeo.engine.fitting import solver
from transportgeo.engine.fitting.objective import Objective, Targets
from transportgeo.engine.fitting.parameters import Layout


@pytest.mark.parametrize("weight", [1, 1e-200, 1e200])
def test_a_valley_that_gauss_newton_overrates_takes_few_steps(weight):
    # The loss is (t + 1)^2 + (0.98 t^2 + t - 1)^2, least at 0, where plain steps gain 2% each.
    calls = []

    def predict(thetas):
        calls.append(thetas)
        return np.stack([thetas, 0.98 * thetas**2 + thetas], axis=-1)

    targets = Targets(np.array([[-1.0, 1.0]]), np.full(2, weight))
    objective = Objective(predict, targets, Layout([0.0], None, None), np.zeros(1))
    found = solver.minimise(objective, np.array([[1.0]]))
    assert found.converged
    assert found.loss / weight == pytest.approx(2, rel=1e-5)
    assert len(calls) < 20
