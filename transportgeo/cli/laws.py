"""``transportgeo laws``: check each law and non-law of the algebra, and print what is found."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from math import inf
from typing import Any, NamedTuple

from transportgeo.algebra import geodesic, wasserstein

_CASES = 40
_UNIT = (0, 1)


class Row(NamedTuple):
    """A claim as it is printed and as it is run, with the options of its check."""

    text: str
    claim: Callable[..., Any]
    ranges: dict[str, Any] = {}


def _triangle(q: float) -> Row:
    return Row(
        f"d{q}(S, T) <= d{q}(S, R) + d{q}(R, T)",
        lambda R, S, T: S.distance(T, q) <= S.distance(R, q) + R.distance(T, q),
    )


ROWS = (
    Row("(R + S) + T = R + (S + T)", lambda R, S, T: ((R + S) + T, R + (S + T))),
    Row("T + id = T", lambda T: (T + T.identity(T.support), T)),
    Row("id + T = T", lambda T: (T.identity(T.support) + T, T)),
    Row("T - T = id", lambda T: (T - T, T.identity(T.support))),
    Row("-T + T = id", lambda T: (-T + T, T.identity(T.support))),
    Row("S + T = T + S", lambda S, T: (S + T, T + S)),
    Row("-(S + T) = (-T) + (-S)", lambda S, T: (-(S + T), (-T) + (-S))),
    Row("(-a) * T = a * (-T)", lambda T, a: ((-a) * T, a * (-T))),
    Row("-(a * T) = (-a) * T", lambda T, a: (-(a * T), (-a) * T)),
    Row(
        "a * (b * T) = (a b) * T, for a, b in [0, 1]",
        lambda T, a, b: (a * (b * T), (a * b) * T),
        {"a": _UNIT, "b": _UNIT},
    ),
    Row("a * (b * T) = (a b) * T", lambda T, a, b: (a * (b * T), (a * b) * T)),
    Row("(m + n) * T = m * T + n * T, for integers", lambda T, m, n: ((m + n) * T, m * T + n * T)),
    Row("(a + b) * T = a * T + b * T", lambda T, a, b: ((a + b) * T, a * T + b * T)),
    Row("a * (S + T) = a * S + a * T", lambda S, T, a: (a * (S + T), a * S + a * T)),
    Row("d1(S, T) = d1(-S, -T)", lambda S, T: (S.distance(T), (-S).distance(-T))),
    Row(
        "d1(a * S, a * T) = |a| d1(S, T), for |a| <= 1",
        lambda S, T, a: ((a * S).distance(a * T), abs(a) * S.distance(T)),
        {"a": (-1, 1)},
    ),
    Row("d2(S, T) = d2(-S, -T)", lambda S, T: (S.distance(T, q=2), (-S).distance(-T, q=2))),
    Row(
        "W2(mu, mu + t * (nu - mu)) = t W2(mu, nu), for t in [0, 1]",
        lambda mu, nu, t: (wasserstein(mu, mu + t * (nu - mu)), t * wasserstein(mu, nu)),
        {"t": _UNIT},
    ),
    Row(
        "mean(mu_t) = (1 - t) mean(mu) + t mean(nu)",
        lambda mu, nu, t: (geodesic(mu, nu, t).mean(), (1 - t) * mu.mean() + t * nu.mean()),
        {"t": _UNIT},
    ),
    Row(
        "dinf(E + S, E + T) = dinf(S, T)",
        lambda E, S, T: ((E + S).distance(E + T, inf), S.distance(T, inf)),
    ),
    _triangle(1),
    _triangle(2),
    _triangle(inf),
    Row(
        "W2(mu, nu) <= W2(mu, rho) + W2(rho, nu)",
        lambda mu, nu, rho: wasserstein(mu, nu) <= wasserstein(mu, rho) + wasserstein(rho, nu),
    ),
    Row(
        "W2(mu_t, rho) <= (1 - t) W2(mu, rho) + t W2(nu, rho)",
        lambda mu, nu, rho, t: (
            wasserstein(geodesic(mu, nu, t), rho)
            <= (1 - t) * wasserstein(mu, rho) + t * wasserstein(nu, rho)
        ),
        {"t": _UNIT},
    ),
    Row(
        "d1(a * S, a * T) <= d1(S, T), for |a| <= 1",
        lambda S, T, a: (a * S).distance(a * T) <= S.distance(T),
        {"a": (-1, 1)},
    ),
    Row("d1(S + E, T + E) <= d1(S, T)", lambda S, T, E: (S + E).distance(T + E) <= S.distance(T)),
)


def add_options(parser: ArgumentParser) -> None:
    """Add the command's options."""
    parser.add_argument(
        "--paper",
        action="store_true",
        help="check the statements and errata of Zhu and Müller's paper, in its order",
    )
    parser.add_argument("--steps", action="store_true", help="print each proof, line by line")


def _print_verdicts(rows: Sequence[Row], width: int, *, steps: bool) -> None:
    from transportgeo.symbolic import check

    for row in rows:
        result = check(row.claim, cases=_CASES, **row.ranges)
        print(f"{row.text:<{width}}  {result.verdict}")
        for line in [*result._details(), *(result.steps if steps else ())]:
            print(f"    {line}", flush=True)


def run(args: Any = None) -> None:
    """Print each claim with its verdict, and under it the condition and facts, or the witness."""
    steps = getattr(args, "steps", False)
    print("S + T applies S first, a * T scales, and -T inverts.")
    if not getattr(args, "paper", False):
        width = max(len(row.text) for row in ROWS)
        print("mu_t is a share t in [0, 1] of the way from mu to nu.\n")
        print(f"{'Claim':<{width}}  Verdict")
        _print_verdicts(ROWS, width, steps=steps)
        return
    from transportgeo.cli.paper_laws import SECTIONS, UNCHECKED

    print("e is centred noise, and E is the mean over it. Each erratum is to be refuted.")
    width = max(len(text) for rows in SECTIONS.values() for text, _, _ in rows)
    for title, rows in SECTIONS.items():
        print(f"\n{title}")
        _print_verdicts([Row(*row) for row in rows], width, steps=steps)
    print(f"\n{UNCHECKED}")
