"""Tables for a paper, in LaTeX that needs no package."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence

_SYMBOLS = {"\\": "backslash", "^": "asciicircum", "~": "asciitilde", "|": "bar"}
_SYMBOLS |= {"<": "less", ">": "greater"}
_ESCAPES = {sign: rf"\text{name}{{}}" for sign, name in _SYMBOLS.items()}
_ESCAPES |= {sign: f"\\{sign}" for sign in "#$%&_{}"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"


def _letter(letter: str) -> str:
    if letter in _GREEK:
        name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if letter.islower() else name.title()}$"
    return _ESCAPES.get(letter, letter)


def text(name: object) -> str:
    """Any text, such that LaTeX prints it and never runs it."""
    line = " ".join(unicodedata.normalize("NFKC", str(name)).split())
    # At the start of a row, these would be read as options of the line break before it.
    return "{}" * line.startswith(("[", "*")) + "".join(map(_letter, line))


def number(value: float, digits: int) -> str:
    """To so many significant digits, with a dash for NaN."""
    if not math.isfinite(value):
        return "--"
    figures, _, power = f"{value:.{digits}g}".partition("e")
    return f"${figures} \\times 10^{{{int(power)}}}$" if power else f"${figures}$"


def with_error(value: float, error: float, decimals: int | None = None) -> str:
    """A figure and its standard error in brackets; by default to the second digit of that."""
    if math.isnan(error) or not (error or decimals):
        return number(value, 3)
    decimals = decimals or 1 - math.floor(math.log10(error))
    if not 0 <= decimals <= 6:
        return f"{number(value, 3)} ({number(error, 2)})"
    return f"${value:.{decimals}f}$ (${error:.{decimals}f}$)"


def tabular(columns: str, header: Sequence[str], blocks: Sequence[Sequence[Sequence[str]]]) -> str:
    """A table of cells that are LaTeX already, under a header of text. Rules part the blocks."""
    lines = [f"\\begin{{tabular}}{{{columns}}}", r"\hline"]
    for block in [[list(map(text, header))], *blocks]:
        lines += [*(" & ".join(cells) + r" \\" for cells in block), r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])
