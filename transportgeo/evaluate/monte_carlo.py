"""A Monte Carlo study: simulate, and fit each estimator at each sample size."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from transportgeo.algebra import checks
from transportgeo.algebra.checks import Seed
from transportgeo.datasets.noises import centred_noise
from transportgeo.datasets.simulators import Noise, simulate
from transportgeo.engine.fitting.parameters import Layout, Theta, named_values
from transportgeo.engine.parallel import run_tasks
from transportgeo.engine.protocol import fit_of
from transportgeo.errors import collecting_warnings, warn, warn_again
from transportgeo.evaluate.study import Estimate, Failure, Study
from transportgeo.inference.bootstrap import as_bootstrap, uncertainty
from transportgeo.limits import MAX_PERIODS, MAX_RUNS
from transportgeo.models.base.estimator import Estimator
from transportgeo.models.base.overrides import overrides
from transportgeo.models.base.regression import Regression
from transportgeo.models.base.rule_base import fixed_theta
from transportgeo.models.base.settings import clone

Generate = Callable[[int, np.random.Generator], Any]
_MOST_RUNS_IN_BATCH, _MOST_KNOTS_IN_BATCH = 25, 10_000_000
_MOST_WARNINGS = 5


class Replications(NamedTuple):
    estimates: list[Estimate]
    failures: list[Failure]
    warnings: list[tuple[Hashable, str]]


@dataclass(frozen=True)
class StudyDesign:
    """All that a worker needs."""

    source: Any
    estimators: Mapping[Hashable, Any]
    sizes: list[int]
    truth: Theta
    noise: Noise
    exog: Generate | None
    bootstrap: int
    seed: list[int]

    @property
    def is_batched(self) -> bool:
        """Whether many runs can be simulated at once."""
        return hasattr(self.source, "rule") and self.exog is None

    def batches(self, runs: int) -> list[range]:
        """The tasks. Each has its own seed, so the number of workers changes nothing."""
        size = 1
        if self.is_batched:  # a small study is split too, but each batch costs a simulation
            count = min(max(runs // 16, 1) * 2, 8)
            affordable = _MOST_KNOTS_IN_BATCH // (self.sizes[-1] * self.source.resolution) or 1
            size = min(math.ceil(runs / count), _MOST_RUNS_IN_BATCH, affordable)
        return [range(runs)[start : start + size] for start in range(0, runs, size)]

    def samples(self, count: int, rng: np.random.Generator) -> Iterator[list[tuple[Any, ...]]]:
        """For each run, the arguments of ``fit`` at each size."""
        model = self.source
        if self.is_batched:
            longest, resolution = self.sizes[-1], model.resolution
            for run in simulate(model, longest, self.noise, rng, runs=count, resolution=resolution):
                yield [(run[:n],) for n in self.sizes]
        else:
            yield [self._sample(n, rng) for n in self.sizes]

    def _sample(self, n: int, rng: np.random.Generator) -> tuple[Any, ...]:
        if self.exog is None:
            data = self.source(n, rng)
            return data if isinstance(data, tuple) else (data,)
        model, X = self.source, self.exog(n, rng)
        if isinstance(model, Regression):
            return X, simulate(model, n, self.noise, rng, X, burn_in=0, resolution=model.resolution)
        return simulate(model, n, self.noise, rng, X, resolution=model.resolution), X

    def run(self, runs: range) -> Replications:
        """Every fit of a batch of runs."""
        found, rng = Replications([], [], []), np.random.default_rng([*self.seed, runs.start])
        with collecting_warnings() as simulated:
            for run, samples in zip(runs, self.samples(len(runs), rng)):
                for n, data in zip(self.sizes, samples):
                    for name in self.estimators:
                        self._record(found, name, n, run, data)
        found.warnings.extend(("Simulating", message) for message in set(simulated))
        return found

    def _record(
        self, found: Replications, name: Hashable, n: int, run: int, data: tuple[Any, ...]
    ) -> None:
        try:
            with collecting_warnings() as warned:
                rng = np.random.default_rng([*self.seed, run, n])
                table, layout = _fitted(self.estimators[name], data, self.bootstrap, rng)
            checks.as_finite("The estimates", [row[0] for row in table.values()])
        except Exception as error:
            found.failures.append(Failure(name, n, run, f"{type(error).__name__}: {error}"))
            return
        found.warnings.extend((name, message) for message in set(warned))
        if isinstance(self.truth, Mapping):
            truth = named_values(self.truth, layout)
        else:
            truth = dict(zip(table, self.truth))
        for parameter, row in table.items():
            if row[1] != 0:  # or else it is held fixed
                true = truth.get(parameter, math.nan)
                found.estimates.append(Estimate(name, n, parameter, run, true, *row))


def _fitted(
    estimator: Any, data: tuple[Any, ...], bootstrap: int, rng: np.random.Generator
) -> tuple[dict[str, list[float]], Layout | None]:
    """Each parameter's estimate, standard error and interval; and the layout of a rule's."""
    if not hasattr(estimator, "fit"):
        values = named_values(dict(estimator(*data)))
        return {name: [value, *[math.nan] * 3] for name, value in values.items()}, None
    model = clone(estimator)
    model.fit(*data)
    fit = fit_of(model)
    if fit is None or overrides(model, "summary", base=Estimator):
        frame = model.summary(bootstrap=bootstrap, rng=rng).parameters
        names, table = frame.index, frame.to_numpy()
    else:  # without the diagnostics, which cost as much as the fit
        listing = fit.listing
        names, table = listing.values, uncertainty(fit, listing, bootstrap, rng, 1).table
    if not len(table):
        raise ValueError(f"{estimator!r} has no parameters; compare its forecasts in tg.backtest.")
    return dict(zip(names, table.tolist())), getattr(fit and fit.dynamics, "layout", None)


def study(
    source: Any,
    estimators: Any,
    n: int | Sequence[int],
    runs: int = 200,
    rng: Seed | Sequence[int] = None,
    *,
    truth: Theta = None,
    noise: Noise | None = None,
    exog: Generate | None = None,
    bootstrap: int = 500,
    n_jobs: int = 1,
) -> Study:
    """Simulate many samples, fit each estimator at each size, and return their errors.

    Parameters
    ----------
    source : model or callable
        A model with a rule and every parameter given, or fitted, as for ``datasets.simulate``.
        Or any function of n and rng that returns what ``fit`` takes; a tuple is its arguments.
    estimators : model, or list or dict of them
        All are fitted on the same samples. In a dict, a function of the data that returns a dict
        of estimates will do too.
    n : int or sequence of int
    runs : int, optional
    rng : int or numpy.random.Generator, optional
        A seed gives the same results for any ``n_jobs``.
    truth : dict or sequence, optional
        The parameters, in the form of ``theta`` or by their names in a summary. A function needs
        it; for a model, a dict adds to its own.
    noise : callable, optional
        As for ``datasets.simulate``.
    exog : callable, optional
        A function of n and rng that returns a model's covariates or predictors.
    bootstrap : int, optional
        As for ``summary``; 0 leaves out the intervals.
    n_jobs : int, optional
        The number of workers of joblib's current backend.

    Examples
    --------
    >>> import transportgeo as tg
    >>> found = tg.study(tg.ATM(1, theta=[0.5]), tg.ATM(1), n=[20, 200], runs=8, rng=0)
    >>> found.table()["rmse"].is_monotonic_decreasing
    True
    """
    sizes = sorted({checks.as_count("n", size, 1, MAX_PERIODS) for size in np.ravel(n).tolist()})
    if not sizes:
        raise ValueError("n must be a sample size, or a list of them such as [50, 200].")
    runs, named = checks.as_count("runs", runs, 2, MAX_RUNS), _named(estimators)
    known = _truth(source, truth, noise, exog)
    is_seed = isinstance(rng, (int, np.integer, list, tuple))
    seed = np.ravel(rng if is_seed else np.random.default_rng(rng).integers(2**63)).tolist()
    design = StudyDesign(
        source, named, sizes, known, noise or centred_noise, exog, as_bootstrap(bootstrap), seed
    )
    parts = run_tasks(design.run, design.batches(runs), n_jobs, "Study")
    found = Replications(*([row for part in field for row in part] for field in zip(*parts)))
    _report(found, runs * len(sizes))
    return Study(found.estimates, found.failures, list(named), sizes, runs)


def _named(estimators: Any) -> dict[Hashable, Any]:
    if not isinstance(estimators, Mapping):
        listed = estimators if isinstance(estimators, (list, tuple)) else [estimators]
        estimators = {getattr(one, "__name__", repr(one)): one for one in listed}
        if len(estimators) < len(listed):
            raise ValueError("Two estimators have the same name; give a dict that names each.")
    if not estimators:
        raise ValueError("estimators is empty; give a model, such as tg.ATM(1).")
    for name, one in estimators.items():
        if isinstance(one, type) or not (hasattr(one, "summary") or callable(one)):
            raise TypeError(
                f"The estimator {name!r} must be a model with a summary, such as tg.ATM(1), or a "
                f"function of the data that returns a dict of estimates, not {one!r}."
            )
    return dict(estimators)


def _truth(source: Any, truth: Theta, noise: Noise | None, exog: Generate | None) -> Theta:
    """The true parameters, once the source is found to suit the other arguments."""
    if truth is not None and not isinstance(truth, Mapping):
        truth = checks.as_finite("truth", truth).ravel().tolist()
    if isinstance(source, type) or not (hasattr(source, "rule") or callable(source)):
        raise TypeError(
            "source must be a model with a rule, such as tg.ATM(1, theta=[0.5]), or a function of "
            f"n and rng that returns data, not {source!r}."
        )
    if not hasattr(source, "rule"):
        if noise is not None or exog is not None:
            raise ValueError("noise and exog are for a model; a function draws its own.")
        if truth is None:
            raise ValueError('A function needs its parameters too, as in truth={"alpha_1": 0.5}.')
        return truth
    if not callable(exog) and (exog is not None or isinstance(source, Regression)):
        raise TypeError("exog must be a function of n and rng that returns the covariates.")
    if isinstance(truth, list):
        return truth
    dynamics, theta = fixed_theta(source)
    own = theta if isinstance(theta, Mapping) else dict(zip(dynamics.layout.names, theta))
    return {**own, **(truth or {})}


def _report(found: Replications, fits: int) -> None:
    """Warn once of each thing that went wrong, with how often it did."""
    for name, count in Counter(failure.estimator for failure in found.failures).items():
        first = next(failure.error for failure in found.failures if failure.estimator == name)
        warn(
            f"{name}: {count:,} of {fits:,} fits failed, and the figures are from the others; "
            f"failures lists them. The first: {first}"
        )
    for (name, message), count in Counter(found.warnings).most_common(_MOST_WARNINGS):
        warn_again(message, f"{name}, {count:,} time{'s' * (count > 1)}: ")
    unknown = {row.parameter: None for row in found.estimates if math.isnan(row.truth)}
    if unknown:
        warn(f"No true value is known for {', '.join(unknown)}; give it in truth=.")
