"""What workers do to the classes that go to them."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import joblib
import pytest

import transportgeo as tg
from transportgeo.engine.parallel import run_tasks

SCRIPT = """
import dataclasses
import transportgeo as tg

k = 1.0

@dataclasses.dataclass
class Note:
    def step(self):
        return k

class Base(tg.TransportModel):
    def rule(self, theta, past):
        return tg.TransportMap.shift(k)

class Mine(Base):
    def fit(self, series):
        self.note_ = Note()  # a class that the model holds only once it is back
        return super().fit(series)

series = tg.DistributionSeries.from_samples([[-1, 1]] * 12)
before = [dict(vars(kind)) for kind in (Note, Base, Mine)]
each = tg.Each(Mine(), n_jobs=2).fit(tg.Panel({"a": series, "b": series}))
assert type(each.models_["a"]) is Mine
k = 2.0
print(Mine().fit(series).forecast().mean().round(6).item(), Note().step())
each = each.extend(tg.Panel({"a": series[:1], "b": series[:1]}))
tg.backtest(Mine(), series, start=-2, n_jobs=2)
k = 3.0
print(each.forecast()["b"].mean().round(6).item(), Note().step())
for kind, attributes in zip((Note, Base, Mine), before):
    assert all(vars(kind)[name] is value for name, value in attributes.items())
"""


def test_a_rule_in_a_script_reads_its_global_as_it_is_now(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    env = {**os.environ, "PYTHONPATH": str(Path(tg.__file__).parents[1])}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, env=env)
    assert done.stdout.split() == ["2.0", "2.0", "3.0", "3.0"], done.stderr
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("fails", [False, True])
def test_a_local_class_keeps_its_closure_and_attributes(fails):
    k = 1

    class Mine(Exception):
        def read(self):
            return k

    def task(item):
        Mine.seen = item
        if fails:
            raise Mine
        return Mine()

    try:
        made = run_tasks(task, [1, 2], 2, "test")[0]
    except Mine as error:
        made = error
    k = 2
    assert made.read() == Mine().read() == 2 and not hasattr(Mine, "seen")


def test_threads_take_what_cannot_be_pickled():
    lock = threading.Lock()
    with joblib.parallel_config(backend="threading"):
        assert run_tasks(lambda item: (item, lock), [1, 2], 2, "test") == [(1, lock), (2, lock)]
