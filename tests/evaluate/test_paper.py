import re

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from transportgeo.cli import main
from transportgeo.evaluate.paper import applications, examples, simulations


def test_the_counterexample_matches_plain_substitution():
    import sympy as sp

    x, a = sp.Symbol("x"), sp.Rational(3, 5)
    inner = x + a * (x**2 - x)
    expected = sp.expand(inner + a * ((inner + inner**2) / 2 - inner))
    tables = examples.counterexample().tables
    assert tables["Exact values"].loc["a * T1 + a * T2", "value"] == str(expected)
    assert tables["Erratum"].iloc[0].tolist() == pytest.approx([0.216, 0.108])
    assert set(tables["Laws of a vector space"]["ours"]) == {"fails"}


def test_the_interpretation_matches_affine_maps():
    def scaled(a, law, start, end):
        start, end = (start, end) if a >= 0 else (end, start)
        slope = end[1] / start[1]
        image = np.array([end[0] + slope * (law[0] - start[0]), slope * law[1]])
        return law + abs(a) * (image - law)

    one, two, three, mean = np.array([(-1, 1.5), (2.5, 1.2), (-2, 0.9), (0, 1)])
    (table,) = examples.interpretation().tables.values()
    for (a1, a2), row in table.iterrows():
        by_mean = scaled(a1, scaled(a2, mean, mean, two), mean, three)
        by_difference = scaled(a1, scaled(a2, three, one, two), two, three)
        assert row.tolist() == pytest.approx([*by_mean, *by_difference], abs=1e-4)


def test_only_the_difference_kinds_shrink_the_gaussians():
    (table,) = examples.gaussians().tables.values()
    assert table.index[table["shrinks (ours)"] == "yes"].tolist() == ["ATM_d", "CAT_d"]


def test_the_second_simulation_inverts_the_lqd_transform():
    alpha, zeta = (0.2, -0.5, 0.1, -0.3), [0.0] * 4
    for shock in np.random.default_rng(0).uniform(-4 * np.pi, 4 * np.pi, 201):
        zeta.append(np.dot(alpha, zeta[:-5:-1]) + shock)
    part, whole = (quad(lambda x: np.exp(np.sin(zeta[-1] * x)), 0, u)[0] for u in (0.3, 1))
    (series,) = simulations.sine_series(alpha, 1, np.random.default_rng(0))
    assert len(series) == 101
    assert series[-1].quantile(0.3) == pytest.approx(part / whole, abs=1e-4)


def test_workers_change_no_result():
    joblib = pytest.importorskip("joblib")
    alone = simulations.simulation(2, reps=2)
    with joblib.parallel_backend("loky"):
        shared = simulations.simulation(2, reps=2, n_jobs=2)
    # Workers get fewer BLAS threads, which add in another order.
    pd.testing.assert_frame_equal(shared.to_frame(), alone.to_frame(), rtol=1e-8, atol=1e-10)


def test_the_rate_is_root_n_with_centred_noise(monkeypatch):
    monkeypatch.setattr(simulations, "_NOISES", {"centred": simulations._NOISES["centred"]})
    monkeypatch.setattr(simulations, "_LENGTHS", (30, 120, 480))
    slopes = next(iter(simulations.rate(reps=50).tables.values()))
    assert slopes["ours"].tolist() == pytest.approx([-0.5, -0.5], abs=0.15)


def test_an_order_is_chosen_from_earlier_errors_alone():
    errors = pd.DataFrame({"p1": [1, 1, 9, 7, 5], "p2": [2, 2, 0, np.nan, 3]})
    chosen = applications.errors_of_chosen_orders(errors, 2)
    np.testing.assert_array_equal(chosen, [9, np.nan, 5])


def test_the_difference_kinds_win_at_ohare_in_2019(shared_data, monkeypatch):
    monkeypatch.setattr(applications, "_LATE_YEARS", 2)
    table = applications.ohare(shared_data / "ohare_summer_tmin.csv").tables["W2 for 2019"]
    for column in ("ours", "ours, no kernel"):
        differences = table.index.str.contains("_d")
        assert table[column][differences].max() < table[column][~differences].min()


@pytest.fixture
def prices(tmp_path):
    rng = np.random.default_rng(0)
    values = 1e5 * rng.lognormal(size=20) * np.exp(0.03 * np.arange(18))[:, None]
    frame = pd.DataFrame({"year": np.arange(2000, 2018).repeat(20), "price": values.ravel()})
    frame.to_csv(tmp_path / "prices.csv", index=False)
    return str(tmp_path / "prices.csv"), values


@pytest.mark.parametrize(
    "study",
    [
        "counterexample",
        "interpretation",
        "gaussians",
        "simulation1 --reps 2",
        "rate --reps 2",
        "ohare --data",
        "house-prices --data",
    ],
)
def test_each_study_prints_the_table_that_it_writes(study, prices, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(simulations, "_LENGTHS", (20, 40))
    monkeypatch.setattr(applications, "_LATE_YEARS", 2)
    words = study.split() + [prices[0]] * study.endswith("--data")
    assert main(["paper", *words, "--out", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out" / f"{words[0]}.png").read_bytes().startswith(b"\x89PNG")
    cells = pd.read_csv(tmp_path / "out" / f"{words[0]}-results.csv", index_col=["row", "column"])
    printed = capsys.readouterr().out
    shown = np.array(re.findall(r"-?\d+(?:\.\d+)?(?:e-?\d+)?", printed), dtype=float)
    written = pd.to_numeric(cells.value, errors="coerce").dropna()
    assert len(written) and all(np.isclose(shown, x, 5e-3, 1e-3).any() for x in written)
    if words[0] == "house-prices":  # the naive error, of prices scaled to [0, 1]
        assert "Window 12 needs 26 periods" in printed
        values = prices[1] / prices[1].max()
        naive = 1000 * np.sqrt((np.diff(values[-3:], axis=0) ** 2).mean(axis=1)).mean()
        assert cells.value["last", "ours"] == pytest.approx(naive, rel=0.1)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("ohare", "needs --data"),
        ("ohare --data missing.csv", "missing.csv"),
        ("house-prices --data short.csv", "at least 18 periods"),
        ("gaussians --reps 5", "--reps is for"),
        ("gaussians --out short.csv", "must be a folder"),
        ("rate --reps 1", "at least 2"),
        ("rate --seed -1", "seed must"),
        ("rate --jobs 0", "number of workers"),
    ],
)
def test_bad_options_exit_with_one_message(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "short.csv").write_text("year,price\n2000,1\n2000,2\n2001,3\n2001,5\n")
    assert main(["paper", *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "paper-results").exists()
