"""Settings of the manual. Build it with ``sphinx-build -W docs docs/_build``."""

import os
import re
from pathlib import Path

import jupytext
import matplotlib.font_manager  # noqa: F401 - builds its cache here, and not in a lesson's output
import nbformat
from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

import transportgeo

project = "transportgeo"
author = "The transportgeo developers"
release = transportgeo.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
]
exclude_patterns = ["_build", "jupyter_execute", "tutorials/downloads"]
templates_path = ["_templates"]
default_role = "code"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"  # the docstrings give types, without the private aliases
autodoc_member_order = "groupwise"
autodoc_mock_imports = ["hypothesis"]
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # keeps the underscore of alpha_
napoleon_use_rtype = False
napoleon_use_param = False  # parameters that share a description keep one entry

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_show_tb = True
nb_execution_timeout = 300  # for a cell that hangs
nb_merge_streams = True
nb_output_stderr = "remove"  # progress bars, which come and go with the machine's load

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_show_sourcelink = False
html_copy_source = False
html_math_renderer = "mathml"


# TeX that docutils refuses or, worse, reads as something else: \frac12 x would be 12/x.
TEX_REPAIRS = {
    r"\\dots\b": r"\\ldots",
    r"\\frac\s*(\d)\s*(\d)": r"\\frac{\1}{\2}",
    r"\\frac\s*(\d)": r"\\frac{\1}",
    r"(\\(?:bar|hat|tilde)\s*(?:\\[A-Za-z]+|[A-Za-z]|\{[^{}]*\}))(?=[_^])": r"{{\1}{}}",
    r"\\[lr]vert\b": "|",
    r"(?<=[\w})]) \\log\b": r"\\,\\log",
    r"\\(log|exp|sin|cos) (?=[\\\w])": r"\\\1\\,",
}
# Chromium would stretch these to the height of the line, and space them as it does a plus.
TIGHT = re.compile(r'<mo(?: stretchy="false")?>([|/{}⌈⌉⌊⌋])</mo>')
# It also spaces a sign as it does a subtraction.
SIGN = re.compile(r"([(\[{,=<>≤≥;]</mo>\s*)<mo>−</mo>")


def to_mathml(tex, block=False):
    for pattern, repair in TEX_REPAIRS.items():
        tex = re.sub(pattern, repair, tex)
    mathml = tex2mathml(tex, as_block=block).replace("<mo>'</mo>", "<mi>′</mi>")
    mathml = TIGHT.sub(r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>', mathml)
    return SIGN.sub(r'\1<mo form="prefix">−</mo>', mathml)


def write_mathml(translator, node):
    """Typeset a formula at build time, so that reading it needs no network and no script."""
    block = isinstance(node, nodes.math_block)
    try:
        mathml = to_mathml(node.astext(), block)
    except MathError as error:
        logging.getLogger(__name__).warning("%s: %s", node.astext(), error, location=node)
    else:
        translator.body.append(f'<div class="formula">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def mend_docstring(app, what, name, item, options, lines):
    """Drop the text that a named tuple gives its fields, and keep a colon from making a type."""
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()
    elif lines and what == "property":
        lines[0] = lines[0].replace(": ", " – ", 1)


COURSE = Path(__file__).parents[1] / "tutorials"
COURSE_CONTENTS = """
```{toctree}
:hidden:
:glob:

[0-9]*
```
"""


def with_manual_links(markdown):
    """Links that work in a clone, as links between the manual's pages."""
    return re.sub(r"(\]\([\w./]+)\.py\)", r"\1.ipynb)", markdown).replace("](../docs/", "](../")


def write_if_changed(path, text):
    """Sphinx runs a notebook again whenever its file is newer."""
    if not path.exists() or path.read_text(encoding="utf-8") != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return path


def convert_course(app, config):
    """Write each lesson and each file of solutions as a notebook, which the build then runs."""
    folder = Path(app.srcdir, "tutorials")
    index = with_manual_links((COURSE / "README.md").read_text(encoding="utf-8"))
    written = {write_if_changed(folder / "index.md", index + COURSE_CONTENTS)}
    for source in [*COURSE.glob("*.py"), *COURSE.glob("solutions/*.py")]:
        name, notebook = source.relative_to(COURSE).with_suffix(".ipynb"), jupytext.read(source)
        del notebook.metadata["jupytext"]
        for number, cell in enumerate(notebook.cells):
            cell.id = f"cell-{number}"  # in place of a random one
            if cell.cell_type == "markdown":
                cell.source = with_manual_links(cell.source)
        written.add(write_if_changed(folder / "downloads" / name, nbformat.writes(notebook)))
        link = f"{{download}}`Download this notebook </tutorials/downloads/{name.as_posix()}>`"
        notebook.cells.append(nbformat.v4.new_markdown_cell(link, id="download"))
        notebook.metadata["orphan"] = source.parent != COURSE  # solutions are not in the menu
        written.add(write_if_changed(folder / name, nbformat.writes(notebook)))
    for path in set(folder.rglob("*.*")) - written:
        if path.is_file():
            path.unlink()


def setup(app):
    # The kernels inherit these. A lesson that warns fails, and its pictures go on the page.
    os.environ["PYTHONWARNINGS"] = "error::UserWarning:__main__,error::RuntimeWarning:__main__"
    os.environ.pop("MPLBACKEND", None)
    app.connect("config-inited", convert_course)
    app.connect("autodoc-process-docstring", mend_docstring, priority=400)  # before napoleon
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
