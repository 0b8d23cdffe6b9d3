"""geomstats imports, in this process and in workers, and leaves nothing changed."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import transportgeo as tg


def run(code, *options, stdin=b""):
    environment = os.environ | {"PYTHONPATH": str(Path(tg.__file__).parents[1])}
    command = [sys.executable, *options, "-c", code]
    done = subprocess.run(command, input=stdin, capture_output=True, env=environment, timeout=300)
    assert done.returncode == 0, done.stderr.decode()
    return done


def test_geomstats_imports_after_transportgeo_and_leaves_no_trace():
    code = """
import importlib.machinery, logging, sys
import transportgeo
assert not {"geomstats", "numpy"} & set(sys.modules)
hooks = len(sys.meta_path)
importlib.reload(transportgeo)
assert len(sys.meta_path) == hooks
import numpy
had_trapz = hasattr(numpy, "trapz")
import geomstats.learning, sklearn.decomposition  # an older scikit-learn needs the name itself
from sklearn.utils import extmath
vars(extmath).pop("stable_cumsum", None)  # as in scikit-learn 1.10
from geomstats.learning.pca import TangentPCA
import geomstats
assert hasattr(numpy, "trapz") == had_trapz and not hasattr(extmath, "stable_cumsum")
assert logging.root.level == logging.WARNING and not logging.root.handlers
assert isinstance(geomstats.__spec__.loader, importlib.machinery.SourceFileLoader)
space = transportgeo.WassersteinSpace(5)
assert TangentPCA(space, 0.9).fit(space.random_point(9)).explained_variance_ratio_.sum() >= 0.9
"""
    assert run(code, "-W", "error::ImportWarning").stderr == b""


def test_an_import_that_failed_before_transportgeo_can_be_repeated():
    code = """
try:
    import geomstats
except ImportError:
    pass
import transportgeo as tg
import geomstats
print(tg.WassersteinSpace(5).dim, geomstats._backend.BACKEND_NAME)
"""
    assert run(code).stdout.split() == [b"5", b"numpy"]


def test_a_fitted_estimator_unpickles_in_a_process_that_imported_nothing():
    from geomstats.learning.pca import TangentPCA

    space = tg.WassersteinSpace(6)
    points = space.to_point([tg.Distribution.normal(k, k * k) for k in range(1, 6)])
    pca = TangentPCA(space, 2).fit(points)
    code = """
import pickle, sys
pca, points = pickle.load(sys.stdin.buffer)
pickle.dump(pca.transform(points), sys.stdout.buffer)
"""
    scores = pickle.loads(run(code, stdin=pickle.dumps((pca, points))).stdout)
    np.testing.assert_allclose(scores, pca.transform(points))


def test_cross_validation_runs_in_worker_processes():
    code = """
import transportgeo as tg
from geomstats.learning.knn import KNearestNeighborsClassifier
from sklearn.model_selection import cross_val_score
space = tg.WassersteinSpace(8)
points = space.to_point([tg.Distribution.normal(k / 10, 1 + 4 * (k % 2)) for k in range(8)])
knn = KNearestNeighborsClassifier(space, 1)
print(cross_val_score(knn, points, [0, 1] * 4, cv=2, n_jobs=2, error_score="raise").tolist())
"""
    assert run(code).stdout.strip() == b"[1.0, 1.0]"


def test_estimators_on_other_spaces_pickle_without_transportgeo():
    from geomstats.geometry.euclidean import Euclidean
    from geomstats.learning.geometric_median import GeometricMedian

    pickled = pickle.dumps(GeometricMedian(Euclidean(2), max_iter=7))
    assert b"transportgeo" not in pickled
    assert pickle.loads(pickled).max_iter == 7


def test_the_pytorch_backend_is_refused_with_the_fix(monkeypatch):
    import geomstats.backend as gs

    monkeypatch.setattr(gs, "__name__", "geomstats.pytorch")
    with pytest.raises(RuntimeError, match="GEOMSTATS_BACKEND to numpy"):
        tg.WassersteinSpace(5)
