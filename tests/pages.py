"""Find and run a page's code blocks. Each page's process loads this file, so it imports little."""

import doctest
import re
import subprocess
import sys
import textwrap
from typing import NamedTuple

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
