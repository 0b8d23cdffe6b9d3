"""Analysis of variance of clustered cases, and the tests on normal laws."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import transportgeo as tg
from transportgeo.gaussian.subsampling import subsample
from transportgeo.stats import anova, change_points

RNG = np.random.default_rng(0)
INDEX = pd.MultiIndex.from_product([range(100, 112), range(6)], names=["id", "day"])
PATIENT, DAY = INDEX.codes
LEVEL = RNG.normal(0, 3, 12)[PATIENT] + RNG.normal(0, 0.3, 72)


def shifts(by, index=None):
    return pd.Series(list(tg.Distribution.uniform(0, 1) + tg.TransportMap.shift(by)), index)


def test_days_are_clustered_by_patient_unless_that_is_turned_off():
    laws, treated = shifts(LEVEL, INDEX), PATIENT % 2
    result = anova(laws, treated, rng=0)
    assert result.n_clusters == 12 and "12 clusters, by the level 'id'" in repr(result)
    means = LEVEL.reshape(12, 6).mean(axis=1)
    expected = scipy.stats.ttest_ind(means[::2], means[1::2]).pvalue
    assert result.parts["pvalue"]["means"] == pytest.approx(expected, abs=0.05)
    for clusters in "id", PATIENT, pd.Series(PATIENT, INDEX)[::-1]:
        assert anova(laws, treated, rng=0, clusters=clusters).pvalue == result.pvalue
    apart = anova(laws, treated, rng=0, clusters=False)
    assert apart.n_clusters is None and apart.statistic == result.statistic


def test_the_grouping_itself_is_no_clustering():
    result = anova(shifts(LEVEL, INDEX), [f"patient {k}" for k in PATIENT], 99, rng=0)
    assert result.n_clusters is None and result.pvalue <= 0.02


def test_within_patients_it_is_the_paired_test():
    is_weekend = DAY >= 4
    values = LEVEL + 0.1 * is_weekend
    table = values.reshape(12, 6)
    gaps = table[:, 4:].mean(axis=1) - table[:, :4].mean(axis=1)
    exact = scipy.stats.permutation_test([gaps], np.mean, permutation_type="samples").pvalue
    result = anova(shifts(values, INDEX), is_weekend, 4999, rng=0)
    assert result.parts["pvalue"]["means"] == pytest.approx(exact, abs=0.02)
    assert anova(shifts(LEVEL + is_weekend, INDEX), is_weekend, rng=0).pvalue < 0.01


def test_copies_of_a_case_add_no_evidence():
    laws, groups = shifts(np.arange(72) // 6 % 5 + 0.5 * (PATIENT % 2), INDEX), PATIENT % 2
    once = anova(laws[::6], groups[::6], rng=0).parts["pvalue"]["means"]
    assert anova(laws, groups, rng=0).parts["pvalue"]["means"] == pytest.approx(once, abs=0.05)


@pytest.mark.parametrize(
    ("patients", "groups", "least"),
    [(6, PATIENT % 2, 1 / 10), (5, PATIENT < 2, 1 / 10), (5, DAY % 2, 1 / 16)],
)
def test_with_few_clusters_it_says_what_it_can_resolve(patients, groups, least):
    laws = shifts(LEVEL + 100 * groups, INDEX)[: 6 * patients]
    with pytest.warns(tg.TransportWarning, match=f"can resolve is about {str(least)[:4]}"):
        result = anova(laws, groups[: len(laws)], 1999, rng=0)
    assert result.pvalue == pytest.approx(least, abs=0.025) and "can resolve" in repr(result)


def test_a_group_in_one_cluster_has_no_pvalue():
    with pytest.warns(tg.TransportWarning, match="True lies in one cluster"):
        result = anova(shifts(LEVEL, INDEX), PATIENT == 0)
    assert np.isnan(result.pvalue) and "no p-value" in repr(result)


@pytest.mark.parametrize(
    ("clusters", "words"),
    [
        ("ward", "no level"),
        (PATIENT[1:], "length 71"),
        ([1] * 72, "one cluster"),
        (np.where(DAY == 3, np.nan, PATIENT), "cluster of .* is missing"),
        (True, "must be a list"),
    ],
)
def test_bad_clusters_are_refused(clusters, words):
    with pytest.raises((TypeError, ValueError), match=words):
        anova(shifts(LEVEL, INDEX), DAY % 2, clusters=clusters)


def test_very_many_groups_of_autocorrelated_periods_are_refused():
    days = pd.date_range("2000-01-01", periods=3003)
    with pytest.raises(ValueError, match="groups is 1,001.*merge groups"):
        anova(shifts(np.sin(np.arange(3003) / 50), days), np.arange(3003) % 1001, 9)


def test_normal_laws_of_one_variable_have_the_statistics_of_laws_on_the_line():
    laws = tg.Gaussian(RNG.normal(size=(30, 1)), RNG.uniform(1, 4, (30, 1, 1)))
    for test in (lambda x: anova(x, np.arange(30) % 3, 19)), change_points:
        assert test(laws).statistic == pytest.approx(test(laws.marginal(0)).statistic, rel=1e-3)


def test_a_change_of_correlation_alone_is_found():
    turns = np.repeat([0.5, -0.5], [25, 15])
    tables = [RNG.multivariate_normal([0, 0], [[1, r], [r, 1]], 60) for r in turns]
    laws = pd.Series(list(tg.Gaussian.from_samples(tables)), range(1980, 2020))
    changes, groups = change_points(laws, rng=0, resamples=199), anova(laws, turns, 199, rng=0)
    assert changes.labels == [2005] and groups.pvalue == 0.005
    assert_allclose(changes.regimes().cov(), groups.barycenters.cov())
    for result in changes, groups:
        assert result.plot(ax=Figure().subplots()).get_legend() and "pvalue" in repr(result)


@pytest.mark.parametrize("n", [7, 30])
def test_a_subsample_of_normal_rows_has_the_law_of_a_smaller_sample(n):
    mixing = np.array([[2.0, 1], [0, 1]])
    laws = subsample(tg.Gaussian.from_samples(RNG.normal(size=(600, n, 2)) @ mixing), 6, RNG)
    assert scipy.stats.kstest(laws.mean()[:, 0], "norm", (0, 2 / 6**0.5)).pvalue > 0.01
    assert scipy.stats.kstest(5 * laws.cov()[:, 1, 1] / 2, "chi2", (5,)).pvalue > 0.01


def test_a_change_of_sample_size_is_no_change_of_normal_law(tmp_path):
    sizes = np.repeat([10, 300], 20)
    laws = tg.Gaussian.from_samples([RNG.normal(size=(n, 2)) for n in sizes])
    tg.save(laws, tmp_path / "laws.json")
    assert tg.load(tmp_path / "laws.json")[::-1].sample_size.tolist() == sizes[::-1].tolist()
    assert anova(laws, sizes, 199, rng=0).pvalue > 0.01
    assert (
        anova(tg.Gaussian(laws.mean(), laws.cov()), sizes, 199, rng=0).parts.pvalue["spreads"]
        == 0.005
    )
