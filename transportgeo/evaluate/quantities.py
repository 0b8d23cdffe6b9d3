"""The numbers that the command gives intervals for."""

from __future__ import annotations

from functools import partial
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import Array
from transportgeo.inference.intervals import Statistic


class Quantity(NamedTuple):
    key: str  # in a CSV file or a JSON object
    words: str
    statistic: Statistic  # never a lambda, which some workers could not be sent
    form: str | None = None  # its format, unless it is in the data's units
    event: str | None = None  # of a share, such as "above 85"

    @property
    def is_share(self) -> bool:
        return self.event is not None


MEAN = Quantity("mean", "mean", methodcaller("mean"))
GINI = Quantity("gini", "Gini index", methodcaller("gini"), ".3f")


def quantile(level: float) -> Quantity:
    words = "median" if level == 0.5 else f"{100 * level:g}% quantile"
    return Quantity(f"q{_digits(level)}", words, methodcaller("quantile", level))


def share_below(value: float) -> Quantity:
    return _share("below", "at or below", value, methodcaller("cdf", value))


def share_above(value: float) -> Quantity:
    return _share("above", "above", value, partial(_above, value))


def share_at(value: float) -> Quantity:
    return _share("at", "at", value, partial(_at, value))


def _share(key: str, relation: str, value: float, statistic: Statistic) -> Quantity:
    event = f"{relation} {_digits(value)}"
    return Quantity(f"{key}_{_digits(value)}", f"share {event}", statistic, ".1%", event)


def _at(value: float, series: DistributionSeries) -> Array:
    return series.cdf(value) - series.cdf(np.nextafter(value, -np.inf))


def _above(value: float, series: DistributionSeries) -> Array:
    return 1 - series.cdf(value)


def _digits(number: float) -> str:
    return np.format_float_positional(number, 15, trim="-")
