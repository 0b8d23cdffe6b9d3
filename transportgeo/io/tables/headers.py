"""One name for each column, from the one or more rows of names above a table."""

from __future__ import annotations

from typing import Any

from transportgeo.io.tables.outlines import Row, kind_of, names_periods
from transportgeo.io.words import TIME_NAMES, fold, plain


def column_names(rows: list[Row], width: int) -> tuple[list[Any], list[list[str]]]:
    """Return a name for each column from the rows of names, and the other names it answers to."""
    rows = [[*row, *[""] * width][:width] for row in rows]
    if not rows:
        return [""] * width, [[] for _ in range(width)]
    if len(rows) == 1:
        return rows[0], [[] for _ in range(width)]
    for upper, lower in zip(rows, rows[1:]):
        if joined := _join_year_row(upper, lower):
            rows = [joined]
            break
    main = max(
        reversed(range(len(rows))),
        key=lambda k: (
            names_periods(rows[k]),
            any(fold(cell) in TIME_NAMES for cell in rows[k]) and 2 * len(set(rows[k])) > width,
            len(
                {cell for cell in rows[k] if kind_of(cell) != "blank" and str(cell)[0] not in "(["}
            ),
            -k,
        ),
    )
    names, aliases = [], []
    group = ""
    for position in range(width):
        stack = [row[position] for row in rows]
        spans = position + 1 < width and rows[main][position + 1] == ""
        below = [cell for cell in stack[main + 1 :] if cell != "" and spans]
        choices = [*below, stack[main], *reversed(stack)]
        names.append(next((cell for cell in choices if cell != ""), ""))
        texts = [plain(cell) for cell in stack if cell != ""]
        aliases.append([*texts, " ".join(texts)])
        # A group's name, such as "Males", is written once above all its columns.
        if main and stack[main] != "":
            group = plain(stack[main - 1]) or group
            aliases[-1].append(f"{group} {plain(stack[main])}".strip())
    return names, aliases


def _join_year_row(upper: Row, lower: Row) -> Row | None:
    """Join a row of years, each written once, to the quarters or months below it."""
    year, joined = "", []
    for top, bottom in zip(upper, lower):
        year = plain(top) if kind_of(top) == "year" else year
        label = f"{year} {plain(bottom)}"
        joined.append(label if year and kind_of(label) == "date" else bottom or top)
    return (
        joined if names_periods(joined) and not names_periods(lower) and joined != upper else None
    )
