"""Rules that the tests of the kit share."""

import ast
from functools import cache
from pathlib import Path

import numpy as np

import transportgeo as tg
from tests.pages import blocks_of

GRID = np.linspace(0, 1, 6)
UNIT = tg.Distribution.uniform(0, 1)
shift = tg.TransportMap.shift


class Iterated(tg.TransportModel):
    initial = {"a": 0.0, "S": tg.TransportMap.from_knots(GRID, GRID, support=(0, 1))}
    bounds = {"a": (-1, 1)}

    def rule(self, theta, past):
        return theta["a"] * past[0] + theta["S"]


class Coupled(tg.TransportModel):
    joint = True
    initial = {"A": np.zeros((3, 3))}

    def rule(self, theta, past):
        return theta["A"] @ past[0]


class Dose(tg.RegressionModel):
    initial = {"a": 0.0, "b": 0.0, "c": 0.0}

    def rule(self, theta, x):
        return theta["a"] * x["before"] + shift(theta["c"] + theta["b"] * x["dose"])


class Driven(tg.TransportModel):
    initial = {"a": 0.0, "b": 0.0, "c": 0.0}

    def rule(self, theta, past):
        return theta["a"] * past[0] + shift(theta["c"] + theta["b"] * past.now["x"])


@cache
def recipes():
    """The classes, functions and constants of the cookbook, without the fits that it runs."""
    page = Path(__file__).resolve().parents[2] / "docs" / "own_models.md"
    names = {"shift": shift, "__name__": "cookbook"}
    definitions = ast.ClassDef, ast.FunctionDef, ast.Import, ast.ImportFrom
    for block in blocks_of(page.read_text(encoding="utf-8")):
        for node in ast.parse(block.text).body:
            is_constant = isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).isupper()
            if is_constant or isinstance(node, definitions):
                exec(ast.unparse(node), names)
    return names


def model_class(rule, initial, base=tg.TransportModel, **members):
    """A model from a function of theta and the past, or of theta and the predictors."""
    members |= {"initial": initial, "rule": lambda self, theta, given: rule(theta, given)}
    return type("Own", (base,), members)


def coupled(size):
    return type("Coupled", (Coupled,), {"initial": {"A": np.zeros((size, size))}})


def normal_shifts(n, rng):
    return shift(np.random.default_rng(rng).normal(size=n))


def gentle_noise(n, rng):
    return tg.datasets.centred_noise(n, rng, scale=0.3)


def no_noise(n, rng):
    return tg.datasets.centred_noise(n, rng, scale=0)


def distributions(panel):
    """A panel of maps, read as quantile functions."""
    return tg.Panel({unit: UNIT + maps for unit, maps in panel.items()})
