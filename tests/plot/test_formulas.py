"""The manual's formulas mean in MathML what they mean in TeX."""

import re
import runpy
from pathlib import Path

import pytest

pytest.importorskip("sphinx")
pytest.importorskip("jupytext")
to_mathml = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "conf.py"))["to_mathml"]


@pytest.mark.parametrize("tex", [r"\frac12 x", r"\frac 1 2 x", r"\frac1{2} x", r"\frac{1}{2} x"])
def test_a_fraction_needs_no_braces(tex):
    assert "<mfrac><mn>1</mn><mn>2</mn></mfrac><mi>x</mi>" in re.sub(r"\s", "", to_mathml(tex))


@pytest.mark.parametrize("tex", [r"\bar Q_i", r"\bar\mu_i", r"\hat{T}_i"])
def test_the_subscript_of_an_accented_letter_stands_beside_it(tex):
    mathml = to_mathml(tex)
    assert "<msub>" in mathml and "<mover" in mathml and "<munder" not in mathml
