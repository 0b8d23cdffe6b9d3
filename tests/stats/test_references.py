"""Values that R's frechet and DiSCos, and Stata's cic, give on the same data."""

import numpy as np
import pandas as pd
import pytest

import transportgeo as tg

K = np.arange(1, 31)
STARTS = np.sin(K) + (K > 18)
UNIFORMS = [tg.Distribution.uniform(c, c + 2 + np.cos(2 * k)) for c, k in zip(STARTS, K)]


def test_anova_agrees_with_frechet():
    result = tg.stats.anova(UNIFORMS, np.repeat([0, 1, 2], [10, 8, 12]), rng=0)
    assert result.statistic == pytest.approx(19.87090, rel=1e-5)


def test_the_scan_agrees_with_frechet():
    result = tg.stats.change_points(UNIFORMS, level=0.9, rng=0)
    assert result.statistic == pytest.approx(34.51107, rel=1e-5)
    assert 18 in result.positions


@pytest.mark.parametrize(
    "scale, average, bounds",
    [(np.positive, 0.3920346, (0.0698225, 1.076108)), (np.log, 0.182626, (0.1364867, 0.583609))],
)
def test_changes_in_changes_agrees_with_cic(shared_data, scale, average, bounds):
    claims = pd.read_csv(shared_data / "injury_claims.csv").query("ky == 1")
    cells = claims.groupby(["highearn", "afchnge"]).durat
    groups = [
        tg.Distribution.from_samples(scale(cells.get_group(cell)), method="empirical")
        for cell in [(1, 0), (1, 1), (0, 0), (0, 1)]
    ]
    result = tg.stats.changes_in_changes(*groups, resamples=19, rng=0)
    assert result.average[0] == pytest.approx(average, abs=1e-6)
    assert result.bounds == pytest.approx(bounds, abs=1e-6)


def test_synthetic_weights_agree_with_discos(shared_data):
    incomes = pd.read_csv(shared_data / "dube_incomes.csv.xz")
    panel = {}
    for state, table in incomes.groupby("id_col"):
        years, samples = zip(*table.groupby("time_col").y_col)
        panel[state] = tg.DistributionSeries.from_samples(samples, years)
    expected = pd.read_csv(shared_data / "dube_weights.csv").query("mode == 'simplex'")
    weights = tg.stats.synthetic_control(tg.Panel(panel), 2, 2003, pooled=False).weights
    assert len(weights) == len(expected)
    np.testing.assert_allclose(weights[expected.donor_id], expected["mean"], atol=0.02)
