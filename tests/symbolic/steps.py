"""Try each printed step of a proof on numbers, with the numeric algebra and fine grids."""

import itertools
import math

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

import transportgeo as tg

NODES = (np.arange(4096) + 0.5) / 4096
SLACK = 2e-3  # of the size of the sides, where a grid is used
ROUGH = {"formula", "integral", "norm", "moment", "derivative", "law", "inner", "length"}


class Formula:
    """A map or a quantile function that a step writes out."""

    def __init__(self, f):
        self.f = f

    def as_map(self, support):
        lo, hi = np.clip(support, -8, 8)
        x = np.union1d(np.linspace(lo, hi, 1537), lo + np.geomspace(1e-9, 0.1, 600))
        y = np.maximum.accumulate(self.f(x) + 0 * x).clip(*support)
        ends = np.isin(x, support)
        return tg.TransportMap.from_knots(x, np.where(ends, x, y), support)


class Judge:
    """Works out the sides of steps. A noise is a list of (map, chance) pairs."""

    def __init__(self, values, support):
        self.values, self.support = values, support
        self.noises = {name: value for name, value in values.items() if isinstance(value, list)}

    def outcomes(self):
        for row in itertools.product(*self.noises.values()):
            yield dict(zip(self.noises, (T for T, _ in row))), math.prod(p for _, p in row)

    def map(self, value):
        return value.as_map(self.support) if isinstance(value, Formula) else value

    def pair(self, first, second):
        first, second = self.map(first), self.map(second)
        if isinstance(first, tg.TransportMap) and first.support != second.support:
            first, second = (tg.TransportMap.from_knots(*T.knots) for T in (first, second))
        return first, second

    def over(self, term, at):
        """The integrand or the formula of a norm on a grid, and the grid's length."""
        symbol, formula, lo, hi = term.args[:4]
        lo, hi = np.clip([float(lo), float(hi)], -12, 12)
        x = lo + (hi - lo) * NODES
        y = self(formula, at | {symbol.name: x}) + 0 * x
        far = [y[i] for i, end in ((0, term.args[2]), (-1, term.args[3])) if end.is_infinite]
        return y + (math.nan if any(abs(value) > 1e-9 for value in far) else 0), hi - lo

    def __call__(self, term, at):
        if term.is_Symbol:
            return at[term.name]
        if isinstance(term, sp.Tuple):
            return [self.map(self(part, at)) for part in term]
        if not isinstance(term, AppliedUndef):
            inner = {part: sp.Dummy() for part in outermost(term)}
            known = {name: self(part, at) for part, name in inner.items()}
            flat = term.xreplace(inner)
            return arithmetic(flat, {s: known.get(s, at.get(s.name)) for s in flat.free_symbols})
        name, args = term.func.__name__, term.args
        if name == "formula":
            return Formula(lambda x: self(args[1], at | {args[0].name: x}))
        if name == "integral":
            y, length = self.over(term, at)
            return length * y.mean()
        if name == "norm":
            (y, length), q = self.over(term, at), float(args[4])
            return abs(y).max() if q == math.inf else (length * np.mean(abs(y) ** q)) ** (1 / q)
        if name == "expectation":
            found, chances = zip(*((self(args[0], at | maps), p) for maps, p in self.outcomes()))
            if isinstance(found[0], (tg.TransportMap, Formula)):
                return tg.barycenter(list(map(self.map, found)), chances)
            return sum(p * value for value, p in zip(found, chances))
        if name == "derivative":
            by = args[1].name
            ends = [self(args[0], at | {by: at[by] + h}) for h in (-1e-7, 1e-7)]
            return (ends[1] - ends[0]) / 2e-7
        return self.operate(name, *(self(arg, at) for arg in args))

    def operate(self, name, first=None, *rest):
        if name == "identity":
            return tg.TransportMap.identity(self.support)
        if name == "value" and isinstance(first, Formula):
            return first.f(rest[0])
        if name == "law":
            u = np.linspace(0, 1, 1025)
            q = first.f(u) if isinstance(first, Formula) else first(u)
            return tg.Distribution.from_quantiles(u, q)
        if name == "lipschitz" and isinstance(first, Formula):
            x = np.linspace(*np.clip(self.support, -8, 8), 100_001)
            return np.max(np.diff(first.f(x)) / np.diff(x))
        first = self.map(first)
        if name in ("plus", "distance"):
            first, second = self.pair(first, rest[0])
            return first + second if name == "plus" else first.distance(second, *rest[1:])
        return {
            "scale": lambda a: a * first,
            "inverse": lambda: -first,
            "value": lambda x: where_defined(first, x),
            "slope": lambda x: first.derivative(x),
            "lipschitz": lambda: first.lipschitz(),
            "barycenter": lambda *weights: tg.barycenter(first, *weights),
            "quantiles": lambda: tg.TransportMap.from_knots(*first.knots),
            "quantile": lambda u: first.quantile(np.clip(u, 0, 1)),
            "cdf": lambda x: first.cdf(x),
            "mean": lambda: first.mean(),
            "var": lambda: first.var(),
            "moment": lambda n: np.mean(first.quantile(NODES) ** n),
            "map_to": lambda nu: nu - first,
            "wasserstein": lambda nu, p: tg.wasserstein(first, nu, p),
            "geodesic": lambda nu, t: tg.geodesic(first, nu, t),
            "log_map": lambda nu: tg.log_map(nu, first),
            "exp_map": lambda v: tg.exp_map(v, first),
            "inner": lambda w: first.inner(w),
            "length": lambda: first.norm(),
        }[name](*rest)


def where_defined(T, x):
    """A step about one branch of a piecewise map may apply T outside its support elsewhere."""
    inside = np.clip(np.nan_to_num(x), *getattr(T, "support", (0, 1)))
    return np.where(abs(inside - x) < 1e-9, T(inside), np.nan)[()]


def outermost(expr):
    if isinstance(expr, AppliedUndef):
        return {expr}
    return set().union(*map(outermost, expr.args))


def arithmetic(expr, at):
    if expr.is_Symbol:
        return at[expr]
    if expr in (sp.true, sp.false) or not expr.free_symbols:
        return bool(expr) if expr in (sp.true, sp.false) else float(expr)
    if isinstance(expr, sp.Piecewise):
        rows = np.broadcast_arrays(*(arithmetic(part, at) for row in expr.args for part in row))
        return np.select(list(rows[1::2]), list(rows[::2]), np.nan)[()]
    parts = [arithmetic(arg, at) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return sum(parts[1:], parts[0]) if expr.is_Add else math.prod(parts)
    reducers = {"Max": np.maximum, "Min": np.minimum, "And": np.logical_and, "Or": np.logical_or}
    if (name := expr.func.__name__) in reducers:
        return reducers[name].reduce(np.broadcast_arrays(*parts))
    others = {"Pow": np.float_power, "Abs": np.abs, "LessThan": np.less_equal, "ITE": np.where}
    others |= {"GreaterThan": np.greater_equal, "StrictLessThan": np.less, "Equality": np.equal}
    others |= {"StrictGreaterThan": np.greater, "Unequality": np.not_equal, "Not": np.logical_not}
    return (others.get(name) or getattr(np, name))(*parts)


def fails(step, judge, at, rng):
    """Tell whether a step is false at some values; None if it has no value there."""
    left, right = judge(step.left, at), judge(step.right, at)
    if isinstance(left, tg.Distribution):
        u = rng.random(8)
        left, right = left.quantile(u), right.quantile(u)
    elif isinstance(left, (tg.TransportMap, Formula)):
        x = rng.uniform(*np.clip(judge.support, -4, 4), 8)
        left, right = (judge.map(side)(x) for side in (left, right))
    if not np.all(np.isfinite([left, right])):
        return None
    rough = any(
        f.func.__name__ in ROUGH for f in sp.Tuple(step.left, step.right).atoms(AppliedUndef)
    )
    slack = (SLACK if rough else 1e-8) * (abs(left) + abs(right) + (0.01 if rough else 1))
    return bool(np.any((abs(left - right) if step.relation == "=" else left - right) > slack))


def tried(steps, values, support, rng):
    """Yield each step that has a value for these arguments, and whether it is false."""
    judge = Judge(values, support)
    for step in steps:
        at = values | rng.choice([maps for maps, _ in judge.outcomes()])
        try:
            for symbol, over in step.where.items():
                if symbol.name not in values and isinstance(over, sp.FiniteSet):
                    at[symbol.name] = judge(over.args[0], at)
                elif symbol.name not in values:
                    lo, hi = np.clip([judge(end, at) for end in over.args[:2]], -4, 4)
                    at[symbol.name] = rng.uniform(lo, hi)
                elif not float(over.inf) <= values[symbol.name] <= float(over.sup):
                    raise ValueError("the step belongs to another case")
            with np.errstate(all="ignore"):
                result = fails(step, judge, at, rng)
        except ValueError:  # it is not defined there
            continue
        if result is not None:
            yield step, result
