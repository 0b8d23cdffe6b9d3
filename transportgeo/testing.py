"""Hypothesis strategies for maps and distributions, to test your own code with.

They draw the knots themselves, so a failure shrinks to a simple example. Knots lie on a lattice
of ``divisions`` equal steps, which makes coincidences common: an atom on a jump, or a flat piece
that ends where another map bends. On an unbounded support the lattice is 12 long.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from transportgeo.algebra import (
    Distribution,
    DistributionSeries,
    TransportMap,
    TransportSeries,
    checks,
)
from transportgeo.algebra.checks import Array, Support

try:
    from hypothesis import strategies as st
except ImportError as cause:
    raise ImportError(
        'transportgeo.testing needs hypothesis; run pip install "transportgeo[testing]".'
    ) from cause

__all__ = ["distribution_series", "distributions", "map_series", "maps"]

_WINDOW = 12.0


def maps(
    support: Any = None,
    *,
    jumps: bool = False,
    flats: bool = False,
    max_knots: int = 6,
    divisions: int = 30,
) -> st.SearchStrategy[TransportMap]:
    """Draw piecewise-linear maps, strictly increasing and continuous unless told otherwise.

    Parameters
    ----------
    support : (float, float), optional
        By default the whole line. One end may be infinite.
    jumps, flats : bool, optional
        Whether a map may jump, and whether it may be constant on an interval.
    max_knots : int, optional
        The most knots, beside the ends of the support.
    divisions : int, optional
        The number of steps in the lattice of knots.

    Examples
    --------
    >>> from hypothesis import given
    >>> @given(maps((0, 1)), maps((0, 1)))
    ... def test_inverse_reverses_the_order(S, T):
    ...     assert (-(S + T)).isclose(-T + -S)
    >>> test_inverse_reverses_the_order()
    """
    ends, most = checks.as_support(support), _most_knots(max_knots, divisions, 1)
    # The ends are fixed points, so only a jump or a flat piece can have another knot there.
    anywhere, inside = st.integers(0, divisions), st.integers(1, divisions - 1)
    bottom, top = [0] * math.isfinite(ends[0]), [divisions] * math.isfinite(ends[1])

    @st.composite
    def draw_one(draw: st.DrawFn) -> TransportMap:
        size = draw(st.integers(1, most))
        x, y = (
            draw(_ascending(anywhere if ties else inside, size, ties)) for ties in (jumps, flats)
        )
        x, y = (_place(np.array([*bottom, *steps, *top]) / divisions, ends) for steps in (x, y))
        return TransportMap.from_knots(x, y, ends)

    return draw_one()


def distributions(
    support: Any = None,
    *,
    atoms: bool = False,
    gaps: bool = False,
    max_knots: int = 6,
    divisions: int = 30,
) -> st.SearchStrategy[Distribution]:
    """Draw distributions, with a positive density on one interval unless told otherwise.

    Parameters
    ----------
    support : (float, float), optional
        An interval that holds all the mass.
    atoms, gaps : bool, optional
        Whether single values may have mass, and whether inner intervals may have none.
    max_knots, divisions : int, optional
        As in ``maps``.

    Examples
    --------
    >>> from hypothesis import given
    >>> @given(distributions(gaps=True), distributions(atoms=True))
    ... def test_the_optimal_map_arrives(mu, nu):
    ...     assert (mu + (nu - mu)).isclose(nu)
    >>> test_the_optimal_map_arrives()
    """
    ends, most = checks.as_support(support), _most_knots(max_knots, divisions, 2)

    @st.composite
    def draw_one(draw: st.DrawFn) -> Distribution:
        size = draw(st.integers(2, most))
        levels = draw(_ascending(st.integers(1, divisions - 1), size - 2, gaps))
        values = draw(_ascending(st.integers(0, divisions), size, atoms))
        return Distribution.from_quantiles(
            np.array([0, *levels, divisions]) / divisions, _place(values / divisions, ends)
        )

    return draw_one()


def map_series(
    support: Any = None, *, min_size: int = 1, max_size: int = 12, **options: Any
) -> st.SearchStrategy[TransportSeries]:
    """Draw series whose rows come from ``maps(support, **options)``.

    Examples
    --------
    >>> from hypothesis import given
    >>> @given(map_series(min_size=2, max_size=3))
    ... def test_a_series_is_inverted_row_by_row(series):
    ...     assert (-series)[1].isclose(-series[1])
    >>> test_a_series_is_inverted_row_by_row()
    """
    return _rows(maps(support, **options), min_size, max_size).map(TransportSeries)


def distribution_series(
    support: Any = None, *, min_size: int = 1, max_size: int = 12, **options: Any
) -> st.SearchStrategy[DistributionSeries]:
    """Draw series whose periods come from ``distributions(support, **options)``.

    Examples
    --------
    >>> from hypothesis import given
    >>> @given(distribution_series(min_size=2, max_size=3))
    ... def test_the_differences_lead_to_the_next_periods(series):
    ...     assert (series[:-1] + series.diff()).isclose(series[1:])
    >>> test_the_differences_lead_to_the_next_periods()
    """
    return _rows(distributions(support, **options), min_size, max_size).map(DistributionSeries)


def _rows(row: st.SearchStrategy[Any], min_size: int, max_size: int) -> st.SearchStrategy[Any]:
    least = checks.as_count("min_size", min_size)
    return st.lists(row, min_size=least, max_size=checks.as_count("max_size", max_size, least))


def _most_knots(max_knots: int, divisions: int, least: int) -> int:
    most = checks.as_count("max_knots", max_knots, least)
    return min(most, checks.as_count("divisions", divisions, 3) - 1)


@st.composite
def _ascending(draw: st.DrawFn, steps: st.SearchStrategy[int], size: int, ties: bool) -> Array:
    drawn = np.sort(np.array(draw(st.lists(steps, min_size=size, max_size=size, unique=True))))
    if ties:
        for position in range(1, size):
            if draw(st.booleans()):
                drawn[position] = drawn[position - 1]
    return drawn


def _place(shares: Array, support: Support) -> Array:
    """Points that lie these shares of the way through the support, or through a window of it."""
    low, high = support
    if math.isinf(low):
        low = high - _WINDOW if math.isfinite(high) else -_WINDOW / 2
    if math.isinf(high):
        high = low + _WINDOW
    return np.where(shares < 1, low + shares * (high - low), high)
