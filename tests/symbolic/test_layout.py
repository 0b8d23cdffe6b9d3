"""The three rooms of the package import in one direction."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import transportgeo.symbolic

PACKAGE = Path(transportgeo.symbolic.__file__).parent
ROOMS = ["calculus", "objects", "checker"]
MODULES = {f"{path.parent.name}.{path.stem}": path for path in PACKAGE.glob("*/*.py")}


def imported_by(path):
    """The package's own modules that a file imports, inside functions too."""
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            assert node.module != "transportgeo.symbolic", f"{path} imports the whole package"
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return {name.removeprefix("transportgeo.symbolic.") for name in names} & set(MODULES)


def test_modules_import_in_no_circle_and_from_no_later_room():
    graph = {name: imported_by(path) for name, path in MODULES.items()}
    assert "calculus.nodes" in graph["objects.maps"]
    TopologicalSorter(graph).prepare()  # raises CycleError, with the circle
    rank = {name: ROOMS.index(name.partition(".")[0]) for name in graph}
    assert [(a, b) for a in graph for b in graph[a] if rank[b] > rank[a]] == []
    assert [path.name for path in PACKAGE.glob("*.py")] == ["__init__.py"]
