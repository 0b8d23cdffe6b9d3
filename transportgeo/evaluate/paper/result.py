"""What a study finds."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """Tables by their captions, notes on the method, and what the figure needs beside them."""

    title: str
    tables: dict[str, pd.DataFrame]
    notes: list[str]
    drawn: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        blocks = [self.title]
        for caption, table in self.tables.items():
            text = table.to_string(float_format="{:.3f}".format, na_rep="-")
            blocks.append(f"{caption}\n{text}")
        return "\n\n".join(blocks + [textwrap.fill(note, 88) for note in self.notes])

    def to_frame(self) -> pd.DataFrame:
        """Every cell, as a long table with the columns table, row, column and value."""
        cells = [
            (caption, f"({row[0]}, {row[1]})" if isinstance(row, tuple) else row, column, value)
            for caption, table in self.tables.items()
            for row, values in table.iterrows()
            for column, value in values.dropna().items()
        ]
        return pd.DataFrame(cells, columns=["table", "row", "column", "value"])


def beside_the_paper(errors: pd.DataFrame, paper: dict[str, float]) -> pd.DataFrame:
    """For each column of errors, the paper's figure, our mean and its standard error."""
    published = pd.Series(paper, dtype=float).reindex(errors.columns)
    table = pd.DataFrame({"paper": published, "ours": errors.mean(), "s.e.": errors.sem()})
    return table.rename_axis("model")
