"""A fit in words and figures."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from transportgeo.algebra import Panel, checks, wasserstein
from transportgeo.algebra.checks import Array, Seed
from transportgeo.algebra.series import rows
from transportgeo.engine import driver
from transportgeo.engine.protocol import Fit, Listing
from transportgeo.inference import latex, sampling_noise
from transportgeo.inference.autocorrelation import (
    FEWEST_PERIODS,
    Portmanteau,
    fitted_lags,
    portmanteau,
)
from transportgeo.inference.bootstrap import COLUMNS, ParameterErrors, as_bootstrap, uncertainty
from transportgeo.inference.clusters import Clusters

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
    _uncertainty: ParameterErrors

    @property
    def parameters(self) -> pd.DataFrame:
        """Each estimate with its standard error and 95% interval; NaN where there is none."""
        import pandas as pd

        index = pd.Index(self._names, name="parameter")
        return pd.DataFrame(self._uncertainty.table, index, list(COLUMNS), copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """That of the estimates, whose diagonal has the squares of the standard errors.

        Examples
        --------
        >>> import transportgeo as tg
        >>> maps = tg.datasets.simulate_atm([0.5, -0.3], 50, rng=0)
        >>> list(tg.ATM(2).fit(maps).summary().covariance)
        ['alpha_1', 'alpha_2']
        """
        import pandas as pd

        index = self.parameters.index
        return pd.DataFrame(self._uncertainty.covariance, index, index, copy=True)

    def to_latex(self) -> str:
        r"""Return the parameters as a LaTeX ``tabular``, which needs no package.

        Examples
        --------
        >>> import transportgeo as tg
        >>> maps = tg.datasets.simulate_atm(0.5, 50, rng=0)
        >>> print(tg.ATM(theta=[0.5]).fit(maps).summary().to_latex().splitlines()[4])
        alpha\_1 & $0.5$ & fixed &  \\
        """
        lines = []
        for name, (estimate, error, *ends) in zip(self._names, self._uncertainty.table):
            interval = " to ".join(latex.number(end, 3) for end in ends) if error > 0 else ""
            spread = "fixed" if error == 0 else latex.number(error, 3)
            lines.append([latex.text(name), latex.number(estimate, 4), spread, interval])
        header = ["Parameter", "Estimate", "Std. error", "95% interval"]
        return latex.tabular("lrrr", header, [lines])

    def __repr__(self) -> str:
        return str(self)


def sample_rows(weights: Array | None, clusters: Array | None, level: str | None) -> Iterator[Row]:
    if weights is not None:
        kish = weights.sum() ** 2 / (weights @ weights)
        yield "Weights", f"The cases are weighted, and count as {kish:,.0f} by Kish's formula."
    if clusters is not None:
        yield "Clusters", Clusters(clusters, level).note()


def _setting(fit: Fit, title: str, listing: Listing) -> Iterator[Row]:
    data = fit.data
    yield "Model", title
    if isinstance(data.given, Panel):
        yield "Sample", repr(data.given).removeprefix("Panel(").removesuffix(")")
    else:
        name = None if data.on_maps else data.batch.name
        noun = "map" if data.on_maps else "period" if data.in_time else "case"
        named = "," if name is None else f" of {name},"
        yield "Sample", rows.described(data.given, noun).replace(",", named, 1)
    if data.n_train < len(data):
        yield "Note", f"The parameters are from the first {data.n_train} periods."
    yield from sample_rows(data.weights, data.clusters, data.clustered_by)
    if listing.method:
        yield "Method", listing.method
    if data.bounds != data.support:
        yield (
            "Support",
            "The data are never negative, so forecasts get the lower bound 0. "
            "Pass support=(-inf, inf) to turn that off.",
        )
    elif data.support != checks.LINE:
        yield "Support", checks.show_support(data.support)
    if data.openings:
        yield (
            "Atoms",
            "The distributions share atoms. The model is fitted with each opened into a stretch, "
            "and its predictions are closed again.",
        )
    for note in listing.notes:
        yield "Note", note


def _parameter_lines(names: list[str], table: Array, method: str) -> list[str]:
    width = max(_LABEL_WIDTH - 2, *map(len, names))
    fixed = table[:, 1] == 0
    lines = [f"{'Parameter':{width}}{'estimate':>10}{'std. error':>12}   95% interval"]
    for name, (estimate, error, lower, upper), given in zip(names, table, fixed):
        spread = f"{error:12.3g}   {lower:.3g} to {upper:.3g}"
        if given or math.isnan(error):
            spread = f"{'fixed' if given else '-':>12}"
        lines.append(f"{name:{width}}{estimate:10.4g}{spread}")
    if method and np.isfinite(table[~fixed, 1]).any():
        lines.append(f"Intervals are from {method}.")
    if method and np.isnan(table[:, 1]).any():
        lines.append("A dash: too little data, an estimate at a bound, or parameters confounded.")
    return lines


def residual_test(fit: Fit) -> Portmanteau | None:
    """The portmanteau test of a model's residuals, or None if they are too few."""
    count = len(fit.data) - fit.dynamics.lookback
    enough = count >= max(2 * FEWEST_PERIODS, 2 * fitted_lags(fit) + 2)
    return portmanteau(fit) if enough else None


def _cost(fit: Fit, listing: Listing) -> Iterator[Row]:
    dynamics, estimates, data = fit
    if listing.has_cost and len(data) > dynamics.lookback:
        yield "Mean cost", f"{dynamics.mean_loss(estimates, data.coarse):.7g}"


def _errors(fit: Fit) -> Iterator[Row]:
    data = fit.data
    if len(data) <= fit.dynamics.lookback:
        yield "In-sample error", "There are too few periods for a one-step forecast."
        return
    made, seen = driver.one_step(fit)
    distances = wasserstein(data.close(made), data.close(seen))
    mean, squares = np.average([distances, distances**2], 1, data.weights)
    size = f"mean W2 {mean:.4g}, root mean square {np.sqrt(squares):.4g}"
    if data.on_maps:
        low, high = data.span
        size = f"mean squared d2 {squares * (high - low):.4g} from {low:.4g} to {high:.4g}"
    case = "one-step forecast" if data.in_time else "prediction"
    yield "In-sample error", f"{size}, over {distances.size} {case}{'s' * (distances.size > 1)}"
    if data.clusters is not None:  # neighbouring cases are meant to be alike
        return
    if (test := residual_test(fit)) is None:
        yield "Residuals", "There are too few for a portmanteau test."
        return
    verdict = "dependence remains" if test.pvalue < 0.05 else "no sign of dependence"
    figures = f"{test.statistic:.3g} over {test.lags} lags ({test.df} df), p = {test.pvalue:.2g}"
    yield "Residuals", f"portmanteau {figures}: {verdict}"


def _noise(fit: Fit, listing: Listing) -> Iterator[Row]:
    data, lags = fit.data, listing.autoregression
    sizes = sampling_noise.sample_sizes(data)
    if sizes is None:
        return
    error = (
        f"a W2 error of about {sampling_noise.noise_error(data.observed, sizes):.3g}, with "
        f"{np.median(sizes):,.0f} independent values a {'period' if data.in_time else 'case'}"
    )
    if sampling_noise.is_too_steady(data.coarse.series, sizes):
        yield (
            "Sampling noise",
            f"would cause {error}. The series moves less than that, as when every period "
            "follows the same units, so that figure does not apply.",
        )
        return
    yield "Sampling noise", f"alone causes {error}"
    if lags is None or listing.is_fixed.all() or len(data) < 3:
        return
    if lags.is_first_order and len(data) >= sampling_noise.FEWEST_PERIODS:
        estimate, lower, upper = sampling_noise.corrected_alpha(fit)
        interval = f"95% interval {lower:.3g} to {upper:.3g}"
        yield "Corrected alpha", f"{estimate:.3g} without that noise, {interval}"
    share = sampling_noise.noise_share(data.coarse.series, lags.differences, sizes)
    if share > _NOTABLE_NOISE:
        yield (
            "Warning",
            f"Sampling noise is about {share:.0%} of the variation in the maps, which biases alpha "
            f"{'downward' if lags.differences else 'toward 0'}. The fit is right for "
            "forecasting, but not for reading alpha.",
        )


def _lines(entries: list[Row]) -> list[str]:
    indent, width = "\n" + " " * _LABEL_WIDTH, _WIDTH - _LABEL_WIDTH
    return [
        f"{label:{_LABEL_WIDTH}}" + indent.join(textwrap.wrap(text, width, break_on_hyphens=False))
        for label, text in entries
    ]


def summarise(fit: Fit, title: str, bootstrap: int, rng: Seed, n_jobs: int) -> Summary:
    """The summary of any fitted model."""
    bootstrap, listing = as_bootstrap(bootstrap), fit.listing
    found = uncertainty(fit, listing, bootstrap, rng, n_jobs)
    cases = "the cases" if fit.data.clusters is None else "the clusters"
    method = f"{bootstrap:,} resamples of {'blocks of periods' if fit.data.in_time else cases}"
    method = "the sandwich estimator" if listing.has_cost else method
    results = [*_cost(fit, listing), *_errors(fit), *_noise(fit, listing)]
    setting = list(_setting(fit, title, listing))
    return assembled(setting, list(listing.values), found, method if bootstrap else "", results)


def assembled(
    setting: list[Row], names: list[str], found: ParameterErrors, method: str, results: list[Row]
) -> Summary:
    """The parameters between two blocks of text. ``method`` is that of the intervals, if any."""
    parameters = [_parameter_lines(names, found.table, method)] if names else []
    blocks = [_lines(setting), *parameters, _lines(results)]
    summary = Summary("\n\n".join("\n".join(block) for block in blocks))
    summary._names, summary._uncertainty = names, found
    return summary
