"""The shape of the package: what it imports, and what it promises."""

import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import transportgeo as tg

PACKAGE = Path(tg.__file__).parent
LAYERS = [
    "errors limits",
    "algebra",
    "symbolic testing",
    "geometry",
    "io datasets",
    "inference",
    "models",
    "evaluate",
    "storage",
    "plot report cli __main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def test_fitting_and_forecasting_load_no_heavy_library():
    program = """
import sys, transportgeo as tg
series = tg.DistributionSeries.from_samples([[0, 1, 3], [2, 3], [1, 4], [3, 4], [2, 6]])
tg.ATM(2).fit(series).forecast(2).quantile(0.5)
print(*{"sympy", "geomstats", "pandas", "matplotlib"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


def test_imports_point_down():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("transportgeo"):
                targets = [f"{node.module}.{name.name}".split(".")[1] for name in node.names]
                upward += [(path.name, t) for t in targets if RANK.get(t, 0) > RANK.get(layer, 99)]
    assert upward == []


@pytest.mark.parametrize("name", tg.__all__)
def test_a_public_name_and_its_methods_have_examples(name):
    thing = getattr(tg, name)
    methods = inspect.getmembers(thing, inspect.isroutine) if inspect.isclass(thing) else []
    ours = [
        m
        for key, m in methods
        if key[0] != "_" and "transportgeo" in (getattr(m, "__module__", None) or "")
    ]
    assert [item for item in (thing, *ours) if ">>>" not in (inspect.getdoc(item) or "")] == []
