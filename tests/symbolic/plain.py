"""Maps and distributions written from their definitions in mpmath, with no code of the package."""

from itertools import pairwise

import mpmath
import sympy as sp

mp = mpmath.mp.clone()
mp.dps = 50
_STEP = mp.mpf(10) ** -24
_FAR = 1_000  # where maps that still differ are taken to differ for ever


def number(value):
    """Return a SymPy number or a float, which means the decimal that was typed."""
    if isinstance(value, sp.Expr):
        return (
            mp.mpf(value.evalf(mp.dps)._to_mpmath(mp.prec))
            if value.is_finite
            else mp.inf * int(sp.sign(value))
        )
    return mp.mpf(str(value))


def function(expr):
    (variable,) = expr.free_symbols
    return sp.lambdify(variable, expr, [{"mpf": mp.mpf, "sqrt": mp.sqrt}, "mpmath"])


def _solve(f, y, support):
    """Return where an increasing f equals y."""
    reach = 1 + abs(y)
    while True:
        lo, hi = max(support[0], -reach), min(support[1], reach)
        if lo < hi and (lo == support[0] or f(lo) < y) and (hi == support[1] or y < f(hi)):
            break
        reach *= 4
    lo, hi = mp.mpf(lo), mp.mpf(hi)
    below, above = f(lo) - y, f(hi) - y
    if not below < 0 < above:
        return lo if below >= 0 else hi
    # The Illinois method: a chord, with less weight on an end that has stayed twice.
    last = 0
    for _ in range(4 * mp.prec):
        point = (lo * above - hi * below) / (above - below)
        if not lo < point < hi or (miss := f(point) - y) == 0:
            break
        if miss < 0:
            lo, below, above = point, miss, above / 2 if last < 0 else above
        else:
            hi, above, below = point, miss, below / 2 if last > 0 else below
        last = miss
    return min(max(point, lo), hi)


def kinks(expr):
    """Return the points at which a piecewise formula changes."""
    return [number(side) for test in expr.atoms(sp.Rel) for side in test.args if side.is_number]


def integral(f, lo, hi, breaks=()):
    def piece(a, b, depth):
        value, error = mp.quad(f, [a, b], method="gauss-legendre", maxdegree=3, error=True)
        if error <= 1e-7 * abs(value) + 1e-14 or depth == 3:
            return value
        return piece(a, (a + b) / 2, depth + 1) + piece((a + b) / 2, b, depth + 1)  # a kink

    with mp.workdps(15):
        cuts = mp.linspace(lo, hi, 1 + max(8, 2 * int(hi - lo)))
        cuts = sorted({*cuts, *(b for b in breaks if lo < b < hi)})
        return sum(piece(a, b, 0) for a, b in pairwise(cuts))


def _largest(f, lo, hi):
    for _ in range(3):
        points = mp.linspace(lo, hi, 97 if hi - lo >= 1 else 17)
        best = max(points, key=f)
        lo, hi = max(lo, best - points[1] + points[0]), min(hi, best + points[1] - points[0])
    return f(best)


def norm(gap, support, q, breaks=()):
    with mp.workdps(15):
        ends = [mp.sign(end) * _FAR for end in support if mp.isinf(end)]
        far = [(abs(gap(end)), abs(gap(8 * end))) for end in ends]
        lo, hi = (mp.sign(end) * 6 if mp.isinf(end) else end for end in support)
        if q == mp.inf:
            if any(further > 1.01 * near + 1e-6 for near, further in far):
                return mp.inf
            sizes = [abs(gap(b)) for b in breaks if lo < b < hi] + [near for near, _ in far]
            return max([_largest(lambda x: abs(gap(x)), lo, hi), *sizes])
        if any(near > 1e-6 for near, _ in far):
            return mp.inf
        return integral(lambda x: abs(gap(x)) ** q, lo, hi, breaks) ** (1 / mp.mpf(q))


class Map:
    """`breaks` gives the kinks, without which quadrature would miss a spike."""

    def __init__(self, forward, support, backward=None, breaks=list):
        self.forward, self.support, self.breaks = forward, support, breaks
        self.backward = backward or (lambda y: _solve(forward, y, support))

    def __call__(self, x):
        return self.forward(mp.mpf(x))

    def __add__(self, other):
        return Map(
            lambda x: other(self(x)),
            self.support,
            lambda y: (-self)((-other)(y)),
            lambda: [*self.breaks(), *map(-self, other.breaks())],
        )

    def __neg__(self):
        return Map(
            self.backward, self.support, self.forward, lambda: list(map(self, self.breaks()))
        )

    def __sub__(self, other):
        return self + -other

    def __rmul__(self, scalar):
        if scalar < 0:
            return -scalar * -self
        if scalar == 0:
            return Map(mp.mpf, self.support, mp.mpf)
        if scalar >= 1:
            return self + (scalar - 1) * self
        return Map(lambda x: x + scalar * (self(x) - x), self.support, breaks=self.breaks)

    def distance(self, other, q=1):
        return norm(lambda x: self(x) - other(x), self.support, q, self.breaks() + other.breaks())

    def derivative(self, x):
        return slope(self, x, -1 if x == self.support[1] else 1)

    def lipschitz(self):
        lo, hi = max(self.support[0], -_FAR), min(self.support[1], _FAR)
        points = [b for b in (lo, hi, *self.breaks()) if lo <= b <= hi]
        ends = [
            slope(self, b, side) for b in points for side in (-1, 1) if lo <= b + side * _STEP <= hi
        ]
        most = max(*ends, _largest(self.derivative, max(lo, -6), min(hi, 6)))
        grows = any(mp.isinf(e) and self.derivative(mp.sign(e) * _FAR) > 500 for e in self.support)
        return mp.inf if most > 1e6 and not self.breaks() or most > 1e9 or grows else most


def slope(f, x, side=1, step=_STEP):
    return (f(mp.mpf(x) + side * step) - f(mp.mpf(x))) / (side * step)


def mean(values, chances):
    """The mean of numbers, or of maps at each point."""
    if not isinstance(values[0], Map):
        return sum(p * value for value, p in zip(values, chances))
    return Map(
        lambda x: mean([T(x) for T in values], chances),
        values[0].support,
        breaks=lambda: [b for T in values for b in T.breaks()],
    )


def polyline(xs, ys, support):
    """The map through some knots, with slope 1 beyond them."""

    def through(xs, ys):
        def value(x):
            for (a, b), (c, d) in zip(pairwise(xs), pairwise(ys)):
                if a <= x <= b:
                    return c + (x - a) * (d - c) / (b - a)
            return x + (ys[0] - xs[0] if x < xs[0] else ys[-1] - xs[-1])

        return value

    xs, ys = (list(map(mp.mpf, row)) for row in (xs, ys))
    return Map(through(xs, ys), support, through(ys, xs), lambda: xs)


class Law:
    def __init__(self, quantile, breaks=list):
        self.quantile, self.breaks = quantile, breaks

    def __call__(self, level):
        return self.quantile(mp.mpf(level))

    def __add__(self, moved):
        def breaks():
            return self.breaks() + [_solve(self, b, (0, 1)) for b in moved.breaks()]

        return Law(lambda u: moved(self(u)), breaks)

    def __sub__(self, source):
        def carry(start, end):
            def value(x):
                nearest = min(max(x, start(0)), start(1))
                return end(_solve(start, nearest, (0, 1))) + x - nearest

            return value

        def breaks():
            return list(map(source, source.breaks() + self.breaks()))

        return Map(carry(source, self), (-mp.inf, mp.inf), carry(self, source), breaks)

    def mean(self):
        return integral(self, 0, 1, self.breaks())

    def var(self):
        return integral(lambda u: self(u) ** 2, 0, 1, self.breaks()) - self.mean() ** 2


def wasserstein(mu, nu, p=2):
    return norm(lambda u: mu(u) - nu(u), (0, 1), p, mu.breaks() + nu.breaks())


def geodesic(mu, nu, t):
    return mu + t * (nu - mu)
