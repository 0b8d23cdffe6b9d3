"""Monte Carlo studies, and tables in LaTeX."""

import shutil
import subprocess

import joblib
import numpy as np
import pandas as pd
import pytest

import transportgeo as tg
from tests.kit.rules import Driven, model_class, normal_shifts, recipes, shift

TRUE, ATM = tg.ATM(2, theta=[0.5, -0.3], resolution=10), tg.ATM(2, resolution=10)


def normal(n, rng):
    return rng.normal(3, 2, n)


def autoregression(n, rng):
    x = [0.0]
    for error in rng.normal(size=n - 1):
        x.append(0.5 * x[-1] + error)
    return shift(x)


def test_the_figures_and_their_errors_are_those_of_theory():
    estimators = {"mean": lambda x: {"m": x.mean()}, "shifted": lambda x: {"m": x.mean() + 1}}
    table = tg.study(normal, estimators, [4, 100], 2000, 0, truth={"m": 3}).table()
    sd, bias = np.array([1, 0.2, 1, 0.2]), np.array([0, 0, 1, 1])
    rmse = np.hypot(sd, bias)
    assert table["bias_se"].to_numpy() == pytest.approx(sd / 2000**0.5, rel=0.06)
    squares_sd = np.sqrt(2 * sd**4 + 4 * sd**2 * bias**2)
    assert table["rmse_se"].to_numpy() == pytest.approx(squares_sd / 2 / rmse / 2000**0.5, rel=0.1)
    assert (abs(table["bias"] - bias) < 3 * table["bias_se"]).all()
    assert (abs(table["rmse"] - rmse) < 3 * table["rmse_se"]).all()
    assert table.loc["shifted", 100].index.tolist() == ["m"]


def test_coverage_is_that_of_the_intervals_of_a_plain_loop():
    samples = []

    def kept(n, rng):
        samples.append(autoregression(n, rng))
        return samples[-1]

    class Sandwiched(tg.ATM):  # whose intervals involve no chance
        def cost(self, theta, past, forecast, observed):
            return tg.wasserstein(forecast, observed) ** 2

    model = Sandwiched(resolution=2)
    (row,) = tg.study(kept, model, 30, 12, 0, truth=[0.8]).table().itertuples()
    loop = pd.concat([model.fit(maps).summary().parameters for maps in samples])
    assert 0 < row.coverage == ((loop["lower"] <= 0.8) & (loop["upper"] >= 0.8)).mean() < 1
    assert row.bias == pytest.approx(loop["estimate"].mean() - 0.8)


def test_a_seed_gives_the_same_table_for_any_workers():
    alone = tg.study(TRUE, ATM, [20, 30], 3, 0, bootstrap=20)
    with joblib.parallel_config(backend="threading"):
        shared = tg.study(TRUE, ATM, [20, 30], 3, 0, bootstrap=20, n_jobs=2)
    pd.testing.assert_frame_equal(alone.table(), shared.table())
    assert alone.table()["truth"].tolist() == [0.5, -0.3] * 2
    drawn = alone.plot(parameters=["alpha_2"]).lines[0].get_ydata()
    assert drawn.tolist() == alone.table()["rmse"][1::2].tolist()


def test_failed_fits_are_counted_and_reported():
    def fussy(x):
        return {"m": x.mean() if x[0] > 3 else np.nan}

    estimators = {"fussy": fussy, "first": lambda x: {"m": x[0]}, "broken": lambda x: 1 / 0}
    with pytest.warns(tg.TransportWarning) as warned:
        study = tg.study(normal, estimators, 5, 20, 0, truth={"m": 3})
    low = (study.estimates.query("estimator == 'first'")["estimate"] <= 3).sum()
    assert study.table()["failed"].tolist() == [low, 0, 20]
    assert study.table()["fits"].tolist() == [20 - low, 20, 0]
    assert any("20 of 20 fits failed" in str(one.message) for one in warned)
    assert "ZeroDivisionError" in study.failures["error"].iloc[-1]
    assert "& Failed" in study.to_latex()


def test_the_truth_is_matched_by_name_and_read_at_the_estimators_knots():
    with pytest.warns(tg.TransportWarning, match="No true value is known for alpha_3"):
        table = tg.study(TRUE, tg.ATM(lags=[2, 3]), 20, 2, 0, bootstrap=0).table()
    assert table["truth"].tolist() == pytest.approx([-0.3, np.nan], nan_ok=True)
    kind, line = recipes()["ByLevel"], tg.TangentVector.from_knots([0, 1], [0.6, 0])
    study = tg.study(kind(theta={"beta": line}, resolution=10), kind(), 20, 2, 0, bootstrap=0)
    assert study.table()["truth"].tolist() == pytest.approx([0.6, 0.3, 0])


def test_covariates_reach_a_forecaster_and_a_regression():
    def quiet(n, rng):
        return 0.001 * normal_shifts(n, rng)

    def exog(n, rng):
        return {"x": rng.uniform(size=n)}

    line = model_class(lambda t, x: shift(t["b"] * x["x"]), {"b": 0.0}, tg.RegressionModel)
    for kind, theta in ((Driven, {"a": 0.5, "b": 2, "c": -1}), (line, {"b": 2})):
        source = kind(theta=theta, resolution=2)
        study = tg.study(source, kind(), 20, 2, 0, noise=quiet, exog=exog, bootstrap=0)
        assert 0 < study.table()["rmse"].max() < 0.01


@pytest.mark.parametrize(
    "arguments, options, message",
    [
        ((ATM, ATM, 20), {}, "no value for alpha_1"),
        ((normal, ATM, 20), {}, "truth="),
        ((normal, ATM, 20), {"noise": normal_shifts}, "draws its own"),
        ((tg.WAR(), ATM, 20), {}, "model with a rule"),
        ((TRUE, tg.ATM, 20), {}, "must be a model"),
        ((TRUE, [ATM, ATM], 20), {}, "same name"),
        ((TRUE, ATM, []), {}, "sample size"),
        ((TRUE, ATM, 20, 1), {}, "at least 2"),
        ((TRUE, ATM, 20), {"exog": {"x": [1]}}, "function of n and rng"),
    ],
)
def test_bad_arguments_are_refused(arguments, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tg.study(*arguments, **options)


def test_names_stay_text_in_latex(tmp_path):
    name = r"[a] 5% & $b_1^2 #{~} \input{x} <β|"
    kind = model_class(lambda theta, past: theta[name] * past[0], {name: 0.0})
    study = tg.study(autoregression, {name: kind(), "b": kind()}, 20, 2, 0, truth={name: 0.5})
    tables = (
        study.to_latex(),
        kind().fit(autoregression(20, np.random.default_rng(0))).summary().to_latex(),
    )
    for table in tables:
        assert r"{}[a] 5\% \& \$b\_1\textasciicircum{}2 \#\{" in table and r"\input" not in table
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = "\n\n".join(tables)
    page = f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}"
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "page.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0
