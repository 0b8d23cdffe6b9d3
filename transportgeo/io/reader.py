"""`read` and `from_frame`: a series of distributions from a table in any usual layout."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from transportgeo.algebra import DistributionSeries
from transportgeo.algebra.series.panel import Panel
from transportgeo.io.keywords import ColumnKey, Columns, ReadKeywords, check_keywords
from transportgeo.io.knots import FORMAT_COLUMN, series_from_knots
from transportgeo.io.layouts.assembly import series_from_table
from transportgeo.io.options import Options
from transportgeo.io.sources.frames import table_from_frame
from transportgeo.io.sources.opening import File, open_table
from transportgeo.io.tables.numbers import NumberReader
from transportgeo.io.tables.table import Table

if TYPE_CHECKING:
    from typing_extensions import Unpack


@overload
def read(
    path: File,
    time: Columns | None = None,
    value: Columns | None = None,
    weight: ColumnKey | None = None,
    period: str | None = None,
    *,
    by: None = None,
    **options: Unpack[ReadKeywords],
) -> DistributionSeries: ...


@overload
def read(
    path: File,
    time: Columns | None = None,
    value: Columns | None = None,
    weight: ColumnKey | None = None,
    period: str | None = None,
    *,
    by: ColumnKey,
    **options: Unpack[ReadKeywords],
) -> Panel[DistributionSeries]: ...


def read(  # type: ignore[misc]  # the overloads only tell the two results apart
    path: File,
    time: Columns | None = None,
    value: Columns | None = None,
    weight: ColumnKey | None = None,
    period: str | None = None,
    *,
    by: ColumnKey | None = None,
    layout: str | None = None,
    cells: str | None = None,
    where: Mapping[Any, Any] | str | Sequence[str] | None = None,
    months: str | int | Iterable[int] | None = None,
    year_starts: int | str | None = None,
    start: Any = None,
    end: Any = None,
    gaps: str = "error",
    method: str = "auto",
    atoms: float | Iterable[float] = (),
    sample_size: float | Literal["counts"] | None = None,
    bounds: tuple[float | None, float | None] | None = None,
    width: float | None = None,
    tail: str | None = None,
    levels: Iterable[float] | ColumnKey | None = None,
    crossing: str = "error",
    duplicates: str = "error",
    na: Any = (),
    strip: str = "",
    decimal: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    sheet: Columns | None = None,
    table: str | int | None = None,
    header: int | None = None,
    sep: str | None = None,
    encoding: str | None = None,
) -> DistributionSeries | Panel:
    """Read a file as one distribution for each period.

    What the file shows is detected: its format, encoding, separator, titles, layout, and the
    spelling of numbers and dates. What it leaves open is an error that names the option to give.

    Parameters
    ----------
    path : path, "-" or open file
        CSV, TSV, Excel, Parquet, Stata or SPSS, perhaps compressed. ``"-"`` is standard input.
    time : column or list of columns
        The date or period, or its parts, such as ``["year", "quarter"]``. A column is given by
        its name, or by its number counted from 1.
    value : column or list of columns
        The observations, or the labels of bins. Several columns make a wide table.
    weight : column
        How often each value occurs, or the count or share of each bin.
    period : {"year", "quarter", "month", "week", "day", "hour", "minute"} or str
        Group dates into these periods, or into any number of minutes or hours, such as
        ``"5min"``. By default each different time is a period.
    by : column
        Read a series for each different cell of this column, and return them as a `Panel`.
    layout : {"long", "columns", "rows", "wide"}
        One value a row; a column for each period; a row for each period; or either of these two.
    cells : {"values", "counts", "cumulative", "quantiles", "means"}
        What the numbers are, where the labels do not show it: observations, counts, running
        totals by upper edge, quantiles, or the means of groups such as deciles.
    where : dict, str or list of str
        The rows to keep: ``{"race": "All Races"}``, ``"region!=Total"``, ``"age>=18"``.
    months : str, int or list of int
        A season, such as ``"6-9"`` or ``"12-2"``. It takes the year in which it ends.
    year_starts : int or month's name
        The first month of a fiscal year, which is named after the year in which it ends.
    start, end : year, date or period
        The first and the last period to keep.
    gaps : {"error", "fill", "skip", "keep"}
        Refuse missing periods, fill them along the geodesic, or leave them out of the index. In
        a panel, "skip" keeps the periods that all units have, and "keep" each unit's own.
    method : {"auto", "linear", "kde", "empirical"}
        How observations become a distribution; see `Distribution.from_samples`. "auto" decides
        once for all periods and units.
    atoms : list of float
        Values to keep as atoms, in place of those that "auto" would find.
    sample_size : "counts" or float
        How many observations each period stands for; "counts" is the sum of its weights or counts.
    bounds : pair of float
        Where open bins end, or the quantiles at levels 0 and 1. Either may be None.
    width : float
        Take each value for the start of a bin of this width: 1 for the ages of a life table.
    tail : {"pareto"}
        Spread an open top bin as the Pareto law that fits the last two bins, as suits incomes.
    levels : list of float, or column
        The level of each column (or row) of quantiles, or the column that holds the levels.
    crossing : {"error", "sort"}
        What to do with quantiles that decrease.
    duplicates : {"error", "first", "last", "sum"}
        What to do when a period has the same bin, level or column twice. ``"sum"`` also pools
        rows that seem to measure different things.
    na : value, list or None
        More marks for missing values, such as ``-200`` or ``"M"``. None, alone or in the list,
        says that no other number is such a code.
    strip : str
        Characters to take off the ends of numbers, such as the flags in "12.3*" and "7.1 p".
    decimal : {".", ","}
        The decimal mark.
    dayfirst : bool
        Whether 01/02/2024 is in February.
    date_format : str
        A `strptime` pattern, ``"excel"`` for day numbers, or ``"unix"`` for seconds or
        milliseconds.
    sheet : name, number from 1, list of these, or "all"
        The sheet of a workbook. Several are joined, and their names are the periods.
    table : title, number from 1, or "all"
        Which of several tables, one below the other. "all" joins those with the same columns.
    header : int
        The line of the column names, counted from 1, or 0 if there are none.
    sep, encoding : str
        The separator and the encoding of a text file.

    Returns
    -------
    DistributionSeries, or Panel with ``by``
        In order of time. Dates give a ``PeriodIndex``; years and other numbers give an
        index of numbers.

    Warns
    -----
    DataWarning
        For whatever was left out, filled in or only partly covered.

    Examples
    --------
    >>> import io
    >>> import transportgeo as tg
    >>> text = "Year;Price\\n2023;1,5\\n2023;2,5\\n2024;2,0\\n2024;4,0\\n"
    >>> series = tg.read(io.StringIO(text))
    >>> series.name, series.index.tolist(), series.quantile([0, 1]).tolist()
    ('Price', [2023, 2024], [[1.5, 2.5], [2.0, 4.0]])
    >>> text = "city,2023,2024\\nOslo,1,2\\nOslo,3,4\\nRome,5,6\\nRome,7,8\\n"
    >>> tg.read(io.StringIO(text), by="city")
    Panel(2 units: Oslo, Rome; 2 periods, 2023 to 2024)
    """
    settings = dict(locals())
    del settings["path"]
    return read_with(path, Options(**settings))


def read_with(path: File, options: Options) -> DistributionSeries | Panel:
    """Do as `read` does, with the options in one object."""
    return _to_series(open_table(path, NumberReader(options)))


def from_frame(
    df: pd.DataFrame | pd.Series,
    time: Columns | None = None,
    value: Columns | None = None,
    weight: ColumnKey | None = None,
    period: str | None = None,
    method: str = "auto",
    atoms: float | Iterable[float] = (),
    **options: Any,
) -> DistributionSeries | Panel:
    """Read a pandas or polars frame as one distribution for each period.

    It takes the options of `read`, except those about files: ``sheet``, ``table``, ``header``,
    ``sep`` and ``encoding``. An index of dates or labels counts as a column.

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2023-01-01", "2024-12-31")
    >>> frame = pd.DataFrame({"day": days, "rain": days.day % 5})
    >>> from_frame(frame, time="day", value="rain", months="6-8").index.astype(str).tolist()
    ['2023', '2024']
    """
    check_keywords("from_frame", options.keys() - {"by"}, is_file=False)
    settings = Options(time, value, weight, period, method=method, atoms=atoms, **options)
    return _to_series(table_from_frame(df, NumberReader(settings)))


def _to_series(table: Table) -> DistributionSeries | Panel:
    build = series_from_knots if FORMAT_COLUMN in table.names else series_from_table
    series = build(table, table.numbers.options)
    table.numbers.warn()
    return series
