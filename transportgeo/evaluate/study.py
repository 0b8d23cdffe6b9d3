"""What a Monte Carlo study finds."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import groupby, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from transportgeo.inference import latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KEYS = ["estimator", "n", "parameter"]
_FIGURES = ["bias", "bias_se", "rmse", "rmse_se", "coverage", "coverage_se"]
_COUNTS = ["fits", "intervals", "failed"]


class Estimate(NamedTuple):
    estimator: Hashable
    n: int
    parameter: str
    run: int
    truth: float
    estimate: float
    std_error: float
    lower: float
    upper: float


class Failure(NamedTuple):
    estimator: Hashable
    n: int
    run: int
    error: str


class Study:
    """The result of ``tg.study``.

    Attributes
    ----------
    estimates : pandas.DataFrame
        A row for each estimator, n, parameter and run, with the truth, the estimate, its standard
        error and its 95% interval.
    failures : pandas.DataFrame
        A row for each fit that raised an error, with the message.
    runs : int

    Examples
    --------
    >>> import transportgeo as tg
    >>> found = tg.study(tg.ATM(1, theta=[0.5]), tg.ATM(1), n=20, runs=2, rng=0)
    >>> len(found.estimates), len(found.failures)
    (2, 0)
    """

    def __init__(
        self,
        estimates: list[Estimate],
        failures: list[Failure],
        estimators: list[Hashable],
        sizes: list[int],
        runs: int,
    ) -> None:
        self.estimates = pd.DataFrame(estimates, columns=Estimate._fields)
        self.failures = pd.DataFrame(failures, columns=Failure._fields)
        self.runs, self._cells = runs, list(product(estimators, sizes))

    def table(self) -> pd.DataFrame:
        """Return a row for each estimator, n and parameter.

        Beside ``truth``, the columns are ``bias``, ``rmse`` and the ``coverage`` of the 95%
        intervals, each followed by its Monte Carlo standard error, as in ``bias_se``. The first
        two are over the ``fits`` that gave an estimate, and coverage is over the ``intervals``
        that these gave. ``failed`` counts the fits that raised an error.

        Examples
        --------
        >>> import transportgeo as tg
        >>> found = tg.study(tg.ATM(1, theta=[0.5]), {"ATM": tg.ATM(1)}, n=20, runs=2, rng=0)
        >>> found.table().index.tolist()
        [('ATM', 20, 'alpha_1')]
        """
        cells = dict(iter(self.estimates.groupby(_KEYS[:2], sort=False)))
        failed = self.failures.groupby(_KEYS[:2], sort=False).size().to_dict()
        rows = {}
        for cell in self._cells:
            # Where every fit has failed, one row says so.
            found = cells[cell].groupby("parameter", sort=False) if cell in cells else []
            for parameter, runs in list(found) or [("", self.estimates[:0])]:
                rows[(*cell, parameter)] = [*_figures(runs), failed.get(cell, 0)]
        index = pd.MultiIndex.from_tuples(list(rows), names=_KEYS)
        # Levels in the order of the rows let pandas select by part of a label without a warning.
        index = pd.MultiIndex(*_in_order(index), names=_KEYS)
        return pd.DataFrame(list(rows.values()), index, ["truth", *_FIGURES, *_COUNTS])

    def to_latex(self) -> str:
        r"""Return the table as a LaTeX ``tabular``, with the Monte Carlo errors in brackets.

        It needs no package. The estimator gets a column if there are several, and so do failed
        fits and missing intervals if there are any.

        Examples
        --------
        >>> import transportgeo as tg
        >>> found = tg.study(tg.ATM(1, theta=[0.5]), tg.ATM(1), n=20, runs=2, rng=0)
        >>> found.to_latex().splitlines()[2]
        'n & Parameter & Truth & Bias & RMSE & Coverage \\\\'
        """
        table = self.table()
        is_short = table["intervals"].any() and (table["intervals"] < table["fits"]).any()
        counts = ["intervals"] * int(is_short) + ["failed"] * int(table["failed"].any())
        blocks: list[list[list[str]]] = []
        first = int(len(table.index.unique("estimator")) == 1)
        for cell, rows in groupby(table.iterrows(), lambda item: item[0][:2]):
            blocks.append([])
            for (*_, parameter), row in rows:
                labels = [*(("", "") if blocks[-1] else cell), parameter][first:]
                cells = [*map(latex.text, labels), latex.number(row["truth"], 4)]
                cells += [latex.with_error(row[name], row[f"{name}_se"]) for name in _FIGURES[:4:2]]
                cells.append(latex.with_error(row["coverage"], row["coverage_se"], decimals=3))
                blocks[-1].append(cells + [f"{row[name]:.0f}" for name in counts])
        header = ["Estimator", "n", "Parameter", "Truth", "Bias", "RMSE", "Coverage"]
        header += [name.title() for name in counts]
        return latex.tabular("lrl".ljust(len(header), "r")[first:], header[first:], blocks)

    def plot(self, ax: Axes | None = None, *, parameters: Sequence[str] | None = None) -> Axes:
        """Draw each RMSE against n on logarithmic axes, beside the rate of root n.

        ``parameters`` names those to draw; by default all.

        Examples
        --------
        >>> import transportgeo as tg
        >>> tg.study(tg.ATM(1, theta=[0.5]), tg.ATM(1), [20, 80], 2, rng=0).plot().get_xlabel()
        'n'
        """
        from transportgeo.plot.rates import rates

        table = self.table()
        if parameters is not None:
            table = table[table.index.isin(np.ravel(parameters), level="parameter")]
        return rates(table, ax)

    def __repr__(self) -> str:
        text = self.table().to_string(float_format="{:.3g}".format, na_rep="-")
        return f"A study of {self.runs:,} runs\n{text}"


def _figures(runs: pd.DataFrame) -> list[float]:
    """A row of the table, but for the failures."""
    truth, errors = runs["truth"].astype(float), (runs["estimate"] - runs["truth"]).astype(float)
    rmse = np.sqrt((errors**2).mean())
    hits = truth.between(runs["lower"], runs["upper"]).astype(float)
    hits = hits[runs["lower"].notna() & truth.notna()]
    return [
        *(truth.max(), errors.mean(), errors.sem()),
        *(rmse, (errors**2).sem() / (2 * rmse or 1)),  # by the delta method
        *(hits.mean(), hits.sem(ddof=0), len(runs), int(runs["lower"].count())),
    ]


def _in_order(index: pd.MultiIndex) -> tuple[list[pd.Index], list[np.ndarray]]:
    """The levels and codes of an index, with each level in the order of first appearance."""
    codes, levels = zip(*(index.get_level_values(name).factorize() for name in index.names))
    return list(levels), list(codes)
