import warnings

import pytest

import transportgeo as tg


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file. The warnings are left in ``read.notes``."""

    def read(content, *args, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            series = tg.read(path, *args, **options)
        read.notes = " ".join(str(w.message) for w in caught if w.category is tg.DataWarning)
        return series

    return read
