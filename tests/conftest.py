import sys
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    """Close each test's figures. A fixture would not reach the docstrings' examples."""
    result = yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    return result


@pytest.fixture(scope="session")
def shared_data():
    """The folder of published data files, which is kept outside the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the published data files are not in ../shared/data")
    return SHARED_DATA
