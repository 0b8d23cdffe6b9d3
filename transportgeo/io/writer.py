"""A series as a table: quantiles to look at, or every knot to read back."""

from __future__ import annotations

import os

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.checks import as_levels
from transportgeo.io.files import write_table
from transportgeo.io.knots import knots_frame

USUAL_LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


def series_to_frame(series: DistributionSeries, levels: ArrayLike | None = None) -> pd.DataFrame:
    """Return quantiles, with a row for each period and a column for each level.

    Examples
    --------
    >>> series = DistributionSeries.from_quantiles([0, 1], [[0, 2], [1, 5]], [2024, 2025])
    >>> series_to_frame(series)[0.5].tolist()
    [1.0, 3.0]
    """
    chosen = np.atleast_1d(as_levels("levels", USUAL_LEVELS if levels is None else levels))
    if chosen.ndim != 1 or not chosen.size:
        raise ValueError(f"levels must be a list of numbers from 0 to 1, not shape {chosen.shape}.")
    columns = pd.Index(chosen, name="level")
    return pd.DataFrame(series.quantile(chosen), index=series.index, columns=columns)


def series_to_csv(
    series: DistributionSeries, path: str | os.PathLike[str], levels: ArrayLike | None = None
) -> None:
    """Write a CSV file that `read` reads back: without loss, or as quantiles at ``levels``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> series = DistributionSeries.from_quantiles([0, 1], [[0, 2], [1, 5]], [2024, 2025])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     series_to_csv(series, pathlib.Path(folder, "q.csv"), levels=[0.25, 0.5])
    ...     pathlib.Path(folder, "q.csv").read_text().split()
    ['period,q0.25,q0.5', '2024,0.5,1.0', '2025,2.0,3.0']
    """
    if levels is None:
        write_table(knots_frame(series), path, index=False)
        return
    frame = series_to_frame(series, levels)
    frame.columns = [f"q{np.format_float_positional(u, 15, trim='-')}" for u in frame.columns]
    unnamed = frame.index.nlevels == 1 and frame.index.name is None
    write_table(frame.rename_axis("period") if unnamed else frame, path)
