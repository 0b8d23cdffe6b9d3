"""Bad input gets an error that names the argument, the period if any, and the fix."""

import numpy as np
import pandas as pd
import pytest
from numpy import inf, nan
from scipy import stats

from transportgeo import Distribution as D
from transportgeo import DistributionSeries as Series
from transportgeo import TransportMap as Map
from transportgeo import TransportSeries, barycenter, geodesic, wasserstein

mu, wide = D.uniform(0, 1), D.uniform(0, 2)
T = Map.from_knots([0.5], [0.2], support=(0, 1))
A, series = TransportSeries([T, T, T]), Series([mu, wide, mu], [2020, 2021, 2022])


@pytest.mark.parametrize("build", [D.from_samples, D.from_atoms, lambda x: Map.from_knots(x, x)])
@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([1, nan], "NaN or infinite.*position 1; drop"),
        ([1, inf], "NaN or infinite"),
        ([1, None], "NaN"),
        (pd.Series([1, None], dtype="Int64"), "NaN|real numbers"),
        (np.ma.masked_equal([1, 2], 2), "masked"),
        ([], "is empty"),
        ([[1, 2], [3, 4]], "one-dimensional"),
        ([[1, 2], [3]], "real numbers"),
        (["1", "2"], "real numbers"),
        (pd.Series(["1", "2"]), "real numbers"),
        (pd.date_range("2020", periods=2), "real numbers"),
        ([1j], "real numbers"),
        ([10**400], "real numbers"),
        ([-1e308, 1e308], "larger units"),
    ],
)
def test_unusable_values(build, values, message):
    with pytest.raises(ValueError, match=f"^(x|values) .*({message})"):
        build(values)


@pytest.mark.parametrize(
    "build",
    [
        lambda w: D.from_samples([1, 2, 3], w),
        lambda w: D.from_atoms([1, 2, 3], w),
        lambda w: D.from_histogram([0, 1, 2, 3], w),
        lambda w: D.from_density([1, 2, 3], w),
        lambda w: Series.from_samples([[1, 2, 3]], weights=[w]),
        lambda w: barycenter(series, w),
        lambda w: barycenter(list(series), w),
    ],
)
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([0, 0, 0], "all zero"),
        ([1, nan, 1], "NaN"),
        ([1, -1, 1], "negative"),
        ([1, 1], "length 2.*length 3"),
    ],
)
def test_unusable_weights(build, weights, message):
    with pytest.raises(ValueError, match=f"(weights|counts|density) .*{message}"):
        build(weights)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Map.from_knots([0, 2, 1], [0, 1, 2]), "x must not decrease.*2 to 1.*sort"),
        (lambda: Map.from_knots([0, 1], [1, 0]), "y must not decrease"),
        (lambda: Map.from_knots([0, 1], [0]), "length 2.*length 1"),
        (lambda: Map.from_knots([0, 2], [0, 2], (0, 1)), "leave the support"),
        (lambda: Map.from_knots([0, 1], [0.1, 1], (0, 1)), "sends 0 to 0.1"),
        (lambda: Map.identity((1, 0)), "support must be a pair"),
        (lambda: Map.identity((0, nan)), "support must be a pair"),
        (lambda: Map.shift(nan), "c must be a finite"),
        (lambda: Map.from_function(lambda x: 1 - x, (0, 1)), "f must not decrease"),
        (lambda: Map.from_function(lambda x: x / 2, (0, 1)), "f must fix the ends"),
        (lambda: Map.from_function(np.sqrt, (0, inf)), "bounded support"),
        (lambda: Map.from_function(np.square, (0, 1), tol=1e-14), "raise tol"),
        (lambda: T + Map.shift(1), r"supports, \(0, 1\) and the whole line"),
        (lambda: T + Map.identity((0, 1 + 1e-9)), r"\(0, 1\) and \(0, 1.000000001\)"),
        (lambda: T.distance(Map.identity((0, 2))), "different supports"),
        (lambda: TransportSeries([T, Map.shift(1)]), "different supports"),
        (lambda: wide + T, r"from 0 to 2, outside the support \(0, 1\); widen"),
        (lambda: series + T, "In period 2021.*outside the support"),
        (lambda: T(1.5), "outside the map's support"),
        (lambda: A([0.5, nan]), "x has NaN"),
        (lambda: nan * T, "scalar.*finite"),
        (lambda: [1, nan, 1] * A, "scalars.*NaN"),
        (lambda: np.array([]) * T, "scalars.*empty"),
        (lambda: [1, 2] * A, "different lengths, 3 and 2"),
        (lambda: A + A[:2], "different lengths"),
        (lambda: series - series[:2], "different lengths"),
        (lambda: wasserstein(series, series[:2]), "different lengths"),
        (lambda: T.modulate(lambda x: 2), r"beta must stay within \[-1, 1\]"),
        (lambda: T.modulate(lambda x: [0, 1]), "beta must return one number"),
        (lambda: T.distance(T, q=0.5), "q must be.*at least 1"),
        (lambda: T.distance(T, over=(0, 2)), "over must lie within"),
        (lambda: T.simplify(-1), "tol must be zero or more"),
        (lambda: T.isclose(T, rtol=-1), "rtol must be zero or more"),
        (lambda: mu.isclose(mu, atol=nan), "atol must be a finite"),
        (lambda: wasserstein(mu, mu, nan), "p must be.*at least 1"),
        (lambda: geodesic(mu, mu, nan), "t has NaN"),
        (lambda: barycenter([]), "distributions is empty"),
        (lambda: mu.quantile(50), "divide percentages"),
        (lambda: mu.cdf(nan), "x has NaN"),
        (lambda: mu.crps(inf), "y has NaN or infinite"),
        (lambda: mu.sample(1.5), "n must be a whole number"),
        (lambda: mu.sample(10**12), "above the limit"),
        (lambda: D.uniform(1, 0), "swap them"),
        (lambda: D.uniform(-1e308, 1e308), "larger units"),
        (lambda: D.normal(0, -1), "sd must be zero or more"),
        (lambda: D.from_samples([1, 2], method="cubic"), "method must be one of 'auto'"),
        (lambda: D.from_samples([1, 1], atoms=[nan]), "atoms has NaN"),
        (lambda: D.from_histogram([0, 2, 1], [1, 1]), "edges must not decrease"),
        (lambda: D.from_density([1, 1], [1, 1]), "no area"),
        (lambda: D.from_quantiles([0, 1], [2, 1]), "quantile values must not decrease"),
        (lambda: D.from_quantiles([1, 0], [1, 2]), "levels must not decrease"),
        (lambda: D.from_quantiles([10, 90], [1, 2]), "divide percentages"),
        (lambda: D.from_scipy(stats.norm([0, 1])), "one distribution"),
        (lambda: D.from_scipy(stats.norm(0, -1)), "valid, scalar parameters"),
        (lambda: D.from_scipy(stats.randint(0, 10**9)), "more than 1,000,000 atoms"),
        (lambda: Series.from_samples([[1], []], ["May", "June"]), "period June.*empty"),
        (lambda: Series.from_samples([[1], [nan]], ["May", "June"]), "period June.*NaN"),
        (lambda: Series.from_samples([1, 2]), "a number, where a sample"),
        (lambda: Series.from_samples([[1], [2]], [2020]), "index has length 1"),
        (lambda: Series.from_samples([[1]] * 100_001), "above the limit"),
        (lambda: Series.from_quantiles([0, 1], [[0, 1], [1, 0]], [7, 8]), "period 8.*decrease"),
        (lambda: Series.from_quantiles([0, 1], [[0, nan]], [7]), "period 7.*NaN"),
        (lambda: Series.from_quantiles([0, 1], [0, 1]), "one row a period"),
        (lambda: Series.from_quantiles([0, 1], [[0, 1, 2]]), "2 levels but 3 quantiles"),
        (lambda: Series.from_quantiles([0, 1], [[0, 1]] * 20_001).pairwise_distances(), "limit"),
        (lambda: series[:1].diff(), "at least 2 periods"),
        (lambda: series[3:], "selects none"),
    ],
)
def test_a_wrong_value_is_named(action, message):
    with pytest.raises(ValueError, match=message):
        action()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: mu + mu, "barycenter"),
        (lambda: series + mu, "barycenter"),
        (lambda: sum([mu, mu]), "barycenter"),
        (lambda: 2 * mu, r"mu \+ a \* \(nu - mu\)"),
        (lambda: np.float64(2) * series, "do not scale"),
        (lambda: pd.Series([1, 2, 3]) * series, "do not scale"),
        (lambda: mu / 2, "do not scale"),
        (lambda: -mu, "write mu - nu"),
        (lambda: mu + 1, "shift"),
        (lambda: T + 1, "shift"),
        (lambda: T + mu, r"write mu \+ T"),
        (lambda: A + series, r"write mu \+ T"),
        (lambda: T * T, r"write S \+ T"),
        (lambda: T * A, r"write S \+ T"),
        (lambda: 1j * T, "unsupported operand"),
        (lambda: T.modulate(0.5), r"write a \* T"),
        (lambda: T.isclose(mu), "compares with a map"),
        (lambda: wasserstein([1, 2], mu), "mu must be a Distribution.*from_samples"),
        (lambda: barycenter([mu, [1]]), r"distributions\[1\] is a list"),
        (lambda: D([1, 2]), "from_samples"),
        (lambda: Map([1, 2]), "from_knots"),
        (lambda: Map.from_function(3, (0, 1)), "f must be a function"),
        (lambda: D.from_scipy(stats.gamma), "parameters given"),
        (lambda: D.from_scipy([1, 2]), "SciPy distribution"),
        (lambda: Series.from_samples(pd.DataFrame({2020: [1, 2]})), "from_frame"),
        (lambda: Series.from_samples(5), "one sample a period"),
        (lambda: Series([mu], index=2020), "one label a period"),
        (lambda: series["2020"], "by position"),
        (lambda: series[0, 1], "by position"),
    ],
)
def test_a_wrong_type_is_told_what_to_write(action, message):
    with pytest.raises(TypeError, match=message):
        action()


def test_a_label_used_as_a_position_is_explained():
    with pytest.raises(IndexError, match=r"loc\[label"):
        series[2020]


def test_a_map_cannot_be_divided_by_zero():
    with pytest.raises(ZeroDivisionError):
        A / [1, 0, 1]
