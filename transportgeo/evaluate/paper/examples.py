"""The paper's worked examples, which have no data and no randomness."""

from __future__ import annotations

from itertools import product
from typing import Any

import pandas as pd

from transportgeo.algebra import Distribution, DistributionSeries, TransportMap
from transportgeo.errors import collecting_warnings
from transportgeo.evaluate.paper.result import Result
from transportgeo.models.atm import ATM
from transportgeo.models.cat import CAT
from transportgeo.models.lqd import LQD
from transportgeo.models.naive import Mean, Naive
from transportgeo.models.wr import WR

_PRINTED_QUARTIC = 0.6**3
_PAPER_SHRINKS = {"ATM_m": "no", "ATM_d": "yes", "CAT_m": "no", "CAT_d": "yes"}
_PAPER_SHRINKS |= {"WR": "no", "LQD": "no"}


def counterexample() -> Result:
    """Transport maps are not a vector space: three laws fail on two polynomials."""
    import sympy as sp

    x, a, b = sp.Symbol("x"), sp.Rational(3, 5), sp.Rational(7, 10)
    T1: Any = TransportMap.from_sympy(x**2)
    T2: Any = TransportMap.from_sympy((x + x**2) / 2)
    laws = [
        {"(a + b) * T1": T1 * (a + b), "a * T1 + b * T1": T1 * a + T1 * b},
        {"a * (T1 + T2)": (T1 + T2) * a, "a * T1 + a * T2": T1 * a + T2 * a},
        {"T1 + T2": T1 + T2, "T2 + T1": T2 + T1},
    ]
    values = {name: sp.expand(side.expr) for law in laws for name, side in law.items()}
    verdicts = {}
    for law in laws:
        left, right = law.values()
        gap = left.distance(right)
        verdicts[" = ".join(law)] = ("fails", "fails" if gap else "holds", float(gap))
    quartic = float(values["a * T1 + a * T2"].coeff(x, 4))
    tables = {
        "Exact values": pd.DataFrame({"value": {name: str(v) for name, v in values.items()}}),
        "Laws of a vector space": pd.DataFrame.from_dict(
            verdicts, "index", columns=["paper", "ours", "d1 between the sides"]
        ),
        "Erratum": pd.DataFrame(
            {"paper": _PRINTED_QUARTIC, "ours": quartic}, ["x**4 in a * T1 + a * T2"]
        ),
    }
    notes = [
        "T1 = x**2 and T2 = (x + x**2)/2 on [0, 1], a = 3/5 and b = 7/10. S + T applies S first.",
        f"Inversion keeps d1: d1(T1, T2) = {T1.distance(T2)}, and d1(-T1, -T2) = "
        f"{(-T1).distance(-T2)}.",
    ]
    return Result("The counterexample", tables, notes, {"laws": laws})


def _between(*normals: Distribution) -> TransportMap:
    """The map between two normal laws, which stays affine far beyond the knots of either."""
    x, y = ([mu.mean() - 100 * mu.std(), mu.mean() + 100 * mu.std()] for mu in normals)
    return TransportMap.from_knots(x, y)


def interpretation() -> Result:
    """Section 6.1: what the two coefficients of ATM(2) do to the next distribution."""
    normal = Distribution.normal
    past, centre = [normal(-1, 1.5), normal(2.5, 1.2), normal(-2, 0.9)], normal(0, 1)
    # The paper gives the mean, which is not the barycentre of these three, so nothing is fitted.
    kinds = {
        "ATM_m": (centre, [_between(centre, past[2]), _between(centre, past[1])]),
        "ATM_d": (past[2], [_between(past[1], past[2]), _between(past[0], past[1])]),
    }
    alphas = list(product((-0.5, 0.0, 0.5), repeat=2))
    following = {
        kind: {alpha: source + ATM(2).rule(alpha, maps) for alpha in alphas}  # type: ignore[arg-type]
        for kind, (source, maps) in kinds.items()
    }
    columns = {
        f"{kind} {name}": [moment(mu) for mu in laws.values()]
        for kind, laws in following.items()
        for name, moment in (("mean", Distribution.mean), ("sd", Distribution.std))
    }
    table = pd.DataFrame(columns, pd.MultiIndex.from_tuples(alphas, names=["alpha_1", "alpha_2"]))
    notes = [
        "The past is N(-1, 1.5**2), N(2.5, 1.2**2), N(-2, 0.9**2), and the mean is N(0, 1). The "
        "paper draws these distributions and prints no figures.",
        "With both coefficients 0 the forecasts are the naive ones: the mean for ATM_m, and the "
        "last distribution for ATM_d. Lag 2 acts first, as in the model's equation; the prose of "
        "the paper's section 6.1 has the opposite order.",
    ]
    drawn = {"past": past, "following": following}
    return Result("Interpreting ATM(2)", {"The next distribution": table}, notes, drawn)


def gaussians() -> Result:
    """Section 6.2: which models continue a fall in the variance."""
    deviations = (4.8, 4, 3, 1.6, 1.15, 1)
    series = DistributionSeries([Distribution.normal(0, sd) for sd in deviations])
    models = {
        "ATM_m": ATM(1),
        "ATM_d": ATM(1, "difference"),
        "CAT_m": CAT(),
        "CAT_d": CAT("difference"),
        "WR": WR(),
        "LQD": LQD(),
        "last": Naive(),
        "mean": Mean(),
    }
    with collecting_warnings():
        forecasts = {name: model.fit(series).forecast()[0] for name, model in models.items()}
    variances = pd.Series({name: mu.var() for name, mu in forecasts.items()})
    table = pd.DataFrame({"variance": variances}).rename_axis("model")
    table["shrinks (paper)"] = [_PAPER_SHRINKS.get(name, "-") for name in models]
    table["shrinks (ours)"] = (variances < series[-1].var()).map({True: "yes", False: "no"})
    note = f"The series is normal, with mean 0 and standard deviations {deviations}."
    drawn = {"series": series, "forecasts": forecasts}
    return Result("Shrinking Gaussians", {"The forecast for period 7": table}, [note], drawn)
