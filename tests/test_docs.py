"""Every code block of the README and the manual runs, and the manual leaves nothing out."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests import pages

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run_page(page, folder):
    """Run a page in a new interpreter, so that it can rely on nothing the tests have imported."""
    path = [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ["PATH"]]
    script = (
        "import pathlib, runpy, sys\n"
        "runpy.run_path(sys.argv[1])['run_blocks'](pathlib.Path(sys.argv[2]))"
    )
    return subprocess.run(
        [sys.executable, "-c", script, pages.__file__, str(page)],
        cwd=folder,
        env={**os.environ, "PATH": os.pathsep.join(path), "MPLBACKEND": "Agg", "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        timeout=600,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_of_the_page_runs(page, tmp_path):
    if list(pages.blocks_of(page.read_text(encoding="utf-8"))):
        result = run_page(page, tmp_path)
        assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    "markdown, complaint",
    [
        ("```python\n1 / 0\n```", "ZeroDivisionError"),
        ("- item\n\n  ~~~python\n  1 / 0\n  ~~~", "ZeroDivisionError"),
        ("````{note}\n```python\n1 / 0\n```\n````", "ZeroDivisionError"),
        ("```pycon\n>>> 1 + 1\n3\n```", "doctest at line 1"),
        ("```bash\nfalse | cat\ntrue\n```", "CalledProcessError"),
    ],
)
def test_a_broken_block_fails_its_page(markdown, complaint, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(markdown)
    result = run_page(page, tmp_path)
    assert result.returncode != 0
    assert complaint in result.stdout


@pytest.mark.parametrize("language", ["", "sh", "py", "console", "{code-block} python"])
def test_a_block_that_would_not_be_run_is_refused(language):
    with pytest.raises(ValueError, match="not run"):
        list(pages.blocks_of(f"```{language}\nx\n```"))


def test_the_reference_lists_every_public_name():
    import transportgeo as tg

    public = set(tg.__all__)
    for module in ("plot", "datasets", "stats", "testing"):
        public |= {f"{module}.{name}" for name in getattr(tg, module).__all__}
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^   (\w[\w.]*)$", reference, re.MULTILINE)) == public


def test_the_citation_has_the_version_of_the_package():
    import transportgeo as tg

    assert f"\nversion: {tg.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
