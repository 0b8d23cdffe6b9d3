"""A fit in words and figures."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from transportgeo.algebra import DistributionSeries, checks
from transportgeo.algebra.checks import Array, Seed
from transportgeo.inference import sampling_noise
from transportgeo.inference.autocorrelation import FEWEST_PERIODS, fitted_lags, portmanteau
from transportgeo.inference.bootstrap import (
    COLUMNS,
    MOST_RESAMPLES,
    fixed_parameters,
    parameter_table,
)

if TYPE_CHECKING:
    import pandas as pd

_WIDTH, _LABEL_WIDTH = 88, 17
_NOTABLE_NOISE = 0.1  # as a share of the variation; alpha is biased by about as much
Row = tuple[str, str]


class Summary(str):
    """The text on a fit, which shows as itself at a prompt.

    Examples
    --------
    >>> import transportgeo as tg
    >>> series = tg.DistributionSeries.from_samples([[0, 1], [2, 3], [1, 4], [3, 4]])
    >>> list(tg.ATM().fit(series).summary().parameters)
    ['estimate', 'std_error', 'lower', 'upper']
    """

    _names: list[str]
    _table: Array

    @property
    def parameters(self) -> pd.DataFrame:
        """Each estimate with its standard error and 95% interval; NaN where there is none."""
        import pandas as pd

        index = pd.Index(self._names, name="parameter")
        return pd.DataFrame(self._table, index, list(COLUMNS), copy=True)

    def __repr__(self) -> str:
        return str(self)


def _setting(model: Any) -> Iterator[Row]:
    series = model.series_
    on_maps = not isinstance(series, DistributionSeries)
    named = "" if on_maps or series.name is None else f" of {series.name}"
    yield "Model", repr(model)
    yield "Sample", series._describe("map" if on_maps else "period").replace(",", f"{named},", 1)
    settings, method = model.get_params(), []
    if "kind" in settings and not on_maps:
        method.append(f"{getattr(model, '_kind', model.kind)} kind")
    if "loss" in settings:
        method.append(f"{'lebesgue' if on_maps else model.loss} loss")
    if "solver" in settings:
        method.append(f"{model.solver} solver")
    if method:
        yield "Method", ", ".join(method)
    if model.support is None and model.support_ != checks.LINE and not on_maps:
        yield (
            "Support",
            "The data are never negative, so forecasts get the lower bound 0. "
            "Pass support=(-inf, inf) to turn that off.",
        )
    elif model.support_ != checks.LINE:
        yield "Support", checks.show_support(model.support_)
    for note in model._notes():
        yield "Note", note


def _parameter_lines(names: list[str], table: Array, fixed: Array, resamples: int) -> list[str]:
    width = max(_LABEL_WIDTH - 2, *map(len, names))
    lines = [f"{'Parameter':{width}}{'estimate':>10}{'std. error':>12}   95% interval"]
    for name, (estimate, error, lower, upper), given in zip(names, table, fixed):
        spread = f"{error:12.3g}   {lower:.3g} to {upper:.3g}"
        if given or math.isnan(error):
            spread = f"{'fixed' if given else '-':>12}"
        lines.append(f"{name:{width}}{estimate:10.4g}{spread}")
    if resamples and np.isfinite(table[~fixed, 1]).any():
        lines.append(f"Intervals are from {resamples:,} resamples of blocks of periods.")
    if resamples and np.isnan(table[:, 1]).any():
        lines.append("A dash: there are too few periods, or resampling never moves the estimate.")
    return lines


def residual_test(model: Any) -> Any:
    """The portmanteau test of a model's residuals, or None if they are too few."""
    rows = len(model.series_) - model._lookback
    enough = rows >= max(2 * FEWEST_PERIODS, 2 * fitted_lags(model) + 2)
    return portmanteau(model) if enough else None


def _errors(model: Any) -> Iterator[Row]:
    rows = len(model.series_) - model._lookback
    if rows < 1:
        yield "In-sample error", "There are too few periods for a one-step forecast."
        return
    distances = model._in_sample_errors()
    size = f"mean W2 {distances.mean():.4g}, root mean square {np.sqrt(np.mean(distances**2)):.4g}"
    if not isinstance(model.series_, DistributionSeries):
        size = f"mean squared d2 {model.loss_:.4g}"
    case = "prediction" if model._is_regression else "one-step forecast"
    yield "In-sample error", f"{size}, over {rows} {case}{'s' * (rows > 1)}"
    if (test := residual_test(model)) is None:
        yield "Residuals", "There are too few for a portmanteau test."
        return
    verdict = "dependence remains" if test.pvalue < 0.05 else "no sign of dependence"
    figures = f"{test.statistic:.3g} over {test.lags} lags ({test.df} df), p = {test.pvalue:.2g}"
    yield "Residuals", f"portmanteau {figures}: {verdict}"


def _noise(model: Any) -> Iterator[Row]:
    series = model.series_
    sizes = sampling_noise.sample_sizes(series)
    if sizes is None:
        return
    error = (
        f"a W2 error of about {sampling_noise.noise_error(series, sizes):.3g}, with "
        f"{np.median(sizes):,.0f} independent values a period"
    )
    if sampling_noise.is_too_steady(model._sampled, sizes):
        yield (
            "Sampling noise",
            f"would cause {error}. The series moves less than that, as when every period "
            "follows the same units, so that figure does not apply.",
        )
        return
    yield "Sampling noise", f"alone causes {error}"
    if not hasattr(model, "corrected_alpha") or not fitted_lags(model) or len(series) < 3:
        return
    if sampling_noise.is_first_order(model) and len(series) >= sampling_noise.FEWEST_PERIODS:
        estimate, lower, upper = sampling_noise.corrected_alpha(model)
        interval = f"95% interval {lower:.3g} to {upper:.3g}"
        yield "Corrected alpha", f"{estimate:.3g} without that noise, {interval}"
    if (share := sampling_noise.noise_share(model, sizes)) > _NOTABLE_NOISE:
        yield (
            "Warning",
            f"Sampling noise is about {share:.0%} of the variation in the maps, which biases alpha "
            f"{'downward' if model._differences else 'toward 0'}. The fit is right for "
            "forecasting, but not for reading alpha.",
        )


def _lines(rows: list[Row]) -> list[str]:
    indent, width = "\n" + " " * _LABEL_WIDTH, _WIDTH - _LABEL_WIDTH
    return [
        f"{label:{_LABEL_WIDTH}}" + indent.join(textwrap.wrap(text, width, break_on_hyphens=False))
        for label, text in rows
    ]


def summarise(model: Any, bootstrap: int, rng: Seed, n_jobs: int) -> Summary:
    """The summary of any fitted model."""
    blocks = [_lines(list(_setting(model)))]
    if checks.as_count("bootstrap", bootstrap, 0, MOST_RESAMPLES) == 1:
        raise ValueError("bootstrap must be at least 2, or 0 to leave out the standard errors.")
    names, table = list(model._parameters()), parameter_table(model, bootstrap, rng, n_jobs)
    if names:
        blocks.append(_parameter_lines(names, table, fixed_parameters(model), bootstrap))
    blocks.append(_lines([*_errors(model), *_noise(model)]))
    summary = Summary("\n\n".join("\n".join(block) for block in blocks))
    summary._names, summary._table = names, table
    return summary
