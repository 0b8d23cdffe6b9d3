"""Slow, plain versions of the operations in exact fractions, which share no code with them."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from hypothesis import strategies as st

from transportgeo import testing

INF = math.inf
LINE = (-INF, INF)
BOUNDED = [(0, 1), (-3, 7)]
SUPPORTS = [*BOUNDED, (0, INF), (-INF, 2), LINE]
ROUGH = {"jumps": True, "flats": True}
LUMPY = {"atoms": True, "gaps": True}
# Steps of the golden ratio stay clear of the lattice, and so of every jump.
LEVELS = np.sort(np.arange(1, 24) * (math.sqrt(5) - 1) / 2 % 1)

supports = st.shared(st.sampled_from(SUPPORTS), key="support")
bounded = st.shared(st.sampled_from(BOUNDED), key="bounded")
# A coarse lattice has many coincidences, and a fine one has steep pieces.
_lattices = st.shared(st.sampled_from([6, 30]), key="lattice")
_lengths = st.shared(st.sampled_from([1, 2, 3, 11]), key="length")


@cache
def _on(strategy, where, **options):
    build = cache(lambda drawn: strategy(drawn[0], divisions=drawn[1], **options))
    return st.tuples(where, _lattices).flatmap(build)


def maps(where=supports, **options):
    """Maps that share their support with everything else drawn in the same example."""
    return _on(testing.maps, where, **options)


def laws(where=supports, **options):
    return _on(testing.distributions, where, **options)


def map_series(where=supports, **options):
    return _lengths.flatmap(
        lambda n: _on(testing.map_series, where, min_size=n, max_size=n, max_knots=4, **options)
    )


def law_series(where=supports, **options):
    return _lengths.flatmap(
        lambda n: _on(
            testing.distribution_series, where, min_size=n, max_size=n, max_knots=4, **options
        )
    )


def any_maps(where=supports, **options):
    """A single map or a batch."""
    return maps(where, **options) | map_series(where, **options)


def any_laws(where=supports, **options):
    return laws(where, **options) | law_series(where, **options)


def scalars(low, high):
    return st.integers(10 * low, 10 * high).map(lambda tenths: tenths / 10)


def per_row(values):
    return _lengths.flatmap(lambda n: st.lists(values, min_size=n, max_size=n)).map(np.array)


def points_in(support):
    low, high = max(support[0], -14), min(support[1], 14)
    return low + (high - low) * LEVELS


@cache
def rational(value):
    return Fraction(value).limit_denominator(1000)


class Polyline:
    """The function through some knots of the lattice, with slope 1 beyond them."""

    def __init__(self, x, y):
        self.knots = [(rational(a), rational(b)) for a, b in zip(x, y)]

    def __call__(self, x):
        here = [b for a, b in self.knots if a == x]
        if here:
            return here[max(len(here) - 2, 0)]
        for (x0, y0), (x1, y1) in zip(self.knots, self.knots[1:]):
            if x0 < x < x1:
                return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        a, b = self.knots[0 if x < self.knots[0][0] else -1]
        return x - a + b


def exact(item):
    """A map, or the quantile function of a distribution."""
    return Polyline(*item.knots)


def exact_inverse(T):
    """The left-continuous inverse, but for the top of the support, which stays fixed."""
    swapped = Polyline(*T.knots[::-1])

    def inverse(y):
        here = [b for a, b in swapped.knots if a == y]
        return y if y == T.support[1] else here[0] if here else swapped(y)

    return inverse


def exact_scaled(a, T):
    step = exact_inverse(T) if a < 0 else exact(T)
    whole, share = divmod(abs(rational(a)), 1)

    def scaled(x):
        for _ in range(whole):
            x = step(x)
        return x + share * (step(x) - x)

    return scaled


def tabulate(points, *functions):
    """Apply the functions in turn to each point."""
    values = [Fraction(point) for point in points]
    for function in functions:
        values = [function(value) for value in values]
    return np.array(values, dtype=float)


def power_integral(f, g, breaks, p):
    """The integral of |f - g|^p, for a whole p and functions that are linear between the breaks."""
    total = Fraction(0)
    breaks = sorted(set(breaks))
    for a, b in zip(breaks, breaks[1:]):
        near, far = (f(x) - g(x) for x in ((2 * a + b) / 3, (a + 2 * b) / 3))
        start, end = 2 * near - far, 2 * far - near
        if start == end:
            total += (b - a) * abs(start) ** p
        else:
            total += (
                (b - a) * (end * abs(end) ** p - start * abs(start) ** p) / (end - start) / (p + 1)
            )
    return float(total)


def assert_close(actual, expected, atol=1e-9):
    actual, expected = np.broadcast_arrays(actual, expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol, equal_nan=False)


def assert_valid(item):
    for row in item if hasattr(item, "__len__") else [item]:
        x, y = row.knots
        assert np.isfinite(x).all() and np.isfinite(y).all()
        assert (np.diff(x) >= 0).all() and (np.diff(y) >= 0).all()
        if hasattr(row, "quantile"):
            assert (x[0], x[-1]) == (0, 1)
        else:
            ends = [end for end in row.support if math.isfinite(end)]
            assert row(ends).tolist() == ends
            assert type(row).from_knots(x, y, row.support).isclose(row)


def assert_same_maps(S, T):
    points = points_in(S.support)
    assert_close(S(points), T(points))
    assert S.isclose(T)


def assert_same_laws(mu, nu):
    assert_close(mu.quantile(LEVELS), nu.quantile(LEVELS))
    assert mu.isclose(nu)
