"""The shape of the package: what it imports, and what it promises."""

import ast
import graphlib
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
    "gaussian",
    "geometry",
    "io datasets",
    "engine",
    "inference",
    "models",
    "stats",
    "evaluate",
    "storage",
    "plot report cli __main__",
]
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
RANK[""] = RANK["cli"]  # the package itself offers the names of every layer
# The functions that may import a higher layer when they are called.
CONVENIENCES = {"plot", "_repr_png_", "from_sympy", "from_frame", "to_frame", "to_csv"}
SIMULATORS = "datasets.simulators"
JOINS = {
    # A distribution plus a series of maps is a series of distributions.
    ("algebra.distributions.distribution", "algebra.series.distribution_series", "_like"),
    # A list of distributions is an operand, as their series is.
    ("algebra.distributions.base", "algebra.series.distribution_series", "_series_of"),
    # The types of the operators name the classes that share them.
    ("algebra.maps.base", "algebra.maps.transport", "TYPE_CHECKING"),
    ("algebra.distributions.base", "algebra.distributions.distribution", "TYPE_CHECKING"),
    ("algebra.distributions.base", "algebra.series.distribution_series", "TYPE_CHECKING"),
    # from_frame(by=) returns a panel.
    ("algebra.series.distribution_series", "algebra.series.panel", "TYPE_CHECKING"),
}


def test_fitting_and_forecasting_load_no_heavy_library():
    program = """
import sys, transportgeo as tg
series = tg.DistributionSeries.from_samples([[0, 1, 3], [2, 3], [1, 4], [3, 4], [2, 6]])
tg.ATM(2).fit(series).forecast(2).quantile(0.5)
series = tg.DistributionSeries.from_samples([[k % 3, 4 + k % 3] for k in range(9)])
for model in tg.CAT(), tg.WR(), tg.WAR(2), tg.LQD():
    model.fit(series).forecast(2)
print(*{"sympy", "geomstats", "pandas", "matplotlib", "scipy.optimize"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == ""


def imports_of(source):
    """Each dotted name imported from the package, with the function that does so, if any."""

    def visit(node, function):
        if isinstance(node, ast.Import):
            yield from ((alias.name, function) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from ((f"{node.module}.{alias.name}", function) for alias in node.names)
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            function = "TYPE_CHECKING"
        elif isinstance(node, ast.FunctionDef):
            function = function or node.name
        for child in ast.iter_child_nodes(node):
            yield from visit(child, function)

    found = visit(ast.parse(source), None)
    return [(name.partition(".")[2], by) for name, by in found if name.startswith("transportgeo.")]


def edges_of(sources):
    """Each import as (module, imported module, function), by names within the package."""
    for module, source in sources.items():
        for name, function in imports_of(source):
            while name and name not in sources:
                name = name.rpartition(".")[0]
            yield module, name, function


def cycle_in(edges):
    sorter = graphlib.TopologicalSorter()
    for module, imported, _ in edges:
        sorter.add(module, imported)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.fixture(scope="module")
def edges():
    sources = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")
        sources[name] = path.read_text(encoding="utf-8")
    del sources["__init__"]
    return list(edges_of(sources))


def layer(module):
    return module.partition(".")[0]


def test_imports_point_down_but_for_the_conveniences(edges):
    upward = [
        (module, imported, function)
        for module, imported, function in edges
        if RANK[layer(imported)] > RANK[layer(module)]
        and function not in CONVENIENCES
        and (layer(imported), function) != ("symbolic", "TYPE_CHECKING")  # for from_sympy's result
        and not (module == SIMULATORS and function)
    ]
    assert upward == []


def test_the_core_has_no_import_cycle_even_through_lazy_imports(edges):
    core = {"algebra", "engine", "inference", "models"}
    inner = {edge for edge in edges if {layer(edge[0]), layer(edge[1])} <= core}
    assert cycle_in(inner - JOINS) is None


def test_a_cycle_through_a_lazy_import_is_found():
    sources = {"a.x": "from transportgeo.a import y", "a.y": "def f():\n import transportgeo.a.x"}
    assert set(cycle_in(edges_of(sources))) == {"a.x", "a.y"}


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
