"""The command line's options for reading a file. They are those of `transportgeo.read`."""

from __future__ import annotations

import argparse
import re
import shlex
from dataclasses import fields
from typing import TYPE_CHECKING

from transportgeo.io.options import CHOICES, Options

if TYPE_CHECKING:
    from transportgeo.algebra import DistributionSeries
    from transportgeo.algebra.series.panel import Panel

_FILTERS = ("where", "start", "end", "months", "sheet", "table")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add every reading option. The file itself is the caller's argument, named ``file``."""
    # Before Python 3.13, argparse takes "-10,50" for an option and not for the value of one.
    parser._negative_number_matcher = re.compile(r"-(\.?\d|inf\b)")

    add = parser.add_argument_group(
        "what to read", "Give a column by its name, or by its number counted from 1."
    ).add_argument
    add("--time", metavar="COLUMN", help="the date or period, or its parts: year,quarter")
    add(
        "--value", metavar="COLUMN", help="the observations or bin labels; several for a wide table"
    )
    add("--weight", metavar="COLUMN", help="how often each value occurs, or the count of each bin")
    add("--by", metavar="COLUMN", help="read a series for each different cell of this column")
    add(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        help="keep these rows; also != < <= > >=; can be repeated",
    )
    add("--atoms", metavar="X,...", type=_numbers, help="the values to keep as atoms")
    add("--method", choices=CHOICES["method"], help="how ties are read; by default auto")
    add(
        "--sample-size",
        metavar="N",
        type=_sample_size,
        help="the observations in each period: a number, or counts for the sum of the weights",
    )

    add = parser.add_argument_group("time").add_argument
    add("--period", help="year, quarter, month, week, day, hour, minute, or a length: 5min, 6h")
    add("--months", metavar="M-M", help="a season of each year, such as 6-9 or 12-2")
    add("--year-starts", metavar="MONTH", help="the first month of a fiscal year, such as 10")
    add("--start", metavar="PERIOD", help="the first period to keep")
    add("--end", metavar="PERIOD", help="the last period to keep")
    add(
        "--gaps",
        choices=CHOICES["gaps"],
        help="refuse missing periods, fill them or skip them; keep skips them unit by unit",
    )
    add("--dayfirst", action="store_const", const=True, help="01/02/2024 is 1 February")
    add(
        "--monthfirst",
        dest="dayfirst",
        action="store_const",
        const=False,
        help="01/02/2024 is January 2",
    )
    add("--date-format", metavar="FORMAT", help="a pattern such as %%d-%%m-%%y, excel or unix")

    add = parser.add_argument_group("wide tables, histograms and quantiles").add_argument
    add(
        "--layout", choices=CHOICES["layout"], help="one value a row, or periods as columns or rows"
    )
    add("--cells", choices=CHOICES["cells"], help="what the table's numbers are")
    add(
        "--bounds",
        metavar="LOW,HIGH",
        type=_numbers,
        help="where open bins or the tails end; see also --support",
    )
    add("--width", metavar="W", type=float, help="each value starts a bin this wide: 1 for ages")
    add("--tail", choices=CHOICES["tail"], help="fit an open top bin from the last two bins")
    add("--levels", metavar="U,...", type=_levels, help="the quantiles' levels, or their column")
    add("--crossing", choices=CHOICES["crossing"], help="refuse crossing quantiles or sort them")
    add("--duplicates", choices=CHOICES["duplicates"], help="for a period that is given twice")

    add = parser.add_argument_group("the file").add_argument
    add(
        "--na",
        metavar="MARK",
        action="append",
        help="a mark for missing values, or none; repeatable",
    )
    add("--strip", metavar="CHARACTERS", help="flags or units to take off the ends of numbers")
    add("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="the decimal mark, . or ,")
    add("--sheet", metavar="NAME", help="by name or number; A,B or all for a sheet a period")
    add("--table", metavar="TITLE", help="one of several tables, by title or number, or all")
    add("--header", metavar="LINE", type=int, help="the line of the column names; 0 for none")
    add("--sep", metavar="CHARACTER", help="the separator: a character, tab or space")
    add("--encoding", metavar="NAME", help="the encoding of a text file")


def read_from_options(args: argparse.Namespace) -> DistributionSeries | Panel:
    """Read ``args.file`` with the options that `add_reading_options` added."""
    from transportgeo.io.reader import read_with

    given = {field.name: getattr(args, field.name, None) for field in fields(Options)}
    stated = {name: value for name, value in given.items() if value is not None}
    return read_with(args.file, Options(**stated))


def typed_options(args: argparse.Namespace) -> tuple[list[str], list[str]]:
    """The reading options as they could be typed: those that choose rows, and the others."""
    filters: list[str] = []
    others: list[str] = []
    for name in (field.name for field in fields(Options)):
        value, flag = getattr(args, name, None), f"--{name.replace('_', '-')}"
        if value is None:
            continue
        if isinstance(value, bool):
            typed = [flag if value else "--monthfirst"]
        elif name in ("where", "na"):
            typed = [f"{flag} {shlex.quote(one)}" for one in value]
        elif isinstance(value, list):
            typed = [f"{flag} {','.join(f'{number:.15g}' for number in value)}"]
        else:
            typed = [f"{flag} {shlex.quote(str(value))}"]
        (filters if name in _FILTERS else others).extend(typed)
    return filters, others


def _numbers(text: str) -> list[float]:
    if re.search(r"\d,0\d", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} seems to have a comma inside a number; write 1000 or 0.05, with commas "
            "only between numbers"
        )
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def _sample_size(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _levels(text: str) -> list[float] | str:
    return _numbers(text) if re.fullmatch(r"[\d.eE -]+(,[\d.eE -]+)+", text) else text
