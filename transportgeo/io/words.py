"""The words and marks that published tables use, and how labels are compared."""

import re
import unicodedata
from typing import Any

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "n.a", "nan", "<na>", "nat", "null", "none", "missing", "\\n"]
    + ["-", "--", "---", "–", "—", ".", "..", "...", ":", "?", "(na)", "(x)", "(d)", "(s)"]
    + ["***", "****", "*****", "[x]", "[c]", "[z]"]
    + ["#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"]
    + ["#spill!", "#calc!", "#getting_data"]
)
UNCOMPUTED = "(a formula)"  # stands for one whose result the workbook does not hold
TOTALS = frozenset(
    ["total", "totals", "grand total", "subtotal", "sum", "all ages", "insgesamt", "gesamt"]
    + ["summe", "zusammen", "ensemble", "totale", "totaal", "totalt", "合计", "合計", "итого"]
)
SUMMARIES = TOTALS | {"annual", "ann", "mean", "average", "avg"}

TIME_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr", "année", "annee", "año", "ano", "anno", "jaar"),
    "quarter": ("quarter", "qtr", "q", "quartal", "trimestre"),
    "month": ("month", "mon", "mo", "mm", "monat", "mois", "mes"),
    "week": ("week", "wk", "woche", "kw", "semaine", "semana"),
    "day": ("day", "dy", "dd", "doy", "tag", "jour", "día", "dia"),
}
DATE_NAMES = ("date", "datetime", "timestamp", "datum", "fecha", "stichtag")
CLOCK_NAMES = ("time", "hour", "hr", "zeit", "uhrzeit", "stunde", "heure", "hora")
TIME_NAMES = frozenset(
    [*DATE_NAMES, "time", "period", "time_period", "time period", "t", "zeit"]
    + [name for names in TIME_PARTS.values() for name in names if len(name) > 2]
)

_MONTH_NAMES = (
    "january jan januar janvier janv enero ene",
    "february feb februar février févr febrero",
    "march mar märz mär mrz mars marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juni juin junio",
    "july jul juli juillet juil julio",
    "august aug août agosto ago",
    "september sep sept septembre septiembre",
    "october oct oktober okt octobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez décembre déc diciembre dic",
)
MONTHS = {name: k + 1 for k, names in enumerate(_MONTH_NAMES) for name in names.split()}

_INVISIBLE = re.compile("[\u200b\u200e\u200f\ufeff]")
_RAISED = re.compile("[¹²³⁰⁴-⁹]")


def canonical(text: str) -> str:
    """Return one spelling for all texts that look the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).replace("−", "-")
    return " ".join(text.split())


def plain(cell: Any) -> str:
    """Return a cell as text, with single spaces and the usual form of each character."""
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    text = str(cell)
    # Raised digits are footnote marks; normalising would join them to the number.
    return canonical(text if text.isascii() else _RAISED.sub("", text))


def fold(cell: Any) -> str:
    """Return the form in which labels are compared."""
    return plain(cell).lower()


def name_words(name: object) -> list[str]:
    """Split a column's name into words, as "AgeStart" and "age_start" both are two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", plain(name))
    return re.findall(r"[^\W\d_]{2,}", spaced.lower())


def time_part(name: object) -> str:
    """Return "year", "month" or the like if a column's name says so, as "fiscal_year" does."""
    words = {fold(name), *(word for word in name_words(name) if word not in ("mm", "dd"))}
    found = [part for part, names in TIME_PARTS.items() if not words.isdisjoint(names)]
    return found[-1] if found else ""  # the "day of year" is a day


def one_spelling(texts: list[str]) -> list[str]:
    """Replace each text by the first that looks the same."""
    firsts: dict[str, str] = {}
    return [firsts.setdefault(canonical(t), unicodedata.normalize("NFC", t)) for t in texts]


def as_name(title: object) -> str | None:
    """Return a column's title as the name of a series or an index; its number is no name."""
    return None if title is None or isinstance(title, int) else plain(title)


def counts_up(labels: list[Any]) -> bool:
    """Tell whether labels are 0, 1, 2, 3 and so on."""
    return len(labels) > 3 and [plain(x) for x in labels] == [str(k) for k in range(len(labels))]


def is_total(cell: Any) -> bool:
    """Tell whether a label names a sum of other rows."""
    return isinstance(cell, str) and fold(cell).rstrip(":. ") in TOTALS


def quote(cell: Any) -> str:
    """Show a cell in a message."""
    text = plain(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some(items: list[Any], limit: int = 6) -> str:
    """List the first few items in a message."""
    shown = ", ".join(map(str, items[:limit]))
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def count(number: int, noun: str) -> str:
    """Write a number with its noun."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
