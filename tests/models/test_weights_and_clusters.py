"""Text, weights and clusters in every regression, and the bands of effects."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import transportgeo as tg
from tests.series import shifted

LEVELS = [0.1, 0.5, 0.9]
BASE = shifted([0.0]).mean()[0]


@pytest.fixture(scope="module")
def days():
    """Five days of each of 60 patients, whose distributions are pure shifts by x and by y."""
    rng, who = np.random.default_rng(0), np.arange(60).repeat(5)
    frame = pd.DataFrame({"who": who, "arm": np.array(["b", "a", "c"])[who % 3]})
    frame["x"] = rng.normal(size=60)[who] + 0.3 * rng.normal(size=300)
    own = rng.normal(size=60)[who] + 0.3 * rng.normal(size=300)
    frame["y"] = 2 * frame.x + 3 * (frame.arm == "c") + own
    frame["w"] = rng.uniform(0.5, 3, 300)
    return frame.assign(before=list(shifted(frame.x)), after=list(shifted(frame.y)))


class Arms(tg.RegressionModel):
    initial = {"c": 0.0, "b": 0.0, "in_c": 0.0}

    def rule(self, theta, x):
        level = theta["c"] + theta["b"] * x["x"] + theta["in_c"] * (x["arm"] == "c")
        return tg.TransportMap.shift(level)


class Costed(Arms):
    def cost(self, theta, x, forecast, observed):
        return tg.wasserstein(forecast, observed) ** 2


# Each model, its columns, the same regression on numbers, and the name of the slope of x.
MODELS = {
    "frechet": (tg.FrechetRegression, ["x", "arm"], "y ~ x + arm", "slope 1 (x)"),
    "rule": (Arms, ["x", "arm"], "y ~ x + I(arm == 'c')", "b"),
    "cost": (Costed, ["x", "arm"], "y ~ x + I(arm == 'c')", "b"),
    "got": (tg.GOT, ["before"], "y ~ x", "before"),
    "wr": (tg.WR, "before", "y ~ x", "component_1"),
}


@pytest.mark.parametrize("name", MODELS)
def test_shifts_give_the_estimates_of_wls_and_its_clustered_errors(name, days, tmp_path):
    kind, columns, formula, slope = MODELS[name]
    wls = smf.wls(formula, days, weights=days.w).fit(
        cov_type="cluster", cov_kwds={"groups": days.who}
    )
    shuffled = days.sample(frac=1, random_state=0)  # weights and clusters go by label
    model = kind().fit(days[columns], days.after, sample_weight=shuffled.w, clusters=shuffled.who)
    assert model.predict(days[columns]).mean() - BASE == pytest.approx(wls.fittedvalues, abs=1e-6)
    assert model.loss_ == pytest.approx(np.average(wls.resid**2, weights=days.w), rel=1e-4)
    summary = model.summary()
    assert summary.parameters.std_error[slope] == pytest.approx(wls.bse["x"], rel=0.15)
    assert "300 cases lie in 60 clusters" in summary and "Weights" in summary
    tg.save(model, tmp_path / "model.json")
    assert tg.load(tmp_path / "model.json", classes=[Arms, Costed]).summary() == summary


@pytest.mark.parametrize(
    ("model", "columns"),
    [
        (tg.TransportRegression(knots=2, resolution=20), "x"),
        (tg.WR(components=1), "x"),
        (tg.GOT(resolution=20), ["x"]),
        (tg.FrechetRegression(), ["z"]),
        (tg.FrechetRegression(1.0), ["z"]),
    ],
)
def test_whole_weights_repeat_their_cases_and_zero_leaves_them_out(model, columns):
    rng = np.random.default_rng(0)
    x, y = (tg.DistributionSeries.from_samples(rng.gamma(2, size=(12, 9))) for _ in "xy")
    cases = pd.DataFrame({"x": list(x), "y": list(y), "z": rng.normal(size=12)})
    counts = np.arange(12) % 4
    many = cases.loc[cases.index.repeat(counts)].reset_index()
    expected = model.fit(many[columns], many.y).predict(cases[columns]).quantile(LEVELS)
    model.fit(cases[columns], cases.y, sample_weight=1e9 * counts)
    assert model.predict(cases[columns]).quantile(LEVELS) == pytest.approx(expected, rel=1e-4)


def test_the_clustered_errors_of_a_map_are_those_of_a_mean(days):
    wls = smf.wls("y ~ 1", days, weights=days.w).fit(
        cov_type="cluster", cov_kwds={"groups": days.who}
    )
    model = tg.TransportRegression(knots=3, resolution=20)
    model.fit(shifted(np.zeros(300)), days.after, sample_weight=days.w, clusters=days.who)
    assert model.summary().parameters.std_error.tolist() == pytest.approx([*wls.bse] * 3, rel=0.15)


def test_the_effect_on_shifts_is_the_clustered_interval_of_wls(days):
    wls = smf.wls("y ~ x + arm", days, weights=days.w)
    wls = wls.fit(cov_type="cluster", cov_kwds={"groups": days.who}, use_t=True)
    X = days[["x", "arm"]]
    model = tg.FrechetRegression().fit(X, days.after, sample_weight=days.w, clusters=days.who)
    for ours, theirs in {"x": "x", "arm[c]": "arm[T.c]"}.items():
        estimate, lower, upper = model.effect(ours, LEVELS)
        assert estimate == pytest.approx([wls.params[theirs]] * 3, abs=1e-6)
        assert upper - lower == pytest.approx([np.ptp(wls.conf_int().loc[theirs])] * 3, rel=0.15)
    assert model.r2_ == pytest.approx(wls.rsquared)
    assert model.f_test("arm").columns == ["arm[b]", "arm[c]"]
    expected = wls.t_test("arm[T.b] = 0").pvalue
    assert model.f_test("arm[b]").pvalue == pytest.approx(expected, abs=0.07)


def test_the_band_of_two_independent_halves_has_the_width_of_sidak():
    rng = np.random.default_rng(0)
    ends = np.c_[rng.normal(size=(4000, 1)).repeat(2, 1), rng.normal(50, 1, (4000, 1)).repeat(2, 1)]
    responses = tg.DistributionSeries.from_quantiles([0, 0.503, 0.504, 1], ends)
    group = np.arange(4000) % 2
    band = tg.FrechetRegression().fit(group, responses).effect(0, 0.2)
    error = np.sqrt(sum(ends[group == k, 0].var(ddof=1) / 2000 for k in (0, 1)))
    expected = stats.norm.ppf((1 + 0.95**0.5) / 2)
    assert (band.upper - band.estimate) / error == pytest.approx(expected, rel=0.01)


def test_a_level_at_which_all_cases_tie_still_has_a_band():
    rng = np.random.default_rng(0)
    counts = tg.DistributionSeries.from_samples(rng.poisson(1, (30, 50)))
    estimate, lower, upper = tg.FrechetRegression().fit(np.arange(30) % 2, counts).effect(0, 0.01)
    assert lower < estimate == 0 < upper


def test_an_index_of_two_levels_gives_clusters_unless_it_is_the_grouping(days):
    indexed = days.set_index(["who", days.index % 5])
    given = tg.FrechetRegression().fit(days[["x"]], days.after, clusters=days.who).f_test()
    for responses in (indexed.after, list(days.after)):
        model = tg.FrechetRegression().fit(indexed[["x"]], responses)
        assert (model.f_test().pvalue, model.f_test().n_clusters) == (given.pvalue, 60)
    assert "by the level 'who'" in model.summary() and "clusters=False" in repr(model.f_test())
    assert model.fit(indexed[["x"]], indexed.after, clusters=False).f_test().n_clusters is None
    by_arm = days.set_index(["arm", days.index], drop=False)
    assert model.fit(by_arm[["arm"]], by_arm.after).f_test().n_clusters is None


def test_few_clusters_say_what_they_resolve_and_one_cannot_decide(days):
    few = days[days.who < 5]
    model = tg.FrechetRegression().fit(few[["x"]], few.after, clusters=few.who)
    with pytest.warns(tg.TransportWarning, match="5 clusters.*0.062"):
        assert model.f_test().pvalue > 0.04
    model.fit(days.who == 0, days.after, clusters=days.who)
    assert model.summary().parameters.std_error.isna().tolist() == [False, True]
    assert "one cluster alone" in repr(model.f_test())
    with pytest.warns(tg.TransportWarning, match="unbounded"):
        assert model.effect(0, 0.5).upper == np.inf


def test_categories_keep_their_order_and_lose_those_that_no_case_has(days):
    codes = days.arm.map({"a": 1, "b": 2, "c": 3}).astype(pd.CategoricalDtype([9, 3, 2, 1]))
    model = tg.FrechetRegression().fit(codes, days.after)
    means = days.groupby("arm").y.mean()
    assert model.effect("arm[1]", 0.5).estimate == pytest.approx(means["a"] - means["c"])
    assert model.predict([2.0]).mean() - BASE == pytest.approx([means["b"]])
    local = tg.FrechetRegression("auto").fit(days.arm.tolist(), days.after)
    assert local.predict(["c"]).mean() - BASE == pytest.approx([means["c"]])


@pytest.mark.parametrize("kind", [tg.FrechetRegression, Arms, tg.ScalarRegression])
def test_bad_weights_and_unseen_categories_are_refused(kind, days):
    is_scalar = kind is tg.ScalarRegression
    X, y = (days[["before", "arm"]], days.y) if is_scalar else (days[["x", "arm"]], days.after)
    with pytest.raises(ValueError, match="sample_weight has the negative value"):
        kind().fit(X, y, sample_weight=days.x)
    with pytest.raises(ValueError, match=r"X\['arm'\] has NaN or no value in 100"):
        kind().fit(X.assign(arm=X.arm.where(X.arm != "a")), y)
    with pytest.raises(ValueError, match="category 'd', which the fit has not seen.*a, b, c"):
        kind().fit(X, y).predict(X[:2].assign(arm="d"))


def test_what_makes_no_sense_is_refused(days):
    model = tg.FrechetRegression().fit(days[["x", "arm"]], days.after)
    with pytest.raises(ValueError, match=r"against 'a'; ask for one of 'arm\[b\]', 'arm\[c\]'"):
        model.effect("arm", 0.5)
    with pytest.raises(ValueError, match="numbers as text, beside 'n/a'"):
        model.fit(["n/a", *map(str, days.x[1:])], days.after)
    with pytest.raises(TypeError, match="'before' holds distributions"):
        model.fit(days[["x", "before"]], days.after)
    with pytest.raises(TypeError, match=r"X\['arm'\] holds text"):
        tg.GOT().fit(days[["before", "arm"]], days.after)
    with pytest.raises(TypeError, match="one column of distributions"):
        tg.TransportRegression().fit(days[["before", "arm"]], days.after)
    with pytest.raises(TypeError, match="periods of one series have neither"):
        tg.WR().fit(days.before, sample_weight=days.w)


def test_a_covariate_that_was_left_out_says_why():
    lines = [f"{k // 3},{k // 3 % 4},{k * k % 7},{k}" for k in range(30)]
    cases = tg.read_cases(io.StringIO("\n".join(["id,x,v,arm", *lines])), case="id", value="v")
    for ask in (
        lambda: tg.FrechetRegression().fit(cases[["x"]], cases["v"]).effect("arm", 0.5),
        lambda: tg.FrechetRegression().fit(cases[["x"]], cases["v"]).f_test("arm"),
        lambda: tg.ScalarRegression().fit(cases[["v"]], cases["x"]).effect("arm", 0.5),
        lambda: tg.GOT(order=["arm"]).fit(cases[["v"]], cases["v"]),
        lambda: Arms().fit(cases, cases["v"]),
    ):
        with pytest.raises((KeyError, ValueError), match="arm.* varies"):
            ask()


def test_a_prediction_band_is_for_a_new_cluster_drawn_by_weight():
    rng = np.random.default_rng(0)
    x, is_noisy = rng.normal(size=600), np.arange(600) % 2 == 0
    responses = shifted(x + rng.normal(size=600) * np.where(is_noisy, 10, 1))
    model = tg.FrechetRegression().fit(x, responses, sample_weight=np.where(is_noisy, 1e-6, 1))
    band = model.predict_band([0])
    _, lower, upper = band.interval(lambda d: d.mean())
    assert [band.radius[0], (upper - lower)[0] / 2] == pytest.approx([1.645] * 2, rel=0.1)

    # Twins would predict each other perfectly, if a fold could split them.
    y = rng.normal(size=100).repeat(2)
    who = np.arange(100).repeat(2)
    model = tg.FrechetRegression(0.1).fit(who, shifted(y), clusters=who)
    assert model.predict_band([50.5]).radius[0] > 1.645
    with pytest.warns(tg.TransportWarning, match="needs 9 clusters, and the fit had 5"):
        assert model.fit(who, shifted(y), clusters=who % 5).predict_band([1]).radius[0] == np.inf
