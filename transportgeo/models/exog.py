"""Other series that a rule may read."""

from __future__ import annotations

from typing import Any

from transportgeo.algebra import DistributionSeries, TransportSeries, checks
from transportgeo.algebra.sampled import Grid
from transportgeo.models.past import each


def check_exog(exog: Any, series: Any, differences: bool) -> None:
    def check(other: Any) -> None:
        if not isinstance(other, (DistributionSeries, TransportSeries)):
            raise TypeError(
                "exog must be a DistributionSeries or a TransportSeries, or a list or dict of "
                f"them, not {type(other).__name__}."
            )
        short = differences and isinstance(other, TransportSeries) and len(other) == len(series) - 1
        if len(other) != len(series) and not short:
            raise ValueError(
                f"exog has {len(other)} periods but series has {len(series)}; make them equal."
            )
        mine, theirs = series._labels[int(short) :], other._labels
        positions = any(isinstance(x, range) and x.start <= 1 for x in (mine, theirs))
        if not positions and list(mine) != list(theirs):
            raise ValueError(
                f"exog covers {theirs[0]} to {theirs[-1]} but series covers {mine[0]} to "
                f"{mine[-1]}; give both the same periods."
            )

    each(check, exog)


def extended(exog: Any, future: Any) -> Any:
    """Each of the other series, followed by its future periods."""

    def join(known: Any, later: Any) -> Any:
        kind: Any = TransportSeries if isinstance(known, TransportSeries) else DistributionSeries
        if not isinstance(later, kind):
            raise TypeError(f"exog must be a {kind.__name__}, as it was in fit.")
        return kind([*known, *later])

    return each(join, exog, future)


def as_maps(exog: Any, fitted: Any, n: int, grid: Grid, differences: bool) -> Any:
    """The other series as maps that line up with the model's own, of n training periods."""

    def convert(other: Any, trained: Any) -> TransportSeries:
        if isinstance(other, TransportSeries):
            checks.common_support(other, grid)
            return other[1:] if differences and len(trained) == n else other
        other._check_within(grid.support)
        sampled = grid.sample(other)
        return sampled.diff() if differences else sampled - sampled[:n].centre()

    return each(convert, exog, fitted)
