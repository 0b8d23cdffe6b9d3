"""Real data that ships with the package, and simulators."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING

from transportgeo.datasets.noises import centred_noise, paper_noise
from transportgeo.datasets.simulators import contraction_rate, simulate, simulate_atm, simulate_cat
from transportgeo.errors import collecting_warnings

if TYPE_CHECKING:
    from transportgeo.algebra import DistributionSeries

__all__ = [
    "centred_noise",
    "contraction_rate",
    "fertility",
    "paper_noise",
    "simulate",
    "simulate_atm",
    "simulate_cat",
]


def fertility() -> DistributionSeries:
    """Return the distribution of fertility rates across countries, for each year of 1960–2011.

    Each year has the total fertility rate, in births per woman, of the 189 to 202 countries and
    territories that reported one. Each counts once, whatever its population.

    Source: The World Bank, World Development Indicators (SP.DYN.TFRT.IN), under CC BY 4.0.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.datasets.fertility()
    >>> len(series), round(series[0].mean(), 1), round(series[-1].mean(), 1)
    (52, 5.5, 2.9)
    """
    from transportgeo.algebra import DistributionSeries
    from transportgeo.io import read

    # Its blanks are described above, so they need no warning.
    with files(__name__).joinpath("fertility.csv").open("rb") as file, collecting_warnings():
        return DistributionSeries(read(file, time="year"), name="births per woman")
