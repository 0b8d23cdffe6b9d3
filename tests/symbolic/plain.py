"""Maps and distributions written from their definitions in mpmath, with no code of the package."""

from itertools import pairwise

import mpmath
import sympy as sp

mp = mpmath.mp.clone()
mp.dps = 50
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


def integral(f, lo, hi):
    def piece(a, b, depth):
        value, error = mp.quad(f, [a, b], method="gauss-legendre", maxdegree=3, error=True)
        if error <= 1e-7 * abs(value) + 1e-14 or depth == 3:
            return value
        return piece(a, (a + b) / 2, depth + 1) + piece((a + b) / 2, b, depth + 1)  # a kink

    with mp.workdps(15):
        cuts = mp.linspace(lo, hi, 1 + max(8, 2 * int(hi - lo)))
        return sum(piece(a, b, 0) for a, b in pairwise(cuts))


def _largest(f, lo, hi):
    for _ in range(3):
        points = mp.linspace(lo, hi, 97 if hi - lo >= 1 else 17)
        best = max(points, key=f)
        lo, hi = max(lo, best - points[1] + points[0]), min(hi, best + points[1] - points[0])
    return f(best)


def norm(gap, support, q):
    with mp.workdps(15):
        ends = [mp.sign(end) * _FAR for end in support if mp.isinf(end)]
        far = [(abs(gap(end)), abs(gap(8 * end))) for end in ends]
        lo, hi = (mp.sign(end) * 6 if mp.isinf(end) else end for end in support)
        if q == mp.inf:
            if any(further > 1.01 * near + 1e-6 for near, further in far):
                return mp.inf
            return max([_largest(lambda x: abs(gap(x)), lo, hi), *(near for near, _ in far)])
        if any(near > 1e-6 for near, _ in far):
            return mp.inf
        return integral(lambda x: abs(gap(x)) ** q, lo, hi) ** (1 / mp.mpf(q))


class Map:
    def __init__(self, forward, support, backward=None):
        self.forward, self.support = forward, support
        self.backward = backward or (lambda y: _solve(forward, y, support))

    def __call__(self, x):
        return self.forward(mp.mpf(x))

    def __add__(self, other):
        return Map(lambda x: other(self(x)), self.support, lambda y: (-self)((-other)(y)))

    def __neg__(self):
        return Map(self.backward, self.support, self.forward)

    def __sub__(self, other):
        return self + -other

    def __rmul__(self, scalar):
        if scalar < 0:
            return -scalar * -self
        if scalar == 0:
            return Map(mp.mpf, self.support, mp.mpf)
        if scalar >= 1:
            return self + (scalar - 1) * self
        return Map(lambda x: x + scalar * (self(x) - x), self.support)

    def distance(self, other, q=1):
        return norm(lambda x: self(x) - other(x), self.support, q)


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
    return Map(through(xs, ys), support, through(ys, xs))


class Law:
    def __init__(self, quantile):
        self.quantile = quantile

    def __call__(self, level):
        return self.quantile(mp.mpf(level))

    def __add__(self, moved):
        return Law(lambda u: moved(self(u)))

    def __sub__(self, source):
        def carry(start, end):
            def value(x):
                nearest = min(max(x, start(0)), start(1))
                return end(_solve(start, nearest, (0, 1))) + x - nearest

            return value

        return Map(carry(source, self), (-mp.inf, mp.inf), carry(self, source))

    def mean(self):
        return integral(self, 0, 1)

    def var(self):
        return integral(lambda u: self(u) ** 2, 0, 1) - self.mean() ** 2


def wasserstein(mu, nu, p=2):
    return norm(lambda u: mu(u) - nu(u), (0, 1), p)


def geodesic(mu, nu, t):
    return mu + t * (nu - mu)
