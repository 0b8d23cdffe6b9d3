"""Settings of the manual. Build it with ``sphinx-build -W docs docs/_build``."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging

import transportgeo

project = "transportgeo"
author = "The transportgeo developers"
release = transportgeo.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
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

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "remove_config_comments": True,
    "abort_on_example_error": True,
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 60,
    "show_signature": False,
}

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


def setup(app):
    app.connect("autodoc-process-docstring", mend_docstring, priority=400)  # before napoleon
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
