"""Random claims, true and false, and two judges of the checker's verdicts on them.

For a long run: ``python -m tests.symbolic.random_claims 0 5000``.
"""

import math
import random
import re
import sys
import time
from collections import Counter
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.abc import x

import transportgeo as tg
from tests.symbolic import plain
from tests.symbolic.plain import mp

SECONDS = 10
SUPPORTS = [(0, 1), (0, 1), (-1, 3), (0, math.inf), (-math.inf, 2), (-math.inf, math.inf)]
RANGES = [(0, 1), (0, 1), (0, 1), (-1, 1), (-1, 0), (1, 2), (0, 2), float, [0.5, -1], 0.3]
NUMBERS = [
    "2",
    "-1",
    "0.5",
    "0.25",
    "-0.5",
    "1.5",
    "Rational(1,3)",
    "Rational(2,3)",
    "Rational(-1,2)",
]
NEAR = ["(1-0.5**k)", "(1-Rational(1,2)**k)", "(1+1e-20*a-1e-20)", "(0.5+2.0**-k)", "0.1**k", "1"]

# A, B, C stand for maps; P, Q, M for distributions; r, s for scalars; c for a factor
# near 1. Most lines are laws for some ranges of their scalars, or near misses of laws.
MAPS = """
-({A} + {B}) = -{B} - {A}
-({A} + {B}) = -{A} - {B}
{A} + {B} = {B} + {A}
{A} + {B} - {B} = {A}
{A} = {B}
{r} * ({s} * {A}) = ({r} * {s}) * {A}
({r} + {s}) * {A} = {r} * {A} + {s} * {A}
(n + {r}) * {A} = n * {A} + {r} * {A}
(-{r}) * {A} = {r} * (-{A})
-({r} * {A}) = (-{r}) * {A}
n * ({A} + {B} - {A}) = {A} + n * {B} - {A}
{A} + {r} * (-{A} + {B}) = {B} + (1 - {r}) * (-{B} + {A})
{near} * {A} = {A}
{near} * {A} = {other_near} * {A}
{A} <= {B}
{r} * LOW + {A} <= {A}
{A} + {r} * LOW <= {A} + {s} * LOW
{A} + LOW + {B} <= {A} + {B}
{A} + {B} <= {A} + {r} * LOW + {B}
{r} * (LOW + {A}) <= {r} * {A}
({P} + {A}) - {P} = {A}
"""
FAMILIES = """
power(1 + a) + power(1 + b) = power((1 + a) * (1 + b))
power(1 + a) + power(1 + b) = power(1 + a + b)
-power(2 + a) = power(1 / (2 + a))
bent(a * {s}) = {s} * bent(a)
bent({r}) <= bent({s})
{A} + bent({r}) <= {A}
bent({r}) + {A} <= bent({r} * {s}) + {A}
"""
LAWS = """
{P} + ({Q} - {P}) = {Q}
({P} + {A}) + {B} = {P} + ({A} + {B})
({P} + {A}) + {B} = {P} + ({B} + {A})
G({P}, {Q}, {r}) = G({Q}, {P}, 1 - {r})
G({P}, G({P}, {Q}, {r}), {s}) = G({P}, {Q}, {r} * {s})
"""
VALUES = """
{A}.distance({B}, {q}) {le} {c} * {A}.distance({C}, {q}) + {C}.distance({B}, {q})
{A}.distance({B}, {q}) {le} {A}.distance({C}, {q}) + {C}.distance({B}, {p})
abs({A}.distance({C}, {q}) - {C}.distance({B}, {q})) {le} {c} * {A}.distance({B}, {q})
{A}.distance({B}, {q}) {le} {c} * 2 * max({A}.distance({C}, {q}), {C}.distance({B}, {q}))
({r} * {A}).distance({r} * {B}, {q}) {any} {c} * {A}.distance({B}, {q})
({r} * {A}).distance({r} * {B}, {q}) {any} abs({r}) * {A}.distance({B}, {q})
({r} * {A}).distance(0 * {A}, {q}) {any} {s} * {A}.distance(0 * {A}, {q})
({C} + {A}).distance({C} + {B}, {q}) {any} {c} * {A}.distance({B}, {q})
({A} + {C}).distance({B} + {C}, {q}) {any} {A}.distance({B}, {q})
(-{A}).distance(-{B}, {q}) {any} {c} * {A}.distance({B}, {q})
{A}.distance({B}, {q}) {le} {c} * {A}.distance({B}, {p})
{A}.distance({B}, {q}) {any} {r} + {A}.distance({B}, {q})
{A}.distance({B}, {q}) {le} 2 * {r}
abs({A}(y) - {B}(y)) {le} {c} * {A}.distance({B}, {q})
{A}({r} * LOW(y) + (1 - {r}) * y) {le} {B}(y)
({A} + {B})(y) {any} {B}({A}(y)) + {r} * {s} - {s}
W({P}, {Q}, {q}) {le} {c} * W({P}, {M}, {q}) + W({M}, {Q}, {q})
W({P}, G({P}, {Q}, {r}), {q}) {any} {r} * W({P}, {Q}, {q})
W(G({P}, {Q}, {r}), {M}, {q}) {any} (1 - {r}) * W({P}, {M}, {q}) + {r} * W({Q}, {M}, {q})
W(G({P}, {Q}, a), {M})**2 {any} (1-a) * W({P}, {M})**2 + a * W({Q}, {M})**2 - {bend}
G({P}, {Q}, {r}).mean() {any} (1 - {r}) * {P}.mean() + {c} * {r} * {Q}.mean()
abs({P}.mean() - {Q}.mean()) {le} {c} * W({P}, {Q}, {q})
({P} + {r} * LOW).mean() {le} {P}.mean()
G({P}, {Q}, {r}).var() {any} (1 - {r}) * {P}.var() + {r} * {Q}.var()
{P}.quantile(Rational(1,3)) {le} {Q}.quantile(0.75)
2 * {r} * {s} {le} {c} * {r}**2 + {s}**2
abs({r} + {s}) {any} abs({r}) + {c} * abs({s})
"""
FORMS = [
    (kind, line)
    for kind, text in {"map": MAPS, "family": FAMILIES, "law": LAWS, "value": VALUES}.items()
    for line in text.strip().splitlines()
]


class Claim(NamedTuple):
    kind: str
    left: str
    relation: str
    right: str
    support: tuple
    given: dict
    cases: int

    @property
    def names(self):
        return sorted(set(re.findall(r"\b([RSTabkny]|mu|nu|rho)\b", f"{self.left} {self.right}")))

    def function(self, scope, joint=",", floats=r"\g<0>"):
        body = f"({self.left}) {joint} ({self.right})"
        body = re.sub(r"\d+\.\d+|\de-\d+", floats, body)
        return eval(f"lambda {', '.join(self.names)}: ({body})", scope)


def generate(seed):
    rng = random.Random(seed)
    choose = rng.choice

    def scalar():
        return f"({choose(['a', 'a', 'a', 'b', 'b', '-a', '1-a', 'a*b', 'n', choose(NUMBERS)])})"

    def moved(name):
        other = choose(["R", "S", "T", "LOW"])
        rare = [f"(-{name})", f"({scalar()} * {name})", f"({name} + {other})", other]
        return choose([name] * 8 + rare)

    def law(name):
        return choose([name] * 8 + ["mu", f"({name} + S)"])

    kind, form = choose(FORMS)
    orders = ["1", "1", "2", "2", "inf", "inf", "3"]
    text = form.format(
        **dict(zip("ABC", map(moved, "STR"))),
        **dict(zip("PQM", map(law, ["mu", "nu", "rho"]))),
        r=scalar(),
        s=scalar(),
        c=choose(["1"] * 5 + ["0.9", "Rational(11,10)"]),
        q=choose(orders),
        p=choose(orders),
        le=choose(["<="] * 5 + ["<", ">="]),
        any=choose(["="] * 4 + ["<="] * 3 + ["<", ">="]),
        near=choose(NEAR),
        other_near=choose(NEAR),
        bend=f"{choose(['a', 'a', 'b'])} * (1-a) * W(mu, nu)**2",
    )
    left, relation, right = re.split(r" ([<>]?=|<) ", text)
    if relation == ">=":
        left, relation, right = right, "<=", left
    support = (0, 1) if kind == "family" else choose(SUPPORTS)
    claim = Claim(kind, left, relation, right, support, {}, choose([1, 1, 5, 5, 12]))
    given = {"a": choose(RANGES), "b": choose(RANGES), "n": choose([int, int, [0, 1, 2], 2])}
    given["k"] = choose([20, 51, 53, 60]) if "0.1**k" not in text else 20
    return claim._replace(given={name: given[name] for name in claim.names if name in given})


def unit_of(support):
    """The stretch of a support that distributions fill, and on which LOW moves."""
    lo, hi = support
    if math.isinf(lo):
        return (0, 1) if math.isinf(hi) else (hi - 1, hi)
    return (lo, lo + 1) if math.isinf(hi) else support


def low_knots(support):
    lo, hi = unit_of(support)
    return [lo, (lo + hi) / 2, hi], [lo, (3 * lo + hi) / 4, hi]


def verdict_of(claim):
    (lo, middle, hi), (_, dip, _) = (map(sp.Rational, row) for row in low_knots(claim.support))
    rows = [(lo + (x - lo) / 2, x <= middle), (dip + 3 * (x - middle) / 2, x <= hi)]
    exact = tg.TransportMap.from_sympy
    scope = {
        "LOW": exact(sp.Piecewise((x, x <= lo), *rows, (x, True)), claim.support),
        "power": lambda p: exact(x**p),
        "bent": lambda c: exact(c * x**2 + (1 - c) * x),
        "W": tg.wasserstein,
        "G": tg.geodesic,
        "Rational": sp.Rational,
        "inf": math.inf,
    }
    function = claim.function(scope, "," if claim.relation == "=" else claim.relation)
    try:
        options = {"support": claim.support, "cases": claim.cases, "seconds": SECONDS}
        return tg.check(function, **options, **claim.given)
    except ValueError:  # no case is both defined and small enough
        return None


def plain_sides(claim, values):
    def bent(c):
        if abs(c) > 1:
            raise ValueError("not monotone")
        return plain.Map(lambda s: c * s**2 + (1 - c) * s, (0, 1))

    def power(p):
        if p <= 0:
            raise ValueError("not monotone")
        return plain.Map(lambda s: s**p, (0, 1), lambda s: s ** (1 / p))

    scope = {
        "LOW": plain.polyline(*low_knots(claim.support), claim.support),
        "power": power,
        "bent": bent,
        "W": plain.wasserstein,
        "G": plain.geodesic,
        "Rational": lambda p, q: mp.mpf(p) / q,
        "inf": mp.inf,
        "mpf": mp.mpf,
    }
    return claim.function(scope, floats=r"mpf('\g<0>')")(**values)


def numeric_sides(claim, values):
    scope = {
        "LOW": tg.TransportMap.from_knots(*low_knots(claim.support), claim.support),
        "W": tg.wasserstein,
        "G": tg.geodesic,
        "Rational": lambda p, q: p / q,
        "inf": math.inf,
    }
    return claim.function(scope)(**values)


def draw(claim, name, rng):
    """Return a random value of an argument: for the numeric algebra, and for mpmath."""
    support = claim.support
    lo, hi = max(support[0], -3), min(support[1], 3)

    def knots(lo, hi):
        steps = np.cumsum([0, *rng.uniform(0.2, 1, 4)])
        return [*(lo + (hi - lo) * steps[:-1] / steps[-1]), hi]

    if name in "RST":
        # Most maps end on the diagonal, so that their distances are finite.
        drift = [rng.choice([0, 0, 0, 0.5]) * math.isinf(end) for end in support]
        xs, ys = knots(lo, hi), knots(lo + drift[0], hi + drift[1])
        return tg.TransportMap.from_knots(xs, ys, support), plain.polyline(xs, ys, support)
    if name in ("mu", "nu", "rho"):
        whole_line = all(map(math.isinf, support))
        ends = rng.uniform(-2, 0) + np.array([0, 2]) if whole_line else unit_of(support)
        xs, ys = knots(0, 1), knots(*ends)
        return tg.Distribution.from_quantiles(xs, ys), plain.Law(plain.polyline(xs, ys, support))
    over = (lo, hi) if name == "y" else claim.given[name]
    over = {int: list(range(-3, 4)), float: (-2.5, 2.5)}[over] if isinstance(over, type) else over
    if isinstance(over, tuple):
        over = [*over, *rng.uniform(*over, 6).round(3)]
    value = float(rng.choice(over)) if isinstance(over, list) else over
    return value, plain.number(value)


def holds(left, relation, right, slack):
    """Tell whether a relation holds, or fails by no more than the slack."""
    if math.isinf(left) or math.isinf(right):
        return {"=": left == right, "<=": left <= right, "<": left < right}[relation]
    slack *= 1 + abs(left) + abs(right)
    if relation == "<":
        return left < right
    return left - right <= slack and (relation == "<=" or right - left <= slack)


def faults_of_proof(claim, seed):
    """Try the claim on random maps in the numeric algebra, and point by point in mpmath too."""
    rng = np.random.default_rng(seed)
    for _ in range(6):
        drawn = {name: draw(claim, name, rng) for name in claim.names}
        lo, hi = (0, 1) if claim.kind == "law" else np.clip(claim.support, -4, 4)
        points = rng.uniform(lo, hi, 3)
        judges = [(numeric_sides, 0, 1e-8)] if claim.kind != "family" else []
        judges += [(plain_sides, 1, 1e-30)] if claim.kind != "value" else []
        for sides, which, slack in judges:
            try:
                pair = sides(claim, {name: both[which] for name, both in drawn.items()})
            except ValueError:  # the claim is not defined there
                continue
            if claim.kind == "law":
                pair = [side.quantile for side in pair]
            pairs = [pair] if claim.kind == "value" else [[f(p) for f in pair] for p in points]
            for left, right in pairs:
                defined = not (math.isnan(left) or math.isnan(right))
                if defined and not holds(left, claim.relation, right, slack):
                    yield f"{sides.__name__} gives {left} and {right} at {drawn}"


def is_allowed(value, over):
    if isinstance(over, type):
        return over is float or value.is_integer
    if isinstance(over, tuple):
        return over[0] <= value <= over[1]
    return float(value) in (over if isinstance(over, list) else [over])


def faults_of_witness(claim, verdict):
    """Work out both sides at the witness in mpmath."""
    values = {}
    for name, value in verdict.witness.items():
        if isinstance(value, tg.TransportMap):
            values[name] = plain.Map(plain.function(value.expr), claim.support)
        elif isinstance(value, tg.Distribution):
            values[name] = plain.Law(plain.function(value.expr))
        else:
            values[name] = plain.number(value)
            if not is_allowed(value, claim.given.get(name, claim.support)):
                yield f"{name} = {value} is out of its range"
    left, right = plain_sides(claim, values)
    if claim.kind != "value":
        point = plain.number(verdict.point)
        if holds(left(point), claim.relation, right(point), 1e-30):
            yield f"mpmath gives {left(point)} and {right(point)}"
        return
    # Quadrature across kinks has few digits, so it confirms the sides, and SymPy their order.
    stated = [float(side) for side in (verdict.left, verdict.right)]
    if not all(holds(side, "=", value, 1e-3) for side, value in zip((left, right), stated)):
        yield f"mpmath gives {left} and {right}, not {stated}"
    if holds(stated[0], claim.relation, stated[1], 0):
        yield f"the sides {stated} do not refute it"


def judge(seed):
    """Return the status of one random claim's verdict, its clock and CPU time, and any fault."""
    claim = generate(seed)
    start = time.monotonic(), time.process_time()
    verdict = verdict_of(claim)
    seconds = time.monotonic() - start[0], time.process_time() - start[1]
    status = "refused" if verdict is None else verdict.status
    faults = []
    if status == "proved":
        faults = list(faults_of_proof(claim, seed))
    elif status == "refuted":
        faults = list(faults_of_witness(claim, verdict))
    return status, seconds, [f"seed {seed}: {claim}\n{verdict}\n{fault}" for fault in faults[:1]]


def main(start, stop):
    counts, longest = Counter(), np.zeros(2)
    for seed in range(start, stop):
        status, seconds, faults = judge(seed)
        if max(seconds) > SECONDS:
            faults.append(f"seed {seed} is late, by the clock and the CPU: {seconds}")
        counts.update([status] + ["faults"] * len(faults))
        longest = np.maximum(longest, seconds)
        for fault in faults:
            print(fault, flush=True)
        if (seed + 1) % 250 == 0 or seed + 1 == stop:
            print(f"to {seed + 1}: {dict(counts)}; longest {longest.round(2)} s", flush=True)
    return counts["faults"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
