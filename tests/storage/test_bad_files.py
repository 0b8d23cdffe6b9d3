import json
import pickle
import sys

import pytest
from sympy.abc import x

import transportgeo as tg
from tests.series import shifted


@pytest.fixture
def path(tmp_path):
    tg.save(tg.ATM().fit(shifted([0, 2, 1, 3])), tmp_path / "model.json")
    return tmp_path / "model.json"


def edit(path, keys, value):
    entry = document = json.loads(path.read_text())
    for key in keys[:-1]:
        entry = entry[key]
    entry[keys[-1]] = value
    path.write_text(json.dumps(document))


def test_a_file_cut_anywhere_is_refused(path):
    whole = path.read_bytes()
    for length in range(0, len(whole) - 1, 23):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=r"cut short|empty"):
            tg.load(path)


@pytest.mark.parametrize("content", [b"year,value\n1,2\n", b'{"a": 1}', b"[1]", pickle.dumps({})])
def test_a_foreign_file_is_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"not written by tg\.save"):
        tg.load(path)


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (["version"], 4, "version 4.*upgrade"),
        (["version"], "1", "format version is '1'"),
        (["series", 0, "y", "values", 1], 99.0, "y decreases in row 0"),
        (["series", 0, "y", "values", 1], float("nan"), "NaN"),
        (["series", 0, "y", "values", 1], "1", "holds other values"),
        (["series", 0, "y", "dtype"], "object", "dtype must be one of"),
        (["series", 0, "y", "shape"], [10**15], "damaged"),
        (["series", 0, "x", "values", 0], 0.1, "from 0 to 1"),
        (["series", 0, "starts", "values", 1], 0, "starts must rise"),
        (["series", 0, "index", "range", "stop"], 3, "index has length 3"),
        (["content", "estimates"], {}, "'lags_' is missing"),
        (["content", "estimates", "theta_"], [0.1, 0.2], "theta_ has length 2"),
        (["content", "settings", "fit"], 1, "damaged"),
        (["content", "type"], "code", "unknown type"),
    ],
)
def test_damage_is_named(path, keys, value, message):
    edit(path, keys, value)
    with pytest.raises(ValueError, match=message):
        tg.load(path)


@pytest.mark.parametrize("name", ["read", "this.s"])
def test_a_file_can_name_nothing_but_a_model(path, name):
    edit(path, ["content", "class"], name)
    with pytest.raises(ValueError, match="this release lacks"):
        tg.load(path)
    assert "this" not in sys.modules


def test_a_map_must_fix_its_support(path):
    tg.save(tg.TransportMap.identity((0, 1)), path)
    edit(path, ["content", "y", "values", 1], 2.0)
    with pytest.raises(ValueError, match="does not fix 1"):
        tg.load(path)


def test_what_cannot_be_saved_leaves_the_old_file(path):
    before = path.read_bytes()
    for exact in (tg.TransportMap.from_sympy(x**2), tg.Distribution.from_sympy(x**2)):
        with pytest.raises(TypeError, match="to_numeric"):
            tg.save([shifted([0]), exact], path)
    with pytest.raises(TypeError, match="function cannot be saved"):
        tg.save({"f": lambda: 0}, path)
    with pytest.raises(TypeError, match=r"save\(obj, path\)"):
        tg.save(path, shifted([0]))
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]
