"""Whether one forecast is really more accurate than another."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from transportgeo.algebra.checks import Array


def long_run_variance(gaps: Array, steps: int) -> float:
    """Bartlett's estimate with ``steps - 1`` lags, which cannot be negative."""
    centred, n = gaps - gaps.mean(), gaps.size
    lags = range(1, min(steps, n))
    covariances = sum(2 * (1 - lag / steps) * (centred[lag:] @ centred[:-lag]) for lag in lags)
    return float(centred @ centred + covariances) / n


def diebold_mariano(gaps: Array, steps: int) -> tuple[float, float]:
    """The statistic, with Harvey, Leybourne and Newbold's correction, and a two-sided p-value.

    ``gaps`` are differences in loss. Both results are NaN if there are too few to test.
    """
    n = gaps.size
    if n <= steps:
        return math.nan, math.nan
    if not gaps.any():
        return 0.0, 1.0
    correction = math.sqrt((n + 1 - 2 * steps + steps * (steps - 1) / n) / n)
    with np.errstate(divide="ignore"):
        statistic = correction * gaps.mean() / np.sqrt(long_run_variance(gaps, steps) / n)
    return float(statistic), _cosine_pvalue(gaps, steps)


def _cosine_pvalue(gaps: Array, steps: int) -> float:
    """Student's test, with the long-run variance from the slowest cosine transforms.

    Unlike Bartlett's estimate, that has a known number of degrees of freedom, which is small
    when the errors overlap. One step ahead this is the paired t-test.
    """
    from scipy.fft import dct
    from scipy.special import stdtr

    df = max(gaps.size // steps - 1, 1)
    transforms = dct(gaps, norm="ortho")
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = transforms[0] / np.sqrt(np.mean(transforms[1 : df + 1] ** 2))
    return float(2 * stdtr(df, -abs(ratio))) if transforms[0] else 1.0


def compared(
    losses: pd.DataFrame, baselines: tuple[str, str], steps: int, periods: Array
) -> pd.DataFrame:
    """Each column of losses beside the better baseline. ``periods`` numbers each row's period."""
    baseline = losses[min(baselines, key=lambda name: losses[name].mean())]
    rows = {}
    for name, own in losses.items():
        made = own.notna()
        ours, theirs = own[made].mean(), baseline[made].mean()
        ratio = ours / theirs if theirs else np.inf if ours else 1.0
        # Units share their shocks, so a period is one piece of evidence however many there are.
        gaps = (own - baseline).groupby(periods).mean().dropna().to_numpy()
        rows[name] = (ours, ratio, *diebold_mariano(gaps, steps), int((~made).sum()))
    columns = ["mean", "ratio", "dm_statistic", "dm_pvalue", "failures"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("model")
    return table.sort_values(["failures", "mean"], kind="stable")
