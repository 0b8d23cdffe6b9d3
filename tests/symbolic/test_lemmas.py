"""Lemmas with hypotheses, noise and derivatives: their verdicts, their steps and their LaTeX."""

import pickle
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from sympy import oo

import transportgeo as tg
from tests.symbolic import steps
from transportgeo.cli import main, paper_laws
from transportgeo.symbolic.checker.facts import FACTS

E, W, NOISE, UNIT = tg.expectation, tg.wasserstein, {"e": tg.Noise}, (0, 1)
TWO = {"e": tg.Noise, "z": tg.Noise}
ORDERED = {"assume": lambda S, T: S <= T}
STEEP = {"assume": lambda F, c: F.lipschitz() <= c}


def d(S, T, q=1):
    return S.distance(T, q)


# Each row has a lemma, a near miss that is false, and the options of both.
LEMMAS = {
    "contraction": (
        lambda S, T, a, e: (E(d(a * S + e, a * T + e)), abs(a) * d(S, T)),
        lambda S, T, a, e: (E(d(a * S + e, a * T + e, 2)), abs(a) * d(S, T, 2)),
        {"a": (-1, 1), **NOISE},
    ),
    "two periods": (
        lambda S, T, a, e, z: (E(d(a * (S + e) + z, a * (T + e) + z)), abs(a) * d(S, T)),
        lambda S, T, a, e, z: (E(d(a * (S + e) + e, a * (T + e) + e)), abs(a) * d(S, T)),
        {"a": (-1, 1), **TWO},
    ),
    "mean map": (lambda T, e: (E(T + e), T), lambda T, e: (E(-e), 0 * T), NOISE),
    "noise comes last": (lambda T, e: (E(T + e / 2), T), lambda T, e: (E(e + T), T), NOISE),
    "estimator": (
        lambda T, a, e, x: (E((a * T + e)(x)) - x, a * (T(x) - x)),
        lambda T, a, e, x: (E((e + a * T)(x)) - x, a * (T(x) - x)),
        {"a": UNIT, **NOISE},
    ),
    "independence": (
        lambda e, z, x: (E(e(x) ** 2 * z(x) ** 2), E(e(x) ** 2) * E(z(x) ** 2)),
        lambda e, z, x: (E(e(x) * e(x)), E(e(x)) * E(z(x))),
        TWO,
    ),
    "bias and variance": (
        lambda S, T, e: (E(d(T + e, S, 2) ** 2), E(d(T + e, T, 2) ** 2) + d(T, S, 2) ** 2),
        lambda S, T, e: (E(d(T + e, S, 2)) ** 2, E(d(T + e, T, 2)) ** 2 + d(T, S, 2) ** 2),
        NOISE,
    ),
    "Jensen": (
        lambda S, T, e: d(S, T, 2) <= E(d(S + e, T + e, 2)),
        lambda S, T, e: d(S, T, 2) >= E(d(S + e, T + e, 2)),
        NOISE,
    ),
    "every outcome": (
        lambda e, x, y: E(e(x * y) ** 2) <= E(e(x) ** 2),
        lambda e, x: e(x) ** 2 <= x**2,
        NOISE,
    ),
    "Lipschitz": (
        lambda S, T, F, c, q: d(S + F, T + F, q) <= c * d(S, T, q),
        lambda S, T, F, c, q: d(S + F, T + F, q) <= c * d(S, T, q) / 2,
        {"q": [1, 2, oo], **STEEP},
    ),
    "two outer maps": (
        lambda S, T, F, H, c: d(S + F, T + H, oo) <= c * d(S, T, oo) + d(F, H, oo),
        lambda S, T, F, H, c: d(S + F, T + H, oo) <= c * d(S, T, oo),
        STEEP,
    ),
    "constants multiply": (
        lambda S, T: (S + T / 2).lipschitz() <= S.lipschitz() * (1 + T.lipschitz()) / 2,
        lambda S, T: (S + T).lipschitz() <= S.lipschitz() + T.lipschitz() - 1,
        {},
    ),
    "substitution": (
        lambda S, T, F: d(F + S, F + T) <= (-F).lipschitz() * d(S, T),
        lambda S, T, F: d(F + S, F + T) <= d(S, T) / F.lipschitz(),
        {},
    ),
    "order": (lambda S, T, F: S + F <= T + F, lambda S, T, F: S + F <= F + T, ORDERED),
    "inverse order": (lambda S, T: -T <= -S, lambda S, T: -S <= -T, ORDERED),
    "scaled order": (
        lambda S, T, a: a * S <= a * T,
        lambda S, T, a: (a - 1) * S <= (a - 1) * T,
        {"a": (0, 2), **ORDERED},
    ),
    "ranges from hypotheses": (
        lambda T, a, b: a * T <= b * T,
        lambda T, a, b: b * T <= a * T,
        {"assume": lambda T, a, b: [T >= 0, a >= 0, a <= b, b <= 1]},
    ),
    "strict": (
        lambda T, x, y: T(x) < T(y),
        lambda T, x, y: T(x) < y,
        {"assume": lambda x, y: x < y},
    ),
    "an equation": (
        lambda S, T, F: (d(S + F, T), 0),
        lambda S, T, F: (d(F + S, T), 0),
        {"assume": lambda S, T, F: (T - F, S)},
    ),
    "d/da up to 1": (
        lambda T, a, x: (sp.diff((a * T)(x), a), T(x) - x),
        lambda T, a, x: (sp.diff((a * T)(x), a), 0),
        {"a": UNIT},
    ),
    "d/da past 1": (
        lambda T, a, x: ((a * T)(x).diff(a), T(T(x)) - T(x)),
        lambda T, a, x: ((a * T)(x).diff(a), T(x) - x),
        {"a": (1, 2)},
    ),
    "d/da below 0": (
        lambda T, a, x: (sp.diff((a * T)(x), a), x - (-T)(x)),
        lambda T, a, x: (sp.diff((a * T)(x), a), (-T)(x) - x),
        {"a": (-1, 0)},
    ),
    "d/dx up to 1": (
        lambda T, a, x: (sp.diff((a * T)(x), x), 1 + a * (T.derivative(x) - 1)),
        lambda T, a, x: (sp.diff((a * T)(x), x), a * T.derivative(x)),
        {"a": UNIT},
    ),
    "d/dx past 1": (
        lambda T, a, x: (
            (a * T).derivative(x),
            (1 + (a - 1) * (T.derivative(T(x)) - 1)) * T.derivative(x),
        ),
        lambda T, a, x: ((a * T).derivative(x), 1 + a * (T.derivative(x) - 1)),
        {"a": (1, 2)},
    ),
    "d/dx below 0": (
        lambda T, a, x: ((a * T).derivative(x), 1 + abs(a) * (1 / T.derivative((-T)(x)) - 1)),
        lambda T, a, x: ((a * T).derivative(x), 1 + abs(a) * (1 - (-T).derivative(x))),
        {"a": (-1, 0)},
    ),
    "normal equation": (
        lambda S, a: (sp.diff(d(a * S, S, 2) ** 2, a), 2 * (a - 1) * d(S, 0 * S, 2) ** 2),
        lambda S, a: (sp.diff(d(a * S, S, 2) ** 2, a), 2 * a * d(S, 0 * S, 2) ** 2),
        {"a": UNIT},
    ),
    "d1 and d2": (lambda S, T: d(S, T) <= d(S, T, 2), lambda S, T: d(S, T, 2) <= d(S, T), {}),
    "d2 and d_inf": (
        lambda S, T: d(S, T, 2) <= d(S, T, oo),
        lambda S, T: d(S, T, oo) <= 10 * d(S, T),
        {},
    ),
    "one point": (
        lambda S, T, x: abs(S(x) - T(x)) <= d(S, T, oo),
        lambda S, T, x: abs(S(x) - T(x)) <= d(S, T, 2),
        {},
    ),
    "interpolation": (
        lambda S, T: d(S, T, 2) ** 2 <= d(S, T) * d(S, T, oo),
        lambda S, T: d(S, T, 2) ** 2 <= d(S, T) ** 2,
        {},
    ),
    "W1 and W2": (
        lambda mu, nu: W(mu, nu, 1) <= W(mu, nu),
        lambda mu, nu: W(mu, nu) <= 3 * W(mu, nu, 1),
        {},
    ),
    "means": (
        lambda mu, nu: abs(mu.mean() - nu.mean()) <= W(mu, nu, 1),
        lambda mu, nu: abs(mu.mean() - nu.mean()) >= W(mu, nu, 1),
        {},
    ),
    "mean of maps": (
        lambda R, S, T: d(tg.barycenter([S, T]), R) <= (d(S, R) + d(T, R)) / 2,
        lambda R, S, T: (d(tg.barycenter([S, T]), R), (d(S, R) + d(T, R)) / 2),
        {},
    ),
    "a map that comes first": (
        lambda S, T, e: (E(d(e + S, e + T, oo)), d(S, T, oo)),
        lambda S, T, e: (E(d(e + S, e + T)), d(S, T)),
        NOISE,
    ),
}


@cache
def proof(name):
    # With one case, the search cannot cover for a wrong proof.
    return tg.check(LEMMAS[name][0], cases=1, seconds=120, **LEMMAS[name][2])


@cache
def refutation(name):
    return tg.check(LEMMAS[name][1], seconds=120, **LEMMAS[name][2])


def polyline(rng, lean):
    x = np.linspace(0, 1, 6)
    return tg.TransportMap.from_knots(x, x + lean * x * (1 - x) * rng.uniform(0.8, 1, 6), UNIT)


def values_for(name, rng):
    """Random values of every argument that meet the hypotheses of the lemmas above."""
    leans = dict(zip("RSFHT", [0.3, -0.5, 0.6, -0.4, 0.5]))
    values = {key: polyline(rng, lean) for key, lean in leans.items()}
    for key in "ez":
        up = polyline(rng, 0.7)
        x, y = up.knots
        values[key] = [(up, 0.25), (tg.TransportMap.from_knots(x, (4 * x - y) / 3, UNIT), 0.75)]
    for key in ("mu", "nu"):
        values[key] = tg.Distribution.from_quantiles([0, 0.3, 1], np.sort(rng.normal(size=3)))
    a, x = rng.uniform(*LEMMAS[name][2].get("a", UNIT)), rng.random()
    values |= {"a": a, "b": (1 + a) / 2, "x": x, "y": (1 + x) / 2, "q": rng.choice([1, 2, np.inf])}
    values["c"] = values["F"].lipschitz()
    if name == "an equation":
        values["T"] = values["S"] + values["F"]
    return values


@pytest.mark.parametrize("name", LEMMAS)
def test_a_lemma_is_proved_and_each_step_holds_in_numbers(name):
    result, rng = proof(name), np.random.default_rng(0)
    assert result.status == "proved"
    found = [
        pair
        for _ in range(10)
        for pair in steps.tried(result.steps, values_for(name, rng), UNIT, rng)
    ]
    assert [step for step, false in found if false] == []
    assert {step for step, _ in found} == set(result.steps)
    for number, step in enumerate(result.steps, 1):
        assert step.startswith(f"({number}) ") and all(used < number for used in step.uses)
        assert step.fact in step or step.uses
    assert all(any(fact in step for step in result.steps) for fact in result.facts)


@pytest.mark.parametrize("name", LEMMAS)
def test_a_near_miss_is_refuted_and_never_proved(name):
    assert not tg.check(LEMMAS[name][1], cases=1, **LEMMAS[name][2])
    assert refutation(name).status == "refuted"
    assert refutation(name).steps == ()


def test_a_false_step_is_caught():
    rng = np.random.default_rng(0)
    step = pickle.loads(pickle.dumps(proof("d1 and d2").steps[2]))
    step.left, step.right = step.right, step.left
    assert [false for _, false in steps.tried([step], values_for("order", rng), UNIT, rng)] == [
        True
    ]


def test_every_fact_serves_a_lemma_and_stands_in_the_manual():
    assert {fact for name in LEMMAS for fact in proof(name).facts} == {fact.name for fact in FACTS}
    manual = (Path(__file__).parents[2] / "docs" / "checker.md").read_text(encoding="utf-8")
    assert [fact.name for fact in FACTS if f"| {fact.name} |" not in manual] == []


@pytest.mark.parametrize(
    "claim",
    [
        lambda S, T: d(S + T, 0 * S) <= d(S, 0 * S) + d(T, 0 * S),
        lambda S, T: d(S, T, oo) <= 1000 * d(S, T),
        lambda R, S, T: d(S / 2 + R / 2, T / 2 + R / 2) <= d(R, R) / 2 + d(S, T) / 2,
        lambda S, T, F: d(S + F, T + F) <= 20 * d(S, T),
    ],
)
def test_a_witness_with_a_spike_is_exact_and_fails_in_the_numeric_algebra_too(claim):
    result = tg.check(claim, seconds=120)
    assert result.left.is_Rational and result.left > result.right
    assert not claim(**{name: T.to_numeric() for name, T in result.witness.items()})


def test_the_bound_for_atm_2_is_refuted():
    def claim(S1, S2, T1, T2, a, b):
        return d(b * S2 + a * S1, b * T2 + a * T1) <= a * d(S1, T1) + b * d(S2, T2)

    witness = tg.check(claim, a=UNIT, b=UNIT, seconds=120).witness
    numeric = {k: float(v) if k in "ab" else v.to_numeric() for k, v in witness.items()}
    assert not claim(**numeric)


def test_a_verdict_is_typeset_in_a_notebook_and_survives_pickling():
    result = proof("Lipschitz")
    assert (
        result._repr_latex_() == result.to_latex() == pickle.loads(pickle.dumps(result)).to_latex()
    )
    assert r"\text{if } \mathrm{Lip}(F) \le c" in result.to_latex()
    assert result.to_latex().count(r") \quad &") == len(result.steps)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_of_every_verdict_compiles(tmp_path):
    verdicts = [check(name) for name in LEMMAS for check in (proof, refutation)]
    verdicts += [
        tg.check(
            lambda Big_map_, ε, é_1, 名: (E(Big_map_ + ε)(é_1), Big_map_(é_1)),
            ε=tg.Noise,
            é_1=UNIT,
            名=[1, 2],
        ),
        tg.check(lambda mu, nu, t: (W(mu, tg.geodesic(mu, nu, t)), t * W(mu, nu)), t=UNIT, cases=1),
        tg.check(
            lambda T, n: ((-T).inverse().derivative(n), 0),
            n=0,
            T=tg.TransportMap.from_sympy(sp.Symbol("x") ** 2),
        ),
        tg.check(lambda a: (a, a) if a == 1 else (0, 0), cases=2),
    ]
    body = "\n".join(verdict.to_latex() for verdict in verdicts)
    preamble = r"\documentclass{article}\usepackage{amsmath}\allowdisplaybreaks\begin{document}"
    (tmp_path / "proofs.tex").write_text(preamble + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "proofs.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, (tmp_path / "proofs.log").read_text(errors="replace")[-1500:]


def test_the_command_proves_the_papers_statements_and_refutes_its_errata(capsys):
    assert main(["laws", "--paper", "--steps"]) == 0
    lines = capsys.readouterr().out.splitlines()
    texts = [text for rows in paper_laws.SECTIONS.values() for text, _, _ in rows]
    verdicts = [line.rsplit(None, 1) for line in lines if line.endswith(("  proved", "  refuted"))]
    false = ("Erratum", "Not a law")
    assert verdicts == [[t, "refuted" if t.startswith(false) else "proved"] for t in texts]
    assert any(line.endswith("by the sign argument") for line in lines)
