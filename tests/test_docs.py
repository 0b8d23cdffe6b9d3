"""Every code block of the README and the manual runs, and the manual leaves nothing out."""

import doctest
import os
import re
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path
from typing import NamedTuple

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODE = {"python", "pycon", "bash"}
NOT_CODE = {"text", "json", "csv", "math"}
# These directives would show code that nothing runs.
CODE_DIRECTIVES = {"{code}", "{code-block}", "{code-cell}", "{sourcecode}"}
FENCE = re.compile(r"[ >]*(`{3,}|~{3,})\s*([^`\s]*)[^`]*")


class Block(NamedTuple):
    language: str
    line: int  # of the opening fence
    text: str


def blocks_of(markdown):
    """The fenced blocks in order, with those nested in a directive."""
    lines = enumerate(markdown.splitlines(), 1)
    for start, line in lines:
        if not (opening := FENCE.fullmatch(line)):
            continue
        fence, language = opening.groups()
        body = []
        for _, inner in lines:
            if re.fullmatch(rf"[ >]*{fence}{fence[0]}*\s*", inner):
                break
            body.append(inner + "\n")
        else:
            raise ValueError(f"The fence at line {start} is never closed.")
        text = textwrap.dedent("".join(body))
        if language.startswith("{") and language not in CODE_DIRECTIVES:
            yield from blocks_of("\n" * start + text)
        elif language in CODE:
            yield Block(language, start, text)
        elif language not in NOT_CODE:
            raise ValueError(f"The fence at line {start} is in {language!r}, which is not run.")


def run_blocks(page):
    """Run a page in this process, whose main module is its namespace, as a script's would be."""
    main = sys.modules["__main__"] = type(sys)("__main__")
    for language, line, text in blocks_of(page.read_text(encoding="utf-8")):
        print(f"{page.name}:{line}: {language}", flush=True)
        if language == "python":
            exec(compile("\n" * line + text, str(page), "exec"), vars(main))
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), line)
            test.globs = vars(main)
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            failed, tried = doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False)
            assert tried and not failed, f"The doctest at line {line} failed, or has no prompt."
        elif not (page.name == "README.md" and "pip install" in text):  # .ci/run runs those
            subprocess.run(["bash", "-e", "-o", "pipefail", "-c", text], check=True)


def run_page(page, folder):
    """Run a page in a new interpreter, so that it can rely on nothing the tests have imported."""
    path = [sysconfig.get_path("scripts"), str(Path(sys.executable).parent), os.environ["PATH"]]
    script = (
        "import pathlib, runpy, sys\n"
        "runpy.run_path(sys.argv[1])['run_blocks'](pathlib.Path(sys.argv[2]))"
    )
    return subprocess.run(
        [sys.executable, "-c", script, __file__, str(page)],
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
    if list(blocks_of(page.read_text(encoding="utf-8"))):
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
        list(blocks_of(f"```{language}\nx\n```"))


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
