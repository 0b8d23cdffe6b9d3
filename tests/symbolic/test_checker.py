import dis
import math
import operator
import time
from functools import partial

import pytest
import sympy as sp
from sympy.abc import c, x

import transportgeo as tg
from transportgeo.cli import laws

exact = tg.TransportMap.from_sympy
HALF = sp.S.Half
T1, T2 = exact(x**2), exact((x + x**2) / 2)
QUINTIC, SEPTIC = exact((x + x**5) / 2), exact((x + x**3 + x**7) / 3)


def then(f, g):
    return g.subs(x, f)


def inverse(f):
    y = sp.Symbol("y", positive=True)
    (root,) = (r for r in sp.solve(f - y, x) if r.subs(y, HALF).is_positive)
    return root.subs(y, x)


def times(scalar, f):
    step, result = inverse(f) if scalar < 0 else f, x
    for _ in range(int(abs(scalar))):
        result = then(result, step)
    return result + abs(scalar) % 1 * (then(result, step) - result)


def d2(f, g):
    return sp.sqrt(sp.Integral((f - g) ** 2, (x, 0, 1)))


def d1(f, g):
    return sp.Integral(abs(f - g), (x, 0, 1))


# Each false row of the table, with the same claim in plain SymPy.
NON_LAWS = {
    "S + T = T + S": lambda S, T: (then(S, T), then(T, S)),
    "-(a * T) = (-a) * T": lambda T, a: (inverse(times(a, T)), times(-a, T)),
    "a * (b * T) = (a b) * T": lambda T, a, b: (times(a, times(b, T)), times(a * b, T)),
    "(a + b) * T = a * T + b * T": lambda T, a, b: (
        times(a + b, T),
        then(times(a, T), times(b, T)),
    ),
    "a * (S + T) = a * S + a * T": lambda S, T, a: (
        times(a, then(S, T)),
        then(times(a, S), times(a, T)),
    ),
    "d2(S, T) = d2(-S, -T)": lambda S, T: (d2(S, T), d2(inverse(S), inverse(T))),
    "d1(S + E, T + E) <= d1(S, T)": lambda S, T, E: (d1(then(S, E), then(T, E)), d1(S, T)),
}


@pytest.mark.parametrize("row", laws.ROWS, ids=lambda row: row.text)
def test_each_non_law_has_a_witness_that_plain_sympy_confirms_and_no_law_has_one(row):
    result = tg.check(row.claim, cases=15 if row.text in NON_LAWS else 1, **row.ranges)
    if row.text not in NON_LAWS:
        assert result.verdict == "proved"
        assert "strictly increasing continuous" in result.condition
        return
    assert result.verdict == "refuted"
    values = {name: getattr(value, "expr", value) for name, value in result.witness.items()}
    left, right = NON_LAWS[row.text](**values)
    at = {} if result.point is None else {x: result.point}
    assert result.point is None or result.point.is_Rational
    gap = (left - right).subs(at).evalf(20)
    assert (abs(gap) if result.relation == "=" else gap) > 1e-4
    assert abs(gap - result.difference.subs(at).evalf(20)) < 1e-15


def test_the_command_prints_each_verdict_with_its_facts_or_its_witness(capsys, monkeypatch):
    texts = ["S + T = T + S", "d1(S, T) <= d1(S, R) + d1(R, T)"]
    monkeypatch.setattr(laws, "ROWS", [row for row in laws.ROWS if row.text in texts])
    laws.run()
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[-6:-4] == [f"{texts[0]} refuted", "S = x**2, T = x**2/2 + x/2"]
    assert lines[-3::2] == [f"{texts[1]} proved", "by the triangle inequality"]


def test_given_maps_are_equal_or_differ_by_an_exact_formula():
    result = tg.check(lambda S, T: (S + T, T + S), S=T1, T=T2)
    assert result.difference == x**4 / 4 - x**3 / 2 + x**2 / 4
    assert tg.check(lambda S, T: (S + T, T + S), T1, exact(x**3)).verdict == "proved"


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (sp.sqrt(x + 2 * sp.sqrt(x) + 1) - 1, sp.sqrt(x)),
        (sp.sin(sp.pi * x / 2) ** 2, (1 - sp.cos(sp.pi * x)) / 2),
        ((-exact((x + x**3) / 2)).expr, -exact((x + x**3) / 2)),
    ],
)
def test_equal_maps_are_proved_equal_whatever_their_form(f, g):
    assert tg.check(lambda S, T: (S, T), exact(f), exact(g) if isinstance(g, sp.Expr) else g)


@pytest.mark.parametrize(
    ("f", "g"),
    [
        (x + x * (1 - x) * (2 * x - 1) * (3 * x - 1) * (3 * x - 2) / 10**200, x),
        (sp.sqrt(x + x * (1 - x) / 10**200), sp.sqrt(x)),
        (sp.Piecewise((x, x < 0.999), (0.999 + 1000 * (x - 0.999) ** 2, True)), x),
        (sp.Piecewise((x / 2, x < 0.3), (x, True)), sp.Piecewise((x / 2, x <= 0.3), (x, True))),
    ],
)
def test_a_tiny_or_local_difference_is_found(f, g):
    S, T = exact(f), exact(g)
    result = tg.check(lambda S, T: (S, T), S, T)
    assert result.verdict == "refuted"
    assert S.expr.subs(x, result.point) != T.expr.subs(x, result.point)


def test_implicit_inverses_are_compared_exactly():
    assert tg.check(lambda S, T: (-S - T, -exact((T + S).expr)), QUINTIC, SEPTIC)
    assert tg.check(lambda S, T: (S.distance(T), (-S).distance(-T)), QUINTIC, SEPTIC)
    result = tg.check(
        lambda S, T: (S.distance(T, 2), (-S).distance(-T, 2)), QUINTIC, SEPTIC, seconds=120
    )
    assert result.verdict == "refuted"


@pytest.mark.parametrize(
    ("claim", "holds", "fails"),
    [
        (lambda T, a, b: (a * (b * T), (a * b) * T), {"a": (0, 1), "b": (-1, 1)}, {"a": (-1, 1)}),
        (lambda T, a, b: ((a + b) * T, a * T + b * T), {"a": int, "b": int}, {"b": int}),
        (lambda T, a: (-(a * T), (-a) * T), {"a": [-1, 0, 1, 2]}, {"a": (1, 2)}),
        (lambda T, a: (a * T, T), {"a": 1}, {"a": (0.999, 1)}),
        (
            lambda S, T, a: ((a * S).distance(a * T, 2), abs(a) * S.distance(T, 2)),
            {"a": (0, 1)},
            {"a": (-1, 0)},
        ),
    ],
)
def test_the_range_of_a_scalar_decides_the_verdict(claim, holds, fails):
    assert tg.check(claim, **holds).verdict == "proved"
    assert tg.check(claim, **fails).verdict == "refuted"


def test_cases_that_agree_are_never_a_proof():
    def vanishes_at_first(a):
        return sp.prod(a - sp.Rational(k, 2) for k in range(-4, 5))

    assert tg.check(lambda a: (vanishes_at_first(a), 0)).verdict == "refuted"
    assert tg.check(lambda a: (vanishes_at_first(a), 0), cases=3).status == "not refuted"


def test_a_claim_that_tests_a_value_is_never_proved():
    def pick(T, a):
        return T if a != 12345 else -T

    for claim in (lambda T, a: (T, T if a != 12345 else -T), lambda T, a: (T, pick(T, a))):
        assert tg.check(claim, cases=5).verdict == "not refuted in 5 cases"


class Table:
    def mean(self, n):
        return 1 if n == 17 else 0


def lookup(n, find={17: 1}.get):
    return find(n, 0), 0


@pytest.mark.parametrize(
    "claim",
    [
        lambda n: ({17: 1}.get(n, 0), 0),
        lambda n: ([17].count(n), 0),
        lambda n: (int(operator.eq(n, 17)), 0),
        lambda n: (int(not n - 17), 0),
        lambda n: (len({n, 17}), 2),
        lambda n: (Table().mean(n), 0),
        lambda n: (int(str(n).startswith("17")), 0),
        lambda n: (len("%s" % (n - 17)), len("%s" % (n - 18))),  # noqa: UP031
        lookup,
        partial(lambda test, n: (int(test(n, 17)), 0), operator.eq),
    ],
)
def test_a_claim_that_treats_a_symbol_unlike_a_number_is_not_proved(claim):
    assert tg.check(claim, n=17).verdict == "refuted"
    assert not tg.check(claim, cases=2)


def test_an_instruction_that_a_new_python_brings_costs_the_proof(monkeypatch):
    def claim(S, T):
        return -(S + T), -T - S

    assert tg.check(claim, cases=1).status == "proved"
    steps = list(dis.get_instructions(claim))
    steps.append(steps[-1]._replace(opname="NEW_TEST"))
    monkeypatch.setattr(dis, "get_instructions", lambda code: steps)
    assert tg.check(claim, cases=1).status == "not refuted"


def test_a_claim_may_call_plain_helpers_and_the_rule_of_a_model():
    class Twice(tg.TransportModel):
        order, initial = 1, (0.0,)

        def rule(self, theta, past):
            return sum(theta[0] * past[0] for _ in range(2))

    model = Twice()
    assert tg.check(lambda T, n: (model.rule([n], [T]), (2 * n) * T))
    assert tg.check(lambda S, T, a, b: (tg.ATM(2).rule((a, b), [S, T]), b * T + a * S))


def test_a_witness_meets_every_assumption_of_its_symbol():
    even, nonzero = sp.Symbol("n", even=True), sp.Symbol("a", nonzero=True)
    assert tg.check(lambda n: ((-1) ** n, 1), n=even).status != "refuted"
    assert tg.check(lambda a: (sp.sign(a) ** 2, 1), a=nonzero).status != "refuted"
    assert tg.check(lambda n: (n % 4, 0), n=even).witness == {"n": 2}


@pytest.mark.parametrize(
    "claim",
    [
        lambda a: (math.sqrt(a) * T1, sp.sqrt(a) * T1),
        lambda a: (sp.sqrt(a).evalf(), sp.sqrt(a)),
    ],
)
def test_a_rounded_number_is_no_witness(claim):
    assert tg.check(claim, a=[0.25, 0.5, 0.3]).status != "refuted"
    with pytest.raises(ValueError, match="rounded number"):
        tg.check(claim, a=0.5)


def test_a_symbolic_power_of_a_negative_number_is_not_merged():
    result = tg.check(lambda a, b: (sp.sqrt(a**b), a ** (b / 2)), a=(-1, 5), b=(1, 3), cases=1)
    assert result.status == "not refuted"  # the sides are 1 and -1 at a = -1, b = 2


def test_conditions_that_exclude_each_other_prove_nothing():
    with pytest.raises(ValueError, match="No value of the symbols"):
        tg.check(lambda: ((c + 5) * T1, (c - 5) * T1))


def test_the_map_between_two_distributions_forgets_what_lies_beyond_them():
    result = tg.check(lambda mu, T: ((mu + T) - mu, T), support=None)
    mu, T = result.witness["mu"].to_numeric(), result.witness["T"].to_numeric(over=(-9, 9))
    gap = ((mu + T) - mu)(float(result.point)) - T(float(result.point))
    assert gap == pytest.approx(float(result.difference.subs(x, result.point))) != 0


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (lambda S, T: (S.distance(-T), (-S).distance(T)), "proved"),
        (lambda S, T: ((S + T).distance(T), (-T).distance(-T - S)), "proved"),
        (lambda S, T: (S.distance(T), S.distance(-T)), "refuted"),
        (lambda S, T: ((S / 2).distance(T / 3), S.distance(T) / 2), "refuted"),
        (lambda S, T: ((S / 2).distance(T / -2), S.distance(T) / 2), "refuted"),
        (lambda S, T: (S.distance(T, over=(0, 0.5)), (-S).distance(-T, over=(0, 0.5))), "refuted"),
    ],
)
def test_areas_are_reflected_and_scaled_only_where_that_is_valid(claim, verdict):
    assert tg.check(claim).verdict == verdict
    assert bool(tg.check(claim, cases=1)) == (verdict == "proved")


def test_an_integral_that_may_diverge_does_not_refute_infinity():
    S, T = exact(x + 1, None), exact(x + x**3, None)
    assert tg.check(lambda S, T: (S.distance(T), (-S).distance(-T)), S, T).status != "refuted"


def test_a_flat_map_does_not_cancel_its_inverse():
    assert tg.check(lambda T: (T - T, 0), exact(sp.Max(0, 2 * x - 1))).verdict == "refuted"


@pytest.mark.parametrize("support", [(-1, 3), (0, sp.oo), None])
def test_other_supports(support):
    result = tg.check(lambda S, T: (S + T, T + S), support=support)
    f, g = (result.witness[name].expr for name in "ST")
    assert (then(f, g) - then(g, f)).subs(x, result.point) != 0
    assert tg.check(lambda S, T, n: (n * (S + T - S), S + n * T - S), support=support)


def test_a_proof_names_what_it_assumed_of_the_users_symbols():
    p = sp.Symbol("p", positive=True)
    result = tg.check(lambda: ((p * T1).distance(p * T2), p * T1.distance(T2)))
    assert repr(result) == "proved when p <= 1"
    family = exact(c * x**2 + (1 - c) * x, variable=x)
    result = tg.check(lambda S, T: (S + T, T + S), family, T1)
    f = family.expr.subs(c, result.witness["c"])
    assert sp.expand(then(f, x**2) - then(x**2, f)) == result.difference != 0


def test_float_arithmetic_in_a_claim_does_not_refute_a_law():
    assert tg.check(lambda T, a: ((0.1 * a + 0.2 * a) * T, 0.3 * (a * T)), a=(0, 1))


@pytest.mark.parametrize(
    ("claim", "values", "message"),
    [
        ("S + T", {}, "never evaluated"),
        (lambda S, T: S + T, {}, "pair"),
        (lambda S: (S, S, S), {}, "pair"),
        (lambda S: (S, 1), {}, "two maps"),
        (lambda S, T: (S.isclose(T), False), {}, "true or false"),
        (lambda S: (S, S.to_numeric()), {}, "numeric"),
        (lambda S: (S, S), {"T": T1}, "do not fit"),
        (lambda a: (a, a), {"a": "1"}, "never evaluated"),
        (lambda S, T: S == T, {}, "pair"),
        (lambda S, T: S < T, {}, "meet at the ends"),
        (lambda S, T: (S <= T) and (T <= S), {}, "every point"),
        (lambda S: S <= 1, {}, "two maps"),
        (lambda S: S.to_numeric() >= S, {}, "numeric"),
    ],
)
def test_bad_claims_are_refused(claim, values, message):
    with pytest.raises(TypeError, match=message):
        tg.check(claim, **values)


@pytest.mark.parametrize(
    ("holds", "fails"),
    [
        (
            lambda S, T, n: (n * (S + T) + S, S + n * (T + S)),
            lambda S, T, n: (n * (S + T) + T, T + n * (S + T)),
        ),
        (lambda T, a: ((1 + a) * T, T + a * T), lambda T, a: ((1 + a) * T, a * T + T)),
        (
            lambda T, a, n: ((a - n) * T, -n * T + a * T),
            lambda T, a, n: ((a + n / 2) * T, n / 2 * T + a * T),
        ),
        (
            lambda S, T, a: (S + a * (-S + T), T + (1 - a) * (-T + S)),
            lambda S, T, a: (S + a * (T - S), T + (1 - a) * (S - T)),
        ),
        (lambda S, T, x: ((S + T)(x), T(S(x))), lambda S, T, x: ((S + T)(x), S(T(x)))),
        (lambda T, x: ((-T)(T(x)), x), lambda S, T, x: ((-S)(T(x)), x)),
    ],
)
def test_a_law_is_proved_and_its_near_miss_is_not(holds, fails):
    assert tg.check(holds, cases=1).verdict == "proved"
    # With one case, the search cannot cover for a wrong proof.
    assert tg.check(fails, cases=1).verdict != "proved"
    assert tg.check(fails).verdict == "refuted"


def test_a_short_range_far_from_zero_is_cut_at_its_integers():
    def claim(S, T, a):
        return ((a - 5) * S).distance((a - 5) * T), abs(a - 5) * S.distance(T)

    assert tg.check(claim, a=(4, 6), cases=1).verdict == "proved"
    assert tg.check(claim, a=(4, 7)).verdict == "refuted"


def test_a_flat_map_does_not_give_up_whole_steps_of_a_negative_scalar():
    flat = exact(sp.Max(0, 2 * x - 1))
    assert tg.check(lambda T, a: ((1 + a) * T, T + a * T), T=flat).verdict == "refuted"


def test_the_rest_of_a_geodesic_has_the_rest_of_its_length():
    def claim(mu, nu, t):
        return tg.wasserstein(tg.geodesic(mu, nu, t), nu), (1 - t) * tg.wasserstein(mu, nu)

    assert tg.check(claim, t=(0, 1), cases=1).verdict == "proved"
    assert tg.check(claim, t=(0, 2)).verdict == "refuted"


UNIFORM, PARETO = tg.Distribution.from_sympy(x), tg.Distribution.from_sympy(1 / (1 - x))
LATE_JUMP = exact(sp.Piecewise((0, x < 1), (1, True)))


@pytest.mark.parametrize(
    "claim",
    [
        lambda t: (tg.geodesic(UNIFORM, PARETO, t).support[1], sp.oo),
        lambda t: (1 / tg.geodesic(PARETO, UNIFORM, t).quantile(1), 0),
        lambda t: ((t * (PARETO - UNIFORM))(1), sp.oo),
        lambda t: (tg.barycenter([UNIFORM, PARETO], [1 - t, t]).support[1], sp.oo),
        lambda t: ((UNIFORM + (t - HALF) ** 2 * LATE_JUMP).support[1], 1),
    ],
)
def test_a_claim_that_fails_at_an_infinite_end_or_a_jump_is_not_proved(claim):
    assert tg.check(claim, t=(0, 1), cases=1).verdict == "not refuted in 1 case"
    assert tg.check(claim, t=(0, 1)).verdict == "refuted"


def test_a_quantile_is_not_the_value_of_a_map_at_its_jump():
    jump = exact(sp.Piecewise((x / 2, x < HALF), ((x + 1) / 2, True)))
    result = tg.check(lambda T, t: ((UNIFORM + T + jump).quantile(t), (T + jump)(t)), t=(0, 1))
    assert (result.left, result.right) == (sp.Rational(1, 4), sp.Rational(3, 4))


def power(p):
    return exact(x**p)


def bent(c):
    return exact(c * x**2 + (1 - c) * x)


def test_a_family_is_proved_over_the_range_of_its_coefficients():
    def claim(p, q):
        return power(p) + power(q), power(p * q)

    assert repr(tg.check(claim, p=(1, 2), q=(1, 2), cases=1)) == "proved for all p, q in [1, 2]"
    assert tg.check(lambda c: (bent(c).distance(T1), (1 - c) / 6), c=(-1, 1), cases=1)
    # Past 1 the formula is no map, so a proof would claim too much.
    assert not tg.check(lambda c: (bent(c).distance(T1), (1 - c) / 6), c=(-1, 2), cases=1)
    assert not tg.check(lambda p: power(p) <= 0, p=(0.5, 2), cases=1)


def test_a_symbol_of_a_given_map_takes_the_range_of_its_name():
    family = exact(c * x**2 + (1 - c) * x, variable=x)
    assert tg.check(lambda S, c: (S, c * T1), S=family, c=(0, 1), cases=1)
    assert tg.check(lambda S: S <= 0, S=family, c=(0, 1), cases=1)
    witness = tg.check(lambda S: S <= 0, S=family, c=(-1, 1)).witness
    assert witness["c"] < 0
    assert witness["S"].expr == sp.expand(family.expr.subs(c, witness["c"]))
    with pytest.raises(TypeError, match="both an argument"):
        tg.check(lambda c: (family, c * T1), c=[0.5])


@pytest.mark.parametrize(
    ("claim", "support", "status"),
    [
        (lambda mu, T: ((mu + T) - mu, T), ..., "proved"),
        (lambda mu, T: (mu - (mu + T), -T), (-1, 3), "proved"),
        (lambda mu, T: (((mu + T) - mu).distance(T), 0), ..., "proved"),
        (lambda mu, nu, T: (mu + ((nu - mu) + T), nu + T), ..., "proved"),
        (lambda mu, nu, T: (nu - mu, T), ..., "refuted"),
        (lambda mu, T: ((mu + T) - mu, T), (0, sp.oo), "refuted"),  # T goes on where mu has ended
    ],
)
def test_a_map_between_distributions_meets_a_map_of_their_support(claim, support, status):
    assert tg.check(claim, support=support, cases=2).status == status


def test_quantile_functions_are_not_compared_on_the_support_of_the_maps():
    assert not tg.check(lambda mu, nu, T: (nu - mu, 0 * T), support=(2, 5), cases=1)


def test_the_time_limit_holds_inside_a_step():
    def slow(a):
        for _ in range(10**9):
            a = +a
        return a, a

    start = time.monotonic()
    result = tg.check(slow, seconds=0.1)
    assert repr(result) == "not refuted in 0 cases, among real a, before the time ran out"
    assert time.monotonic() - start < 5  # the loop takes minutes
    assert (T1 + T1).expr == x**4  # and no deadline is left behind
