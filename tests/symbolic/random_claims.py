"""Random claims, true and false, and judges of the checker's verdicts on them.

For a long run: ``python -m tests.symbolic.random_claims 0 5000``.
"""

import ast
import itertools
import math
import random
import re
import sys
import time
from collections import Counter
from contextlib import suppress
from functools import cache, partial
from traceback import format_exc
from typing import NamedTuple

import numpy as np
import sympy as sp
from sympy.abc import x

import transportgeo as tg
from tests.symbolic import plain, steps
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
SLOPES = """
D(({r} * {A})(y), a) = {B}(y) - y
D((a * {A})(y), a) {any} {A}(y) - y
D((a * S)(y), a) = {moved}
D((a * {A})(y), y) {any} 1 + {r} * ({A}.derivative(y) - 1)
({A} + {B}).derivative(y) {any} {B}.derivative({inner}) * {A}.derivative(y)
(-{A}).derivative({inner}) * {A}.derivative(y) {any} {c}
D((a * S).distance(T, 2)**2, a) {any} 2 * a * S.distance(0 * S, 2)**2
"""
# After "if" come the hypotheses. E is an expectation over the noises e and z.
MAPS_IF = """
{A} + {C} <= {B} + {C} if {A} <= {B}
{C} + {A} <= {C} + {B} if {order}
-{B} <= -{A} if {order}
{r} * {A} <= {r} * {B} if {order}
{A} + {A} <= {B} + {B} if {order}
{A} <= {C} if S <= T; {second}
{r} * {A} <= {s} * {A} if {A} >= 0 * S; a <= b
{r} * {A} <= 0 * S if S <= 0 * S; {sign}
{A} + {C} = {B} + {C} if S = T
{A} = {C} - {B} if S + T = R
{r} * ({s} * {A}) = ({r} * {s}) * {A} if {sign}; abs(b) <= 1
E({A} + e) = {A}
E(e + {A}) = {A}
E({r} * {A} + e + {noise}) = {r} * {A}
E({A} + {r} * e) = {A}
E({A} + e) <= E({B} + {noise}) if {order}
{A} + e <= {B} + {noise} if {order}
"""
VALUES_IF = """
({A} + R).distance({B} + R, {q}) {le} {c} * b * {A}.distance({B}, {q}) if R.lipschitz() <= b
({A} + {C}).distance({B} + {C}, {q}) {le} 2 * {A}.distance({B}, {p}) if R.lipschitz() <= 2
abs({A}(y) - {A}({r} * y)) {le} {c} * 3 * abs(y - {r} * y) if S.lipschitz() <= 3; {sign}
({A} + {B}).lipschitz() {le} {c} * {A}.lipschitz() * b if T.lipschitz() <= b
({r} * {A}).lipschitz() {any} 1 - {r} + {r} * {A}.lipschitz() if {sign}
(R + {A}).distance(R + {B}, {q}) {le} {c} * b * {A}.distance({B}, {q}) if {steep}.lipschitz() <= b
{A}.distance({C}, {q}) {any} {A}.distance({B}, {q}) + {B}.distance({C}, {q}) if S <= T; {second}
{A}.distance({C}, {q}) {le} {c} * (a + b) if S.distance(T, {q}) <= a; T.distance(R, {p}) <= b
abs({A}(y) - {B}(y)) {le} {c} * a if S.distance(T, {q}) {le} a
({r} * {A}).distance({r} * {B}, {q}) {le} {A}.distance({B}, {q}) if abs(a) {le} 1
{A}({r} * y) {le} {B}(y) if {order}; {sign}
({P} + {A}).mean() {le} ({P} + {B}).mean() if {order}
{r} * {s} {le} {c} * {s}**2 if {sign}; a {le} b
E(({r} * {A} + e).distance({r} * {B} + {noise}, {q})) {any} abs({r}) * {A}.distance({B}, {q})
E(({A} + e).distance({B} + e)) {any} {c} * {A}.distance({B})
E((e + {A}).distance(e + {B}, {q})) {any} {A}.distance({B}, {q})
E(({A} + e + {noise}).distance({B} + e + {noise})) {any} {A}.distance({B})
E(({r} * {A} + e)(y)) - y {any} {s} * ({A}(y) - y)
E(e(y) * {noise}({A}(y))) {any} y * {A}(y)
E(e({A}(y))**2) {any} {c} * {A}(y)**2
E(abs(e({A}(y)) - {noise}({B}(y)))) {any} abs({A}(y) - {B}(y))
{A}.distance({B}, {q}) {le} {c} * E(({A} + e).distance({B}, {q}))
E(({A} + e).distance({B} + e, {q})) {le} {c} * 2 * {A}.distance({B}, {q}) if e.lipschitz() <= 2
E(({P} + e).mean()) {any} {c} * {P}.mean()
E(({P} + e).var()) {any} {P}.var()
E(W({P} + e, {Q} + {noise}, {q})) {any} W({P}, {Q}, {q})
"""


def forms(*texts):
    return [(kind, line) for kind, text in texts for line in text.strip().splitlines()]


FORMS = forms(
    ("map", MAPS), ("family", FAMILIES), ("law", LAWS), ("value", VALUES), ("value", SLOPES)
)
FORMS_IF = forms(("map", MAPS_IF), ("value", VALUES_IF))
NOISES = ("e", "z")


class Deferred(ast.NodeTransformer):
    """Make the operand of E a function of the noises, and that of D one of its variable."""

    def visit_Call(self, node):
        self.generic_visit(node)
        if getattr(node.func, "id", None) in ("E", "D"):
            names = "e=None, z=None" if node.func.id == "E" else node.args[1].id
            node.args[0] = ast.parse(f"lambda {names}: {ast.unparse(node.args[0])}").body[0].value
        return node


def statement(text):
    left, relation, right = re.split(r" ([<>]?=|<) ", text)
    return (right, "<=", left) if relation == ">=" else (left, relation, right)


class Claim(NamedTuple):
    kind: str
    left: str
    relation: str
    right: str
    support: tuple
    given: dict
    cases: int
    hypotheses: tuple = ()

    @property
    def names(self):
        text = f"{self.left} {self.right} {self.hypotheses}"
        return sorted(set(re.findall(r"(?<![\w.])([RSTabeknyz]|mu|nu|rho)\b", text)))

    def function(self, scope, body):
        return eval(f"lambda {', '.join(self.names)}: {body}", scope)

    def sides(self, scope, values, mean, slope, floats=r"\g<0>"):
        """Return (left, relation, right) of the claim and of each hypothesis, in each outcome."""
        noises = {name: values[name] for name in NOISES if name in values}
        rows = list(itertools.product(*noises.values()))
        outcomes = [dict(zip(noises, (T for T, _ in row))) for row in rows]
        chances = [math.prod(p for _, p in row) for row in rows]
        scope = scope | {"E": lambda f: mean([f(**maps) for maps in outcomes], chances), "D": slope}
        found = []
        for left, relation, right in [self[1:4], *self.hypotheses]:
            body = re.sub(r"\d+\.\d+|\de-\d+", floats, f"({left}, {relation!r}, {right})")
            f = self.function(scope, ast.unparse(Deferred().visit(ast.parse(body))))
            some = outcomes[:1] if "E(" in body else outcomes
            found.append(lambda f=f, some=some: [f(**values | maps) for maps in some])
        return found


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

    kind, form = choose(FORMS_IF if seed % 8 < 3 else FORMS)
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
        moved=choose(["S(y) - y", "S(S(y)) - S(y)", "y - (-S)(y)"]),
        inner=choose(["S(y)", "S(y)", "y"]),
        order=choose(["S <= T"] * 3 + ["T <= S"]),
        second=choose(["T <= R"] * 3 + ["R <= T"]),
        sign=choose(["a >= 0; a <= 1"] * 3 + ["a >= 0", "0 < a", "a <= 0", "a * a <= a"]),
        noise=choose(["e", "e", "z", "z", "(-e)"]),
        steep=choose(["(-R)", "(-R)", "R"]),
    )
    text, _, hypotheses = text.partition(" if ")
    hypotheses = tuple(map(statement, filter(None, hypotheses.split("; "))))
    unit = kind == "family" or (seed % 8 < 3 and rng.random() < 0.5)
    support = (0, 1) if unit else choose(SUPPORTS)
    claim = Claim(kind, *statement(text), support, {}, choose([1, 1, 2, 2, 6]), hypotheses)
    given = {"a": choose(RANGES), "b": choose(RANGES), "n": choose([int, int, [0, 1, 2], 2])}
    given["k"] = choose([20, 51, 53, 60]) if "0.1**k" not in text else 20
    given |= dict.fromkeys(NOISES, tg.Noise)
    if "lipschitz() <= b" in str(hypotheses).replace("', '", " "):
        given["b"] = choose([float, (1, 3), 2])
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


@cache
def exact_low(support):
    (lo, middle, hi), (_, dip, _) = (map(sp.Rational, row) for row in low_knots(support))
    rows = [(lo + (x - lo) / 2, x <= middle), (dip + 3 * (x - middle) / 2, x <= hi)]
    return tg.TransportMap.from_sympy(sp.Piecewise((x, x <= lo), *rows, (x, True)), support)


def verdict_of(claim):
    exact = tg.TransportMap.from_sympy
    scope = {
        "LOW": exact_low(claim.support),
        "power": lambda p: exact(x**p),
        "bent": lambda c: exact(c * x**2 + (1 - c) * x),
        "W": tg.wasserstein,
        "G": tg.geodesic,
        "Rational": sp.Rational,
        "inf": math.inf,
        "E": tg.expectation,
        "D": sp.diff,
    }

    def body(left, relation, right):
        return f"(({left}) {',' if relation == '=' else relation} ({right}))"

    function = claim.function(scope, body(*claim[1:4]))
    options = {"support": claim.support, "cases": claim.cases, "seconds": SECONDS}
    if claim.hypotheses:
        items = ", ".join(itertools.starmap(body, claim.hypotheses))
        options["assume"] = claim.function(scope, f"[{items}]")
    try:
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
    # A distance has the few digits of its quadrature.
    slope = partial(plain.slope, step=1e-6) if "distance" in claim.left else plain.slope
    return claim.sides(scope, values, plain.mean, inward(claim, slope), r"mpf('\g<0>')")


def numeric_sides(claim, values):
    scope = {
        "LOW": tg.TransportMap.from_knots(*low_knots(claim.support), claim.support),
        "W": tg.wasserstein,
        "G": tg.geodesic,
        "Rational": lambda p, q: p / q,
        "inf": math.inf,
    }

    def mean(found, chances):
        is_map = isinstance(found[0], tg.TransportMap)
        return tg.barycenter(found, chances) if is_map else np.dot(found, chances)

    def slope(f, x, side):
        return (f(x + side * 1e-7) - f(x)) / (side * 1e-7)

    return claim.sides(scope, values, mean, inward(claim, slope))


def inward(claim, slope):
    """Return a derivative that at the top of its variable's range is taken from below."""

    def derivative(f, x):
        over = claim.given.get(f.__code__.co_varnames[0], claim.support)
        return slope(f, x, -1 if isinstance(over, tuple) and x == over[1] else 1)

    return derivative


def draw(claim, name, rng, drawn):
    """Return a random value of an argument: for the numeric algebra, and for mpmath."""
    support = claim.support
    lo, hi = max(support[0], -3), min(support[1], 3)

    def knots(lo, hi):
        steps = np.cumsum([0, *rng.uniform(0.2, 1, 4)])
        return [*(lo + (hi - lo) * steps[:-1] / steps[-1]), hi]

    def both(xs, ys):
        return tg.TransportMap.from_knots(xs, ys, support), plain.polyline(xs, ys, support)

    if name in NOISES:
        xs = np.linspace(lo, hi, 5)
        move = np.r_[0, rng.integers(-15, 16, 3), 0] * (hi - lo) / 512
        pairs = zip(both(xs, xs + 3 * move), both(xs, xs - move))
        return tuple([(first, 0.25), (second, 0.75)] for first, second in pairs)
    if name == "T" and ("S", "=", "T") in claim.hypotheses:
        return drawn["S"]
    if name == "T" and ("S + T", "=", "R") in claim.hypotheses:
        return tuple(-S + R for S, R in zip(drawn["S"], drawn["R"]))
    if name in "RST" and claim.hypotheses and rng.random() < 0.8:  # many such are in order
        xs = np.linspace(lo, hi, 5)
        bump = np.array([0, 2, 3, 2, 0]) * rng.uniform(-1, 1) + np.r_[0, rng.normal(0, 0.1, 3), 0]
        return both(xs, xs + bump * (hi - lo) / 12)
    if name in "RST":
        # Most maps end on the diagonal, so that their distances are finite.
        drift = [rng.choice([0, 0, 0, 0.5]) * math.isinf(end) for end in support]
        return both(knots(lo, hi), knots(lo + drift[0], hi + drift[1]))
    if name in ("mu", "nu", "rho"):
        whole_line = all(map(math.isinf, support))
        ends = rng.uniform(-2, 0) + np.array([0, 2]) if whole_line else unit_of(support)
        xs, ys = knots(0, 1), knots(*ends)
        return tg.Distribution.from_quantiles(xs, ys), plain.Law(plain.polyline(xs, ys, support))
    over = (lo, hi) if name == "y" else claim.given[name]
    over = {int: list(range(-3, 4)), float: (-2.5, 2.5)}[over] if isinstance(over, type) else over
    if isinstance(over, tuple):
        ends = [] if "D(" in claim.left + claim.right else over  # a kink may be at an end
        over = [*ends, *rng.uniform(*over, 6).round(5)]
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


def failures(statements, points, slack):
    """Yield the two sides wherever a statement fails, in some outcome or at some point."""
    for left, relation, right in statements():
        if hasattr(left, "quantile"):
            left, right = left.quantile, right.quantile
        if isinstance(left, tg.TransportMap):
            pairs = zip(left(points), right(points))
        else:
            pairs = [(left(p), right(p)) for p in points] if callable(left) else [(left, right)]
        for pair in pairs:
            if not any(map(math.isnan, pair)) and not holds(pair[0], relation, pair[1], slack):
                yield pair


def grid(claim):
    return np.linspace(*np.clip(claim.support, -4, 4), 97)


def faults_of_proof(claim, verdict, seed, counts):
    """Try the claim and each printed step on random values that satisfy the hypotheses."""
    rng, tries = np.random.default_rng(seed), 0
    slopes = "D(" in claim.left + claim.right
    for _ in range(60):
        drawn = {}
        for name in claim.names:
            drawn[name] = draw(claim, name, rng, drawn)
        numeric, precise = ({name: pair[i] for name, pair in drawn.items()} for i in (0, 1))
        lo, hi = (0, 1) if claim.kind == "law" else np.clip(claim.support, -4, 4)
        points = rng.uniform(lo, hi, 3)
        judges = [(numeric_sides, numeric, 1e-5 if slopes else 1e-8)] * (claim.kind != "family")
        judges += [(plain_sides, precise, 1e-30)] * (claim.kind != "value")
        with suppress(ValueError):  # the claim is not defined there
            given = numeric_sides(claim, numeric)[1:]
            if any(any(failures(each, grid(claim), 1e-13)) for each in given):
                continue
            for sides, values, slack in judges:
                for pair in failures(sides(claim, values)[0], points, slack):
                    yield f"{sides.__name__} gives {pair} at {drawn}"
            counts["proofs tried"] += not tries
            tries += 1
        for step, false in (
            steps.tried(verdict.steps, numeric, claim.support, rng) if 0 < tries <= 2 else ()
        ):
            counts["steps tried"] += 1
            if false:
                yield f"the step {step} is false at {numeric}"
        if tries == 4:
            return


def is_allowed(value, over):
    if isinstance(over, type):
        return over is float or value.is_integer
    if isinstance(over, tuple):
        return over[0] <= value <= over[1]
    return float(value) in (over if isinstance(over, list) else [over])


def as_plain(claim, value):
    if isinstance(value, tg.Noise):
        return [(as_plain(claim, T), plain.number(chance)) for T, chance in value]
    if isinstance(value, sp.Expr):
        return plain.number(value)
    f, breaks = plain.function(value.expr), plain.kinks(value.expr)
    if isinstance(value, tg.Distribution):
        return plain.Law(f, lambda: breaks)
    return plain.Map(f, claim.support, breaks=lambda: breaks)


def faults_of_witness(claim, verdict):
    """Work out the hypotheses and both sides at the witness in mpmath."""
    values = {name: as_plain(claim, value) for name, value in verdict.witness.items()}
    points = list(map(mp.mpf, grid(claim)[::4]))
    for name, value in verdict.witness.items():
        if isinstance(value, sp.Expr):
            if not is_allowed(value, claim.given.get(name, claim.support)):
                yield f"{name} = {value} is out of its range"
        elif name in NOISES:
            mean = plain.mean(*zip(*values[name]))
            if any(abs(mean(p) - p) > 1e-30 for p in points):
                yield f"{name} is not centred"
    statements, *given = plain_sides(claim, values)
    for each in given:
        for pair in failures(each, points, 1e-6):
            yield f"a hypothesis has the sides {pair}"
    if claim.kind != "value":
        if not any(failures(statements, [plain.number(verdict.point)], 1e-30)):
            yield f"mpmath finds no failure at {verdict.point}"
        return
    # Quadrature across kinks has few digits, so it confirms the sides, and SymPy their order.
    stated = [float(side) for side in (verdict.left, verdict.right)]
    found = [(left, right) for left, _, right in statements()]
    if not any(all(holds(a, "=", b, 1e-3) for a, b in zip(pair, stated)) for pair in found):
        yield f"mpmath gives {found}, not {stated}"
    if holds(stated[0], claim.relation, stated[1], 0):
        yield f"the sides {stated} do not refute it"


def judge(seed, counts):
    """Count one random claim's verdict. Return its clock and CPU time, and any fault."""
    claim = generate(seed)
    start = time.monotonic(), time.process_time()
    verdict = verdict_of(claim)
    seconds = time.monotonic() - start[0], time.process_time() - start[1]
    status = "refused" if verdict is None else verdict.status
    counts[status] += 1
    if claim.hypotheses or set(NOISES) & set(claim.names):
        counts[f"{status}, with hypotheses or noise"] += 1
    faults = []
    if status == "proved":
        faults = list(faults_of_proof(claim, verdict, seed, counts))
    elif status == "refuted":
        faults = list(faults_of_witness(claim, verdict))
    return seconds, [f"seed {seed}: {claim}\n{verdict}\n{fault}" for fault in faults[:1]]


def main(start, stop):
    counts, longest = Counter(), np.zeros(2)
    for seed in range(start, stop):
        try:
            seconds, faults = judge(seed, counts)
        except Exception:  # in the checker or in a judge; the run goes on
            seconds, faults = (0, 0), [f"seed {seed}: {generate(seed)}\n{format_exc(-3)}"]
        if max(seconds) > SECONDS:
            faults.append(f"seed {seed} is late, by the clock and the CPU: {seconds}")
        counts["faults"] += len(faults)
        longest = np.maximum(longest, seconds)
        for fault in faults:
            print(fault, flush=True)
        if (seed + 1) % 50 == 0 or seed + 1 == stop:
            print(f"to {seed + 1}: {dict(counts)}; longest {longest.round(2)} s", flush=True)
    return counts["faults"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
